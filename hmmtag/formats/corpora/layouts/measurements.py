"""A table of measurements, as a spreadsheet saves it: a row for each moment."""

import math
import re
from dataclasses import replace

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats, Ints
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.formats import headers
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import Column, deduplicated

from .columns import Columns

_TITLE_LINES = 30
_FEW_ROWS = 10
_MISSING = ("", "na", "n/a", "nan", "#n/a", "null")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SEQUENCE = re.compile(r"(seq(uence)?|series|sent(ence)?)(id|no|name)?")
# These part the sequences only if their values last for several rows, since each might also be a measure or a counter.
_GROUP = re.compile(
    r"(subject|participant|patient|person|user|speaker|animal|device|sensor|ticker|symbol|track|session|trial|run"
    r"|recording|episode)(id|no|name)?|id"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _named(names: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [at for at, name in enumerate(names) if pattern.fullmatch(re.sub(r"[\W_]", "", name.lower()))]


def _column(names: list[str], wanted: str) -> int | None:
    for own, key in ((names, wanted), ([name.lower() for name in names], wanted.lower())):
        if key in own:
            return own.index(key)
    return int(wanted) - 1 if wanted.isdecimal() and 0 < int(wanted) <= len(names) else None


def _number(cell: str, decimal_comma: bool) -> float:
    """NaN for a missing value, and infinity for what is no number."""
    text = (cell.replace(",", ".") if decimal_comma else cell).replace("\u2212", "-")
    if _NUMBER.fullmatch(text):
        return value if abs(value := float(text)) <= limits.MEASUREMENT else math.inf
    return math.nan if cell.lower() in _MISSING else math.inf


def _find_header(lines: list[str], measures: tuple[str, ...], name: str) -> tuple[headers.Header, bool]:
    """The first line that has all the measures, and whether it names them or is a row of numbers."""
    last = max(
        [line for line in lines if line.strip()][-3:][::-1],
        key=lambda line: bool(re.search("[\t;,]", line)),
        default="",
    )
    separators = [mark for mark in "\t;," if mark in last] or ["" if " " in last.strip() else ",", "\t", ";"]
    for row, line in enumerate(lines[:_TITLE_LINES]):
        for separator in separators:
            names = headers.cells_of(line, separator)
            if None in (columns := [_column(names, measure) for measure in measures]):
                continue
            if separator == "," and len(names) == 1 and "," in "".join(lines[row:]):  # one column, with decimal commas
                separator = ";"
            numeric = all(
                m.isdecimal() and _number(names[at or 0], True) < math.inf
                for m, at in zip(measures, columns, strict=True)
            )
            if numeric or len(names) >= len(headers.cells_of(last, separator)) - 1:
                return headers.Header(row, separator, names), not numeric
    widest = max((headers.cells_of(line, separators[0]) for line in lines[:_TITLE_LINES]), key=len)
    raise HmmtagError(f"{name}: has no header that names {sample(list(measures))}; it has {sample(widest, 15)}")


def _layout(data: bytes, options: ReadOptions, name: str) -> tuple[Columns, list[int]]:
    lines = data[: 1 << 16].decode(errors="ignore").split("\n")
    header, headed = _find_header(lines[:-1] or lines, options.measures, name)
    columns = [_column(header.names, measure) or 0 for measure in options.measures]
    names = header.names if headed else []
    given = _column(header.names, options.tag_column or options.usual_tag_column or "\n")
    if options.tag_column and given is None and options.tags is not Tags.IGNORED:
        raise HmmtagError(f"{name}: has no column {options.tag_column!r}; it has {sample(header.names, 15)}")
    labels = [given] if given is not None else header.label_columns() if headed else []
    labels = [at for at in labels if at not in columns][:1]
    if options.needs_tags and not labels:
        raise HmmtagError(
            f"{name}: has no column named state, label or tag; name that of the labels with --tag-column, "
            "or find states without labels by train-em --states"
        )
    layout = Columns(
        separator=header.separator,
        quoted=header.separator in (",", ";") or (header.separator == "\t" and b'"' in data),
        width=len(header.names),
        word_column=columns[0],
        tag_columns=tuple(labels),
        tag_column_name=(names[labels[0]] if names else str(labels[0] + 1)) if labels else None,
        header=tuple(names),
        title_lines=header.line + headed,
    )
    return layout, columns


def read(data: bytes, options: ReadOptions, name: str) -> Batch:
    """A blank line ends a sequence, unless the table has one column: then it is an empty cell."""
    layout, columns = _layout(data, options, name)
    block = Block(data, layout.syntax, name, 1, options.skip_bad)
    breaks, filled = np.zeros(len(block.widths), bool), block.filled_rows()
    block.structure[filled[block.begins_with(filled, b"%%")]] = True
    for row in np.flatnonzero(block.widths <= 1).tolist() if layout.width != 1 or not layout.header else ():
        breaks[row] = not (line := block.line(row)).strip(" ")
        if not (breaks[row] or block.structure[row] or layout.separator in line) and row >= layout.title_lines:
            block.require(
                np.array([layout.width != 1]), np.array([row]), f"{line[:40]!r} is not a row of the table; delete it"
            )
    rows = np.arange(layout.title_lines, int(filled.max(initial=-1)) + 1)
    rows = rows[~(breaks | block.structure)[rows]]
    if layout.header:
        advice = "if a number has a decimal comma, use semicolons" if layout.separator == "," else "name each column"
        message = f"has more cells than the header's {layout.width}; {advice}"
        block.require(block.widths[rows] > len(layout.header), rows, message)
    if layout.header and not layout.separator:
        message = f"has fewer cells than the header's {layout.width}; between spaces, write a missing value as NA"
        block.require((block.widths[rows] < len(layout.header)) & (block.widths[rows] > 0), rows, message)
    cells = [block.column(rows, column) for column in columns]
    values = np.stack(
        [_values(block, rows, own, measure) for own, measure in zip(cells, options.measures, strict=True)], axis=1
    )
    for pattern, most in ((_SEQUENCE, len(rows)), (_GROUP, len(rows) - 1 if len(rows) < _FEW_ROWS else len(rows) / 2)):
        for column in set(_named(list(layout.header), pattern)) - {*columns, *layout.tag_columns}:
            if len(changes := block.changes(rows, column)) <= most:
                breaks[changes] = True
    tags = (
        block.column(rows, layout.tag_columns[0]) if layout.tag_columns and options.tags is not Tags.IGNORED else None
    )
    tags = tags and (["" if tag == "NA" else tag for tag in tags[0]], tags[1])
    batch = layout.rows_batch(block, _joined(cells), tags, rows, breaks)
    return replace(batch, values=values[np.searchsorted(rows, batch.lines - 1)])


def _values(block: Block, rows: Ints, cells: Column, measure: str) -> Floats:
    texts, ids = cells
    decimal_comma = block.syntax.separator != "," and any("," in text for text in texts)
    marked = [text for text in texts if "," in text or ("." in text and block.syntax.separator == ";")]
    if marked and all(map(_THOUSANDS.fullmatch, marked)) and any(re.fullmatch(r"-?\d{3}", text) for text in texts):
        raise block.error(
            int(rows[np.argmax(ids == texts.index(marked[0]))]),
            f"{measure} has {marked[0]!r} beside whole numbers, so the mark may part thousands; save it without them",
        )
    # Beside decimal commas, a point may mark thousands.
    numbers = [math.inf if decimal_comma and "." in text else _number(text, decimal_comma) for text in texts]
    values = np.array(numbers, float)[ids]
    if (faults := np.isinf(values)).any():
        cell = texts[ids[faults.argmax()]][:40]
        block.require(
            faults, rows, f"{measure} has {cell!r}, which is not a plain number; correct it, or leave it empty"
        )
    return values


def _joined(cells: list[Column]) -> Column:
    """Each row as one word, for the outputs that show it."""
    texts = [[text or "NA" for text in names] for names, _ in cells]
    if len(cells) == 1:
        return texts[0], cells[0][1]
    columns = ([names[at] for at in ids.tolist()] for names, (_, ids) in zip(texts, cells, strict=True))
    return deduplicated(list(map(";".join, zip(*columns, strict=True))), np.arange(len(cells[0][1])))
