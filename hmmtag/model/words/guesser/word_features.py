"""What a dictionary or raw text says of words, as evidence for the guesser. It binds nothing."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, starts_of
from hmmtag.common.entries import Entries
from hmmtag.common.words import lower_case
from hmmtag.model.words.headwords.headwords import Headwords

from .word_table import WordTable

MOST_CODES = 12  # of a word
_LEVELS = (0.15, 0.5, 0.8, 0.95)  # a linked tag has a code for each of these that its probability reaches
_LINKED_TAGS = 2
_FIRST_LINK_SOURCE = 1 << 10


class Source(NamedTuple):
    """As features.pxi describes it."""

    number: int
    form: int
    is_dictionary: bool
    starts: Ints
    codes: Ints


class WordFeatures(NamedTuple):
    """Each word has a list of codes: a dictionary's tags, or its classes. Their meaning is learnt."""

    table: WordTable  # each word's list
    starts: Ints
    codes: Ints
    cased: bool  # a capitalised word may have a list of its own; otherwise all words are in lower case
    headwords: Headwords | None = None  # the tags that a word is linked to are features too
    # If this is the model's soft lexicon, beside checked sentences: its tags in the order of their codes,
    # each with the share of its words on which those sentences agree.
    agreement: dict[str, float] | None = None

    @staticmethod
    def of(lists: Mapping[str, tuple[int, ...]], cased: bool) -> "WordFeatures":
        distinct = {codes: index for index, codes in enumerate(sorted(set(lists.values())))}
        table = WordTable.of({word: distinct[codes] for word, codes in lists.items()})
        kept = [codes[:MOST_CODES] for codes in distinct]
        return WordFeatures(
            table,
            starts_of(list(map(len, kept))),
            np.array([code for word_codes in kept for code in word_codes], np.int32),
            cased,
        )

    def entries(self, names: Sequence[str]) -> Entries:
        """Return a dictionary's words, with these names for the codes."""
        bounds = pairwise(self.starts.tolist())
        lists = [{names[code]: 0.0 for code in self.codes[start:end].tolist()} for start, end in bounds]
        return {word: lists[index] for word, index in self.table.items()}

    def sources(self, number: int) -> list[Source]:
        found = [Source(number, form, self.cased, self.starts, self.codes) for form in range(1 + self.cased)]
        if self.headwords:
            levels, size = len(_LEVELS), len(_LEVELS) * len(self.headwords.dictionary.tag_names)
            lists = [range(last - last % levels, last + 1) for last in range(size)]
            starts, codes = starts_of(list(map(len, lists))), np.concatenate(lists).astype(np.int32)
            first = _FIRST_LINK_SOURCE + _LINKED_TAGS * number
            found += [Source(first + place, 0, False, starts, codes) for place in range(_LINKED_TAGS)]
        return found

    def lists_of(self, words: Sequence[str], unmet: Bools | None) -> list[list[int]]:
        """By source, each word's list or -1."""
        lower = [self.table.get(lower_case(word)) for word in words]
        if not self.cased:
            return [lower if unmet is None else np.where(unmet, -1, lower).tolist()]
        rows = [lower, list(map(self.table.get, words))]
        if self.headwords:
            shares = self.headwords.tag_shares(words, left_out=True)
            order, levels = np.lexsort((-shares.values, shares.words)), np.searchsorted(_LEVELS, shares.values)
            lists = appended(np.where(levels > 0, len(_LEVELS) * shares.tags + levels - 1, -1)[order], -1)
            sizes = shares.sizes * (np.array(lower) < 0)
            rows += [lists[np.where(sizes > at, shares.starts[:-1] + at, -1)].tolist() for at in range(_LINKED_TAGS)]
        return rows
