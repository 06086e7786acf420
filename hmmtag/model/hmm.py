"""The model. docs/methods.md gives the probability that these tables define."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Floats, Ints, normalise_rows, owners
from hmmtag.engine import Factors, Lattice

from .guesser import Guesser
from .rules import Rules
from .shapes import ShapeClasses
from .sparse import TagLists, Tally
from .spelling import CharacterModel


class Smoothed(NamedTuple):
    """Counts to be read by Witten-Bell: (count + s * n * backoff) / (total + s * n), for n distinct outcomes."""

    tally: Tally
    strength: float  # s; zero gives relative frequencies


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The known words and their candidate tags. Each (word, tag) pair is an *entry*.

    In a model with a guesser, every shape class follows the words as one more word, with all tags.
    Its entries hold the mass of unknown words of that shape.
    """

    words: list[str]
    starts: Ints
    tags: Ints
    listed: Bools  # by word: its tags come from a lexicon
    covers_case: bool = False  # a listed word also binds its unknown case variants
    classes: ShapeClasses | None = None
    rules: Rules = field(default_factory=Rules)

    @cached_property
    def ids(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    @cached_property
    def entries(self) -> Ints:
        return np.arange(len(self.tags), dtype=np.int32)

    @cached_property
    def entry_words(self) -> Ints:
        return owners(self.starts)

    @cached_property
    def characters(self) -> CharacterModel:
        return CharacterModel(self.words)

    @property
    def word_entry_count(self) -> int:
        return int(self.starts[len(self.words)])

    def class_entries(self, classes: Ints, tags: Ints) -> Ints:
        return self.starts[len(self.words) + classes] + tags

    def entry_parents(self) -> Ints:
        """For each word's entry, the same tag's entry in the word's shape class; -1 for the rest and the boundary."""
        parents = np.full(len(self.tags) + 1, -1)
        if self.classes:
            count = self.word_entry_count
            parents[:count] = self.class_entries(
                self.classes.of(self.words)[self.entry_words[:count]], self.tags[:count]
            )
        return parents

    def lists(self, values: Floats) -> TagLists:
        return TagLists(self.starts, self.tags, values)


@dataclass(frozen=True, eq=False)
class Model:
    """An HMM. With only its first five fields it is the textbook's.

    Tag ids follow the sorted tag names; the id after the last is the sentence boundary, and so is the entry
    after the last. `width` below is the number of tags plus one.
    """

    tags: list[str]
    vocabulary: Vocabulary
    emissions: Floats  # by entry: P(word | tag)
    transitions: Floats  # [from, to]; the boundary's row starts a sentence and its column ends one
    has_end: bool
    tag_counts: Floats | None = None  # how often training met each tag, and the boundary
    entry_counts: Floats | None = None  # and each entry
    guesser: Guesser | None = None
    trigrams: Smoothed | None = None  # (older tag * width + previous tag) * width + tag
    before: Smoothed | None = None  # entry * width + previous tag
    after: Smoothed | None = None  # entry * width + next tag
    pairs: Smoothed | None = None  # previous entry * (entries + 1) + entry
    spans: bool = False  # the tags mark spans, and output must be well formed
    prose: bool = False  # it was trained on running prose, and so expects that
    training: dict[str, Any] = field(default_factory=dict)  # settings, inputs and history, as JSON values

    @property
    def order(self) -> int:
        return 1 if self.trigrams is None else 2

    @property
    def width(self) -> int:
        return len(self.tags) + 1

    @cached_property
    def tag_ids(self) -> dict[str, int]:
        return {tag: index for index, tag in enumerate(self.tags)}

    @cached_property
    def factors(self) -> Factors:
        from .factors import build_factors

        return build_factors(self)

    @cached_property
    def tag_frequencies(self) -> Floats:
        """Each tag's long-run share of tokens, by the transitions between tags, when one sentence follows another."""
        chain = normalise_rows(self.transitions)
        chain[chain.sum(axis=1) == 0, -1] = 1
        shares = np.eye(1, self.width, self.width - 1)[0]
        for _ in range(max(200, min(100_000, 10**8 // chain.size))):
            # Staying put half of the time leaves the limit as it is, and lets a periodic chain reach it.
            shares, earlier = (shares + np.einsum("i,ij", shares, chain)) / 2, shares
            if np.abs(shares - earlier).max() < 1e-14:
                break
        return normalise_rows(shares[:-1])

    def entry_masses(self) -> TagLists:
        """By word, in proportion to P(word, tag)."""
        frequencies = self.tag_frequencies if self.tag_counts is None else self.tag_counts
        return self.vocabulary.lists(self.emissions * frequencies[self.vocabulary.tags]).take(
            np.arange(len(self.vocabulary.words))
        )

    def word_weights(self) -> dict[str, float]:
        return dict(zip(self.vocabulary.words, (self.entry_masses().sums() + 1e-12).tolist(), strict=True))

    @property
    def history(self) -> list[dict[str, Any]]:
        return list(self.training.get("history", []))

    def fingerprint(self) -> str:
        """A short hash of the parameters, which saving and loading do not change."""
        import hashlib

        digest = hashlib.sha256("\n".join([*self.tags, *sorted(self.vocabulary.words)]).encode())
        tables = [table.tally.counts for table in (self.trigrams, self.before, self.after, self.pairs) if table]
        for values in (self.transitions, np.sort(self.emissions[self.emissions > 0]), *tables):
            digest.update(values.astype("<f8").tobytes())
        if reserve := self.vocabulary.rules.reserve:
            digest.update(reserve.table.data + reserve.table.values.astype("<i4").tobytes())
        return digest.hexdigest()[:12]

    def lattice(self, weights: Floats | None = None) -> Lattice:
        """The lattice over the vocabulary's own word ids, optionally with a fixed weight on each entry."""
        emissions = self.emissions if weights is None else self.emissions * weights
        vocabulary = self.vocabulary
        return Lattice(self.factors, vocabulary.starts, vocabulary.tags, emissions, vocabulary.entries)
