"""From a start to the phases that follow it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from hmmtag.model.hmm import Kind, Model
from hmmtag.training.emissions.words.data.corpus import Corpus
from hmmtag.training.emissions.words.initial.choice import Start
from hmmtag.training.emissions.words.migration import carried_over
from hmmtag.training.emissions.words.phases import BaumWelch, Refit
from hmmtag.training.settings import Settings

from .expectation import Expectation, Workers

REFITS = 2

M = TypeVar("M", bound=Model)


class Phase(Protocol[M]):
    def evaluate(self, model: M) -> Expectation: ...

    def update(self, model: M, expectation: Expectation | None) -> M:
        """`expectation` is this phase's own of the model, if that is at hand."""


@dataclass(frozen=True)
class Plan(Generic[M]):
    """Iteration 0 is `start`. Up to `steps` of Baum-Welch climb from `foot`, and the refits follow."""

    start: M
    constrain: Callable[[M, M], M]  # an update and the model before it, to the update that is kept
    baum_welch: Phase[M] | None
    foot: M | None
    steps: int
    tolerance: float
    borrowed: bool  # the start is a model that the user gave
    refit: Refit | None = None
    refits: int = 0
    migrate: Callable[[M, M], M] | None = None  # a checkpoint's model of version 1, given the foot


def plan_for(
    start: Start, corpus: Corpus, settings: Settings, borrowed: bool, workers: Workers, threads: int | None
) -> Plan[Any]:
    ascent, constraints = start.ascent, start.constraints
    baum_welch = ascent and BaumWelch(workers, threads, constraints, ascent, settings.arc_emissions)
    foot = ascent.model if ascent else None
    if settings.textbook:
        return Plan(
            start.model, constraints.applied, baum_welch, foot, settings.iterations, settings.tolerance, borrowed
        )
    refits = min(REFITS, (settings.iterations + 1) // 2 if ascent else settings.iterations)
    counted = start.model if start.model.kind is Kind.SMOOTHED else None
    weights = ascent.weights if ascent else None
    refit = Refit(workers, threads, start.frame, corpus, constraints, start.tagged, counted, weights)
    steps = settings.iterations - refits
    return Plan(
        start.model,
        constraints.applied,
        baum_welch,
        foot,
        steps,
        settings.tolerance,
        borrowed,
        refit,
        refits,
        carried_over,
    )
