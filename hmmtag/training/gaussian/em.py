"""Baum-Welch's two steps for measurements: the rows' expected moments, and the Gaussians that fit them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.engine import Factors, Lattice
from hmmtag.engine.threads import ordered_map
from hmmtag.model.series.gaussians import Gaussians, Strays
from hmmtag.model.series.model import SeriesModel
from hmmtag.model.sparse import TagLists
from hmmtag.training.constraints import Constraints
from hmmtag.training.e_step import Expectation, ShardResult, Statistics, Workers, expect
from hmmtag.training.transitions import with_counted_transitions

from .corpus import MeasuredRows

_BLOCK_ROWS = 1 << 15
_NEGLIGIBLE = 1e-60  # a share that only the floor on a density keeps above zero


class LatticeCache:
    """The index arrays of the largest full lattice so far, of which any smaller one's are the start."""

    def __init__(self) -> None:
        self._arrays: tuple[Any, ...] = (np.zeros(0),)
        self._last: tuple[int, Lattice] | None = None  # by its rows; a single shard has the same every time

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return LatticeCache, ()

    def lattice(self, factors: Factors, weights: Floats) -> tuple[Lattice, Any]:
        """Return the lattice of these [row, state] weights, and its tokens."""
        rows, arrays = len(weights), self._arrays
        if len(arrays[0]) <= rows:
            lists = TagLists.full(weights)
            arrays = self._arrays = lists.starts, lists.tags, np.zeros_like(lists.tags), np.arange(rows, dtype=np.int32)
        starts, tags, entries, tokens = arrays
        if (last := self._last) and last[0] == rows:
            lattice = last[1].reweighed(factors, weights.ravel())
        else:
            lattice = Lattice(
                factors, starts[: rows + 1], tags[: weights.size], weights.ravel(), entries[: weights.size]
            )
        self._last = rows, lattice
        return lattice, tokens[:rows]


@dataclass(frozen=True)
class GaussianEStep:
    factors: Factors
    gaussians: Gaussians
    strays: Strays | None
    cache: LatticeCache
    threads: int | None  # for the rows of one shard

    def __call__(self, shard: MeasuredRows) -> ShardResult:
        values, gaussians = shard.values, self.gaussians
        weights, scales = np.empty((len(values), len(gaussians.means))), np.empty(len(values))
        blocks = [slice(start, start + _BLOCK_ROWS) for start in range(0, len(values), _BLOCK_ROWS)]
        list(
            ordered_map(
                lambda rows: gaussians.densities(values[rows], weights[rows], scales[rows]), blocks, self.threads
            )
        )
        shares = self.strays.mix(values, weights, scales) if self.strays else None
        if shard.labels is not None:
            weights *= (shard.labels[:, None] < 0) | (shard.labels[:, None] == np.arange(weights.shape[1]))
        lattice, tokens = self.cache.lattice(self.factors, weights)
        counts = lattice.expected_counts(tokens, shard.offsets)
        scores = counts.log_likelihoods
        possible = scores != -np.inf
        total = float((scores + np.add.reduceat(scales, shard.offsets[:-1]))[possible].sum())
        posteriors = counts.emissions.reshape(weights.shape)
        if shares is not None:
            posteriors *= np.where(shares < _NEGLIGIBLE, 0, shares)
        parts = ordered_map(lambda rows: gaussians.moments(values[rows], posteriors[rows]), blocks, self.threads)
        moments = np.sum(list(parts), axis=0)
        return ShardResult(total, total, np.flatnonzero(~possible), Statistics(counts.transitions, moments.ravel()))


@dataclass(frozen=True, eq=False, repr=False)
class GaussianSteps:
    """The two steps of Baum-Welch on measurements."""

    workers: Workers
    threads: int | None  # for the rows of one shard
    constraints: Constraints[SeriesModel]
    pseudo_counts: Floats  # [from, to]
    full_covariance: bool
    least_variances: Floats  # by measure
    cache: LatticeCache = field(default_factory=LatticeCache)

    def e_step(self, model: SeriesModel) -> Expectation[Statistics | None]:
        task = GaussianEStep(model.factors, model.gaussians, model.strays, self.cache, self.threads)
        return expect(self.workers, task, lambda statistics: statistics).shifted(0, self.log_prior(model))

    def m_step(self, model: SeriesModel, statistics: Statistics) -> SeriesModel:
        size = len(model.measures) + 1
        moments = statistics.emissions.reshape(-1, size, size)
        gaussians = model.gaussians.reestimated(moments, self.full_covariance, self.least_variances)
        counts = self.constraints.tied_transition_counts(statistics.transitions + self.pseudo_counts)
        updated = with_counted_transitions(replace(model, gaussians=gaussians), counts)
        return self.constraints.applied(updated, model)

    def log_prior(self, model: SeriesModel) -> float:
        return float((self.pseudo_counts * np.log(model.transitions + (model.transitions == 0))).sum())
