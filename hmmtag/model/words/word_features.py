"""What a dictionary or raw text says of words, as evidence for the guesser. It binds nothing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, starts_of
from hmmtag.common.words import lower_case

from .word_table import WordTable

MOST_CODES = 12  # of a word


class WordFeatures(NamedTuple):
    """Each word has a list of codes: a dictionary's tags, or its classes. Their meaning is learnt."""

    table: WordTable  # each word's list
    starts: Ints
    codes: Ints
    cased: bool  # a capitalised word may have a list of its own; otherwise all words are in lower case

    @staticmethod
    def of(lists: Mapping[str, tuple[int, ...]], cased: bool) -> "WordFeatures":
        distinct = {codes: index for index, codes in enumerate(sorted(set(lists.values())))}
        table = WordTable.of({word: distinct[codes] for word, codes in lists.items()})
        kept = [codes[:MOST_CODES] for codes in distinct]
        return WordFeatures(
            table, starts_of(list(map(len, kept))), np.array([code for own in kept for code in own], np.int32), cased
        )

    def lists_of(self, words: Sequence[str], unmet: Bools | None) -> list[list[int]]:
        """Each word's list or -1: under its lower-case form, and in a dictionary also as it is written."""
        lower = [self.table.get(lower_case(word)) for word in words]
        if self.cased:
            return [lower, list(map(self.table.get, words))]
        return [lower if unmet is None else np.where(unmet, -1, lower).tolist()]
