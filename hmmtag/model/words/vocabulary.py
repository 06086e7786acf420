"""A model's known words and their candidate tags."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, segment_ids
from hmmtag.common.words import lower_case
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.rules import Rules
from hmmtag.model.words.guesser.shapes import ShapeClasses
from hmmtag.model.words.guesser.spelling import CharacterModel


@dataclass(frozen=True, eq=False, repr=False)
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
        return segment_ids(self.starts)

    @cached_property
    def characters(self) -> CharacterModel:
        return CharacterModel(self.words)

    @property
    def word_entry_count(self) -> int:
        return int(self.starts[len(self.words)])

    def depends_on_place(self, word: str) -> bool:
        """Whether the word has other candidates where its place explains its capital."""
        return self.rules.tell_openers and word not in self.ids and word != lower_case(word)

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

    def word_lists(self, values: Floats) -> TagLists:
        """Without the shape classes."""
        return self.lists(values).between(0, len(self.words))
