"""The training loop. Its state is one immutable value, so an interrupted run can go on from any iteration."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model

from .expectation import Expectation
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


def iterate(
    plans: Iterable[Plan[Any]],
    runs: int,
    state: State | None,
    sentences: int,
    dev_accuracy: Callable[[Model], float] | None,
) -> Iterator[State]:
    """The state after each iteration from `state` on."""
    for run, plan in islice(enumerate(plans), state.run if state else 0, None):
        champion = state and (state.champion if state.run == run else state.winner())
        current = state if state and state.run == run else None
        migrated = current.migrated if current and plan.migrate else 0
        for model, phase, expectation in _updates(plan, current):
            history = current.history if current else ()
            # A borrowed start's rounded rows may sum to over one, and a migrated run has a new prior.
            comparable = len(history) != migrated and (len(history) > 1 or not plan.borrowed)
            record = _record(history, phase, expectation, sentences, comparable)
            record |= {"restart": run + 1} if runs > 1 else {}
            best = current.best if current else None
            if dev_accuracy:
                record["dev_accuracy"] = dev_accuracy(model)
                best = model if not current or record["dev_accuracy"] > current.kept["dev_accuracy"] else best
            state = current = State(run, model, (*history, record), best, champion, migrated)
            yield state


def _updates(plan: Plan[Any], state: State | None) -> Iterator[tuple[Model, str, Expectation]]:
    """Each phase is handed its own last expectation, and None for a model that comes from another phase."""
    model: Any
    climb, refit, expectation = plan.baum_welch, plan.refit, None
    if state:
        model, phases = state.model, [record["phase"] for record in state.history]
        fresh = state.history[state.migrated if plan.migrate else 0 :]
        objectives = [record["objective"] for record in fresh if record["phase"] == BAUM_WELCH]
        if plan.migrate and not fresh and phases[-1] == BAUM_WELCH:
            model = plan.migrate(model, plan.foot) if plan.foot else plan.start
    elif climb and plan.foot is plan.start:
        expectation = climb.evaluate(plan.start)
        model, phases, objectives = plan.start, [BAUM_WELCH], [expectation.objective]
        yield model, BAUM_WELCH, expectation
    else:
        assert refit
        model, phases, objectives = plan.start, [START], []
        yield model, START, refit.evaluate(model)
    while climb and phases[-1] in (START, BAUM_WELCH) and len(phases) <= plan.steps:
        if has_converged(objectives, plan.tolerance):
            break
        source = plan.foot if phases[-1] == START else model
        model = plan.constrain(climb.update(source, expectation), source)
        expectation = climb.evaluate(model)
        phases.append(BAUM_WELCH)
        objectives.append(expectation.objective)
        yield model, BAUM_WELCH, expectation
    done = sum(phase.startswith(REFIT) for phase in phases)
    expectation = refit.evaluate(model, counting=True) if refit and 0 < done < plan.refits else None
    for number in range(done + 1, plan.refits + 1):
        assert refit
        model = plan.constrain(refit.update(model, expectation), model)
        expectation = refit.evaluate(model, counting=number < plan.refits)
        yield model, f"{REFIT} {number}", expectation


def has_converged(objectives: list[float], tolerance: float) -> bool:
    """Whether the last gain was small. A fall beyond rounding, or a NaN, is never convergence."""
    if len(objectives) < 2 or tolerance <= 0:
        return False
    before, after = objectives[-2:]
    return not _fell(before, after) and (after - before < tolerance * abs(before) or after == before)


def _fell(before: float, after: float) -> bool:
    return not after >= before - _ROUNDING * max(1, abs(before))


def _record(
    history: tuple[Record, ...], phase: str, expectation: Expectation, sentences: int, comparable: bool
) -> Record:
    iteration, last = len(history), history[-1] if history else {}
    if not math.isfinite(expectation.objective + expectation.log_likelihood):
        raise HmmtagError(f"the likelihood is not a number at iteration {iteration}, so training has stopped")
    places = ", ".join(expectation.first_impossible)
    if expectation.impossible == sentences:
        raise HmmtagError(
            f"{expectation.first_impossible[0]}: the model cannot produce this sentence or any other; "
            "check that it has the corpus's words, and that its zeros leave a path"
        )
    skipped = last.get("impossible_sentences", 0)
    if expectation.impossible > skipped:
        log.warning(
            f"{places}: impossible under the model; skipping {plural(expectation.impossible, 'sentence')} in all"
        )
    if (
        comparable
        and last.get("phase") == phase
        and expectation.impossible == skipped
        and _fell(last["objective"], expectation.objective)
    ):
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
