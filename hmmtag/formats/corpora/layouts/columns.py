"""A token a line, with its tags and other fields in columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended
from hmmtag.formats.corpora.answers import Answers, cells, notes
from hmmtag.formats.corpora.blocks import Block, Syntax
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.splicing import Edit, Pieces, concatenated, each, edited, interleaved
from hmmtag.formats.corpora.table_layout import TableLayout
from hmmtag.formats.corpora.writing import aside_pieces, endings, note_edits
from hmmtag.formats.interned import Column, deduplicated, equal_to, spelled_out, used_only
from hmmtag.formats.tables.cells import as_cell, on_single_lines, with_line_breaks

_ADDED = re.compile(r"lemma|confidence|probabilities|source|(nbest|predict)_\d+|p_.+")
_OLD_EXTRA = re.compile(r"\S+:[01]\.\d{4}|lexicon|corpus|guess|headword")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Columns(TableLayout):
    format = "columns"
    understands = ("word-column", "tag-column", "skip-bad")
    quoted: bool = False
    width: int
    title_lines: int = 0  # before the data, the header included
    sentence_column: int | None = None
    document_column: int | None = None
    first_id: str | None = None  # column 1 numbers the tokens, and has this where a sentence starts

    @property
    def syntax(self) -> Syntax:
        return Syntax(self.separator, self.quoted, tabbed=self.separator == "\t" and self.width > 1)

    def describe(self) -> str:
        if self.width == 1:
            return "columns, a word a line"
        kind = {"\t": "tab", "": "space", " ": "space", ",": "comma", ";": "semicolon", "|": "bar"}[self.separator]
        return f"{kind}-separated columns{' with a header' if self.header else ''}, words in {self.word_column + 1}"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        if not self.tag_columns or not (options.needs_tags or options.tag_column):
            return super().fault_without_tags(options)
        return f"no token has a tag in column {self.tag_column_name}; name another with --tag-column"

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        if self.quoted:
            text = text._replace(blocks=on_single_lines(text.blocks, self.separator))
        return super().batches(text, options)

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        rows = block.filled_rows()
        rows = rows[(rows + block.first_line > self.title_lines) & ~block.structure[rows]]
        if self.id_column is not None:
            names, ids = block.column(rows, self.id_column)
            rows = rows[~np.array([bool(re.fullmatch(r"\d+[-.]\d+", name)) for name in names], bool)[ids]]
        if (comments := block.begins_with(rows, b"%%")).any():
            rows = rows[~comments | _is_percent_token(block, rows)]
        words = block.column(rows, self.word_column, one_line=True)
        structure = equal_to(*words, self.boundary)
        if self.boundary == "EOS":
            structure &= block.widths[rows] == 1
        structure |= block.begins_with(rows, b"-DOCSTART-")
        if len(self.header) > max(self.word_column, self.tag_columns[0]):  # files joined by cat repeat it
            repeated = equal_to(*words, self.header[self.word_column])
            structure |= repeated & equal_to(*block.column(rows, self.tag_columns[0]), self.header[self.tag_columns[0]])
        breaks = block.widths == 0
        if structure.any():
            breaks[rows[structure]] = True
            rows, words = rows[~structure], used_only(words[0], words[1][~structure])
        block.require(
            equal_to(*words, ""),
            rows,
            f"there is no word in column {self.word_column + 1}; repair the line, or give --word-column",
        )
        if self.first_id:
            breaks[rows[equal_to(*block.column(rows, 0), self.first_id)]] = True
        for column in (column for column in (self.sentence_column, self.document_column) if column is not None):
            breaks[block.changes(rows, column)] = True
        tags = None if options.tags is Tags.IGNORED else block.column(rows, self.tag_columns[0], one_line=True)
        if tags and self.boundary == "EOS":  # MeCab's features go on to the lemma and its reading
            tags = deduplicated([features.partition(",")[0] or features for features in tags[0]], tags[1])
        if tags and options.tags is Tags.ALL:
            message = (
                f"there is no tag in column {self.tag_columns[0] + 1}; add one (_ if unknown), or give --tag-column"
            )
            block.require(equal_to(*tags, ""), rows, message)
        if not self.separator and self.width:
            message = (
                f"found more than the usual {self.width} fields; if a word has a space in it, use tabs between columns"
            )
            block.require(block.widths[rows] > self.width, rows, message)
        return self.rows_batch(block, words, tags, rows, breaks)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        assert batch.block
        added = self.added_columns(batch, answers)
        extras = answers.extras if added is None else added
        if options.fills_gaps and self.tag_columns[0] < self.width:
            edits = self._filled(batch, batch.block, answers, extras)
        else:
            edits = self._edits(batch, batch.block, answers, extras)
        commented = answers if added is None else replace(answers, nbest=None, predictions=None)
        return with_line_breaks(edited(batch.block.data, [*note_edits(batch, batch.block, commented), *edits]))

    def added_columns(self, batch: Batch, answers: Answers) -> dict[str, Column] | None:
        """If the file cannot have comments, so that all the answers need columns."""
        return cells(answers, batch.offsets) if self.separator in (",", ";") else None

    def cell(self, text: str) -> str:
        return as_cell(text, self.separator) if self.quoted else text if self.separator else text or "_"

    def _width_before_answers(self) -> int:
        """Without the columns of an earlier tagging that gave more than tags, as the header shows them."""
        at = max((at for at, name in enumerate(self.header) if name == "predicted_tag"), default=0)
        later = self.header[at + 1 :]
        return at if at and later and later != ("lemma",) and all(map(_ADDED.fullmatch, later)) else self.width

    def _filled(self, batch: Batch, block: Block, answers: Answers, added: dict[str, Column]) -> list[Edit]:
        """Return the edits that write tags into the input's own column, and any other answers after the last."""
        separator, column, rows = self.separator or " ", self.tag_columns[0], batch.lines - block.first_line
        columns = [spelled_out(texts) for texts in [(list(answers.tags), answers.token_tags), *added.values()]]
        lines = []
        for row, (tag, *extras) in zip(rows.tolist(), zip(*columns, strict=True), strict=True):
            fields = range(block.firsts[row], block.firsts[row + 1])
            row_cells = [block.data[block.starts[field] : block.ends[field]].decode() for field in fields]
            row_cells += [self.cell("")] * ((self.width if added else column + 1) - len(row_cells))
            row_cells[column] = self.cell(tag)
            lines.append(separator.join([*row_cells, *map(self.cell, extras)]))
        changed = np.flatnonzero((batch.token_tags < 0) | bool(added))
        line_starts = appended(0, block.line_ends + 1)
        edits: list[Edit] = [(line_starts[rows[changed]], block.line_ends[rows[changed]], (lines, changed))]
        header_row = self.title_lines - block.first_line
        if added and self.header and 0 <= header_row < len(block.widths):
            end = block.line_ends[header_row : header_row + 1]
            edits.append((end, end, each(["".join(separator + name for name in added)])))
        return edits

    def _edits(self, batch: Batch, block: Block, answers: Answers, added: dict[str, Column]) -> list[Edit]:
        separator = self.separator or " "

        def cell(text: str) -> str:
            return separator + self.cell(text)

        def at_line_ends(rows: Ints, pieces: Pieces) -> Edit:
            dropped = stale if kept == self.width else np.maximum(block.widths[rows] - kept, 0)
            starts, ends = block.ends.take(block.firsts[1:][rows] - (1 + dropped)), block.line_ends[rows]
            if len(empty := np.flatnonzero(block.widths[rows] == 0)):
                starts[empty] = appended(0, block.line_ends + 1)[rows[empty]]
            return starts, ends, pieces

        rows = batch.lines - block.first_line
        kept = self._width_before_answers()
        stale = _earlier_answers(block, self.word_column, rows, answers) if kept == self.width else 0
        missing = np.maximum(kept - np.maximum(block.widths[rows], 1), 0)
        pieces: Pieces = [cell(tag) for tag in answers.tags], answers.token_tags
        if missing.any():
            filler = separator if self.separator else " _"
            pieces = concatenated(([filler * gap for gap in range(missing.max() + 1)], missing), pieces)
        for texts, ids in added.values():
            pieces = concatenated(pieces, (list(map(cell, texts)), ids))
        edits = [at_line_ends(rows, pieces)]
        header_row = self.title_lines - block.first_line
        if self.header and 0 <= header_row < len(block.widths) and block.widths[header_row]:
            names = "".join(map(cell, ["predicted_tag", *added]))
            edits.append(at_line_ends(np.array([header_row]), each([names])))
        return edits

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if isinstance(batch.layout, Columns):
            return batch.layout.give_back(batch, answers, options)
        parts: list[Pieces] = [(batch.words, batch.tokens), ([f"\t{tag}" for tag in answers.tags], answers.token_tags)]
        parts += [([f"\t{text}" for text in texts], ids) for texts, ids in answers.extras.values()]
        noted = range(len(batch) if answers.nbest or answers.predictions else 0)
        ends = endings(batch, "\n", [f"\n{notes(answers, index, '%%')}\n" for index in noted] or "\n\n")
        leading, trailing = aside_pieces(batch)
        return interleaved([*leading, *parts, ends]) + trailing


def _is_percent_token(block: Block, rows: Ints) -> Bools:
    """Rows that begin with %% and yet are tokens, because a tab and a tag follow."""
    return np.asarray((block.widths[rows] > 1) & (block.syntax.separator == "\t") & ~block.begins_with(rows, b"%% "))


def _earlier_answers(block: Block, word_column: int, rows: Ints, answers: Answers) -> int:
    """How many columns at the end hold an earlier tagging's probabilities or sources, and its tag."""
    if not len(rows) or not _OLD_EXTRA.search(block.line(rows[0])) or np.ptp(block.widths[rows]):
        return 0
    width = column = int(block.widths[rows[0]])
    while column > word_column + 2 and all(map(_OLD_EXTRA.fullmatch, block.column(rows, column - 1)[0])):
        column -= 1
    for tag_column in (column - 1, column - 2) if column < width else ():  # a lemma may stand between
        if tag_column > word_column and set(block.column(rows, tag_column)[0]) <= set(answers.tags):
            return width - tag_column
    return width - column
