"""The vertical files of CWB and Sketch Engine: a token a line, between lines of markup, escaped as XML is."""

from dataclasses import replace

import numpy as np

from hmmtag.common.files import name_in_output
from hmmtag.common.text import printable
from hmmtag.formats.corpora.answers import Answers, cells
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch, Frame, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.splicing import Pieces, interleaved
from hmmtag.formats.corpora.structure import unescaped
from hmmtag.formats.corpora.writing import aside_pieces, documents_at, endings
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.xml.escapes import escaped, quoted

from .columns import Columns


class Vertical(Columns):
    def parse(self, block: Block, options: ReadOptions) -> Batch:
        batch = super().parse(block, options)
        if b"&" not in block.data:
            return batch
        words, tokens = deduplicated(list(map(unescaped, batch.words)), batch.tokens)
        batch = replace(batch, words=words, tokens=tokens)
        return batch.with_mapped_tags({tag: unescaped(tag) for tag in batch.tags})

    def lemmas(self, batch: Batch) -> Column | None:
        column = super().lemmas(batch)
        return column and deduplicated(list(map(unescaped, column[0])), column[1])

    def documents(self, batch: Batch) -> dict[int, str] | None:
        if not (block := batch.block) or b"id" not in block.data:
            return None
        rows = np.flatnonzero(block.structure)
        rows = rows[~block.begins_with(rows, b"</") & ~block.begins_with(rows, b"<s")]
        tokens = np.searchsorted(batch.lines, rows + block.first_line)
        return documents_at(batch, zip(tokens.tolist(), map(block.line, rows.tolist()), strict=True))

    def cell(self, text: str) -> str:
        return super().cell(escaped(text))

    @classmethod
    def frame(cls, batch: Batch, answers: Answers, options: WriteOptions) -> Frame:
        if isinstance(batch.layout, Vertical) or batch.layout.documents(batch):
            return Frame()
        return Frame(b"", _opening(name_in_output(batch.source)).encode(), b"</doc>\n")

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if isinstance(batch.layout, Vertical):
            return batch.layout.give_back(batch, answers, options)
        leading, trailing = aside_pieces(batch)
        documents = {} if leading or trailing else batch.layout.documents(batch) or {}
        filled = np.flatnonzero(np.diff(batch.offsets)).tolist()
        opens, closes = ["<s>\n"] * len(batch), ["\n</s>\n"] * len(batch)
        for sentence, following in zip(filled, [*filled[1:], None], strict=False) if documents else ():
            opens[sentence] = _opening(documents[sentence]) + "<s>\n" if sentence in documents else "<s>\n"
            closes[sentence] += "</doc>\n" * (following is None or following in documents)
        firsts = np.zeros(len(batch.tokens), np.int64)
        firsts[batch.offsets[filled]] = np.add(filled, 1)
        parts: list[Pieces] = [
            (["", *opens], firsts),
            (list(map(escaped, batch.words)), batch.tokens),
            ([f"\t{escaped(tag)}" for tag in answers.tags], answers.token_tags),
            *(([f"\t{escaped(text)}" for text in texts], ids) for texts, ids in cells(answers, batch.offsets).values()),
        ]
        return interleaved([*leading, *parts, endings(batch, "\n", closes)]) + trailing


def _opening(name: str) -> str:
    return f"<doc id={quoted(printable(name))}>\n"
