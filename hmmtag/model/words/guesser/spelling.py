"""The probability of a spelling."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, segment_ids, segment_sum, starts_of

_CODE_POINTS = 0x110000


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
        self.log_probability = lru_cache(1 << 14)(lambda word: float(self.log_probabilities([word])[0]))

    def log_probabilities(self, words: Sequence[str]) -> Floats:
        codes, starts = code_points(words)
        characters = self._log_character[np.minimum(codes, len(self._log_character) - 1)]
        return segment_sum(segment_ids(starts), characters, len(words)) + self._log_stop
