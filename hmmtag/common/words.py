"""When two spellings are the same word. The vocabulary, lexicons, the guesser and the tokeniser all ask here."""

import unicodedata
from collections.abc import Container, Sequence
from functools import cache

_PLAIN_MARKS = {
    **dict.fromkeys("’‘ʼ´′\u1fbd\u1fbf", "'"),
    **dict.fromkeys("“”„‟", '"'),
    **dict.fromkeys("‐‑", "-"),
    "…": "...",
}
_SPELLING_FORMATS = "\u200c\u200d\u180e"  # joiners, which belong to the spelling of Persian, Indic and other words
_FIRST_PICTOGRAPH = "\u2300"  # signs such as ° and №, which stand for words, come before it
WORD_SIGNS = "%&*#@/\\§·"
_BRACKETS = {"(": "-LRB-", ")": "-RRB-", "[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"}
# How treebanks write these marks, and the reverse, the closest first.
_STAND_INS = {
    **{mark: (name, _BRACKETS["(" if mark in "([{" else ")"]) for mark, name in _BRACKETS.items()},
    **{name: (mark,) for mark, name in _BRACKETS.items()},
    **dict.fromkeys("“„«", ("``", '"', "“")),
    **dict.fromkeys("”»", ("''", '"', "”")),
    "‘": ("`",),
    "``": ("“", '"'),
    "''": ("”", '"'),
    "—": ("--",),
    "–": ("--", "-"),
    "...": ("…",),
}
MARKED_STAND_INS = tuple(_STAND_INS)  # these may be known by a spelling with other marks


@cache
def is_invisible(character: str) -> bool:
    """A soft hyphen, a zero-width space, a direction mark and the like: it shapes the layout, and is not spelling."""
    formatting = unicodedata.category(character) == "Cf" and unicodedata.bidirectional(character) not in ("AN", "AL")
    return (formatting or character == "\u061c") and character not in _SPELLING_FORMATS and character < "\U000e0000"


def _is_plain(word: str) -> bool:
    return word.isascii() or (word.isprintable() and _PLAIN_MARKS.keys().isdisjoint(word))


def plain_form(word: str) -> str:
    """Without invisible characters, and with a typewriter's apostrophes, quotes and hyphens."""
    if _is_plain(word):
        return word
    plain = "".join(_PLAIN_MARKS.get(character, character) for character in word if not is_invisible(character))
    return word if plain in ("", word) else unicodedata.normalize("NFC", plain)


def visible(word: str) -> str:
    if word.isprintable():
        return word
    return "".join(character for character in word if not is_invisible(character)) or word


def lower_case(word: str) -> str:
    """The spelling that a word's case variants share."""
    return word.lower() if word.isascii() else word.replace("İ", "i").lower()


def all_in_lower_case(words: Sequence[str]) -> list[str]:
    return list(map(lower_case if "İ" in "".join(words) else str.lower, words))


def is_punctuation(word: str) -> bool:
    """Stops, commas, brackets, quotes and dashes, but not the signs that stand for words, such as & and %."""
    return all((unicodedata.category(mark)[0] == "P" or mark == "`") and mark not in WORD_SIGNS for mark in word)


def is_emoji(word: str) -> bool:
    """Pictographs, with any skin tones, joiners and variation selectors."""
    return word >= _FIRST_PICTOGRAPH and unicodedata.category(word[0]) == "So" and not any(map(str.isalnum, word))


def has_one_spelling(word: str) -> bool:
    """Case aside."""
    return (word.isascii() or _is_plain(word)) and "'" not in word and word not in _STAND_INS


def same_word(word: str, known: Container[str]) -> str | None:
    """The known spelling of a word. Its own always wins."""
    if word in known:
        return word
    if has_one_spelling(word):
        return None
    plain = plain_form(word)
    stand_ins = _STAND_INS.get(visible(word), ())
    forms = (plain, *stand_ins, *(plain.replace("'", mark) for mark in "’ʼ\u1fbd"))
    return next((form for form in forms if form in known), None)


def same_in_lower_case(word: str, known: Container[str]) -> str | None:
    """The known lower-case spelling of a word with capitals. In Turkish, that of I has no dot."""
    lower = lower_case(word)
    if lower == word:
        return None
    dotless = same_word(lower_case(word.replace("I", "ı")), known) if "I" in word else None
    return dotless or same_word(lower, known) or (same_word(lower.replace("ss", "ß"), known) if "SS" in word else None)
