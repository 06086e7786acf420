"""What a file's first bytes say of it: its encoding, or which kind of binary file it is."""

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
    """Return the encoding that a byte-order mark names."""
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def declared_encoding(start: bytes) -> str | None:
    """Return the encoding that an XML declaration names, as lxml reads it."""
    declaration = re.match(rb"\s*(<\?xml[^>]*\?>)", start[:200])
    if not declaration or b"utf-8" in declaration[1].lower():
        return None
    from lxml import etree

    try:
        return codecs.lookup(etree.fromstring(declaration[1] + b"<root/>").getroottree().docinfo.encoding).name
    except (etree.XMLSyntaxError, LookupError):
        return None  # such as UTF-16, which these bytes are not
