"""Shape classes, such as "capitalised word" or "two digits", which stand in for words that were seen too little."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints
from hmmtag.model.sparse import Tally

from ._guesser import CASE_COUNT, Classes, Text

_FEWEST_WORDS = 3
_MOST_SHAPES = 120
MOST_ENDINGS = 30
FEWEST_WITH_ENDING = 50  # words


class Case(IntEnum):
    """As text.pxi numbers them. A word in a script without case is LOWER."""

    LOWER = 0
    CAPITAL = 1
    UPPER = 2
    NUMBER = 3
    MIXED_NUMBER = 4
    SYMBOL = 5


class ShapeClasses(NamedTuple):
    """One class for each case (lower, capital, number...), then one for each common shape and each common ending."""

    shapes: Ints  # hashes, ascending
    endings: Ints = np.zeros(0, np.int64)

    @staticmethod
    def common_in(words: Sequence[str]) -> "ShapeClasses":
        text = Text(words)
        endings = text.endings()
        return ShapeClasses(
            _commonest(text.shapes()[0], _MOST_SHAPES, _FEWEST_WORDS),
            _commonest(endings[endings > 0], MOST_ENDINGS, FEWEST_WITH_ENDING),
        )

    @property
    def size(self) -> int:
        return CASE_COUNT + len(self.shapes) + len(self.endings)

    def of(self, words: Sequence[str]) -> Ints:
        return Classes(*self).of(Text(words))


def _commonest(hashes: Ints, most: int, fewest: int) -> Ints:
    keys, counts = Tally.of(hashes)
    commonest = np.argsort(-counts, kind="stable")[:most]
    return np.sort(keys[commonest[counts[commonest] >= fewest]])


def cases_of(words: Sequence[str]) -> Ints:
    """Each word's Case."""
    return Text(words).shapes()[1]
