"""Tokenised text, a sentence a line."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import segment_ids

from .blocks import Batch, Block, batch_of, line_offsets, sentence_offsets, used_only
from .layout import Tags
from .slash import word_fields


def parse(block: Block, wanted: Tags) -> Batch:
    fields, texts, ids, _ = word_fields(block)
    rows = segment_ids(block.firsts)
    if len(fields) == len(ids):
        return replace(batch_of(block, (texts, ids), None, rows, block.firsts.astype(np.int64)), fields=fields)
    rows = rows[fields]
    offsets = line_offsets(block, rows, sentence_offsets(block, rows, rows)[1])
    return replace(batch_of(block, used_only(texts, ids[fields]), None, rows, offsets), fields=fields)
