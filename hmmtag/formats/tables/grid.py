"""A sheet that a person has filled in, as rows of cells under its header, from text or from a workbook."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.text import TextSource

from . import headers, workbook
from .cells import cells_of, whole_rows

IsHeader = Callable[[Sequence[str]], bool]  # of a row's names, as `name_of` gives them


class Grid(NamedTuple):
    names: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line; empty ones and repeated headers are left out


def name_of(title: str) -> str:
    """Return a column's title in the one spelling that a retyped header also has: `Sentence ID` is `sentenceid`."""
    return re.sub(r"[\W_]", "", title.lower())


def read_grids(name: str, encoding: str | None, is_header: IsHeader) -> list[Grid]:
    """Return a file's table, or that of each sheet of a workbook, if it has such a header."""
    if not workbook.is_workbook(name):
        source = TextSource(name, encoding, is_shared=True)
        return grids_in(b"".join(source.blocks()).decode().split("\n"), source.name, is_header)
    grids = []
    for rows in workbook.read(name).values():
        titles = (at for at, row in enumerate(rows[: headers.TITLE_LINES]) if is_header(list(map(name_of, row))))
        if (first := next(titles, None)) is not None:
            grids.append(_grid(rows[first], list(enumerate(rows[first + 1 :], first + 2))))
    return grids


def header_in(lines: Sequence[str], is_header: IsHeader) -> headers.Header | None:
    found = headers.possible_headers(lines, "\t,;")
    return next((header for header in found if is_header(list(map(name_of, header.names)))), None)


def grids_in(lines: Sequence[str], name: str, is_header: IsHeader, first_line: int = 1) -> list[Grid]:
    header = header_in(lines, is_header)
    if header is None:
        return []
    rows, line = [], first_line + header.line + 1
    for row in whole_rows(lines[header.line + 1 :], header.separator):
        if row.unclosed:
            raise HmmtagError(f"{name}:{line}: a cell opens with a quote that is never closed; close it or remove it")
        rows.append((line, cells_of(row.text, header.separator)))
        line += row.line_count
    return [_grid(header.names, rows)]


def _grid(titles: list[str], rows: list[tuple[int, list[str]]]) -> Grid:
    filled = ((line, cells) for line, cells in rows if cells and cells != titles)
    return Grid(list(map(name_of, titles)), [(line, list(map(canonical, cells))) for line, cells in filled])
