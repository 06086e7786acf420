"""Guessing a legacy code page."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container

from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case

# In order of preference, for when several explain the text equally well.
_LEGACY = (
    "windows-1252 windows-1250 iso-8859-2 iso-8859-15 windows-1254 windows-1257 iso-8859-4 iso-8859-16 iso-8859-3 "
    "windows-1251 koi8-r iso-8859-5 cp866 windows-1253 iso-8859-7 windows-1255 windows-1256 windows-1258 cp874 "
    "mac-roman cp850 cp852 gb18030 big5 cp932 euc-jp euc-kr"
)
# The accented letters that one language uses together. Read in the wrong page, a text mixes those of several.
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ äöüßé áéíóúüñ áàâãçéêíóôõúü àèéìíòóùú àçéèíïòóúü åäöéüæø áðéíóúýþæöø äöõüšž "  # Western
    "áéíóöőúüű áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż čćđšž ăâîşţșț çğıöşüâîû "
    "ąčęėįšųūž āčēģīķļņšūž ĉĝĥĵŝŭ ċġħżàèìòù"
)
_ALL_ACCENTED = re.compile("[À-ɏ]{3,}")
_LINES = 2000
_PLAIN_MISFIT = 0.02  # with no more than this share of strangers, a reading is that of one language
_ACCENT_RUNS = 0.5  # with more of its accented letters in long runs, a text is not in the Latin alphabet


def guess_legacy(data: bytes, known_words: Container[str]) -> str:
    """The page under which most words are known, and then that under which the letters belong together."""
    lines = b"\n".join([line[:_LINES] for line in data.splitlines() if not line.isascii()][:_LINES])
    readings = {page: lines.decode(page, "replace") for page in _LEGACY.split()}
    readings = {page: text for page, text in readings.items() if not re.search("[\x80-\x9f\ufffd]", text[:-1])}
    if not readings:
        return "iso-8859-1"
    known = {page: _known(text, known_words) for page, text in readings.items()}
    readings = {page: text for page, text in readings.items() if known[page] == max(known.values())}
    high = len(re.findall(rb"[\x80-\xff]", lines))
    if len(b"".join(re.findall(rb"[\x80-\xff]{3,}", lines))) <= _ACCENT_RUNS * high:
        misfits = {page: _misfit(text) for page, text in readings.items()}
        best, first = min(misfits, key=misfits.__getitem__), next(iter(readings))
        # Names and loan words fit no one alphabet, so the usual page needs a clear reason to yield.
        if misfits[first] <= max(_PLAIN_MISFIT * high / 4, 2 * misfits[best]) or high < 3:
            if first == "windows-1252" or misfits[first] <= _PLAIN_MISFIT * high:
                return first
        elif misfits[best] <= _PLAIN_MISFIT * high:
            return best
        readings = (
            {page: text for page, text in readings.items() if misfits[page] <= 1.5 * misfits[best]}
            if 2 * misfits[best] < high
            else readings
        )
    return _judged(lines, readings)


def _known(text: str, known_words: Container[str]) -> int:
    words = {canonical(word) for word in set(re.split(r"[\s,;/_.!?\"()]+", text)) if not word.isascii()}
    return sum(word in known_words or lower_case(word) in known_words for word in words)


def _misfit(text: str) -> int:
    """How many characters are strangers to the best-fitting alphabet, or stand where no such character would."""
    letters = Counter(lower_case(letter) for letter in re.findall(r"(?![\0-\x7fºª])[^\W\d_]", text))
    strangers = min(
        sum(n for letter, n in letters.items() if letter not in alphabet + "i") for alphabet in _ALPHABETS.split()
    )
    inside = Counter(
        re.findall(r"(?<=[^\W\d])[^\0-\x7f](?=[^\W\d])|(?<![^\s])[^\0-\x7f](?=[a-z])|(?<=[a-z])[^\0-\x7f]", text)
    )
    marks = sum(
        n
        for mark, n in inside.items()
        if unicodedata.category(mark) in ("So", "Sm", "Sk", "Sc", "No") or mark in "ºª¶§"
    )
    capitals = sum(pair[1].isupper() for pair in re.findall(r"[a-z][^\0-\x7f]", text))
    return strangers + marks + capitals


def _judged(data: bytes, readings: dict[str, str]) -> str:
    """charset-normalizer's choice, passing over any that leaves words with capitals or another script inside."""
    from charset_normalizer import from_bytes

    def oddness(text: str) -> float:
        words = [word for word in re.findall(r"[^\W\d_]{2,}", text[:20_000]) if not word.isascii()]
        scripts = (
            {unicodedata.name(letter, "?").split()[0] for letter in word if letter.lower() != letter.upper()}
            for word in words
        )
        odd = sum(
            len(used) > 1 or bool(_ALL_ACCENTED.fullmatch(w)) or not (w[1:] == w[1:].lower() or w.isupper())
            for w, used in zip(words, scripts, strict=True)
        )
        return (odd + sum(word.isupper() for word in words) / 4) / max(1, len(words))

    by_text = {text: page for page, text in reversed(readings.items())}
    ranked = [by_text[str(match)] for match in from_bytes(data, cp_isolation=list(readings)) if str(match) in by_text]
    return min([*ranked, *readings], key=lambda page: oddness(readings[page]) > 0.1)
