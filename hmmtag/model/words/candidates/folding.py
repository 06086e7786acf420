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
from itertools import compress, count, filterfalse

from hmmtag.common.words import lower_case
from hmmtag.model.sparse import TagLists

# Letters that Unicode does not take apart.
_LIGATURES = {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "ς": "σ"}
CASE_WEIGHT, ACCENT_WEIGHT = 0.95, 0.2  # beside the guesser, of a common word that differs from a spelling in these
_HALF_WEIGHT_TOKENS = 10
_LEAST_SHARE = 0.05  # of a known word's tokens, for a tag to be hinted at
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


def _all_folded(words: list[str]) -> list[str]:
    return list(map(str.lower if "".join(words).isascii() else folded, words))


def is_in_capitals(words: Sequence[str]) -> bool:
    """Whether a sentence's case says nothing, because it has no other."""
    return "".join(words).isupper() and sum(len(word) > 1 and word.isupper() for word in words) >= _FEWEST_IN_CAPITALS


class Folding:
    def __init__(self, words: list[str], ids: Mapping[str, int], counts: TagLists) -> None:
        """`counts` are of each word with each tag."""
        self._words, self._ids, self._weights = words, ids, counts.sums()
        self._cells = [values.data for values in (*counts, self._weights)]  # quicker than arrays, a number at a time

    @cached_property
    def _by_fold(self) -> dict[str, int]:
        """The commonest word of each fold."""
        order = self._weights.argsort(kind="stable").tolist()
        return dict(zip(_all_folded(list(map(self._words.__getitem__, order))), order, strict=True))

    @cached_property
    def _usual_letters(self) -> set[str]:
        counts = Counter("".join(filterfalse(str.isascii, self._words)).lower())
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

    def hints(self, words: list[str]) -> dict[int, dict[int, float]]:
        """Return, by its place, the hint of each word that has one."""
        places = compress(count(), map(self._by_fold.__contains__, _all_folded(words)))
        return {place: hint for place in places if (hint := self.hint(words[place]))}

    def hint(self, word: str) -> dict[int, float]:
        """Return the tags of the known word that this one folds to, with counts beside which a guess counts once."""
        if folded(word) not in self._by_fold:
            return {}
        known = self.known_word(word)
        starts, tags, counts, totals = self._cells
        cells, total = slice(starts[known], starts[known + 1]), totals[known]
        by_case_alone = lower_case(word) == lower_case(self._words[known])
        weight = (CASE_WEIGHT if by_case_alone else ACCENT_WEIGHT) / (total + _HALF_WEIGHT_TOKENS)
        pairs = zip(tags[cells], counts[cells], strict=True)
        shares = {tag: weight * own for tag, own in pairs if own > _LEAST_SHARE * total}
        rest = 1 - sum(shares.values())
        return {tag: share / rest for tag, share in shares.items()}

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
