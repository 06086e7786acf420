"""Tokenised text, a sentence a line."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import segment_ids
from hmmtag.formats.corpora.blocks import Block, Syntax, line_offsets, sentence_offsets
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.interned import used_only

from .slash import Slash


class Tokenised(Slash):
    """It comes back as word/TAG."""

    understands = ()
    format, holds_tags = "text", False

    @property
    def syntax(self) -> Syntax:
        return Syntax()

    def describe(self) -> str:
        return "text, a sentence a line"

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        fields, texts, ids, _ = self.word_fields(block)
        rows = segment_ids(block.firsts)
        if len(fields) == len(ids):
            return replace(self.batch_of(block, (texts, ids), None, rows, block.firsts.astype(np.int64)), origin=fields)
        rows = rows[fields]
        offsets = line_offsets(block, rows, sentence_offsets(block, rows, rows)[1])
        return replace(self.batch_of(block, used_only(texts, ids[fields]), None, rows, offsets), origin=fields)
