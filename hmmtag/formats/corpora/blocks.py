"""A block of lines split into fields."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, run_starts
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.interned import Column, deduplicated, equal_to
from hmmtag.formats.tables.cells import unquote

from .structure import ends_sentence, is_comment, is_markup, is_opening


class Syntax(NamedTuple):
    separator: str = ""  # between fields; empty for runs of blanks
    quoted: bool = False
    aside_marks: bytes = b"<#"  # a line that starts with one may be markup or a comment
    tabbed: bool = False  # every row has a tab
    sentence_elements: bool = False


class Block:
    """Lines of UTF-8, split into fields."""

    def __init__(self, data: bytes, syntax: Syntax, source: str, first_line: int, skip_bad: bool = False) -> None:
        self.data, self.syntax, self.source, self.first_line = data, syntax, source, first_line
        doubled = data.replace(b'"\\""', b'"' * 4) if syntax.quoted else data  # R escapes a quote with a backslash
        self.starts, self.ends, self.firsts, self.line_ends = _scan.split(
            doubled, syntax.separator.encode(), syntax.quoted
        )
        self.widths = np.diff(self.firsts)
        # By row: markup or a comment; markup that ends a sentence; a malformed line.
        self.structure, self.breaking, self.faulty = np.zeros((3, len(self.widths)), bool)
        self.skip_bad, self.skipped, self.first_fault = skip_bad, 0, ""
        self._find_structure()

    def _find_structure(self) -> None:
        _, _, marks, tabbed, sentence_elements = self.syntax
        for mark in (mark for mark in marks if mark in self.data):
            rows = self.filled_rows()
            judged: dict[str, tuple[bool, bool]] = {}
            for row in rows[self.begins_with(rows, bytes([mark]))].tolist():
                if (line := self.line(row)) not in judged:
                    markup = is_markup(line) or is_opening(line, self.data)
                    remark = tabbed and line.startswith("# ") and "\t" not in line  # a row would have a tab
                    comment = remark or is_comment(line) or line.lstrip().startswith("%%")
                    new_document = line.startswith("-DOCSTART-")
                    ending = new_document or (markup and ends_sentence(line, sentence_elements))
                    judged[line] = markup or comment or new_document, ending
                self.structure[row], self.breaking[row] = judged[line]

    def line(self, row: int) -> str:
        return self.data[self.line_ends[row - 1] + 1 if row else 0 : self.line_ends[row]].decode()

    @property
    def has_asides(self) -> bool:
        return bool(self.structure.any() or self.skipped)

    def error(self, row: int, message: str) -> HmmtagError:
        return HmmtagError(f"{self.source}:{self.first_line + row}: {message}")

    def require(self, faults: Bools, rows: Ints, message: str) -> None:
        if not faults.any():
            return
        row = int(rows[np.argmax(faults)])
        if not self.skip_bad:
            raise self.error(row, f"{message} (--skip-bad leaves out such sentences)")
        self.faulty[rows[faults]] = True
        self.first_fault = self.first_fault or str(self.error(row, message.partition(";")[0]))

    def column(self, rows: Ints, column: int, one_line: bool = False) -> Column:
        """The distinct texts in a column, and each row's index among them. A missing field is empty."""
        fields = np.minimum(self.firsts[rows] + column, len(self.starts) - 1, dtype=np.intp)
        starts = self.starts[fields]
        texts, ids = _scan.intern(self.data, starts, np.where(self.widths[rows] > column, self.ends[fields], starts))
        if not self.syntax.quoted:
            return texts, ids
        for index, text in enumerate(texts):
            if "\t" in text or (one_line and "\r" in text) or (text.count('"') == 1 and text[0] == '"' != text):
                shown = text[:40].replace("\r", "\n")
                raise self.error(
                    int(rows[np.argmax(ids == index)]), f"the cell {shown!r} holds a tab or a line break; remove it"
                )
        return deduplicated([unquote(text) for text in texts], ids)

    def changes(self, rows: Ints, column: int) -> Ints:
        """The rows where a column takes a new value. An empty cell keeps the one above."""
        names, ids = self.column(rows, column)
        named = np.flatnonzero(~equal_to(names, ids, ""))
        return rows[named[run_starts(ids[named])[:-1]]]

    def begins_with(self, rows: Ints, prefix: bytes) -> Bools:
        if prefix[0] not in self.data:
            return np.zeros(len(rows), bool)
        return _scan.begins_with(self.data, self.starts, self.firsts, np.ascontiguousarray(rows, np.int64), prefix)

    def filled_rows(self) -> Ints:
        return np.flatnonzero(self.widths > 0)


def sentence_offsets(block: Block, groups: Ints, rows: Ints) -> tuple[Ints | slice, Ints]:
    """The tokens of the sound sentences, and their offsets. `groups` has a number for each token's sentence."""
    kept: Ints | slice = slice(None)
    if block.first_fault:
        bad = np.unique(groups[block.faulty[rows]])
        kept, block.skipped = np.flatnonzero(~np.isin(groups, bad)), len(bad)
    return kept, run_starts(groups[kept]) if len(groups[kept]) else np.zeros(1, np.int64)


def line_offsets(block: Block, rows: Ints, offsets: Ints) -> Ints:
    """With an empty sentence for each blank line."""
    return np.sort(appended(offsets, np.searchsorted(rows, np.flatnonzero(block.widths == 0))))
