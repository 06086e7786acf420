"""A block of lines split into fields, and the batch of sentences that is parsed from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, intern, run_starts
from hmmtag.common.sentences import Sentences, token_too_long
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.headers import unquote

from .layout import Layout
from .structure import ends_sentence, is_comment, is_markup, is_opening

Column = tuple[list[str], Ints]  # distinct texts, and each place's index among them


class Block:
    """Lines of UTF-8, split into fields."""

    def __init__(self, data: bytes, layout: Layout, source: str, first_line: int, skip_bad: bool = False) -> None:
        self.data, self.layout, self.source, self.first_line = data, layout, source, first_line
        doubled = data.replace(b'"\\""', b'"' * 4) if layout.quoted else data  # R escapes a quote with a backslash
        self.starts, self.ends, self.firsts, self.line_ends = _scan.split(
            doubled, layout.separator.encode(), layout.quoted
        )
        self.widths = np.diff(self.firsts)
        # By row: markup or a comment; markup that ends a sentence; a malformed line.
        self.structure, self.breaking, self.faulty = np.zeros((3, len(self.widths)), bool)
        self.skip_bad, self.skipped, self.first_fault = skip_bad, 0, ""
        if layout.format not in ("chars", "trees", "jsonl"):
            self._find_structure()

    def _find_structure(self) -> None:
        marks = {"conllu": b"<", "slash": b"<#%-"}.get(self.layout.format, b"<#")
        tabbed = self.layout.separator == "\t" and (self.layout.width or 0) > 1
        for mark in (mark for mark in marks if mark in self.data):
            rows = self.filled_rows()
            judged: dict[str, tuple[bool, bool]] = {}
            for row in rows[self.begins_with(rows, bytes([mark]))].tolist():
                if (line := self.line(row)) not in judged:
                    markup = is_markup(line) or is_opening(line, self.data)
                    remark = tabbed and line.startswith("# ") and "\t" not in line  # a row would have a tab
                    comment = remark or is_comment(line) or line.lstrip().startswith("%%")
                    new_document = line.startswith("-DOCSTART-")
                    judged[line] = markup or comment or new_document, new_document or (markup and ends_sentence(line))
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

    def column(self, rows: Ints, column: int) -> Column:
        """The distinct texts in a column, and each row's index among them. A missing field is empty."""
        fields = np.minimum(self.firsts[rows] + column, len(self.starts) - 1, dtype=np.intp)
        starts = self.starts[fields]
        texts, ids = _scan.intern(self.data, starts, np.where(self.widths[rows] > column, self.ends[fields], starts))
        if not self.layout.quoted:
            return texts, ids
        for index, text in enumerate(texts):
            if "\t" in text or (text.count('"') == 1 and text[0] == '"' != text):
                raise self.error(
                    int(rows[np.argmax(ids == index)]), f"the cell {text[:40]!r} holds a tab or a line break; remove it"
                )
        return deduplicated([unquote(text) for text in texts], ids)

    def changes(self, rows: Ints, column: int) -> Ints:
        """The rows where a column takes a new value. An empty cell keeps the one above."""
        names, ids = self.column(rows, column)
        named = np.flatnonzero(~equal_to(names, ids, ""))
        return rows[named[run_starts(ids[named])[:-1]]]

    def begins_with(self, rows: Ints, prefix: bytes) -> Bools:
        if prefix not in self.data:
            return np.zeros(len(rows), bool)
        data, starts = np.frombuffer(self.data, np.uint8), self.starts.take(self.firsts[rows])
        found = data.take(starts) == prefix[0]
        for index in np.flatnonzero(found).tolist() if len(prefix) > 1 else ():
            found[index] = self.data.startswith(prefix, starts[index])
        return np.asarray(found)

    def filled_rows(self) -> Ints:
        return np.flatnonzero(self.widths > 0)


class Range(NamedTuple):
    """A multiword token."""

    first: int  # of its words
    size: int
    form: str
    start: int = 0  # in prose


class Running(NamedTuple):
    """The prose that a batch was tokenised from."""

    text: str
    starts: Ints  # by word
    ends: Ints
    shifts: Ints  # by word, from its place in the text to that in the file
    ranges: list[Range]
    asides: list[tuple[int, str]]  # lines of markup, each with the word that follows it
    paragraphs: Bools  # by sentence: it opens one
    sentences_before: int = 0


class Record(NamedTuple):
    """A line of JSON."""

    fields: dict[str, Any]
    sentences: range
    spans: list[list[int]] | None  # of the words in its text


@dataclass(frozen=True, eq=False)
class Batch(Sentences):
    """Sentences with what a writer needs to give the input back."""

    layout: Layout
    block: Block | None = None
    fields: Ints | None = None  # by token of a line of tokens, its field in the block
    running: Running | None = None
    records: list[Record] | None = None
    file_number: int = 1
    finish: Callable[["Batch"], "Batch"] | None = None  # the part of reading that needs nothing of other batches

    def finished(self) -> "Batch":
        return self.finish(replace(self, finish=None)) if self.finish else self


def deduplicated(texts: list[str], ids: Ints) -> Column:
    merged: dict[str, int] = {}
    new_ids = intern(texts, merged)
    return list(merged), new_ids[ids]


def used_only(texts: list[str], ids: Ints) -> Column:
    used = np.bincount(ids, minlength=len(texts)) > 0
    if used.all():
        return texts, ids
    return list(compress(texts, used.tolist())), (np.cumsum(used, dtype=np.int32) - 1)[ids]


def equal_to(texts: list[str], ids: Ints, text: str | None) -> Bools:
    return np.asarray(ids == texts.index(text)) if text in texts else np.zeros(len(ids), bool)


def batch_of(block: Block, words: Column, tags: Column | None, rows: Ints, offsets: Ints) -> Batch:
    spellings, tokens = words
    if max(map(len, spellings), default=0) > limits.TOKEN_CHARACTERS:
        longest = max(spellings, key=len)
        raise token_too_long(f"{block.source}:{block.first_line + rows[np.argmax(equal_to(*words, longest))]}", longest)
    tag_ids: dict[str, int] = {}
    token_tags = np.full(len(tokens), -1, np.int32)
    if tags:
        names = [canonical(tag) for tag in tags[0]]
        token_tags = np.array([-1 if t in ("", "_") else tag_ids.setdefault(t, len(tag_ids)) for t in names], np.int32)[
            tags[1]
        ]
    return Batch(
        spellings,
        tokens,
        offsets,
        list(tag_ids),
        token_tags,
        block.source,
        rows + block.first_line,
        block.layout,
        block,
    )


def sentence_offsets(block: Block, groups: Ints, rows: Ints) -> tuple[Ints | slice, Ints]:
    """The tokens of the sound sentences, and their offsets. `groups` has a number for each token's sentence."""
    kept: Ints | slice = slice(None)
    if block.first_fault:
        bad = np.unique(groups[block.faulty[rows]])
        kept, block.skipped = np.flatnonzero(~np.isin(groups, bad)), len(bad)
    return kept, run_starts(groups[kept]) if len(groups[kept]) else np.zeros(1, np.int64)


def line_offsets(block: Block, rows: Ints, offsets: Ints) -> Ints:
    """With an empty sentence for each blank line."""
    return np.sort(np.append(offsets, np.searchsorted(rows, np.flatnonzero(block.widths == 0))))


def rows_batch(block: Block, words: Column, tags: Column | None, rows: Ints, breaks: Bools) -> Batch:
    """Of a token a line. `breaks` tells, by line, where a new sentence starts."""
    kept, offsets = sentence_offsets(block, np.cumsum(breaks | block.breaking, dtype=np.int32)[rows], rows)
    if block.skipped:
        words, tags = used_only(words[0], words[1][kept]), tags and used_only(tags[0], tags[1][kept])
    return batch_of(block, words, tags, rows[kept], offsets)
