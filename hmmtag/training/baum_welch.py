"""Baum-Welch: expectation-maximisation for a hidden Markov model (Baum et al. 1970; Rabiner 1989, section III-C).

The loop is the same for every kind of output. words/em.py and gaussian/em.py each give it their two steps.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from hmmtag.model.hmm import M, Model

from .e_step import Expectation

_ROUNDING = 1e-9  # a fall by this share of the objective is no more than rounding


class Steps(Protocol[M]):
    """The two steps of exact EM, whose objective cannot fall."""

    def e_step(self, model: M) -> Expectation[Any]:
        """Run forward-backward over the corpus, and return its likelihood and expected counts."""

    def m_step(self, model: M, statistics: Any) -> M:
        """Return the model under which those counts are likeliest."""


class Iteration(NamedTuple):
    model: Model
    expectation: Expectation[Any]  # under that model


def baum_welch(model: M, steps: Steps[M], iterations: int, tolerance: float) -> Iterator[Iteration]:
    """Yield the given model, and then each update of it, until the objective stops rising."""
    expectation = steps.e_step(model)
    yield Iteration(model, expectation)

    for _ in range(iterations):
        previous_objective = expectation.objective
        model = steps.m_step(model, expectation.statistics)
        expectation = steps.e_step(model)
        yield Iteration(model, expectation)

        if has_converged([previous_objective, expectation.objective], tolerance):
            break


def has_converged(objectives: list[float], tolerance: float) -> bool:
    """Whether the last gain was small. A fall beyond rounding, or a NaN, is never convergence."""
    if len(objectives) < 2 or tolerance <= 0:
        return False
    before, after = objectives[-2:]
    if has_fallen(before, after):
        return False
    return after == before or after - before < tolerance * abs(before)


def has_fallen(before: float, after: float) -> bool:
    """Whether the objective fell by more than rounding, or became NaN."""
    return not after >= before - _ROUNDING * max(1, abs(before))
