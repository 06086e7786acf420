"""P(tag | spelling), from a word's own letters and the tags of known words that resemble it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, owners, starts_of
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists

from ._guesser import FeatureIds, Regression, Relatives
from .notes import Notes
from .spelling import to_text

_WORDS_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class Family:
    """The known words that features may consult, the most frequent first, with their main tags, the best first."""

    words: list[str]
    starts: Ints
    tags: Ints
    notes: tuple[Notes, ...] = ()  # what other sources say of any word

    @cached_property
    def _index(self) -> Relatives:
        return Relatives(to_text(self.words), self.starts, self.tags)

    def features(self, words: Sequence[str], unmet: Bools | None = None) -> tuple[Ints, Ints]:
        """The starts and hashes of each word's features. `unmet` words are taken to be absent from the raw text."""
        text = to_text(words)
        starts, hashes = self._index.features(text)
        if not self.notes:
            return starts, hashes
        cases = text.shapes()[1]
        found = [
            (owners(starts), hashes),
            *(notes.features(at, words, cases, unmet) for at, notes in enumerate(self.notes)),
        ]
        owner, hashes = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return starts_of(np.bincount(owner, minlength=len(words))), hashes[np.argsort(owner, kind="stable")]


@dataclass(frozen=True, eq=False)
class Guesser:
    """Logistic regression on hashed features; regression.pxi describes the weights."""

    family: Family
    features: Ints
    starts: Ints
    labels: Ints
    weights: Floats
    part_starts: Ints
    parts: Ints
    most_candidates: int
    beam: float  # a candidate is at least the best one's probability over this

    @cached_property
    def feature_ids(self) -> FeatureIds:
        return FeatureIds(self.features)

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.starts, self.labels, self.weights, self.part_starts, self.parts)

    def guess(
        self, words: Sequence[str], given: TagLists | None = None, closed: Bools | None = None, threads: int | None = 1
    ) -> TagLists:
        """Candidates with P(tag | spelling): a word's `given` tags and, unless it is `closed`, the likeliest others.

        Given values count as evidence when the others are ranked: the more a word was seen, the fewer it gains.
        """
        lists = TagLists.empty(len(words)) if given is None else given
        flags = np.zeros(len(words), np.uint8) if closed is None else closed.view(np.uint8)
        feature_ids, regression = self.feature_ids, self.regression

        def guess_from(start: int) -> TagLists:
            end = min(start + _WORDS_AT_ONCE, len(words))
            starts, hashes = self.family.features(words[start:end])
            own = lists.take(np.arange(start, end))
            return TagLists(
                *regression.choose(
                    starts, feature_ids.of(hashes), *own, flags[start:end], self.most_candidates, self.beam
                )
            )

        if len(words) <= _WORDS_AT_ONCE:
            return guess_from(0)
        return TagLists.join(list(ordered_map(guess_from, range(0, len(words), _WORDS_AT_ONCE), threads)))
