"""The questions as a spreadsheet, whose `tags` column is filled in and handed back as --corrections."""

import io
from collections.abc import Sequence
from typing import Any

from hmmtag.common.text import printable
from hmmtag.errors import HmmtagError
from hmmtag.formats.headers import as_cell

from .questions import EXAMPLES, Question

SUFFIXES = (".csv", ".tsv", ".xlsx")
_HEADER = ["word", "tags", "guess", "occurrences", *(f"example {number + 1}" for number in range(EXAMPLES))]
_WIDTHS = (16, 18, 18, 12, *[70] * EXAMPLES)


def sheet(questions: Sequence[Question], suffix: str) -> bytes:
    rows: list[Sequence[Any]] = [
        _HEADER,
        *([q.word, "", ", ".join(q.guess), q.count, *map(str, q.examples[:EXAMPLES])] for q in questions),
    ]
    if suffix == ".xlsx":
        return _workbook(rows)
    separator = "," if suffix == ".csv" else "\t"
    lines = (separator.join(as_cell(str(cell), separator) for cell in row) + "\n" for row in rows)
    return "".join(lines).encode("utf-8-sig")  # Excel needs the mark in order to read UTF-8


def _workbook(rows: Sequence[Sequence[str | int]]) -> bytes:
    try:
        import openpyxl
    except ImportError:
        raise HmmtagError('a workbook needs the xlsx extra; run pip install ".[xlsx]", or ask for a .csv') from None
    book = openpyxl.Workbook()
    page = book.worksheets[0]
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = page.cell(line, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"  # never a formula
    for letter, width in zip("ABCDEFG", _WIDTHS, strict=True):
        page.column_dimensions[letter].width = width
    page.freeze_panes = "C2"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
