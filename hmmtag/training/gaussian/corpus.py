"""The rows that a model of measurements is trained on."""

import hashlib
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, look_up, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.errors import HmmtagError

_SHARD_ROWS = 1 << 15
_STRETCH_ROWS = 500


class MeasuredRows(NamedTuple):
    """A shard."""

    values: Floats  # [row, measure]
    offsets: Ints
    labels: Ints | None  # -1 for a row without one


class SeriesCorpus:
    def __init__(self, batches: list[Sentences], tags: list[str], measures: list[str]) -> None:
        self._batches, ids = batches, {tag: at for at, tag in enumerate(tags)}
        self.values = np.concatenate([batch.values for batch in batches if batch.values is not None])
        self.labels = np.concatenate([appended(look_up(batch.tags, ids), -1)[batch.token_tags] for batch in batches])
        lengths = np.concatenate([np.diff(batch.offsets) for batch in batches])
        self.offsets = starts_of(lengths[lengths > 0])
        self.token_count, self.sentence_count = len(self.values), len(self.offsets) - 1
        cuts = np.searchsorted(self.offsets, np.arange(0, self.token_count, _SHARD_ROWS))
        self._bounds = list(pairwise(sorted({*cuts.tolist(), self.sentence_count})))
        self.shard_count = len(self._bounds)
        if len(lacking := np.flatnonzero(np.isnan(self.values).all(axis=0))):
            raise HmmtagError(f"{batches[0].source}: {measures[lacking[0]]} has no values")

    def shard(self, index: int) -> MeasuredRows:
        first, after = self._bounds[index]
        start, end = self.offsets[first], self.offsets[after]
        labels = self.labels[start:end]
        return MeasuredRows(
            self.values[start:end], self.offsets[first : after + 1] - start, labels if labels.max() >= 0 else None
        )

    def place(self, shard: int, sentence: int) -> str:
        return self.place_of(int(self.offsets[self._bounds[shard][0] + sentence]))

    def place_of(self, row: int) -> str:
        starts = starts_of([len(batch.tokens) for batch in self._batches])
        batch = int(np.searchsorted(starts, row, "right")) - 1
        return self._batches[batch].place(row - int(starts[batch]))

    def excerpt(self, most: int) -> tuple[Ints, Ints]:
        """About that many rows, in stretches from all over the corpus; and the offsets of their sequences."""
        rows = np.arange(self.token_count)
        if self.token_count <= most:
            return rows, self.offsets
        rows = rows[rows // _STRETCH_ROWS % -(-self.token_count // most) == 0]
        opens = np.isin(rows, self.offsets) | (rows % _STRETCH_ROWS == 0)
        return rows, appended(np.flatnonzero(opens), len(rows))

    def spreads(self) -> Floats:
        """By measure, the usual change from one row to the next; never zero."""
        found = []
        for column in self.values.T:
            present = column[~np.isnan(column)]
            steps = np.abs(np.diff(present))
            found.append(max(np.median(steps[steps > 0]), 1e-60) if steps.any() else max(abs(present[0]), 1.0))
        return np.array(found)

    def digest(self) -> dict[str, Any]:
        digest = hashlib.sha256()
        for part in (self.values, self.labels, self.offsets):
            digest.update(part.astype("<f8").tobytes())
        files = [PurePath(batch.source).name.encode(errors="replace").decode() for batch in self._batches]
        return {
            "files": files,
            "sentences": self.sentence_count,
            "tokens": self.token_count,
            "sha256": digest.hexdigest(),
        }
