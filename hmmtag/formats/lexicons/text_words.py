"""The words of the text, by which one way of reading a dictionary is judged against another."""

import heapq
import math
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from difflib import SequenceMatcher
from functools import cached_property

import regex

_JUDGED_WORDS = 10_000  # the commonest
_NOT_LETTERS = regex.compile(r"[^\p{L}\n ]")
_ALIKE = 0.55  # twice the letters that two forms of a word share, beside their lengths together


def skeletons(words: Iterable[str]) -> list[str]:
    """Return the words as bare letters in lower case, so that no marks or signs keep two spellings apart."""
    joined = "\0".join(words).replace("\n", " ").replace("\0", "\n")
    return _NOT_LETTERS.sub("", unicodedata.normalize("NFD", joined.casefold())).split("\n")


def are_alike(word: str, other: str) -> bool:
    """Return whether two spellings may be forms of one word."""
    first, second = skeletons((word, other))[:2]
    return first.count(" ") == second.count(" ") and SequenceMatcher(None, first, second).ratio() >= _ALIKE


class TextWords:
    def __init__(self, words: Collection[str] = ()) -> None:
        """`words` may be a mapping to their counts. Before the text has been read there are none."""
        self.words = words

    def __bool__(self) -> bool:
        return bool(self.words)

    def __contains__(self, word: object) -> bool:
        return word in self.words

    @cached_property
    def commonest(self) -> dict[str, float]:
        """Those that have a letter, with their counts."""
        counts = self.words if isinstance(self.words, Mapping) else dict.fromkeys(self.words, 1.0)
        words = heapq.nlargest(_JUDGED_WORDS, counts, key=counts.__getitem__)
        return {word: counts[word] for word in words if word.isalpha() or any(map(str.isalpha, word))}

    @cached_property
    def all_skeletons(self) -> set[str]:
        return set(skeletons(self.words))

    @cached_property
    def _weights(self) -> dict[str, float]:
        """A word weighs the root of its count, so that a few short ones cannot decide."""
        weights = defaultdict[str, float](float)
        for skeleton, count in zip(skeletons(self.commonest), self.commonest.values(), strict=False):
            weights[skeleton] += math.sqrt(count)
        return weights

    def coverage(self, words: Iterable[str]) -> float:
        """Return the share of the text that these words explain, marks aside."""
        weights = self._weights
        found = sorted(weights.keys() & skeletons(words))
        return sum(map(weights.__getitem__, found)) / (sum(weights.values()) or 1)
