"""The phases of one run: iteration 0, then Baum-Welch, then the refits of default training."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol

from hmmtag.model.hmm import M, Model

from .baum_welch import Steps, baum_welch
from .e_step import Expectation

START, BAUM_WELCH, REFIT = "start", "baum-welch", "refit"  # as the log names them


class Refit(Protocol[M]):
    """An update by a smoothing estimator, which is no exact M-step."""

    def e_step(self, model: M, counting: bool) -> Expectation[Any]: ...

    def m_step(self, model: M, statistics: Any | None) -> M:
        """There are no `statistics` for a model that comes from another phase."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaumWelchPhase(Generic[M]):
    steps: Steps[M]
    initial: M
    iterations: int  # at most
    tolerance: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Generic[M]):
    start: M  # the model of iteration 0; unless it is a supervised one, Baum-Welch starts from it too
    baum_welch: BaumWelchPhase[M] | None
    finish: Callable[[M, int], M]  # adds to the model of an iteration what it keeps besides its parameters
    starts_normalised: bool  # a model that the user typed may have rows that sum to over one
    refit: Refit[M] | None = None
    refits: range = range(0)  # their numbers, from 1


class Update(NamedTuple):
    phase: str
    model: Model
    expectation: Expectation[Any]  # under that model


def updates(plan: Plan[Any]) -> Iterator[Update]:
    """Yield iteration 0 and every later one."""
    for update in _before_refits(plan):
        yield update
    if plan.refit:
        yield from _refits(update.model, plan.refit, plan.refits)


def _before_refits(plan: Plan[Any]) -> Iterator[Update]:
    phase = plan.baum_welch
    if phase and phase.initial is plan.start:
        model, iterations = phase.initial, phase.iterations
    else:
        assert plan.refit
        yield Update(START, plan.start, plan.refit.e_step(plan.start, counting=False))
        if not phase or not phase.iterations:
            return
        # Iteration 0 is taken, so Baum-Welch's first model in the log is its first update.
        model = phase.steps.m_step(phase.initial, phase.steps.e_step(phase.initial).statistics)
        iterations = phase.iterations - 1
    for iteration in baum_welch(model, phase.steps, iterations, phase.tolerance):
        yield Update(BAUM_WELCH, iteration.model, iteration.expectation)


def _refits(model: Model, refit: Refit[Any], numbers: range) -> Iterator[Update]:
    statistics = None
    for number in numbers:
        model = refit.m_step(model, statistics)
        expectation = refit.e_step(model, counting=number != numbers[-1])
        statistics = expectation.statistics
        yield Update(f"{REFIT} {number}", model, expectation)
