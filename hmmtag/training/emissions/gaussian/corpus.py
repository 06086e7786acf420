"""The rows that a model of measurements is trained on."""

import hashlib
import logging
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, look_up, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError

log = logging.getLogger("hmmtag")

_SHARD_ROWS = 1 << 15
_STRAY_SHARE, _STRAY_RANGES, _FEWEST_TO_JUDGE = 0.005, 10, 20


class Rows(NamedTuple):
    """A shard."""

    values: Floats  # [row, measure]
    offsets: Ints
    labels: Ints | None  # -1 for a row without one


class SeriesCorpus:
    def __init__(self, batches: list[Sentences], tags: list[str], measures: list[str]) -> None:
        self._batches, ids = batches, {tag: at for at, tag in enumerate(tags)}
        self.values = np.concatenate([batch.values for batch in batches if batch.values is not None])
        self.labels = np.concatenate([np.append(look_up(batch.tags, ids), -1)[batch.token_tags] for batch in batches])
        lengths = np.concatenate([np.diff(batch.offsets) for batch in batches])
        self.offsets = starts_of(lengths[lengths > 0])
        self.token_count, self.sentence_count = len(self.values), len(self.offsets) - 1
        cuts = np.searchsorted(self.offsets, np.arange(0, self.token_count, _SHARD_ROWS))
        self._bounds = list(pairwise(sorted({*cuts.tolist(), self.sentence_count})))
        self.shard_count = len(self._bounds)
        if len(lacking := np.flatnonzero(np.isnan(self.values).all(axis=0))):
            raise HmmtagError(f"{batches[0].source}: {measures[lacking[0]]} has no values")

    def shard(self, index: int) -> Rows:
        first, after = self._bounds[index]
        start, end = self.offsets[first], self.offsets[after]
        labels = self.labels[start:end]
        return Rows(
            self.values[start:end], self.offsets[first : after + 1] - start, labels if labels.max() >= 0 else None
        )

    def place(self, shard: int, sentence: int) -> str:
        return self._place(int(self.offsets[self._bounds[shard][0] + sentence]))

    def _place(self, row: int) -> str:
        starts = starts_of([len(batch.tokens) for batch in self._batches])
        batch = int(np.searchsorted(starts, row, "right")) - 1
        return self._batches[batch].place(row - int(starts[batch]))

    def set_strays_aside(self) -> None:
        """A few values far from all others would take a state for themselves, so they become missing."""
        strays = np.zeros(self.values.shape, bool)
        for label in np.unique(self.labels):
            rows = np.flatnonzero(self.labels == label)
            for measure, own in enumerate(self.values[rows].T):
                ordered = np.sort(own[~np.isnan(own)])
                skipped = max(1, min(5, int(_STRAY_SHARE * len(ordered))))
                if len(ordered) >= _FEWEST_TO_JUDGE and (low := ordered[skipped]) < (high := ordered[-1 - skipped]):
                    strays[rows, measure] = np.abs(own - (low + high) / 2) > _STRAY_RANGES * (high - low)
        if strays.any():
            log.warning(
                f"{self._place(int(strays.any(axis=1).argmax()))}: {self.values[strays][0]:g} lies far from all else; "
                f"training takes {plural(int(strays.sum()), 'such value')} as missing, unlike --textbook"
            )
            self.values[strays] = np.nan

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
