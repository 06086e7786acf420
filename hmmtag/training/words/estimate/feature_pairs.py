"""Transitions between compound tags, with statistics that are shared by all pairs of tags with a pair of features."""

from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import (
    Floats,
    Ints,
    appended,
    intern,
    normalise_groups,
    normalise_rows,
    segment_sum,
    starts_of,
)
from hmmtag.common.compound_tags import CompoundTag
from hmmtag.model.sparse import TagLists, Tally

_AGREEMENT = 3.0  # added to the log ratio of a feature beside itself, for neighbours agree more often than not
_PAIR_COUNT = 3.0  # pseudo-count of a pair of features
_LIFT_COUNT = 10.0  # a pair of tags needs so many counts to outweigh its features
_SIZE_EXPONENT = 0.65  # between a sum of the features' log ratios, which counts evidence twice, and their mean
_LARGEST_LOG_LIFT = 30


def features_by_tag(tags: Sequence[str]) -> TagLists:
    """Return, by tag, the numbers of its features. Having none counts as one."""
    lists = [CompoundTag.of(tag).features or ("",) for tag in tags]
    numbers = intern((feature for features in lists for feature in features), {})
    return TagLists(starts_of(list(map(len, lists))), numbers, np.ones(len(numbers)))


def summed_rows(matrix: Floats, lists: TagLists) -> Floats:
    """Return a row for each list: the sum of the rows that it names, in an order that no BLAS can change."""
    result, sizes = np.zeros((lists.word_count, matrix.shape[1])), lists.sizes
    for place in range(sizes.max(initial=0)):
        rows = np.flatnonzero(sizes > place)
        result[rows] += matrix[lists.tags[lists.starts[rows] + place]]
    return result


def pair_sums(counts: Tally, width: int, parts: TagLists) -> Floats:
    """From counts by pair of tags, return those by pair of their parts."""
    size = int(parts.tags.max()) + 1
    previous, following = np.divmod(counts.keys, width)
    right = parts.take(following)
    halfway = segment_sum(previous[right.words] * size + right.tags, counts.counts[right.words], width * size)
    result = np.zeros((size, size))
    np.add.at(result, parts.tags, halfway.reshape(width, size)[parts.words])
    return result


def nonzero(matrix: Floats) -> Tally:
    cells = np.flatnonzero(matrix)
    return Tally(cells, matrix.ravel()[cells])


class FeaturePairs:
    def __init__(self, tags: Sequence[str], categories: Ints) -> None:
        """A tag's parts are its features and its category. The sentence boundary is a category of its own."""
        features = features_by_tag(tags)
        self._feature_count, self._categories = (
            int(features.tags.max()) + 1,
            appended(categories, categories.max() + 1),
        )
        width = len(self._categories)
        self._own = TagLists(np.arange(width + 1), self._categories, np.ones(width))
        words = appended(features.words, np.arange(width))
        self._parts = TagLists.of(words, appended(features.tags, self._feature_count + self._categories), None, width)
        is_bare = np.array([not CompoundTag.of(tag).features for tag in tags])
        self._agreeing = np.unique(features.tags[~is_bare[features.words]])

    def transitions(self, counts: Floats) -> Floats:
        """Return P(tag | previous tag), from expected counts."""
        categories, width, seen = self._categories, len(counts), nonzero(counts)
        departures, shares = counts.sum(axis=1) + 1e-3, normalise_groups(categories, counts.sum(axis=0) + 1e-3)
        by_category = pair_sums(seen, width, self._own)
        coarse = normalise_rows(by_category + normalise_rows(by_category.sum(axis=0) + 0.1))

        # What the categories alone would lead one to expect of each pair of parts.
        leaving, arriving = self._by_category(departures), self._by_category(shares)
        expected_pairs = np.einsum("cf,cg->fg", leaving, np.einsum("cd,dg->cg", coarse, arriving))
        log_ratios = np.log((pair_sums(seen, width, self._parts) + _PAIR_COUNT) / (expected_pairs + _PAIR_COUNT))
        log_ratios[self._agreeing, self._agreeing] += _AGREEMENT
        scales = self._parts.sizes**-_SIZE_EXPONENT
        halfway = summed_rows(log_ratios.T, self._parts) * scales[:, None]
        log_lifts = summed_rows(np.ascontiguousarray(halfway.T), self._parts) * scales[:, None]

        base = coarse[categories][:, categories] * shares
        expected = departures[:, None] * base
        lifts = np.exp(np.clip(log_lifts, -_LARGEST_LOG_LIFT, _LARGEST_LOG_LIFT))
        # The features only share out what goes from one category to another.
        blocks = (categories[:, None] * len(coarse) + categories).ravel()
        plain, lifted = (segment_sum(blocks, masses.ravel(), 0) + 1e-9 for masses in (expected, expected * lifts))
        lifts *= (plain / lifted)[blocks].reshape(width, width)
        return normalise_rows(base * (counts + _LIFT_COUNT * lifts) / (expected + _LIFT_COUNT))

    def _by_category(self, masses: Floats) -> Floats:
        """Return [category, part]: the sum over the tags that have both."""
        parts, size = self._parts, self._feature_count + int(self._categories.max()) + 1
        cells = self._categories[parts.words] * size + parts.tags
        return segment_sum(cells, masses[parts.words], (size - self._feature_count) * size).reshape(-1, size)
