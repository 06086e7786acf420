"""A table of measurements, as a spreadsheet, R or numpy saves it: a row for each moment."""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass, replace

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Floats, Ints, run_starts
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora import numbers, sequences
from hmmtag.formats.corpora.answers import Answers, cells
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import Column, deduplicated, spelled_out
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of, on_single_lines

from .columns import Columns

NO_COLUMN = "none"
_TITLE_LINES, _UNIT_ROWS = 30, 2
_TIME = re.compile(r"(?i)(date|time)(\W?(time|stamp))?|year|month|week|day|period")
Warn = Callable[[str], None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurements(Columns):
    """A batch's rows are in the order of their sequences."""

    understands = ("tag-column", "sequence-column", "skip-bad")
    sequence_columns: tuple[int, ...] = ()

    def describe(self) -> str:
        return " and ".join(self.header[at] if self.header else f"column {at + 1}" for at in self.sequence_columns)

    def documents(self, batch: Batch) -> dict[int, str] | None:
        if not self.sequence_columns or not batch.block or not len(batch.tokens):
            return None
        rows = batch.lines[batch.offsets[:-1]] - batch.block.first_line
        names = zip(*(spelled_out(batch.block.column(rows, at)) for at in self.sequence_columns), strict=True)
        return dict(enumerate(map(" ".join, names)))

    def added_columns(self, batch: Batch, answers: Answers) -> dict[str, Column] | None:
        if not self.header:
            return super().added_columns(batch, answers)
        shares: dict[str, Column] = {}
        if distributions := answers.probabilities:
            for state, column in zip(distributions.names, distributions.as_matrix().T.tolist(), strict=True):
                shares[f"p_{state}"] = [f"{share:.4f}" for share in column], np.arange(len(column))
        return shares | cells(replace(answers, probabilities=None), batch.offsets)

    def times(self, batch: Batch) -> tuple[str, list[str]] | None:
        """The name of the column that dates the rows, and its cells."""
        column = next((at for at, name in enumerate(self.header) if _TIME.fullmatch(name)), None)
        if column is None or not batch.block:
            return None
        texts, ids = batch.block.column(batch.lines - 1, column)
        return self.header[column], [texts[at] for at in ids.tolist()]


def _column(names: list[str], wanted: str) -> int | None:
    if wanted in names:
        return names.index(wanted)
    if wanted.isdecimal():
        return int(wanted) - 1 if 0 < int(wanted) <= len(names) else None
    return next((at for at, name in enumerate(names) if name.lower() == wanted.lower()), None)


def _find_header(lines: list[str], measures: tuple[str, ...], name: str) -> tuple[headers.Header, bool]:
    """The first line that has all the measures, and whether it names them or is a row of numbers."""
    last = max(
        [line for line in lines if line.strip() and line[:2] != "%%"][-3:][::-1],
        key=lambda line: bool(re.search("[\t;,]", line)),
        default="",
    )
    bare = re.sub(r'"[^"]*"', "x", last)
    blanks = " " if '"' in last else ""  # R quotes its names and labels
    separators = [mark for mark in "\t;," if mark in bare] or [blanks if " " in bare.strip() else ",", "\t", ";"]
    uncommented = [line.removeprefix("# ") for line in lines[:_TITLE_LINES]]  # as numpy writes a header
    for row, separator, names in headers.possible_headers(uncommented, separators, _TITLE_LINES, longest=None):
        columns = [_column(names, measure) for measure in measures]
        if None in columns:
            continue
        if separator == "," and len(names) == 1 and "," in "".join(lines[row:]):  # one column, with decimal commas
            separator = ";"
        by_number = all(map(str.isdecimal, measures))
        if by_number and all(numbers.is_number(names[column or 0]) for column in columns):
            return headers.Header(row, separator, names), False
        if len(names) >= len(cells_of(last, separator)) - 1:
            if _has_row_names(lines[row + 1 :], separator, len(names)):
                names = ["", *names]
            return headers.Header(row, separator, names), True
    widest = max((cells_of(line, separators[0]) for line in lines[:_TITLE_LINES]), key=len)
    raise HmmtagError(f"{name}: has no header that names {sample(list(measures))}; it has {sample(widest, 15)}")


def _has_row_names(lines: list[str], separator: str, width: int) -> bool:
    """As R writes them: a name or a number before each row, and no cell for it in the header."""
    rows = [(line, cells_of(line, separator)) for line in lines[:_TITLE_LINES] if line.strip()]
    counted = all(row[:1] == [str(number)] and len(row) > width for number, (_, row) in enumerate(rows, 1))
    named = counted or all(line[0] == '"' for line, _ in rows)
    return named and max((len(row) for _, row in rows), default=0) == width + 1


def _layout(data: bytes, options: ReadOptions, name: str) -> tuple[Measurements, list[int]]:
    lines = [line.decode(errors="ignore") for line in data.split(b"\n", 4 * _TITLE_LINES)[:-1]]
    header, headed = _find_header(lines, options.measures, name)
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
    wanted = options.sequence_column or options.usual_sequence_column or NO_COLUMN
    parting = _column(header.names, wanted)
    if parting is None and options.sequence_column not in (None, NO_COLUMN):
        raise HmmtagError(f"{name}: has no column {wanted!r} for the sequences; it has {sample(header.names, 15)}")
    layout = Measurements(
        separator=header.separator,
        quoted=header.separator in (",", ";", " ") or (header.separator == "\t" and b'"' in data),
        width=len(header.names),
        word_column=columns[0],
        tag_columns=tuple(labels),
        tag_column_name=(names[labels[0]] if names else str(labels[0] + 1)) if labels else None,
        header=tuple(names),
        title_lines=header.line + headed,
        sequence_columns=() if parting is None else (parting,),
    )
    return layout, columns


class _Faults:
    """With --skip-bad, what cannot be read is missing, and the sequence goes on."""

    def __init__(self, block: Block, rows: Ints, measures: int) -> None:
        self._block, self._rows, self.first = block, rows, ""
        self.cells = np.zeros((len(rows), measures), bool)

    def add(self, faulty: Bools, message: str, measure: int | slice = slice(None)) -> None:
        if not faulty.any():
            return
        row = int(self._rows[faulty.argmax()])
        if not self._block.skip_bad:
            raise self._block.error(row, f"{message} (--skip-bad takes such values as missing)")
        self.cells[faulty, measure], self.first = (
            True,
            self.first or str(self._block.error(row, message.partition(";")[0])),
        )


def read(data: bytes, options: ReadOptions, name: str, warn: Warn) -> Batch:
    """A blank line ends a sequence, unless the table has one column: then it is an empty cell."""
    data = b"".join(on_single_lines([data], ",;\t"))
    layout, columns = _layout(data, options, name)
    block = Block(data, layout.syntax, name, 1, options.skip_bad)
    rows, breaks, misshapen = _rows(block, layout)
    faults = _Faults(block, rows, len(columns))
    faults.add(
        misshapen,
        f"{block.line(rows[misshapen][0])[:40]!r} is not a row of the table; delete it" if misshapen.any() else "",
    )
    if layout.header:
        advice = "if a number has a decimal comma, use semicolons" if layout.separator == "," else "name each column"
        faults.add(block.widths[rows] > layout.width, f"has more cells than the header's {layout.width}; {advice}")
    if layout.header and not layout.separator:
        message = f"has fewer cells than the header's {layout.width}; between spaces, write a missing value as NA"
        faults.add((block.widths[rows] < layout.width) & (block.widths[rows] > 0), message)
    measured = [block.column(rows, column) for column in columns]
    values = np.stack(
        [_values(block, rows, measured[at], options.measures[at], at, faults) for at in range(len(measured))], axis=1
    )
    if faults.first:
        values[faults.cells] = np.nan
        warn(f"took {plural(int(faults.cells.sum()), 'value')} as missing, the first at {faults.first}")
    if layout.sequence_columns:
        breaks[:] = False
    elif (wanted := options.sequence_column or options.usual_sequence_column) != NO_COLUMN:
        found = sequences.named_columns(block, rows, layout.header, {*columns, *layout.tag_columns})
        layout = replace(layout, sequence_columns=tuple(found))
        if wanted:
            warn(f"{name}: has no column {wanted!r}, by which the model's sequences were parted")
    groups = sequences.sequence_numbers(block, rows, list(layout.sequence_columns), breaks | block.breaking)
    order, (words, tokens) = np.argsort(groups, kind="stable"), _joined(measured)
    labels = _labels(block, rows[order], layout, options.tag_map) if options.tags is not Tags.IGNORED else None
    offsets = run_starts(groups[order]) if len(rows) else np.zeros(1, np.int64)
    return replace(layout.batch_of(block, (words, tokens[order]), labels, rows[order], offsets), values=values[order])


def _rows(block: Block, layout: Measurements) -> tuple[Ints, Bools, Bools]:
    """Those with data; by line, whether it is blank; and by row, whether it is not of the table's shape."""
    (breaks, misshapen), filled = np.zeros((2, len(block.widths)), bool), block.filled_rows()
    block.structure[filled[block.begins_with(filled, b"%%")]] = True
    for row in np.flatnonzero(block.widths <= 1).tolist() if layout.width != 1 or not layout.header else ():
        breaks[row] = not (line := block.line(row)).strip(" ")
        misshapen[row] = layout.separator not in line and layout.width != 1
    rows = np.arange(layout.title_lines, int(filled.max(initial=-1)) + 1)
    rows = rows[~(breaks | block.structure)[rows]]
    for _ in range(_UNIT_ROWS if layout.header else 0):
        second_row = cells_of(block.line(rows[0]), layout.separator) if len(rows) > 1 else []
        words = [
            cell for cell in second_row if np.isinf(numbers.number(cell, False)) and not re.match(r"[-+.]?\d", cell)
        ]
        if (
            second_row[layout.word_column :][:1] == []
            or second_row[layout.word_column] not in words
            or len(words) < len(list(filter(None, second_row)))
        ):
            break
        rows = rows[1:]  # a row of units
    return rows, breaks, misshapen[rows]


def _values(block: Block, rows: Ints, column: Column, measure: str, at: int, faults: _Faults) -> Floats:
    texts, ids = column
    if doubtful := numbers.doubtful_thousands(texts, block.syntax.separator):
        raise block.error(
            int(rows[np.argmax(ids == texts.index(doubtful))]),
            f"{measure} has {doubtful!r}, whose mark may part thousands; save it without them, or with four decimals",
        )
    decimal_comma = any("," in text and numbers.is_number(text) for text in texts)
    values = np.array([numbers.number(text, decimal_comma) for text in texts], float)[ids]
    if (faulty := np.isinf(values)).any():
        cell = texts[ids[faulty.argmax()]][:40]
        faults.add(
            faulty, f"{measure} has {cell!r}, which is {numbers.fault_in(cell)}; correct it, or leave it empty", at
        )
    return values


def _labels(block: Block, rows: Ints, layout: Measurements, tag_map: Container[str]) -> Column | None:
    if not layout.tag_columns:
        return None
    labels, ids = block.column(rows, layout.tag_columns[0])
    spellings = {label.casefold(): label for label in labels if label not in tag_map}
    twins = [label for label in labels if label not in tag_map and spellings[label.casefold()] != label]
    if twins and len(twins[0]) > 1:
        raise HmmtagError(
            f"{block.source}: {twins[0]!r} and {spellings[twins[0].casefold()]!r} would be two states; "
            "spell them alike, or merge them with --tag-map"
        )
    return ["" if label == "NA" else label for label in labels], ids


def _joined(columns: list[Column]) -> Column:
    """Each row as one word, for the outputs that show it."""
    texts = [[text or "NA" for text in names] for names, _ in columns]
    if len(columns) == 1:
        return texts[0], columns[0][1]
    rows = ([names[at] for at in ids.tolist()] for names, (_, ids) in zip(texts, columns, strict=True))
    joined = (row[: limits.TOKEN_CHARACTERS] for row in map(";".join, zip(*rows, strict=True)))
    return deduplicated(list(joined), np.arange(len(columns[0][1])))
