"""Small helpers for words and messages."""

import re
import unicodedata
from collections.abc import Sequence


def canonical(word: str) -> str:
    """The composed (NFC) spelling without outer no-break spaces, under which models and lexicons know a word."""
    return word if word.isascii() else unicodedata.normalize("NFC", word).strip() or word


def _is_composed(text: str) -> bool:
    return unicodedata.is_normalized("NFC", text)


def canonical_words(words: Sequence[str]) -> list[str]:
    whole = "\n".join(words)
    if whole.isascii() or (whole.replace("\n", "").isprintable() and " " not in whole and _is_composed(whole)):
        return list(words)
    return [word if word.isascii() else canonical(word) for word in words]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample(items: list[str], most: int = 5) -> str:
    """The first few items, quoted, for a message."""
    return ", ".join(repr(item[:40]) for item in items[:most]) + (", ..." if len(items) > most else "")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a word cannot steer a terminal or break an SVG."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], text)
