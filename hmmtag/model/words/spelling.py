"""Words as arrays of characters, for any script."""

import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np

from hmmtag.common.arrays import Floats, Ints, owners, starts_of, totals

from ._guesser import Text

_CODE_POINTS = 0x110000


def code_points(words: Sequence[str]) -> tuple[Ints, Ints]:
    """The words' characters laid end to end, and where each word starts."""
    codes = np.frombuffer("".join(words).encode("utf-32-le", "surrogatepass"), "<u4").astype(np.intp)
    return codes, starts_of(np.fromiter(map(len, words), np.int64, len(words)))


@cache
def _lower_and_kind(code: int) -> tuple[int, int]:
    character = chr(code)
    category = unicodedata.category(character)
    if category in ("Lu", "Lt"):
        kind = "A"
    elif category == "Ll":
        kind = "a"
    else:
        kind = {"L": "x", "M": "x", "N": "0"}.get(category[0], character)
    return ord(character.lower()[0]), ord(kind)


def to_text(words: Sequence[str]) -> Text:
    codes, starts = code_points(words)
    occurrences = np.bincount(codes, minlength=1)
    present = np.flatnonzero(occurrences)
    table = np.zeros((2, len(occurrences)), np.uint32)
    table[:, present] = np.array([_lower_and_kind(code) for code in present.tolist()], np.uint32).reshape(-1, 2).T
    return Text(table[0].take(codes), table[1].take(codes), starts)


class CharacterModel:
    """A distribution over all strings: independent characters, then a stop, at their rates in a vocabulary."""

    def __init__(self, words: Sequence[str]) -> None:
        counts = np.bincount(code_points(words)[0], minlength=1)
        # One extra stop, and one extra character spread over all of Unicode, leave no string impossible.
        total = counts.sum() + len(words) + 2
        self._log_character = np.log((np.append(counts, 0) + 1 / _CODE_POINTS) / total)
        self._log_stop = float(np.log((len(words) + 1) / total))

    def log_probabilities(self, words: Sequence[str]) -> Floats:
        codes, starts = code_points(words)
        characters = self._log_character[np.minimum(codes, len(self._log_character) - 1)]
        return totals(owners(starts), characters, len(words)) + self._log_stop
