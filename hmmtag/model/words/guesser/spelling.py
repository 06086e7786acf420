"""The probability of a spelling."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import add

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, segment_ids, segment_sum, starts_of

_CODE_POINTS = 0x110000
_FEWEST_AT_ONCE = 16  # words, for arrays to be quicker


def code_points(words: Sequence[str]) -> tuple[Ints, Ints]:
    """The words' characters laid end to end, and where each word starts."""
    codes = np.frombuffer("".join(words).encode("utf-32-le", "surrogatepass"), "<u4").astype(np.intp)
    return codes, starts_of(np.fromiter(map(len, words), np.int64, len(words)))


class CharacterModel:
    """A distribution over all strings: independent characters, then a stop, at their rates in a vocabulary."""

    def __init__(self, words: Sequence[str]) -> None:
        counts = np.bincount(code_points(words)[0], minlength=1)
        # One extra stop, and one extra character spread over all of Unicode, leave no string impossible.
        total = counts.sum() + len(words) + 2
        self._log_character = np.log((appended(counts, 0) + 1 / _CODE_POINTS) / total)
        self._log_stop = float(np.log((len(words) + 1) / total))
        self._of_character = cache(lambda one: float(self._log_character[min(ord(one), len(counts))]))

    def log_probability(self, word: str) -> float:
        return reduce(add, map(self._of_character, word), 0.0) + self._log_stop  # `sum` rounds otherwise since 3.12

    def log_probabilities(self, words: Sequence[str]) -> Floats:
        if len(words) < _FEWEST_AT_ONCE:
            return np.array(list(map(self.log_probability, words)))
        codes, starts = code_points(words)
        characters = self._log_character[np.minimum(codes, len(self._log_character) - 1)]
        return segment_sum(segment_ids(starts), characters, len(words)) + self._log_stop
