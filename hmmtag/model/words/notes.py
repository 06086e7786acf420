"""What a dictionary or raw text says of words, as evidence for the guesser. It binds nothing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, owners, select, starts_of
from hmmtag.common.words import lower_case

from .word_table import WordTable

MOST_CODES = 12  # of a word
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Notes(NamedTuple):
    """Each word has a list of codes: a dictionary's tags, or its classes. Their meaning is learnt."""

    table: WordTable  # each word's list
    starts: Ints
    codes: Ints
    cased: bool  # a capitalised word may have a list of its own; otherwise all words are in lower case

    @staticmethod
    def of(lists: Mapping[str, tuple[int, ...]], cased: bool) -> "Notes":
        distinct = {codes: index for index, codes in enumerate(sorted(set(lists.values())))}
        table = WordTable.of({word: distinct[codes] for word, codes in lists.items()})
        kept = [codes[:MOST_CODES] for codes in distinct]
        return Notes(
            table, starts_of(list(map(len, kept))), np.array([code for own in kept for code in own], np.int32), cased
        )

    def features(self, source: int, words: Sequence[str], cases: Ints, unmet: Bools | None) -> tuple[Ints, Ints]:
        """Pairs of a word's index and a feature's hash. Stored models hold these hashes, so they cannot change."""
        forms = [self.table.look_up(list(map(lower_case, words)))]
        forms += [self.table.look_up(words)] if self.cased else []
        if unmet is not None and not self.cased:
            forms[0][unmet] = -1
        found: list[tuple[Ints, Ints]] = []
        for form, lists in enumerate(forms):
            listed = np.flatnonzero(lists >= 0)
            starts, cells = select(self.starts, lists[listed])
            # Each code, and of a dictionary also the whole entry, which is -1 for a word that it lacks.
            parts = [(listed[owners(starts)], self.codes[cells])]
            parts += [(np.arange(len(words)), lists)] if self.cased else [(np.flatnonzero(lists < 0), lists[lists < 0])]
            for part, (owner, codes) in enumerate(parts):
                plain = _mixed(_mixed(np.full(len(owner), 8 * source + 2 * form + part, np.uint64), codes), 0)
                found += [(owner, plain)] if form == 0 else []
                found += [(owner, _mixed(plain, cases[owner]))]
        return np.concatenate([owner for owner, _ in found]), np.concatenate([h for _, h in found]).astype(np.uint32)


def _mixed(state: Ints, values: Ints | int) -> Ints:
    state = (state + np.asarray(np.asarray(values) + 2, np.uint64)) * _MULTIPLIER
    return np.asarray(state ^ (state >> np.uint64(32)))
