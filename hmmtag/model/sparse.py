"""Two sparse containers: tags by word, and counts by integer key."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common import _lists
from hmmtag.common.arrays import (
    Bools,
    Floats,
    Ints,
    appended,
    find,
    normalise_groups,
    ragged_take,
    run_starts,
    segment_ids,
    segment_sum,
    starts_of,
)


class Tally(NamedTuple):
    """Counts under distinct, ascending keys. A pair of indices is the key `row * width + column`."""

    keys: Ints
    counts: Floats

    @staticmethod
    def of(keys: Ints, counts: Floats | None = None) -> "Tally":
        """Add up the counts of equal keys; without counts, each occurrence is one."""
        if counts is None:
            keys = np.sort(keys)
            starts = run_starts(keys)
            return Tally(keys[starts[:-1]].astype(np.int64), np.diff(starts).astype(np.float64))
        order = _stable_order(keys)
        keys = keys[order]
        starts = run_starts(keys)
        return Tally(keys[starts[:-1]].astype(np.int64), segment_sum(segment_ids(starts), counts[order], 0))

    @staticmethod
    def total(tallies: Sequence["Tally"]) -> "Tally":
        return Tally.of(np.concatenate([t.keys for t in tallies]), np.concatenate([t.counts for t in tallies]))

    def where(self, keep: Bools) -> "Tally":
        return Tally(self.keys[keep], self.counts[keep])

    def scaled(self, factor: float) -> "Tally":
        return Tally(self.keys, self.counts * factor)

    def at(self, keys: Ints) -> Floats:
        """The count of each key, or zero."""
        return np.asarray(appended(self.counts, 0.0)[find(self.keys, keys)])


def _stable_order(keys: Ints) -> Ints:
    """Sorting keys with their positions packed in is several times faster than a stable argsort."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 62:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & ((1 << bits) - 1)


class TagLists(NamedTuple):
    """For each word, a list of tags in ascending order, each with a value."""

    starts: Ints
    tags: Ints
    values: Floats

    @staticmethod
    def of(words: Ints, tags: Ints, values: Floats | None, word_count: int) -> "TagLists":
        """Collect (word, tag, value) triples, adding the values of repeated pairs."""
        width = int(tags.max(initial=0)) + 1
        keys, sums = Tally.of(words.astype(np.int64) * width + tags, values)
        return TagLists(
            starts_of(np.bincount(keys // width, minlength=word_count)), (keys % width).astype(np.int32), sums
        )

    @staticmethod
    def empty(word_count: int) -> "TagLists":
        return TagLists(np.zeros(word_count + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))

    @staticmethod
    def full(values: Floats) -> "TagLists":
        """Every tag for every word, from a matrix of [word, tag]."""
        words, tags = values.shape
        return TagLists(np.arange(words + 1) * tags, np.tile(np.arange(tags, dtype=np.int32), words), values.ravel())

    @staticmethod
    def join(parts: Sequence["TagLists"]) -> "TagLists":
        """The lists of several groups of words, one group after another."""
        return TagLists(
            starts_of(np.concatenate([part.sizes for part in parts])),
            np.concatenate([part.tags for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    @property
    def word_count(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def words(self) -> Ints:
        """The word of each value."""
        return segment_ids(self.starts)

    def sums(self) -> Floats:
        return segment_sum(self.words, self.values, self.word_count)

    def maxima(self) -> Floats:
        """Each word's largest value, or zero."""
        result = np.zeros(self.word_count)
        filled = self.sizes > 0
        result[filled] = np.maximum.reduceat(self.values, self.starts[:-1][filled])
        return result

    def best_tags(self) -> Ints:
        """Each word's first tag of largest value, allowing for rounding. No list may be empty."""
        return _lists.best_tags(self.starts, self.tags.astype(np.int32, copy=False), self.values)

    def with_values(self, values: Floats) -> "TagLists":
        return TagLists(self.starts, self.tags, values)

    def normalised(self) -> "TagLists":
        return self.with_values(normalise_groups(self.words, self.values))

    def take(self, words: Ints) -> "TagLists":
        """The lists of the given words; the word -1 has an empty list."""
        starts, cells = ragged_take(appended(self.starts, self.starts[-1]), np.where(words < 0, self.word_count, words))
        return TagLists(starts, self.tags[cells], self.values[cells])

    def between(self, start: int, end: int) -> "TagLists":
        """The lists of a run of words, without a copy."""
        cells = slice(self.starts[start], self.starts[end])
        return TagLists(self.starts[start : end + 1] - cells.start, self.tags[cells], self.values[cells])

    def where(self, keep: Bools) -> "TagLists":
        return TagLists(starts_of(keep)[self.starts], self.tags[keep], self.values[keep])

    def plus(self, other: "TagLists") -> "TagLists":
        """The union of two sets of lists for the same words, adding their values."""
        words, tags = np.concatenate([self.words, other.words]), np.concatenate([self.tags, other.tags])
        return TagLists.of(words, tags, np.concatenate([self.values, other.values]), self.word_count)

    def or_else(self, other: "TagLists") -> "TagLists":
        """Each word's list or, where that is empty, its list in `other`."""
        if not len(self.tags) or not len(other.tags):
            return self if len(self.tags) else other
        words = np.arange(self.word_count)
        return TagLists.join([self, other]).take(np.where(self.sizes > 0, words, words + self.word_count))

    def or_any_tag(self, words: Bools, tag_count: int, value: float = 0.0) -> "TagLists":
        """The same lists, with every tag added for the chosen words."""
        return self.plus(TagLists.full(np.full((1, tag_count), value)).take(np.where(words, 0, -1)))

    def positions(self, words: Ints, tags: Ints) -> Ints:
        """Where each (word, tag) pair is stored, or -1."""
        return find((self.words << 16) + self.tags, (words.astype(np.int64) << 16) + tags)

    def has_tags_of(self, others: Ints) -> Bools:
        """By word, whether its list has just the tags of another word's."""
        words, sizes = self.words, self.sizes
        shared = segment_sum(words, self.positions(others[words], self.tags) >= 0, self.word_count)
        return np.asarray((shared == sizes) & (shared == sizes[others]))

    def values_for(self, other: "TagLists") -> Floats:
        """The value here of each pair in other lists for the same words, or zero."""
        return np.asarray(appended(self.values, 0.0)[self.positions(other.words, other.tags)])
