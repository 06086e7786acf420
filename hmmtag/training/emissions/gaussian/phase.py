"""Baum-Welch for a model of measurements."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.engine import Factors, Lattice
from hmmtag.engine.threads import ordered_map
from hmmtag.model.series.gaussians import Gaussians
from hmmtag.model.series.model import SeriesModel
from hmmtag.model.sparse import TagLists
from hmmtag.training.em.expectation import Expectation, ShardResult, Threads, Workers, expect
from hmmtag.training.emissions.words.constraints import Constraints
from hmmtag.training.emissions.words.data.corpus import Shard
from hmmtag.training.emissions.words.estimate.relative import with_counted_transitions

_BLOCK_ROWS = 1 << 15


class _Layouts:
    """The index arrays of the largest full lattice so far, of which any smaller one's are the start."""

    def __init__(self) -> None:
        self._arrays: tuple[Any, ...] = (np.zeros(0),)
        self._last: tuple[int, Lattice] | None = None  # by its rows; a single shard has the same every time

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Layouts, ()

    def lattice(self, factors: Factors, weights: Floats) -> tuple[Lattice, Any]:
        """And its tokens."""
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
class SeriesJob:
    factors: Factors
    gaussians: Gaussians
    layouts: _Layouts
    threads: int | None  # for the rows of one shard

    def __call__(self, shard: Shard) -> ShardResult:
        """In place of candidates' counts, it gives the moments."""
        values: Any = shard.tokens
        weights, scales = np.empty((len(values), len(self.gaussians.means))), np.empty(len(values))
        blocks = [slice(start, start + _BLOCK_ROWS) for start in range(0, len(values), _BLOCK_ROWS)]
        list(
            ordered_map(
                lambda rows: self.gaussians.weigh(values[rows], weights[rows], scales[rows]), blocks, self.threads
            )
        )
        if shard.tags is not None:
            weights *= (shard.tags[:, None] < 0) | (shard.tags[:, None] == np.arange(weights.shape[1]))
        lattice, tokens = self.layouts.lattice(self.factors, weights)
        scores, shares, transitions, *_ = lattice.expected_counts(tokens, shard.offsets)
        possible = scores != -np.inf
        total = float((scores + np.add.reduceat(scales, shard.offsets[:-1]))[possible].sum())
        shares = shares.reshape(weights.shape)
        parts = ordered_map(lambda rows: self.gaussians.moments(values[rows], shares[rows]), blocks, self.threads)
        moments = np.sum(list(parts), axis=0)
        return ShardResult(total, total, np.flatnonzero(~possible), moments.ravel(), transitions)


@dataclass(frozen=True)
class SeriesBaumWelch:
    workers: Workers
    constraints: Constraints
    full: bool
    floors: Floats  # by measure, the least variance
    pseudo_counts: Floats  # of transitions
    layouts: _Layouts = field(default_factory=_Layouts)

    def evaluate(self, model: SeriesModel) -> Expectation:
        alone = isinstance(self.workers, Threads) and self.workers.corpus.shard_count == 1
        threads = cast("Threads", self.workers).threads if alone else 1
        shape = TagLists.full(np.zeros((len(model.tags), (len(model.measures) + 1) ** 2)))
        found = expect(self.workers, SeriesJob(model.factors, model.gaussians, self.layouts, threads), shape)
        return found.shifted(
            0, float((self.pseudo_counts * np.log(model.transitions + (model.transitions == 0))).sum())
        )

    def update(self, model: SeriesModel, expectation: Expectation | None) -> SeriesModel:
        counts, size = (expectation or self.evaluate(model)).counted, len(model.measures) + 1
        if self.constraints.frozen != "emissions":
            moments = counts.entries.values.reshape(-1, size, size)
            model = replace(model, gaussians=model.gaussians.reestimated(moments, self.full, self.floors))
        if self.constraints.frozen == "transitions":
            return model
        counts = self.constraints.tied_counts(replace(counts, transitions=counts.transitions + self.pseudo_counts))
        return with_counted_transitions(model, counts.transitions)
