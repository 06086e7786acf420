"""An Excel workbook's first sheet, as lines of tab-separated cells."""

import warnings
from pathlib import Path

from .rows import Diagnostics


def is_workbook(name: str) -> bool:
    path = Path(name)
    try:
        if path.suffix.lower() not in (".xlsx", ".xlsm") or not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(2) == b"PK"
    except OSError:
        return False  # the reader of text says what is wrong


def lines(diagnostics: Diagnostics) -> list[str]:
    try:
        import openpyxl
    except ImportError:
        raise diagnostics.error(
            None, 'a workbook needs the xlsx extra; in the hmmtag folder, run pip install ".[xlsx]", or save it as CSV'
        ) from None
    try:
        with warnings.catch_warnings(), Path(diagnostics.name).open("rb") as stream:
            warnings.simplefilter("ignore")  # of styles and other things that are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {
                sheet.title: ["\t".join(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
                for sheet in book.worksheets
            }
    except Exception as error:  # zip, XML and openpyxl faults share no other base
        raise diagnostics.error(
            None, f"is not a whole Excel workbook ({error!s:.80}); save it again, or as CSV"
        ) from None
    filled = [title for title, rows in sheets.items() if any(map(str.strip, rows))]
    if len(filled) > 1:
        diagnostics.warn(None, f"only the first of its {len(filled)} sheets, {filled[0]!r}, is read")
    return sheets[filled[0]] if filled else []


def _text(value: object) -> str:
    if isinstance(value, bool):  # what Excel makes of the words true and false
        return str(value).lower()
    return "" if value is None else " ".join(str(value).replace("\n", "; ").split())
