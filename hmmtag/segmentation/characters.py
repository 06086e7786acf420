"""The kinds of characters, from Unicode's properties."""

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Ints


class CharacterKind(IntEnum):
    """Stored models hold hashes of these numbers."""

    SPACE = 1
    MARK = 2  # it never starts an atom
    LETTER = 3
    CAPITAL = 4
    DIGIT = 5
    PUNCTUATION = 6
    SYMBOL = 7
    IDEOGRAPH = 8  # from here on, the scripts without spaces
    NUMERAL = 9
    HIRAGANA = 10
    KATAKANA = 11
    CLUSTER = 12  # a base of Thai, Lao, Khmer, Burmese or the like
    LEADING = 13  # a vowel that is written before its consonant
    STACKER = 14  # it puts the next consonant under the last


UNSPACED = (
    r"[[\p{L}\p{Nl}]&&[\p{Line_Break=ID}\p{Line_Break=SA}\p{Line_Break=CJ}\p{Han}\p{Katakana}]--\p{Latin}--\p{Hangul}]"
)
_PATTERNS = {
    CharacterKind.SPACE: r"[\s\u200b\x1c-\x1f]",
    CharacterKind.STACKER: r"\p{Indic_Syllabic_Category=Invisible_Stacker}",
    CharacterKind.LEADING: r"\p{Logical_Order_Exception}",
    CharacterKind.MARK: r"[\p{M}\p{Cf}\p{Emoji_Modifier}\p{Indic_Syllabic_Category=Vowel_Dependent}]",
    CharacterKind.CLUSTER: r"[\p{L}&&\p{Line_Break=SA}]",
    CharacterKind.HIRAGANA: r"\p{Hiragana}",
    CharacterKind.KATAKANA: r"[\p{L}&&\p{Script_Extensions=Katakana}]",
    CharacterKind.NUMERAL: r"[\p{Han}--\p{Numeric_Type=None}]",
    CharacterKind.IDEOGRAPH: UNSPACED,
    CharacterKind.CAPITAL: r"[\p{Lu}\p{Lt}]",
    CharacterKind.LETTER: r"[\p{L}\p{Co}]",
    CharacterKind.DIGIT: r"\p{Nd}",
    CharacterKind.PUNCTUATION: r"\p{P}",
}
_CODE_POINTS = 0x110000
_KINDS, _FOLDED = np.zeros(_CODE_POINTS, np.uint8), np.zeros(_CODE_POINTS, np.uint32)  # filled in as they are met


@cache
def _classifier() -> Any:
    import regex

    return regex.compile("|".join(f"({pattern})" for pattern in _PATTERNS.values()), regex.V1).match


def code_points(text: str) -> Ints:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def kinds_of(codes: Ints) -> Ints:
    kinds = _KINDS.take(codes)
    if kinds.all():
        return kinds
    names = [CharacterKind.SYMBOL, *_PATTERNS]
    for code in np.unique(codes[kinds == 0]).tolist():
        found = _classifier()(character := chr(code))
        kind = names[found.lastindex if found else 0]
        _FOLDED[code] = ord(
            "0" if kind == CharacterKind.DIGIT else " " if kind == CharacterKind.SPACE else character.lower()[0]
        )
        _KINDS[code] = kind
    return _KINDS.take(codes)


def folded(codes: Ints) -> Ints:
    """In lower case, with one digit and one space for all. `kinds_of` must have seen them."""
    return _FOLDED.take(codes)


def may_be_unspaced(codes: Ints) -> Bools:
    """Rules out the scripts before Thai, and the punctuation and symbols, without the cost of loading Unicode."""
    return ((codes >= 0xE00) & (codes < 0x1D00)) | (codes >= 0x2E80)


def unspaced_share(text: str) -> float:
    """Of the letters, those of scripts that put no spaces between words."""
    codes = code_points(text)
    if not may_be_unspaced(codes).any():
        return 0.0
    counts = np.bincount(kinds_of(codes), minlength=max(CharacterKind) + 1).tolist()
    unspaced = sum(counts[CharacterKind.IDEOGRAPH :])
    return float(unspaced / max(1, unspaced + counts[CharacterKind.LETTER] + counts[CharacterKind.CAPITAL]))


def unspaced_runs(text: str) -> Ints:
    """The lengths of the stretches of such letters, counting each base once."""
    codes = code_points(text)
    if not may_be_unspaced(codes).any():
        return np.zeros(0, np.int64)
    kinds = kinds_of(codes)
    bases = kinds[(kinds != CharacterKind.MARK) & (kinds < CharacterKind.LEADING)] >= CharacterKind.IDEOGRAPH
    return np.diff(np.flatnonzero(np.diff(bases, prepend=False, append=False)))[::2]
