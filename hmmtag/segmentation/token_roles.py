"""What a token, by itself, says about the ends of sentences."""

import zlib
from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from functools import cache
from typing import Any

import numpy as np

from hmmtag.common.arrays import Ints
from hmmtag.common.words import lower_case, plain_form


class Role(IntEnum):
    """Stored models hold hashes of these numbers, so a new one goes last."""

    EDGE = 0  # beyond the passage
    OTHER = auto()
    LOWER = auto()
    CAPITAL = auto()
    OPENER = auto()  # capitalised, though it is usually in lower case
    CASELESS = auto()
    NUMBER = auto()
    PERIOD = auto()
    EXCLAMATION = auto()  # or a question mark
    ELLIPSIS = auto()
    STOP = auto()  # of another script
    ABBREVIATION = auto()  # one that kept its period and may end a sentence, unlike a title or an initial
    COMMA = auto()
    QUOTE = auto()
    OPENING = auto()
    CLOSING = auto()
    EMOTICON = auto()
    SUPERSCRIPT = auto()
    DASH = auto()
    TITLE = auto()
    QUOTATIVE = auto()  # a particle that makes the quotation before it part of a sentence


STOPS = r"\p{Sentence_Terminal}…\u0f0d-\u0f12"  # for a character class; Unicode does not count Tibetan's shads
_QUOTATIVES = ("と", "という", "って")
_PATTERNS = {
    Role.PERIOD: r"\.",
    Role.ELLIPSIS: r"\.\.+",
    Role.EXCLAMATION: r"[.!?]+",
    Role.STOP: rf"(?:[{STOPS}]\ufe0f?)+",
    Role.OPENING: r"[\p{Ps}¿¡]|``",
    Role.CLOSING: r"\p{Pe}",
    Role.QUOTE: r"\p{Quotation_Mark}|''",
    Role.EMOTICON: r"[:;=]-?[()DPp]",
    Role.DASH: r"\p{Pd}+",
    Role.COMMA: r"[\p{Sentence_Break=SContinue};]",
    Role.NUMBER: r"\d+|[IVXL]{2,}",
    Role.SUPERSCRIPT: r"[\p{Decomposition_Type=Super}†‡]+",
    Role.ABBREVIATION: r"\p{Ll}{3,}\.|\d{3,}\.|(?:\p{L}{1,2}\.){2,}",
    Role.TITLE: r"[^.]*\w\.",
}
ROLE_BITS = 5
SHORT, OPENING_QUOTE = 1 << ROLE_BITS, 2 << ROLE_BITS  # flags beside the role; the word's hash is above them
WORD_SHIFT = 8
_LOWER = int(Role.LOWER)
_COMMON_SHARE = 7e-4  # a word that is so common is no abbreviation, however short
_REMEMBERED = 1 << 18


@cache
def _matcher() -> Any:
    import regex

    return regex.compile("|".join(f"({pattern})" for pattern in _PATTERNS.values())).fullmatch


class Traits(dict[str, int]):
    """By token, its role, flags and hash, packed."""

    def __init__(self, is_usually_lower_case: Callable[[str], bool], share: Callable[[str], float]) -> None:
        """`share` is a word's share of the tokens."""
        self._is_usually_lower_case, self._share = is_usually_lower_case, share

    def of(self, texts: Sequence[str]) -> Ints:
        if len(self) > _REMEMBERED:
            self.clear()
        return np.fromiter(map(self.__getitem__, texts), np.int64, len(texts))

    def __missing__(self, token: str) -> int:
        if len(token) > 4 and token.isalpha() and token[0].islower() and token.islower() and "ʼ" not in token:
            traits = self[token] = _LOWER | zlib.crc32(token.encode()) << WORD_SHIFT  # the usual case, made quick
            return traits
        text = token if token.isascii() or token in "“”„‘’" else plain_form(token)
        role = self._role(text)
        short = len(text) <= (2 if role is Role.NUMBER else 3) or (len(text) == 4 and role is Role.CAPITAL)
        short = short and not (role is Role.LOWER and self._share(text) > _COMMON_SHARE)
        hashed = zlib.crc32(lower_case(text).encode("utf-8", "surrogatepass"))
        traits = self[token] = role | SHORT * short | OPENING_QUOTE * (text in "«“‘‹") | hashed << WORD_SHIFT
        return traits

    def _role(self, text: str) -> Role:
        if text in _QUOTATIVES:
            return Role.QUOTATIVE
        is_word = text[0].isalpha() and text[-1] != "." and bool(text.strip("IVXL"))
        if not is_word and (found := _matcher()(text, concurrent=False)):
            return list(_PATTERNS)[int(found.lastindex) - 1]
        if text[0].isupper():
            return Role.OPENER if text.isalpha() and self._is_usually_lower_case(text) else Role.CAPITAL
        return Role.LOWER if text[0].islower() else Role.CASELESS if text[0].isalpha() else Role.OTHER
