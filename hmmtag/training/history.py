"""The training loop. Its state is one immutable value, so an interrupted run can go on from any iteration."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model

from .e_step import Expectation
from .phases import Plan

log = logging.getLogger("hmmtag")

Record = dict[str, Any]  # a line of --log
START, BAUM_WELCH, REFIT = "start", "baum-welch", "refit"
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class State:
    run: int
    model: Model
    history: tuple[Record, ...]
    best: Model | None = None  # by dev accuracy
    champion: "State | None" = None  # the best of the earlier runs
    rebased_at: int = 0  # the objectives before this iteration are of another prior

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
    plan_of: Callable[[int], Plan[Any]],
    runs: int,
    state: State | None,
    sentences: int,
    dev_accuracy: Callable[[Model], float] | None,
) -> Iterator[State]:
    """The state after each iteration from `state` on."""
    for run in range(state.run if state else 0, runs):
        champion = state and (state.champion if state.run == run else state.winner())
        current, plan = state if state and state.run == run else None, plan_of(run)
        rebased_at = current.rebased_at if current else 0
        for model, phase, expectation in _updates(plan, current):
            history = current.history if current else ()
            comparable = len(history) > max(rebased_at, 0 if plan.starts_normalised else 1)
            record = _record(history, phase, expectation, sentences, comparable)
            record |= {"restart": run + 1} if runs > 1 else {}
            best = current.best if current else None
            if dev_accuracy:
                record["dev_accuracy"] = dev_accuracy(model)
                best = model if not current or record["dev_accuracy"] > current.kept["dev_accuracy"] else best
            state = current = State(run, model, (*history, record), best, champion, rebased_at)
            yield state


def _updates(plan: Plan[Any], state: State | None) -> Iterator[tuple[Model, str, Expectation[Any]]]:
    model: Any
    baum_welch, refit, expectation = plan.baum_welch, plan.refit, None
    if state:
        model, phases = state.model, [record["phase"] for record in state.history]
        objectives = [line["objective"] for line in state.history[state.rebased_at :] if line["phase"] == BAUM_WELCH]
    elif plan.baum_welch_init is plan.start:
        expectation = baum_welch.e_step(plan.start)
        model, phases, objectives = plan.start, [BAUM_WELCH], [expectation.objective]
        yield model, BAUM_WELCH, expectation
    else:
        assert refit
        model, phases, objectives = plan.start, [START], []
        yield model, START, refit.e_step(model, counting=False)
    while plan.baum_welch_init and phases[-1] in (START, BAUM_WELCH) and len(phases) <= plan.steps:
        if has_converged(objectives, plan.tolerance):
            break
        old = plan.baum_welch_init if phases[-1] == START else model
        model = plan.constraints.applied(
            baum_welch.m_step(old, (expectation or baum_welch.e_step(old)).statistics), old
        )
        expectation = baum_welch.e_step(model)
        phases.append(BAUM_WELCH)
        objectives.append(expectation.objective)
        yield model, BAUM_WELCH, expectation
    done = sum(phase.startswith(REFIT) for phase in phases)
    expectation = refit.e_step(model, counting=True) if refit and 0 < done < plan.refits else None
    for number in range(done + 1, plan.refits + 1):
        assert refit
        model = plan.constraints.applied(refit.m_step(model, expectation and expectation.statistics), model)
        expectation = refit.e_step(model, counting=number < plan.refits)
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
    history: tuple[Record, ...], phase: str, expectation: Expectation[Any], sentences: int, comparable: bool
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
