"""The schedule of one run: where it starts, and the phases that follow."""

from dataclasses import dataclass
from typing import Any, Generic, Protocol

from hmmtag.model.hmm import M

from .constraints import Constraints
from .e_step import Expectation


class BaumWelch(Protocol[M]):
    """Exact EM, whose objective cannot fall."""

    def e_step(self, model: M) -> Expectation[Any]: ...

    def m_step(self, model: M, statistics: Any) -> M: ...


class Refit(Protocol[M]):
    """An update by a smoothing estimator, which is no exact M-step."""

    def e_step(self, model: M, counting: bool) -> Expectation[Any]: ...

    def m_step(self, model: M, statistics: Any | None) -> M:
        """There are no `statistics` for a model that comes from another phase."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Generic[M]):
    """Iteration 0 is `start`. Up to `steps` of Baum-Welch run from `baum_welch_init`, and the refits follow."""

    start: M
    constraints: Constraints[M]
    baum_welch: BaumWelch[M]
    baum_welch_init: M | None  # None if it does not run
    steps: int
    tolerance: float
    starts_normalised: bool  # a model that the user typed may have rows that sum to over one
    refit: Refit[M] | None = None
    refits: int = 0
