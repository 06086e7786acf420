"""Telling what a file's bytes are: which encoding, or which kind of binary file."""

import codecs
import re
from collections.abc import Container

from hmmtag.common.text import canonical, lower_case

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_BINARY = {
    b"%PDF-": "a PDF",
    b"PK\x03\x04": "a zip archive, such as an Excel workbook or a Word document",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook or Word document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\x7fELF": "a program",
    b"SQLite format 3\x00": "an SQLite database",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x1f\x8b": "a file compressed twice",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
}
# In order of preference, for when several explain the known words equally well.
_LEGACY = (
    "windows-1252 iso-8859-2 windows-1250 iso-8859-15 windows-1251 koi8-r iso-8859-5 cp866 windows-1253 iso-8859-7 "
    "windows-1254 windows-1257 windows-1255 windows-1256 windows-1258 cp874 mac-roman cp850 cp852 "
    "gb18030 big5 cp932 euc-jp euc-kr"
)
# What Western text does not hold: a symbol or a capital inside a word, or three accented letters in a row.
_NOT_WESTERN = r"[a-z][À-ÞŠŒŽŸ¹³±¶¼¾¿¡£¥¦¬¯‚ƒ„†‡ˆ‰˜][a-z]|[a-z][À-ÞŠŒŽŸ]|[À-ÿ]{4}"


def binary_kind(start: bytes) -> str | None:
    if start[257:262] == b"ustar":
        return "a tar archive"
    return next((kind for magic, kind in _BINARY.items() if start.startswith(magic)), None)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's pattern of zero bytes, shows."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > 8 * min(even, odd) and max(even, odd) * 40 > min(len(start), 4096):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_damaged_utf8(data: bytes) -> bool:
    """Whether invalid bytes are the exception among valid multi-byte characters."""
    text = data.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore"))


def guess_legacy(data: bytes, known_words: Container[str]) -> str:
    """The code page under which most words are known; failing that, Windows-1252 unless it reads as nonsense."""
    lines = b"\n".join([line[:2000] for line in data.splitlines() if not line.isascii()][:2000])
    readings = {}
    for encoding in _LEGACY.split():
        text = lines.decode(encoding, "replace")
        if "\ufffd" not in text[:-1]:
            readings[encoding] = text

    def known(encoding: str) -> int:
        words = {canonical(word) for word in re.split(r"[\s,;/_.!?\"()]+", readings[encoding]) if not word.isascii()}
        return sum(word in known_words or lower_case(word) in known_words for word in words)

    best = max(readings, key=known, default=None)
    if best and known(best):
        return best
    western = readings.get("windows-1252")
    if western and 30 * len(re.findall(_NOT_WESTERN, western)) <= len(re.findall(r"[^\x00-\x7f]+", western)):
        return "windows-1252"
    from charset_normalizer import from_bytes

    match = from_bytes(lines, cp_isolation=list(readings) or None).best()
    return match.encoding if match else next(iter(readings), "iso-8859-1")
