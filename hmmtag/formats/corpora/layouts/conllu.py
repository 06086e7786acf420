"""CoNLL-U and CoNLL-U Plus."""

import re
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from hmmtag.common import tag_columns
from hmmtag.common.arrays import Bools, Ints
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.blocks import Block, Syntax
from hmmtag.formats.corpora.layout import Batch, Layout, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.corpora.splicing import edited
from hmmtag.formats.corpora.table_layout import TableLayout
from hmmtag.formats.corpora.writing import note_edits
from hmmtag.formats.interned import Column, deduplicated, equal_to
from hmmtag.formats.tables.cells import cells_of
from hmmtag.formats.tables.headers import names_translation

from . import conllu_output
from .conllu_output import COLUMNS

_CONLLU_NUMBERS = {str(number): (number - 1,) for number in range(3, 11)}  # the columns after FORM, by number
_NAMES_OF_NUMBERS = {"4": "upos", "5": "xpos"}
_USUAL_COMMENT = r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$"
_TRANSLATION = rb"(?m)^# ?(text[_[][a-z]{2,3}\]?|english|translation(?:_\w+)?) ?=(.*)"  # as in text_en
_FIRST_ID = r"[01]([-.]\d+)?\s"
_ID = r"[0-9]+([-.][0-9]+)?"
_ROWS_SEEN = 50  # of a sample


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conllu(TableLayout):
    format = "conllu"
    understands = ("word-column", "tag-column", "skip-bad")
    bare_tags: Container[str] = ()  # a model's, which get no `|_` where FEATS is empty
    unread: tuple[str, ...] = ()  # columns of tags that are filled
    other_tags: str | None = None  # a column that has tags, if the chosen one has none

    @property
    def syntax(self) -> Syntax:
        return Syntax(self.separator, aside_marks=b"<")

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        if _declared_columns(sample):
            return True
        commented = any(re.match(_USUAL_COMMENT, line) for line in [*sample.comments, *sample.rows[:_ROWS_SEEN]])
        rows = _word_rows(sample)
        if not rows:
            return commented
        first = rows[0]
        if not re.match(_FIRST_ID, first):
            return False
        if "\t" in first:
            width = first.count("\t") + 1
            return width == len(COLUMNS) or (commented and width < len(COLUMNS))
        cells = first.split()
        return len(cells) == len(COLUMNS) and (commented or "_" in cells)

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        options = sample.options
        names = _declared_columns(sample)
        if names and names != COLUMNS:
            return _plus_layout(names, options, sample.name)
        column, places = _tag_column(options, sample.name)
        word_column = COLUMNS.index("FORM")
        if options.word_column and not options.side_file:
            word_column = options.word_column - 1
        rows = _word_rows(sample)
        separator = "\t" if not rows or "\t" in rows[0] else ""
        other = _other_tag_column(column)
        return Conllu(
            separator=separator,
            word_column=word_column,
            tag_columns=places,
            tag_column_name=column,
            id_column=COLUMNS.index("ID"),
            lemma_column=COLUMNS.index("LEMMA"),
            header=COLUMNS,
            bare_tags=options.known_tags if "feats" in options.model_columns else (),
            unread=tuple(
                name
                for name in ("xpos", "feats")
                if COLUMNS.index(name.upper()) not in places and _is_filled(rows, separator, name)
            ),
            shows_tags=any(_is_filled(rows, separator, COLUMNS[place]) for place in places),
            other_tags=other if _is_filled(rows, separator, other) else None,
        )

    def describe(self) -> str:
        return "CoNLL-U"

    def advice(self, options: ReadOptions) -> str | None:
        if not (options.trains and self.unread) or options.tag_column or options.usual_tag_column:
            return None
        unread = " and ".join(name.upper() for name in self.unread)
        return f"also has {unread}; to learn {'those' if len(self.unread) > 1 else 'that'} too, give --tag-column all"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        other = self.other_tags or _other_tag_column(self.tag_column_name)
        wanted = options.needs_tags or self.other_tags or options.tag_column
        return f"the {self.tag_column_name} column is all _; try --tag-column {other}" if wanted else None

    def lemmas_to_learn(self, batch: Batch) -> Column | None:
        """Return the lemmas, but `_` for each part of a word that was typed with a space in it.

        CoNLL-U gives the first part the lemma of the whole, which would teach a false rule.
        """
        column = self.lemmas(batch)
        block = batch.block
        if not column or not block or "DEPREL" not in self.header or b"goeswith" not in block.data:
            return column
        lemmas, ids = column
        relations = block.column(batch.lines - block.first_line, self.header.index("DEPREL"))
        is_later_part = equal_to(*relations, "goeswith")
        is_part = is_later_part | np.roll(is_later_part, -1)
        return [*lemmas, "_"], np.where(is_part, len(lemmas), ids)

    def spacing(self, batch: Batch) -> tuple[Bools, Bools] | None:
        block = batch.block
        if not block or "MISC" not in self.header or b"SpaceAfter=No" not in block.data:
            return None
        return self.spacing_as_given(batch)

    def spacing_as_given(self, batch: Batch) -> tuple[Bools, Bools]:
        """The same, even for a file that has a space after every token, and so may just not show its spacing."""
        block = batch.block
        assert block
        rows = batch.lines - block.first_line
        token_rows = rows.copy()
        for first, size, _, _ in self.ranges(batch):  # a multiword token's spacing is on the line above its words
            token_rows[first : first + size] = rows[first] - 1
        notes, ids = block.column(token_rows, (*self.header, "MISC").index("MISC"))
        glued = np.array(["SpaceAfter=No" in note for note in notes], bool)[ids]

        marks = [found.start() for found in re.finditer(rb"# new(?:par|doc)", block.data)]
        mark_rows = np.searchsorted(block.line_ends, marks)
        first_rows = rows[batch.offsets[:-1]]
        opens_paragraph = np.zeros(len(batch) + 1, bool)
        opens_paragraph[np.searchsorted(first_rows, mark_rows)] = True
        return glued, opens_paragraph[:-1]

    def translations(self, batch: Batch) -> dict[int, str]:
        block = batch.block
        assert block
        first_rows = batch.lines[batch.offsets[:-1]] - block.first_line
        found: dict[int, str] = {}
        for comment in re.finditer(_TRANSLATION, block.data):
            sentence = int(np.searchsorted(first_rows, np.searchsorted(block.line_ends, comment.start())))
            if names_translation(comment[1].decode()) or sentence not in found:
                found[sentence] = comment[2].decode()
        return found

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        rows = block.filled_rows()
        comment_mark = b"# " if self.word_column == 0 else b"#"  # a word may begin with #
        rows = rows[~block.structure[rows] & ~block.begins_with(rows, comment_mark)]
        width = len(self.header)
        misshapen = block.widths[rows] != width
        if misshapen.any():
            found = block.widths[rows[np.argmax(misshapen)]]
            message = f"found {found} fields where CoNLL-U has {width}; repair the line, or give --format"
            block.require(misshapen, rows, message)
        breaks = block.widths == 0
        if self.id_column is not None:
            names, ids = block.column(rows, self.id_column)
            valid = np.array([bool(re.fullmatch(_ID, name)) for name in names], bool)[ids]
            block.require(~valid, rows, "the first field is not a CoNLL-U id such as 3, 3-4 or 3.1; repair the line")
            breaks[rows[equal_to(names, ids, "1")]] = True
            is_word = np.array([name.isdigit() for name in names], bool)[ids]  # and no range or empty node
            rows = rows[is_word | block.faulty[rows]]
        words = block.column(rows, self.word_column)
        block.require(equal_to(*words, ""), rows, "the word is empty; repair the line")
        tags = None
        if options.tags is not Tags.IGNORED:
            tags = self._tags_in(block, rows, options.keeps_tags)
        return self.rows_batch(block, words, tags, rows, breaks)

    def _tags_in(self, block: Block, rows: Ints, with_parts: bool) -> Column:
        """Return the rows' tags. Several columns are joined into compound tags, such as `NOUN|Case=Acc`."""
        columns = [block.column(rows, place) for place in self.tag_columns]
        if len(columns) == 1:
            return columns[0]
        sizes = [max(len(texts), 1) for texts, _ in columns]
        keys, ids = np.unique(np.ravel_multi_index([own_ids for _, own_ids in columns], sizes), return_inverse=True)
        names, tags = tuple(self.header[place].lower() for place in self.tag_columns), []
        join = tag_columns.joined_parts if with_parts else tag_columns.joined
        for places in zip(*np.unravel_index(keys, sizes), strict=True):
            cells = (texts[place] for (texts, _), place in zip(columns, places, strict=True))
            values = ["|".join(map(str.strip, cell.split("|"))) for cell in cells]
            if names in tag_columns.NAMES.values():
                tag = join(dict(zip(names, values, strict=True)))
            else:
                tag = "_" if values[0] == "_" else "|".join(values)
            tags.append(values[0] if tag == f"{values[0]}|_" and values[0] in self.bare_tags else tag)
        return deduplicated(tags, ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        assert batch.block
        edits = conllu_output.edits(batch, batch.block, self, answers, options.placeholder_heads)
        return edited(batch.block.data, [*note_edits(batch, batch.block, answers, "#"), *edits])

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if isinstance(batch.layout, Conllu):
            return batch.layout.give_back(batch, answers, options)
        return conllu_output.write(batch, answers, options.tag_column, options.placeholder_heads)


def _word_rows(sample: Sample) -> list[str]:
    return [line for line in sample.rows if not line.startswith("#")]


def _tag_column(options: ReadOptions, name: str) -> tuple[str, tuple[int, ...]]:
    """Return the name of the tag column to read, and the columns that it stands for."""
    known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
    asked = options.tag_column
    if asked and asked in known:
        column = _NAMES_OF_NUMBERS.get(asked, asked)
        column = tag_columns.usual_name(tag_columns.NAMES[column]) if column in CONLLU_COLUMNS else column
    elif asked and not options.side_file:
        raise HmmtagError(f"{name}: is CoNLL-U, which has no tag column {asked}; use upos, xpos, upos+feats or all")
    else:
        usual = tag_columns.NAMES.get(options.usual_tag_column or "", ("upos",))
        column = tag_columns.usual_name(options.model_columns if usual == ("upos",) else usual)
    return column, known[column]


def _other_tag_column(column: str | None) -> str:
    return "upos" if column == "xpos" else "xpos"


def _is_filled(rows: list[str], separator: str, column: str) -> bool:
    """Whether one of the first rows has a tag in this column."""
    index = COLUMNS.index(column.upper())
    for row in rows[:_ROWS_SEEN]:
        cells = cells_of(row, separator, quoted=False)
        if index < len(cells) and cells[index] != "_":
            return True
    return False


def _declared_columns(sample: Sample) -> tuple[str, ...]:
    """Return the columns that a file of CoNLL-U Plus declares, or none."""
    for line in sample.comments:
        if match := re.match(r"# ?global\.columns ?=(.*)", line):
            return tuple(match[1].upper().split())
    return ()


def _plus_layout(names: tuple[str, ...], options: ReadOptions, name: str) -> Conllu:
    usual = [column for column in (options.usual_tag_column, "upos", "xpos") if column and not column.isdigit()]
    given = [options.tag_column] if options.tag_column else []
    requested = given if given and not options.side_file else given + usual
    for choice in requested:
        spelled_out = "+".join(tag_columns.NAMES.get(choice, [choice]))
        parts = names[int(choice) - 1 :][:1] if choice.isdecimal() else spelled_out.upper().split("+")
        if parts and "FORM" in names and set(parts) <= set(names):
            return Conllu(
                separator="\t",
                word_column=names.index("FORM"),
                tag_columns=tuple(map(names.index, parts)),
                tag_column_name=choice,
                lemma_column=names.index("LEMMA") if "LEMMA" in names else None,
                id_column=names.index("ID") if "ID" in names else None,
                header=names,
            )
    lacking = requested[0].upper() if "FORM" in names else "FORM"
    raise HmmtagError(f"{name}: global.columns has no {lacking}; add that column, or name one of them as --tag-column")
