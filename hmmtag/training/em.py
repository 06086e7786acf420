"""The training loop. Its state is one immutable value, so an interrupted run can go on from any iteration."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model
from hmmtag.text import plural

from .expectation import Expectation
from .migration import carried_over
from .plan import Plan

log = logging.getLogger("hmmtag")

Record = dict[str, Any]  # a line of --log
START, BAUM_WELCH, REFIT = "start", "baum-welch", "refit"
_ROUNDING = 1e-9


@dataclass(frozen=True)
class State:
    run: int
    model: Model
    history: tuple[Record, ...]
    best: Model | None = None  # by dev accuracy
    champion: "State | None" = None  # the best of the earlier runs
    migrated: int = 0  # this many records come from a checkpoint of version 1

    @property
    def kept(self) -> Record:
        """The record of the model that this run gives: the last, or the first with the best dev accuracy."""
        return max(self.history, key=lambda record: record["dev_accuracy"]) if self.best else self.history[-1]

    def winner(self) -> "State":
        runs = [self.champion, self] if self.champion else [self]
        return replace(
            max(runs, key=lambda run: (run.kept.get("dev_accuracy", 0), run.kept["objective"])), champion=None
        )


def train(plan: Plan, state: State | None, dev_accuracy: Callable[[Model], float] | None) -> Iterator[State]:
    """The state after each iteration from `state` on."""
    for run in range(state.run if state else 0, plan.runs):
        champion = state and (state.champion if state.run == run else state.winner())
        current = state if state and state.run == run else None
        migrated = current.migrated if current and plan.refit else 0
        for model, phase, expectation in _updates(plan, run, current):
            history = current.history if current else ()
            record = _record(history, phase, expectation, plan, migrated) | (
                {"restart": run + 1} if plan.runs > 1 else {}
            )
            best = current.best if current else None
            if dev_accuracy:
                record["dev_accuracy"] = dev_accuracy(model)
                best = model if not current or record["dev_accuracy"] > current.kept["dev_accuracy"] else best
            state = current = State(run, model, (*history, record), best, champion, migrated)
            yield state


def _updates(plan: Plan, run: int, state: State | None) -> Iterator[tuple[Model, str, Expectation]]:
    start, baum_welch = plan.start(run)
    refit = plan.refit
    expectation = None
    if state:
        model, phases = state.model, [record["phase"] for record in state.history]
        objectives = [record["objective"] for record in state.history if record["phase"] == BAUM_WELCH]
        if refit and state.migrated:
            objectives = [record["objective"] for record in state.history[state.migrated :]]
            if phases[-1] == BAUM_WELCH and not objectives:
                model = carried_over(model, start)
    elif refit and refit.first:
        model, phases, objectives = refit.first, [START], []
        yield model, START, refit.evaluate(model)
    else:
        expectation = baum_welch.evaluate(start)
        model, phases, objectives = start, [BAUM_WELCH], [expectation.objective]
        yield model, BAUM_WELCH, expectation
    while (
        phases[-1] in (START, BAUM_WELCH)
        and len(phases) <= plan.steps
        and not has_converged(objectives, plan.tolerance)
    ):
        source = start if phases[-1] == START else model
        model = baum_welch.update(source, expectation or baum_welch.evaluate(source))
        expectation = baum_welch.evaluate(model)
        phases.append(BAUM_WELCH)
        objectives.append(expectation.objective)
        yield model, BAUM_WELCH, expectation
    for done in range(sum(phase.startswith(REFIT) for phase in phases), plan.refits):
        assert refit
        model = refit.update(model, baum_welch.weights if phases[-1] == BAUM_WELCH else None)
        phases.append(f"{REFIT} {done + 1}")
        yield model, phases[-1], refit.evaluate(model)


def has_converged(objectives: list[float], tolerance: float) -> bool:
    """Whether the last gain was small. A fall beyond rounding, or a NaN, is never convergence."""
    if len(objectives) < 2 or tolerance <= 0:
        return False
    before, after = objectives[-2:]
    return not _fell(before, after) and (after - before < tolerance * abs(before) or after == before)


def _fell(before: float, after: float) -> bool:
    return not after >= before - _ROUNDING * max(1, abs(before))


def _record(history: tuple[Record, ...], phase: str, expectation: Expectation, plan: Plan, migrated: int) -> Record:
    iteration, last = len(history), history[-1] if history else {}
    if not math.isfinite(expectation.objective + expectation.log_likelihood):
        raise HmmtagError(f"the likelihood is not a number at iteration {iteration}, so training has stopped")
    places = ", ".join(expectation.first_impossible)
    if expectation.impossible == plan.sentences:
        raise HmmtagError(
            f"{expectation.first_impossible[0]}: the model cannot produce this sentence or any other; "
            "check that it has the corpus's words, and that its zeros leave a path"
        )
    skipped = last.get("impossible_sentences", 0)
    if expectation.impossible > skipped:
        log.warning(
            f"{places}: impossible under the model; skipping {plural(expectation.impossible, 'sentence')} in all"
        )
    comparable = last.get("phase") == phase and expectation.impossible == skipped and (iteration > 1 or plan.normalised)
    if comparable and iteration != migrated and _fell(last["objective"], expectation.objective):
        raise HmmtagError(
            f"the objective fell from {last['objective']:.6f} to {expectation.objective:.6f} at iteration {iteration}, "
            "which EM cannot do; this is a fault in hmmtag, so please report it"
        )
    record = {
        "iteration": iteration,
        "phase": phase,
        "log_likelihood": expectation.log_likelihood,
        "objective": expectation.objective,
    }
    return record | ({"impossible_sentences": expectation.impossible} if expectation.impossible else {})
