"""Moves that emit nothing. The engine sees only their sum: the step from one emitting state to the next."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats, divide


@dataclass(frozen=True, eq=False, repr=False)
class EmptyMoves:
    """Both tables are [from, to] over the tags, the boundary, and then the silent states."""

    silent: list[str]
    moves: Floats  # one that leads to a silent state emits nothing either
    empty: Floats

    @property
    def _width(self) -> int:
        return len(self.moves) - len(self.silent)

    @cached_property
    def _quiet(self) -> Floats:
        return np.asarray(self.empty + self.moves * (np.arange(len(self.moves)) >= self._width))

    @cached_property
    def _reach(self) -> Bools:
        reach = (self._quiet > 0) | np.eye(len(self.moves), dtype=bool)
        for _ in range(len(reach).bit_length()):
            reach = (reach * 1.0) @ reach > 0
        return reach

    def trapped(self) -> Bools:
        """By state, whether it lies on a cycle of empty moves that cannot be left."""
        leaves = self.moves[:, : self._width].any(axis=1) & (self._quiet.sum(axis=1) < 1)
        returns = ((self._quiet > 0) & self._reach.T).any(axis=1)
        return np.asarray(returns & ~(self._reach & leaves).any(axis=1))

    def converges(self) -> bool:
        return bool(np.abs(np.linalg.eigvals(self._quiet)).max() < 1 - 1e-12)

    @cached_property
    def _visits(self) -> Floats:
        """(I - E)^-1, whose zeros are exact."""
        return np.asarray(np.maximum(np.linalg.inv(np.eye(len(self.moves)) - self._quiet), 0) * self._reach)

    @cached_property
    def _steps(self) -> Floats:
        return np.asarray(self._visits @ self.moves[:, : self._width])

    @property
    def transitions(self) -> Floats:
        return np.minimum(self._steps[: self._width], 1)

    def reestimated(self, counts: Floats) -> "EmptyMoves":
        """From the expected counts of `transitions`, each shared out among the ways to make that step."""
        leaving = self._visits[: self._width].T @ divide(counts, self.transitions)
        onward = leaving @ self._steps.T
        moves, empty = self.moves * np.hstack([leaving, onward[:, self._width :]]), self.empty * onward
        sums = (moves + empty).sum(axis=1, keepdims=True)
        met = sums > 1e-100
        sums[~met] = 1
        return replace(
            self, moves=np.where(met, moves / sums, self.moves), empty=np.where(met, empty / sums, self.empty)
        )
