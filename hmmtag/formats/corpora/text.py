"""Tokenised text, a sentence a line."""

import numpy as np

from hmmtag.common.arrays import owners
from hmmtag.formats import _scan

from .blocks import Batch, Block, batch_of
from .layout import Tags


def parse(block: Block, wanted: Tags) -> Batch:
    words = _scan.intern(block.data, block.starts, block.ends)
    return batch_of(block, words, None, owners(block.firsts), block.firsts.astype(np.int64))
