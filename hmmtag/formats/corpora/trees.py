"""Bracketed trees, as in the Penn Treebank. Only the words and their tags are read."""

import re

import numpy as np

from hmmtag.common.arrays import Ints, run_starts
from hmmtag.formats import _scan

from .answers import Answers
from .blocks import Batch, Block, batch_of
from .layout import Tags
from .sample import Sample
from .splicing import Edit

_NO_WORD = rb"-NONE-|ID [^\s()]*[,.]\d|CODE [<{]"  # traces, and the historical treebanks' ids and page marks
_LEAF = re.compile(rb"\(\s*((?!" + _NO_WORD + rb")[^\s()]+)\s+([^\s()]+)\s*\)")
_LEAF_SHARE = 0.9  # of the closing brackets that follow a word


def is_mine(sample: Sample) -> bool:
    text = "\n".join(row for row in sample.rows if not row.startswith(("*x*", "#"))).encode()
    leaves = len(_LEAF.findall(text)) + len(re.findall(rb"\((?:" + _NO_WORD + rb")", text))
    return bool(re.match(rb"\s*\([^\s()]*\s*\(", text)) and leaves >= max(
        1, _LEAF_SHARE * len(re.findall(rb"[^\s()]\s*\)", text))
    )


def depths(data: bytes) -> Ints:
    """By byte, how many brackets are open after it."""
    codes = np.frombuffer(data, np.uint8)
    return np.cumsum((codes == ord("(")).astype(np.int32) - (codes == ord(")")))


def after_last_tree(data: bytes, depth: int) -> tuple[int, int]:
    """The end of the last line that leaves no bracket open, or 0; and how many are open at the end of the data."""
    after = depths(data) + depth
    ends = np.flatnonzero((np.frombuffer(data, np.uint8) == ord("\n")) & (after <= 0))
    return int(ends.max(initial=-1)) + 1, int(after[-1]) if len(after) else depth


def _leaves(block: Block) -> Ints:
    """[leaf, tag or word, start or end]"""
    return np.array([(leaf.span(1), leaf.span(2)) for leaf in _LEAF.finditer(block.data)], np.int32).reshape(-1, 2, 2)


def parse(block: Block, wanted: Tags) -> Batch:
    spans, open_brackets = _leaves(block), depths(block.data)
    closed = np.flatnonzero(open_brackets <= 0)
    if open_brackets[-1] or open_brackets.min() < 0:
        place = int(np.argmax(open_brackets < 0)) if open_brackets.min() < 0 else int(closed.max(initial=-1)) + 1
        raise block.error(block.data.count(b"\n", 0, place), "this tree's brackets do not match; repair it")
    tags, words = (_scan.intern(block.data, *spans[:, part].T.copy()) for part in (0, 1))
    offsets = run_starts(np.searchsorted(closed, spans[:, 0, 0])) if len(spans) else np.zeros(1, np.int64)
    return batch_of(block, words, tags, np.searchsorted(block.line_ends, spans[:, 0, 0]), offsets)


def edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    spans = _leaves(block)
    tags = [tag.replace("(", "-LRB-").replace(")", "-RRB-").replace(" ", "_") for tag in answers.tags]
    return [(spans[:, 0, 0], spans[:, 0, 1], (tags, answers.token_tags))]
