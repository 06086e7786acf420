"""Building output from many short texts without a Python step per token."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from hmmtag.common.arrays import Ints, distinct
from hmmtag.formats import _scan

Pieces = tuple[Sequence[str], Ints]  # texts, and for each place the index of its text
Part = Pieces | tuple[bytes, Ints] | Ints  # the texts may be lines of bytes; or each place has a number


def each(texts: Sequence[str]) -> Pieces:
    return texts, np.arange(len(texts))


def concatenated(first: Pieces, second: Pieces) -> Pieces:
    """For each place, its two texts joined. Each distinct pair is joined once."""
    (heads, head_ids), (tails, tail_ids) = first, second
    pairs, ids = distinct(head_ids.astype(np.int64) * len(tails) + tail_ids, len(heads) * len(tails))
    return [heads[pair // len(tails)] + tails[pair % len(tails)] for pair in pairs.tolist()], ids


def interleaved(parts: Sequence[Part]) -> bytes:
    """For each token, its text from each part in turn."""
    return _scan.interleave(list(parts))


def same(text: str, count: int) -> Pieces:
    return [text], np.zeros(count, np.int32)


Edit = tuple[Ints, Ints, Pieces]  # the starts and ends of spans, and what replaces them


def edited(original: bytes, edits: Sequence[Edit]) -> bytes:
    old_starts, old_ends, parts = zip(*edits, strict=True)
    firsts = accumulate((len(texts) for texts, _ in parts), initial=0)
    part_ids = [np.add(ids, first, dtype=np.int32) for (_, ids), first in zip(parts, firsts, strict=False)]
    starts, ends, ids = (np.concatenate(column, dtype=np.int32) for column in (old_starts, old_ends, part_ids))
    if (starts[1:] < starts[:-1]).any():
        order = np.argsort(starts, kind="stable")
        starts, ends, ids = starts[order], ends[order], ids[order]
    return _scan.splice(original, starts, ends, [text for texts, _ in parts for text in texts], ids)
