"""What binds a word that the vocabulary lacks: the rest of the lexicon, and the classes of tokens that no list has."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints
from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.entries import Entries, SortedEntries
from hmmtag.model.lexicon import entries_of, shared_lists
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser._guesser import word_case
from hmmtag.model.words.guesser.shapes import Case, cases_of
from hmmtag.model.words.guesser.word_table import WordTable
from hmmtag.model.words.headwords.headwords import Headwords

PUNCTUATION, NUMBER, NAME = range(3)
_CLASS_CATEGORIES = (Category.PUNCTUATION, Category.NUMERAL, Category.NAME)
_CONTINUING = frozenset(",;&/،、，")  # after any other mark, a capital may open a quotation or the like


class OutOfVocabularyLexicon(NamedTuple):
    """The listed words that training did not meet."""

    table: WordTable  # each word's index among the lists
    lists: TagLists  # the distinct entries, with the lexicon's counts

    @staticmethod
    def of(entries: SortedEntries, tag_ids: Mapping[str, int]) -> "OutOfVocabularyLexicon | None":
        lists, ids = shared_lists(list(map(entries.shared.__getitem__, entries.kinds.tolist())), tag_ids)
        # A count says nothing of a word with one tag, and would keep its list apart from the others.
        lists = lists.with_values(lists.values * (lists.sizes > 1)[lists.words])
        filled = lists.sizes[ids] > 0
        return (
            OutOfVocabularyLexicon(WordTable.of_sorted(entries.where(filled).words, ids[filled]), lists)
            if filled.any()
            else None
        )

    def entries(self, tags: Sequence[str]) -> Entries:
        shared = entries_of(self.lists, tags)
        return {word: shared[index] for word, index in self.table.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    out_of_vocabulary: OutOfVocabularyLexicon | None = None
    classes: TagLists | None = None  # the tags of PUNCTUATION, NUMBER and NAME; an empty list binds nothing
    openers: bool = False  # a capital that opens a sentence is bound by the entry in lower case
    attested: bool = True  # the list was drawn from tagged text, so each of its senses occurs
    headwords: Headwords | None = None  # whose tags are among the model's

    @cached_property
    def tell_openers(self) -> bool:
        """Whether an unknown capitalised word has other candidates where it opens a sentence."""
        return bool(self.openers or self.classes)

    def categories_of(self, tags: Sequence[str]) -> list[Category | None]:
        """Return each tag's category: by its name or, if that says nothing, as the first tag of a token class."""
        categories = categories_by_name(tags)
        for token_class, category in enumerate(_CLASS_CATEGORIES if self.classes else ()):
            assert self.classes
            for tag in self.classes.take(np.array([token_class])).tags[:1].tolist():
                categories[tag] = categories[tag] or category
        return categories

    def __bool__(self) -> bool:
        return bool(self.out_of_vocabulary or self.classes or self.openers or not self.attested or self.headwords)


def token_class(word: str, case: int) -> int:
    """PUNCTUATION if the word has no letter or digit, NUMBER if it has digits and no letter, or else -1."""
    if case == Case.SYMBOL:  # but a font's private characters are as likely to be letters
        return -1 if any(unicodedata.category(character) in ("Co", "Cn") for character in word) else PUNCTUATION
    return NUMBER if case == Case.NUMBER else -1


def token_classes(words: Sequence[str]) -> Ints:
    cases, classes = cases_of(words), np.full(len(words), -1)
    for word in np.flatnonzero(cases >= Case.NUMBER).tolist():
        classes[word] = token_class(words[word], int(cases[word]))  # numpy compares slowly with an enum
    return classes


def explains_capital(before: str) -> bool:
    """Whether a capital after this token may be due to its place."""
    return not before.isalnum() and before not in _CONTINUING and word_case(before) == Case.SYMBOL


def opening_tokens(words: Sequence[str], cases: Ints, tokens: Ints, offsets: Ints) -> Bools:
    """By token, whether its place would explain a capital: it opens a sentence, or follows a colon or the like."""
    opens = cases == Case.SYMBOL
    for word in np.flatnonzero(opens).tolist():
        opens[word] = explains_capital(words[word])
    opening = np.ones(len(tokens) + 1, bool)
    opening[1:] = opens[tokens]
    opening[offsets] = True
    return opening[:-1]
