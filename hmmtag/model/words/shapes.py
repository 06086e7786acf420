"""Shape classes, such as "capitalised word" or "two digits", which stand in for words that were seen too little."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, find
from hmmtag.model.sparse import Tally

from ._guesser import CASE_COUNT
from .spelling import to_text

_FEWEST_WORDS = 3
_MOST_SHAPES = 120


class Case(IntEnum):
    """As features.pxi numbers them. A word in a script without case is LOWER."""

    LOWER = 0
    CAPITAL = 1
    UPPER = 2
    NUMBER = 3
    MIXED_NUMBER = 4
    SYMBOL = 5


class ShapeClasses(NamedTuple):
    """One class for each case (lower, capital, number...), then one for each common shape."""

    shapes: Ints  # hashes, ascending

    @staticmethod
    def common_in(words: Sequence[str]) -> "ShapeClasses":
        shapes, counts = Tally.of(to_text(words).shapes()[0])
        commonest = np.argsort(-counts, kind="stable")[:_MOST_SHAPES]
        return ShapeClasses(np.sort(shapes[commonest[counts[commonest] >= _FEWEST_WORDS]]))

    @property
    def size(self) -> int:
        return CASE_COUNT + len(self.shapes)

    def of(self, words: Sequence[str]) -> Ints:
        shapes, cases = to_text(words).shapes()
        found = find(self.shapes, shapes)
        return np.where(found >= 0, CASE_COUNT + found, cases)


def cases_of(words: Sequence[str]) -> Ints:
    """Each word's Case."""
    return to_text(words).shapes()[1]
