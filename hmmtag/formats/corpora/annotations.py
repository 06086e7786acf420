"""The lemmas and multiword tokens of a batch, read only when they are asked for."""

import re

import numpy as np

from hmmtag.common.sentences import Sentences

from .blocks import Batch, Column, Range, Record, deduplicated


def _json_lemmas(records: list[Record]) -> Column | None:
    lemmas: list[str] = []
    for fields, _, _ in records:
        own = fields.get("lemmas")
        if not isinstance(own, list) or "words" not in fields or len(own) != len(fields["words"]):
            return None
        lemmas += [lemma if isinstance(lemma, str) and lemma.isprintable() else "_" for lemma in own]
    return deduplicated(lemmas, np.arange(len(lemmas))) if lemmas else None


def lemma_column(batch: Sentences) -> Column | None:
    if isinstance(batch, Batch) and batch.records is not None:
        return _json_lemmas(batch.records)
    if not isinstance(batch, Batch) or not batch.block or batch.layout.lemma_column is None or not len(batch.tokens):
        return None
    column = batch.block.column(batch.lines - batch.block.first_line, batch.layout.lemma_column)
    return None if set(column[0]) <= {"", "_"} else column


def ranges_of(batch: Sentences) -> list[Range]:
    if not isinstance(batch, Batch):
        return []
    if batch.running:
        return batch.running.ranges
    block, layout = batch.block, batch.layout
    if not block or layout.id_column is None or not len(batch.tokens):
        return []
    above = batch.lines - block.first_line - 1
    tokens = np.flatnonzero((above >= 0) & (above != np.append(-1, above[:-1] + 1)))
    tokens = tokens[block.widths[above[tokens]] > layout.word_column]
    (names, ids), (forms, form_ids) = (block.column(above[tokens], at) for at in (layout.id_column, layout.word_column))
    sizes = [int(m[2]) - int(m[1]) + 1 if (m := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name)) else 0 for name in names]
    ends = batch.offsets[np.searchsorted(batch.offsets, tokens, "right")]
    return [
        Range(token, sizes[name], forms[form])
        for token, name, form, end in zip(tokens.tolist(), ids.tolist(), form_ids.tolist(), ends.tolist(), strict=True)
        if 1 < sizes[name] <= end - token and forms[form]
    ]
