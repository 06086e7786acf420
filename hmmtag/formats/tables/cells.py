"""Reading and writing the cells of a delimited table, as in RFC 4180 and as spreadsheets and R depart from it."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from hmmtag import limits

LONGEST_ROW = 50  # in lines; outside a table of texts, a quote that stays open longer is a slip
_FILLER = b"%%\r\n"  # a comment that stands for a line that a cell ran on to, so that the lines keep their numbers
_FIELD = re.compile(r"[^ \t\v\f]+")
_IN_QUOTES = r'[^"]*(?:""[^"]*)*'
# To a spreadsheet this is a formula, unless an apostrophe guards it. Lone signs and negative numbers are safe.
_FORMULA = re.compile(r"(?!-\d+([.,]\d+)?$)[-+=@].")
_GUARDED = re.compile(r"'+[-+=@]")


class Row(NamedTuple):
    text: str
    line_count: int = 1
    unclosed: bool = False  # it opens a quoted cell that does not end, so it is only its first line


@cache
def _open_cell(separators: str) -> re.Pattern[str]:
    """Match a line that ends inside a quoted cell."""
    marks = re.escape(separators)
    whole_cell = rf'(?: *"{_IN_QUOTES}" *|(?! *")[^{marks}]*)[{marks}]'
    return re.compile(rf'(?:{whole_cell})* *"(?P<text>{_IN_QUOTES})')


def _runs_on(line: str, separators: str, of_texts: bool = False) -> bool:
    opened = _open_cell(separators).fullmatch(line) if '"' in line else None
    return opened is not None and (of_texts or opened["text"][:1] not in separators)


def whole_rows(lines: Iterable[str], separators: str, of_texts: bool = False) -> Iterator[Row]:
    """Join the lines over which a quoted cell runs on.

    In a table `of_texts` a cell may be of any length. In any other, a quote that fills a cell is the word `"`.
    """
    open_cell, source, unread = _open_cell(separators), iter(lines), deque[str]()

    def next_line() -> str | None:
        return unread.popleft() if unread else next(source, None)

    while (line := next_line()) is not None:
        if not _runs_on(line, separators, of_texts):
            yield Row(line)
            continue
        later, size, opened = list[str](), 0, True
        while opened and (size <= limits.SENTENCE_BYTES if of_texts else len(later) + 1 < LONGEST_ROW):
            if (more := next_line()) is None:
                break
            later.append(more)
            size += len(more)
            opened = bool(open_cell.fullmatch('"' + more))
        if opened:
            unread.extendleft(reversed(later))
            yield Row(line, unclosed=True)
        else:
            yield Row("\n".join([line, *later]), 1 + len(later))


def on_single_lines(blocks: Iterable[bytes], separators: str, filled: bool = True) -> Iterator[bytes]:
    """Put each row on one line, for the compiled splitter. `with_line_breaks` undoes it.

    A cell's line break becomes a carriage return, which the text cannot otherwise have.
    """
    held = b""
    for block in blocks:
        ready, held = _on_single_lines(held + block, separators, filled, may_go_on=True)
        if ready:
            yield ready
    if held:
        yield _on_single_lines(held, separators, filled, may_go_on=False)[0]


def _on_single_lines(data: bytes, separators: str, filled: bool, may_go_on: bool) -> tuple[bytes, bytes]:
    """Return the whole rows, and the lines of a last one that the next block may finish."""
    lines = data.decode().split("\n")[:-1] if b'"' in data else []
    quoting = [line for line in lines if '"' in line]
    if not (any(line.count('"') % 2 for line in quoting) and any(_runs_on(line, separators) for line in quoting)):
        return data, b""
    pieces, done = [], 0
    for row in whole_rows(lines, separators):
        if row.unclosed and may_go_on and len(lines) - done < LONGEST_ROW:
            break
        fillers = _FILLER * (row.line_count - 1) if filled else b""
        pieces.append(row.text.replace("\n", "\r").encode() + b"\n" + fillers)
        done += row.line_count
    return b"".join(pieces), "".join(f"{line}\n" for line in lines[done:]).encode()


def with_line_breaks(data: bytes) -> bytes:
    return data.replace(_FILLER, b"").replace(b"\r", b"\n") if b"\r" in data else data


@cache
def _cell(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf'( *"{_IN_QUOTES}" *(?={mark})|[^{mark}]*){mark}')


def cells_of(line: str, separator: str, quoted: bool = True) -> list[str]:
    """Return a row's trimmed cells, without the empty ones at its end. An empty separator means runs of blanks."""
    if not separator:
        return _FIELD.findall(line)
    if quoted and '"' in line:
        line = line.replace('"\\""', '"' * 4)  # as R writes a quotation mark
        cells = list(map(unquote, _cell(separator).findall(line + separator)))
    elif quoted and "'" in line:
        cells = list(map(unquote, line.split(separator)))
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def exact_cells_of(line: str, separator: str, quoted: bool) -> list[str] | None:
    """Return a row's cells as they are, so that offsets in them hold; or None if one goes on after its quotes."""
    if not quoted or '"' not in line:
        return line.split(separator)
    cells = _cell(separator).findall(line + separator)
    if any(cell[:1] == '"' and not re.fullmatch(f'"{_IN_QUOTES}"', cell) for cell in cells):
        return None
    return [cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell for cell in cells]


def unquote(cell: str) -> str:
    """Return a cell's text, without its quotes and without the apostrophe that guards a formula."""
    cell = cell.strip(" ")
    if cell == '"\\""':  # as R writes a quotation mark
        return '"'
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"').strip(" ")
    return unguarded(cell)


def unguarded(cell: str) -> str:
    return cell[1:] if _GUARDED.match(cell) else cell


def guarded(text: str) -> str:
    return "'" + text if _FORMULA.match(text) or _GUARDED.match(text) else text


def quoted(text: str, separator: str) -> str:
    if separator in text or '"' in text or "\n" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def as_cell(text: str, separator: str) -> str:
    """Return the text as a cell that `unquote` reads back, and that a spreadsheet never takes for a formula."""
    return quoted(guarded(text), separator)


def as_row(cells: Iterable[object], separator: str) -> str:
    return separator.join(as_cell(str(cell), separator) for cell in cells) + "\n"


def has_quoted_cells(lines: Sequence[str], total: int) -> bool:
    """Whether a spreadsheet quoted cells in these tab-separated lines, of `total`. Elsewhere a quote is a character."""
    cells = [cell for line in lines if '"' in line for cell in line.split("\t") if '"' in cell]
    quoted = [cell for cell in cells if re.fullmatch(r'"([^"]|"")+"|""', cell)]
    needed = len(quoted) == len(cells) and all(re.search(r'""|[,;]', cell[1:-1]) for cell in cells)
    return bool(quoted) and (needed or 2 * len(quoted) >= total)


def csv_separator(lines: Sequence[str], share: float = 0.9) -> str | None:
    """The comma or semicolon that splits at least that share of the lines, or all but one."""
    for mark in sorted(";,", key=lambda mark: -sum(mark in line for line in lines)):
        rows = [line for line in lines if line.strip(mark + " ")]
        if any(len(cells_of(row, mark)) > 1 for row in rows) and sum(mark in row for row in rows) >= min(
            share * len(rows), len(rows) - 1
        ):
            return mark
    return None
