"""P(tag | spelling), from a word's own letters and the tags of known words that resemble it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, starts_of
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists

from ._guesser import Chooser, FeatureIds, Regression, Relatives, Text
from .word_features import WordFeatures

_WORDS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class KnownWordIndex:
    """The known words that features may consult, the most frequent first, with their main tags, the best first."""

    words: list[str]
    starts: Ints
    tags: Ints
    word_features: tuple[WordFeatures, ...] = ()  # what other sources say of any word

    @cached_property
    def relatives(self) -> Relatives:
        sources = [source for at, features in enumerate(self.word_features) for source in features.sources(at)]
        firsts = starts_of([len(source.starts) - 1 for source in sources])
        rows = [(*source[:3], first) for source, first in zip(sources, firsts.tolist(), strict=False)]
        starts = starts_of(np.concatenate([np.zeros(0, int), *(np.diff(source.starts) for source in sources)]))
        codes = np.concatenate([np.zeros(0, np.int32), *(source.codes for source in sources)])
        return Relatives(
            Text(self.words), self.starts, self.tags, np.array(rows, np.int64).reshape(-1, 4), starts, codes
        )

    def noted(self, words: Sequence[str], unmet: Bools | None = None) -> Ints | None:
        """Each word's lists in the notes. `unmet` words are taken to be absent from the raw text."""
        if not self.word_features:
            return None
        return np.array(
            [row for notes in self.word_features for row in notes.lists_of(words, unmet)], np.int32
        ).T.ravel()

    def features(self, words: Sequence[str], unmet: Bools | None = None, threads: int | None = 1) -> tuple[Ints, Ints]:
        """The starts and hashes of each word's features."""
        relatives = self.relatives

        def features_from(start: int) -> tuple[Ints, Ints]:
            run = slice(start, start + _WORDS_AT_ONCE)
            return relatives.features(Text(words[run]), self.noted(words[run], None if unmet is None else unmet[run]))

        starts, hashes = zip(
            *ordered_map(features_from, range(0, len(words) or 1, _WORDS_AT_ONCE), threads), strict=True
        )
        return starts_of(np.concatenate(list(map(np.diff, starts)))), np.concatenate(hashes)


@dataclass(frozen=True, eq=False, repr=False)
class Guesser:
    """Logistic regression on hashed features; regression.pxi describes the weights."""

    known_words: KnownWordIndex
    features: Ints
    starts: Ints
    labels: Ints
    weights: Floats
    part_starts: Ints
    parts: Ints
    most_candidates: int
    beam: float  # a candidate is at least the best one's probability over this
    openers: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # by tag, if the tags mark spans
    category_guesser: "Guesser | None" = None  # of compound tags; its own tags are their categories
    category_of: Ints | None = None  # by tag

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.starts, self.labels, self.weights, self.part_starts, self.parts)

    @cached_property
    def chooser(self) -> Chooser:
        return Chooser(
            self.known_words.relatives,
            FeatureIds(self.features),
            self.regression,
            self.most_candidates,
            self.beam,
            self.openers,
            self.category_guesser.chooser if self.category_guesser else None,
            self.category_of,
        )

    def guess(
        self, words: Sequence[str], given: TagLists | None = None, closed: Bools | None = None, threads: int | None = 1
    ) -> TagLists:
        """Candidates with P(tag | spelling): a word's `given` tags and, unless it is `closed`, the likeliest others.

        Given values count as evidence when the others are ranked: the more a word was seen, the fewer it gains.
        """
        lists = TagLists.empty(len(words)) if given is None else given
        flags, chooser = np.zeros(len(words), bool) if closed is None else closed, self.chooser

        def guess_from(start: int) -> TagLists:
            end = min(start + _WORDS_AT_ONCE, len(words))
            batch, given = words[start:end], lists.between(start, end)
            return TagLists(*chooser.guess(batch, self.known_words.noted(batch), given, flags[start:end]))

        if len(words) <= _WORDS_AT_ONCE:
            return guess_from(0)
        return TagLists.join(list(ordered_map(guess_from, range(0, len(words), _WORDS_AT_ONCE), threads)))
