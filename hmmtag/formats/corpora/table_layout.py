"""What layouts with a token a row and a field a column have in common."""

import re
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import appended
from hmmtag.formats.interned import Column
from hmmtag.formats.prose.running import Range

from .layout import Batch
from .line_layout import LineLayout


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableLayout(LineLayout):
    token_per_line: bool = True
    separator: str  # empty for runs of blanks
    header: tuple[str, ...] = ()
    word_column: int = 0
    tag_columns: tuple[int, ...] = ()
    lemma_column: int | None = None
    id_column: int | None = None  # where `1-2` or `1.1` shows that a row is no word

    def names_column(self, name: str) -> bool:
        return self.format == "conllu" or name in map(str.lower, self.header)

    def lemmas(self, batch: Batch) -> Column | None:
        if not batch.block or self.lemma_column is None or not len(batch.tokens):
            return None
        column = batch.block.column(batch.lines - batch.block.first_line, self.lemma_column)
        return None if set(column[0]) <= {"", "_"} else column

    def ranges(self, batch: Batch) -> list[Range]:
        block = batch.block
        if not block or self.id_column is None or not len(batch.tokens):
            return []
        above = batch.lines - block.first_line - 1
        tokens = np.flatnonzero((above >= 0) & (above != appended(-1, above[:-1] + 1)))
        tokens = tokens[block.widths[above[tokens]] > self.word_column]
        (names, ids), (forms, form_ids) = (block.column(above[tokens], at) for at in (self.id_column, self.word_column))
        sizes = [
            int(m[2]) - int(m[1]) + 1 if (m := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name)) else 0 for name in names
        ]
        ends = batch.offsets[np.searchsorted(batch.offsets, tokens, "right")]
        return [
            Range(token, sizes[name], forms[form])
            for token, name, form, end in zip(
                tokens.tolist(), ids.tolist(), form_ids.tolist(), ends.tolist(), strict=True
            )
            if 1 < sizes[name] <= end - token and forms[form]
        ]
