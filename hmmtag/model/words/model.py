"""A model that emits words. docs/methods.md gives the probability that these tables define."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, owners
from hmmtag.common.multiwords import Multiwords
from hmmtag.common.sentences import Sentences
from hmmtag.common.span_tags import opening_tags
from hmmtag.common.text import plural
from hmmtag.engine import Factors, Lattice
from hmmtag.model.hmm import Model, Smoothed, as_bytes, table_bytes
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists

from ._guesser import Classes, Weigher
from .candidates import Candidates, find_candidates, told_apart
from .factors import build_factors
from .guesser import Guesser
from .lemmas import Lemmas
from .memory import WordMemory
from .rules import Rules
from .shapes import ShapeClasses
from .spelling import CharacterModel

_FEWEST_REMEMBERED = 1000  # distinct words in a batch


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
    def has_listed(self) -> bool:
        return bool(self.listed.any())

    @cached_property
    def has_curly_marks(self) -> bool:
        text = "".join(self.words)
        return text.count("’") + text.count("ʼ") > text.count("'")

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


@dataclass(frozen=True, eq=False, kw_only=True)
class WordModel(Model):
    """The entry after the last is the sentence boundary's. `width` is the number of tags plus one."""

    vocabulary: Vocabulary
    emissions: Floats  # by entry: P(word | tag)
    before: Smoothed | None = None  # entry * width + previous tag
    prose: bool = False  # it was trained on running prose, and so expects that
    lemmas: Lemmas | None = None
    multiwords: Multiwords | None = None
    # Unless the kind is TEXTBOOK:
    guesser: Guesser | None = None
    tag_counts: Floats | None = None  # how often training met each tag, and the boundary
    # If it is SMOOTHED:
    entry_counts: Floats | None = None
    after: Smoothed | None = None  # entry * width + next tag
    pairs: Smoothed | None = None  # previous entry * (entries + 1) + entry
    histories: Smoothed | None = None  # see HistoryKeys

    def weigh(self, sentences: Sentences, lexicon: Lexicon | None = None) -> tuple[Sentences, Candidates]:
        sentences, opening = told_apart(self, sentences, lexicon)
        if len(sentences.words) < _FEWEST_REMEMBERED:
            return sentences, find_candidates(self, sentences.words, lexicon, opening)
        memory = self._memories.get(lexicon)
        if memory is None or memory.is_spent:
            memory = self._memories[lexicon] = WordMemory()
        return sentences, memory.candidates(self, sentences.words, lexicon, opening)

    @cached_property
    def _memories(self) -> dict[Lexicon | None, WordMemory]:
        return {}

    @cached_property
    def factors(self) -> Factors:
        return build_factors(self)

    @cached_property
    def weigher(self) -> Weigher:
        """Of the words that the vocabulary lacks."""
        vocabulary = self.vocabulary
        assert self.guesser and vocabulary.classes and self.tag_counts is not None
        openers = opening_tags(self.tags) if self.spans else np.zeros(0, np.int64)
        classes, first = Classes(*vocabulary.classes), vocabulary.word_entry_count
        return Weigher(self.guesser.chooser, classes, first, self.emissions, self.tag_counts, openers)

    def describe_outputs(self) -> str:
        return plural(len(self.vocabulary.words), "word")

    def entry_masses(self) -> TagLists:
        """By word, in proportion to P(word, tag)."""
        frequencies = self.tag_frequencies if self.tag_counts is None else self.tag_counts
        return self.vocabulary.lists(self.emissions * frequencies[self.vocabulary.tags]).take(
            np.arange(len(self.vocabulary.words))
        )

    def word_weights(self) -> dict[str, float]:
        return dict(zip(self.vocabulary.words, (self.entry_masses().sums() + 1e-12).tolist(), strict=True))

    def emission_parameters(self) -> list[bytes]:
        vocabulary, guesser, rules = self.vocabulary, self.guesser, self.vocabulary.rules
        # The plain form of the file keeps neither the order of the words nor most zeros.
        order = sorted(range(len(vocabulary.words)), key=vocabulary.words.__getitem__)
        lists = vocabulary.lists(self.emissions).take(
            np.array([*order, *range(len(order), len(vocabulary.starts) - 1)], int)
        )
        arrays = [*lists.where(lists.values > 0), *(rules.classes or ())]
        arrays += [guesser.features, guesser.weights] if guesser else []
        arrays += [
            part for notes in (guesser.family.notes if guesser else ()) for part in (notes.table.values, notes.codes)
        ]
        arrays += [rules.reserve.table.values, *rules.reserve.lists] if rules.reserve else []
        return [
            repr([vocabulary.words[word] for word in order]).encode(),
            rules.reserve.table.data if rules.reserve else b"",
            *map(as_bytes, arrays),
            *(part for table in (self.before, self.after, self.pairs, self.histories) for part in table_bytes(table)),
        ]

    def lattice(self, weights: Floats | None = None) -> Lattice:
        """The lattice over the vocabulary's own word ids, optionally with a fixed weight on each entry."""
        emissions = self.emissions if weights is None else self.emissions * weights
        vocabulary = self.vocabulary
        return Lattice(self.factors, vocabulary.starts, vocabulary.tags, emissions, vocabulary.entries)
