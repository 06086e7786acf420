"""Sheets for people, and Excel workbooks."""

import io
import re
import string
import warnings
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

from hmmtag.common.overwriting import note_input
from hmmtag.errors import HmmtagError

from .cells import as_row, guarded, unguarded

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")
_HIGHLIGHT = "FFF2B3"  # pale yellow
# How a workbook spells the characters that XML cannot hold.
_ESCAPE = re.compile("_x((?!D[89A-F])[0-9A-F]{4})_")
_UNWRITABLE = re.compile("[\x00-\x1f\ufffe\uffff]|_(?=x[0-9A-F]{4}_)")


def is_workbook(name: str) -> bool:
    path = Path(name)
    try:
        if path.suffix.lower() not in (".xlsx", ".xlsm") or not path.is_file():
            return False
        with path.open("rb") as stream:
            note_input(stream.fileno())
            return stream.read(2) == b"PK"
    except OSError:
        return False  # the reader of text says what is wrong


def _openpyxl(name: str) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise HmmtagError(
            f'{name}: a workbook needs the xlsx extra; in the hmmtag folder, run pip install ".[xlsx]", or use CSV'
        ) from None
    return openpyxl


def read(name: str) -> dict[str, list[list[str]]]:
    """Return the rows of cells of each visible sheet that holds anything, by its title."""
    openpyxl = _openpyxl(name)
    try:
        with warnings.catch_warnings(), Path(name).open("rb") as stream:
            note_input(stream.fileno())
            warnings.simplefilter("ignore")  # of styles and other things that are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _rows_of(sheet) for sheet in shown}
    except Exception as error:  # zip, XML and openpyxl faults share no other base
        raise HmmtagError(f"{name}: is not a whole Excel workbook ({error!s:.80}); save it again, or as CSV") from None
    return {title: rows for title, rows in sheets.items() if any(rows)}


def _rows_of(sheet: Any) -> list[list[str]]:
    """A cell that is merged over several rows stands in each. A row ends with its last filled cell."""
    from lxml import etree
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs state a wrong size
    rows = [list(map(_text, row)) if any(cell is not None for cell in row) else [] for row in sheet.values]
    while rows and not rows[-1]:
        rows.pop()
    with sheet._get_source() as source:  # openpyxl reads merged cells only where it also makes every one of them
        merges = [
            element.get("ref", "") for _, element in etree.iterparse(source, tag="{*}mergeCell", resolve_entities=False)
        ]
    for column, top, _, bottom in map(range_boundaries, merges):
        value = rows[top - 1][column - 1 : column] if column and top and top <= len(rows) else []
        for row in filter(None, rows[top:bottom]) if column and any(value) else ():
            row += [""] * ((column or 0) - len(row))
            row[(column or 0) - 1] = value[0]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return rows


def _text(value: object) -> str:
    if isinstance(value, bool):  # what Excel makes of the words true and false
        return str(value).lower()
    text = "" if value is None else _ESCAPE.sub(lambda code: chr(int(code[1], 16)), str(value))
    text = re.sub("[ \t]+", " ", re.sub("[\r\n]+", "; ", text.strip(" \t\r\n\xa0")))
    return unguarded(text)


def write_sheet(
    rows: Sequence[Sequence[str | float]], suffix: str, widths: Sequence[int], highlighted: Container[int] = ()
) -> bytes:
    """Return a file for a person to fill in, of the kind that one of SHEET_SUFFIXES names. Lines count from 1."""
    if suffix == ".xlsx":
        return _workbook(rows, widths, highlighted)
    separator = "," if suffix == ".csv" else "\t"
    return "".join(as_row(row, separator) for row in rows).encode("utf-8-sig")  # Excel needs the mark to read UTF-8


def _workbook(rows: Sequence[Sequence[str | float]], widths: Sequence[int], highlighted: Container[int]) -> bytes:
    """Return one sheet, whose header and first two columns stay in view."""
    book = _openpyxl("the sheet").Workbook()
    from lxml.etree import SerialisationError
    from openpyxl.styles import PatternFill

    page = book.worksheets[0]
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str):
                text = guarded(value) if value[:1] == "'" else value  # or reading would take its apostrophe for a guard
                cell = page.cell(line, column, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
                cell.data_type, cell.number_format = "s", "@"  # never a formula, nor is what is typed over it
            else:
                page.cell(line, column, value)
        if line in highlighted:
            for cell in page[line]:
                cell.fill = PatternFill("solid", fgColor=_HIGHLIGHT)
    for letter, width in zip(string.ascii_uppercase, widths, strict=False):
        page.column_dimensions[letter].width = width
    page.freeze_panes = "C2"
    buffer = io.BytesIO()
    try:
        book.save(buffer)
    except (OSError, SerialisationError) as error:  # openpyxl goes by way of temporary files
        raise HmmtagError(f"cannot write the workbook ({error}); set TMPDIR to a roomier folder") from None
    return buffer.getvalue()
