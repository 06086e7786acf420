"""An unknown spelling backs off to the known word that it folds to, by case, compatibility forms and accents.

How far it backs off depends on what the difference can mean. A letter that training hardly met, such as `ſ` or `ō`,
means nothing to the model, and neither does case in a sentence of capitals: the word is taken as the known one.
Any other difference may make another word, as in `Bill` and `bill`, so the known word only adds to the guess.
"""

import string
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

from hmmtag.common.arrays import Floats
from hmmtag.common.words import lower_case

# Letters that Unicode does not take apart.
_LIGATURES = {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "ς": "σ"}
_RARE_SHARE = 0.001  # of the words; a letter in no more than these is hardly known
_FEWEST_IN_CAPITALS = 2  # words of several letters, in a sentence without lower case


@cache
def _plain(letter: str) -> str:
    """Return a letter without its accents or compatibility form, in its own case."""
    parts = unicodedata.normalize("NFKD", letter)
    kept = "".join(part for part in parts if not 0x300 <= ord(part) < 0x370)  # other scripts' marks are spelling
    if ligature := _LIGATURES.get(kept.lower()):
        return ligature if kept.islower() else ligature.capitalize()
    return unicodedata.normalize("NFC", kept)


class _FoldedLetters(dict[int, str]):
    def __missing__(self, code: int) -> str:
        letter = self[code] = _plain(lower_case(chr(code))).casefold()
        return letter


_FOLDED_LETTERS = _FoldedLetters()


def folded(word: str) -> str:
    return word.lower() if word.isascii() else word.translate(_FOLDED_LETTERS)


def is_in_capitals(words: Sequence[str]) -> bool:
    """Whether a sentence's case says nothing, because it has no other."""
    return "".join(words).isupper() and sum(len(word) > 1 and word.isupper() for word in words) >= _FEWEST_IN_CAPITALS


class Folding:
    def __init__(self, words: list[str], ids: Mapping[str, int], weights: Floats) -> None:
        """`weights` are in proportion to the words' counts."""
        self._words, self._ids, self._weights = words, ids, weights

    @cached_property
    def _by_fold(self) -> dict[str, int]:
        """The commonest word of each fold."""
        order = self._weights.argsort(kind="stable").tolist()
        return dict(zip(map(folded, map(self._words.__getitem__, order)), order, strict=True))

    @cached_property
    def _usual_letters(self) -> set[str]:
        counts = Counter("".join(word for word in self._words if not word.isascii()).lower())
        usual = {letter for letter, count in counts.items() if count > _RARE_SHARE * len(self._words)}
        return usual.union(string.printable)

    def in_known_letters(self, word: str) -> str:
        """Return the word with plain letters in place of those that the model hardly knows."""
        if word.isascii() or (usual := self._usual_letters).issuperset(word.lower()):
            return word
        letters = [letter if letter.lower() in usual or not _is_spelling(letter) else _plain(letter) for letter in word]
        plain = "".join(letters)
        return word if plain in ("", word) else plain.upper() if word.isupper() and len(word) > 1 else plain

    def known_word(self, word: str) -> int:
        """Return the id of the known word that this one folds to, or -1. One that differs only in case comes first."""
        for variant in (lower_case(word), word.capitalize()):
            if variant in self._ids:
                return self._ids[variant]
        return self._by_fold.get(folded(word), -1)

    def in_usual_case(self, word: str) -> str:
        """Return a word of a sentence in capitals, as the model knows it best or else in lower case."""
        if not word.isupper():
            return word
        lower = lower_case(self.in_known_letters(word))
        variants = [self._ids[form] for form in (lower, lower.capitalize(), word) if form in self._ids]
        if variants:
            return self._words[max(variants, key=self._weights.__getitem__)]
        known = self._by_fold.get(folded(word), -1)  # capitals often go without accents
        return self._words[known] if known >= 0 else lower


def _is_spelling(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM"
