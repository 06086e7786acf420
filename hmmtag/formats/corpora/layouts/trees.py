"""Bracketed trees, as in the Penn Treebank. Only the words and their tags are read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Ints, run_starts
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.line_layout import LineLayout
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.corpora.splicing import edited

_NO_WORD = rb"-NONE-|ID [^\s()]*[,.]\d|CODE [<{]"  # traces, and the historical treebanks' ids and page marks
_LEAF = re.compile(rb"\(\s*((?!" + _NO_WORD + rb")[^\s()]+)\s+([^\s()]+)\s*\)")
_LEAF_SHARE = 0.9  # of the closing brackets that follow a word


def depths(data: bytes) -> Ints:
    """By byte, how many brackets are open after it."""
    codes = np.frombuffer(data, np.uint8)
    return np.cumsum((codes == ord("(")).astype(np.int32) - (codes == ord(")")))


def _leaves(block: Block) -> Ints:
    """[leaf, tag or word, start or end]"""
    return np.array([(leaf.span(1), leaf.span(2)) for leaf in _LEAF.finditer(block.data)], np.int32).reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trees(LineLayout):
    format = "trees"
    shows_tags: bool = True

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        text = "\n".join(row for row in sample.rows if not row.startswith(("*x*", "#"))).encode()
        leaves = len(_LEAF.findall(text)) + len(re.findall(rb"\((?:" + _NO_WORD + rb")", text))
        return bool(re.match(rb"\s*\([^\s()]*\s*\(", text)) and leaves >= max(
            1, _LEAF_SHARE * len(re.findall(rb"[^\s()]\s*\)", text))
        )

    def describe(self) -> str:
        return "bracketed trees"

    def cuts(self, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, int]]:
        """After the last line that leaves no bracket open."""
        depth = 0
        for block in blocks:
            after = depths(block) + depth
            ends = np.flatnonzero((np.frombuffer(block, np.uint8) == ord("\n")) & (after <= 0))
            depth = int(after[-1]) if len(after) else depth
            yield block, int(ends.max(initial=-1)) + 1

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        spans, open_brackets = _leaves(block), depths(block.data)
        closed = np.flatnonzero(open_brackets <= 0)
        if open_brackets[-1] or open_brackets.min() < 0:
            place = int(np.argmax(open_brackets < 0)) if open_brackets.min() < 0 else int(closed.max(initial=-1)) + 1
            raise block.error(block.data.count(b"\n", 0, place), "this tree's brackets do not match; repair it")
        tags, words = (_scan.intern(block.data, *spans[:, part].T.copy()) for part in (0, 1))
        offsets = run_starts(np.searchsorted(closed, spans[:, 0, 0])) if len(spans) else np.zeros(1, np.int64)
        return self.batch_of(block, words, tags, np.searchsorted(block.line_ends, spans[:, 0, 0]), offsets)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if answers.extras or answers.nbest or answers.predictions:
            raise HmmtagError(f"{batch.source}: trees have room for the tags alone; give --output-format")
        assert batch.block
        spans = _leaves(batch.block)
        tags = [tag.replace("(", "-LRB-").replace(")", "-RRB-").replace(" ", "_") for tag in answers.tags]
        return edited(batch.block.data, [(spans[:, 0, 0], spans[:, 0, 1], (tags, answers.token_tags))])
