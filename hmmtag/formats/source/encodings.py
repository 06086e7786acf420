"""Telling what a file's bytes are: which encoding, or which kind of binary file."""

import codecs
import re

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


def declared_encoding(start: bytes) -> str | None:
    """The legacy encoding that an XML declaration names, unless the file has since been saved as UTF-8."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start[:200])
    try:
        name = codecs.lookup(found[1].decode()).name if found else "utf-8"
        if name.startswith(("utf", "ascii")) or b"<?xml".decode(name) != "<?xml":
            return None
    except (LookupError, ValueError):
        return None
    return None if not start.isascii() and is_damaged_utf8(start) else name
