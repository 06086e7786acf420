"""CoNLL-U and CoNLL-U Plus."""

import re
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Bools
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.blocks import Block, Syntax
from hmmtag.formats.corpora.layout import Batch, Layout, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.corpora.splicing import edited
from hmmtag.formats.corpora.table_layout import TableLayout
from hmmtag.formats.corpora.writing import note_edits
from hmmtag.formats.interned import Column, equal_to
from hmmtag.formats.tables.cells import cells_of

from . import conllu_output
from .conllu_output import COLUMNS

_CONLLU_NUMBERS = {str(number): (number - 1,) for number in range(3, 11)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conllu(TableLayout):
    format = "conllu"
    bare_tags: Container[str] = ()  # a model's, which get no `|_` where FEATS is empty
    other_tags: str | None = None  # a column that has tags, if the chosen one has none

    @property
    def syntax(self) -> Syntax:
        return Syntax(self.separator, aside_marks=b"<")

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        rows = [line for line in sample.rows if not line.startswith("#")]
        comment = r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$"
        commented = any(re.match(comment, line) for line in [*sample.comments, *sample.rows[:50]])
        if _declared_columns(sample):
            return True
        if not rows or not re.match(r"[01]([-.]\d+)?\s", rows[0]):
            return commented and not rows
        if "\t" in rows[0]:
            return rows[0].count("\t") == 9 or (commented and rows[0].count("\t") < 9)
        return len(rows[0].split()) == 10 and (commented or "_" in rows[0].split())

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        options, name = sample.options, sample.name
        if (names := _declared_columns(sample)) not in ((), COLUMNS):
            return _plus_layout(names, options, name)
        known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
        if options.tag_column and options.tag_column not in known and not options.side_file:
            raise HmmtagError(
                f"{name}: is CoNLL-U, which has no tag column {options.tag_column}; use upos, xpos or upos+feats"
            )
        usual = options.usual_tag_column if options.usual_tag_column in CONLLU_COLUMNS else "upos"
        usual = "upos+feats" if usual == "upos" and options.with_features else usual
        column = str(options.tag_column if options.tag_column in known else usual)
        column = {"4": "upos", "5": "xpos"}.get(column, column)
        rows = [line for line in sample.rows if not line.startswith("#")]
        separator = "\t" if not rows or "\t" in rows[0] else ""
        other = "upos" if column == "xpos" else "xpos"
        cells = (cells_of(row, separator, quoted=False)[CONLLU_COLUMNS[other][0] :][:1] for row in rows[:50])
        return Conllu(
            separator=separator,
            word_column=options.word_column - 1 if options.word_column and not options.side_file else 1,
            tag_columns=known[column],
            tag_column_name=column,
            id_column=0,
            lemma_column=COLUMNS.index("LEMMA"),
            header=COLUMNS,
            bare_tags=options.known_tags if options.with_features else (),
            other_tags=other if any(cell not in ([], ["_"]) for cell in cells) else None,
        )

    def describe(self) -> str:
        return "CoNLL-U"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        other = self.other_tags or ("upos" if self.tag_column_name == "xpos" else "xpos")
        wanted = options.needs_tags or self.other_tags or options.tag_column
        return f"the {self.tag_column_name} column is all _; try --tag-column {other}" if wanted else None

    def lemmas_to_learn(self, batch: Batch) -> Column | None:
        """The first part of a word that was typed with a space in it has the lemma of the whole."""
        column, block = self.lemmas(batch), batch.block
        if not column or not block or "DEPREL" not in self.header or b"goeswith" not in block.data:
            return column
        parts = equal_to(*block.column(batch.lines - block.first_line, self.header.index("DEPREL")), "goeswith")
        return [*column[0], "_"], np.where(parts | np.roll(parts, -1), len(column[0]), column[1])

    def spacing(self, batch: Batch) -> tuple[Bools, Bools] | None:
        block = batch.block
        if not block or "MISC" not in self.header or b"SpaceAfter=No" not in block.data:
            return None
        rows = batch.lines - block.first_line
        token_rows = rows.copy()
        for first, size, _, _ in self.ranges(batch):
            token_rows[first : first + size] = rows[first] - 1
        notes, ids = block.column(token_rows, self.header.index("MISC"))
        marks = [found.start() for found in re.finditer(rb"# new(?:par|doc)", block.data)]
        opens = np.zeros(len(batch) + 1, bool)
        opens[np.searchsorted(rows[batch.offsets[:-1]], np.searchsorted(block.line_ends, marks))] = True
        return np.array(["SpaceAfter=No" in note for note in notes], bool)[ids], opens[:-1]

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        rows = block.filled_rows()
        rows = rows[~block.structure[rows] & ~block.begins_with(rows, b"# " if self.word_column == 0 else b"#")]
        width = len(self.header)
        if (misshapen := block.widths[rows] != width).any():
            found = block.widths[rows[np.argmax(misshapen)]]
            block.require(
                misshapen, rows, f"found {found} fields where CoNLL-U has {width}; repair the line, or give --format"
            )
        breaks = block.widths == 0
        if self.id_column is not None:
            names, ids = block.column(rows, self.id_column)
            valid = np.array([bool(re.fullmatch(r"[0-9]+([-.][0-9]+)?", name)) for name in names], bool)
            block.require(
                ~valid[ids], rows, "the first field is not a CoNLL-U id such as 3, 3-4 or 3.1; repair the line"
            )
            breaks[rows[equal_to(names, ids, "1")]] = True
            rows = rows[np.array([name.isdigit() for name in names], bool)[ids] | block.faulty[rows]]
        words = block.column(rows, self.word_column)
        block.require(equal_to(*words, ""), rows, "the word is empty; repair the line")
        tags = None
        if options.tags is not Tags.IGNORED:
            tags = block.column(rows, self.tag_columns[0])
            for column in self.tag_columns[1:]:
                features, feature_ids = block.column(rows, column)
                pairs, pair_ids = np.unique(tags[1].astype(np.int64) * len(features) + feature_ids, return_inverse=True)
                parts = [(tags[0][pair // len(features)], features[pair % len(features)]) for pair in pairs.tolist()]
                tags = (
                    [
                        main if main == "_" or (rest == "_" and main in self.bare_tags) else f"{main}|{rest}"
                        for main, rest in parts
                    ],
                    pair_ids,
                )
        return self.rows_batch(block, words, tags, rows, breaks)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        assert batch.block
        edits = conllu_output.edits(batch, batch.block, self, answers, options.placeholder_heads)
        return edited(batch.block.data, [*note_edits(batch, batch.block, answers, "#"), *edits])

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if isinstance(batch.layout, Conllu):
            return batch.layout.give_back(batch, answers, options)
        column = options.tag_column if options.tag_column in CONLLU_COLUMNS else "upos"
        return conllu_output.write(batch, answers, column, options.placeholder_heads)


def _declared_columns(sample: Sample) -> tuple[str, ...]:
    """Those of CoNLL-U Plus."""
    declared = (re.match(r"# ?global\.columns ?=(.*)", line) for line in sample.comments)
    return next((tuple(match[1].upper().split()) for match in declared if match), ())


def _plus_layout(names: tuple[str, ...], options: ReadOptions, name: str) -> Conllu:
    usual = [column for column in (options.usual_tag_column, "upos", "xpos") if column and not column.isdigit()]
    given = [options.tag_column] if options.tag_column else []
    requested = given if given and not options.side_file else given + usual
    for choice in requested:
        parts = names[int(choice) - 1 :][:1] if choice.isdecimal() else choice.upper().split("+")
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
