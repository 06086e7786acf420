"""Building output from many short texts without a Python step per token."""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats import _scan

Pieces = tuple[Sequence[str], Ints]  # texts, and for each place the index of its text


def each(texts: Sequence[str]) -> Pieces:
    return texts, np.arange(len(texts))


def _pooled(parts: Sequence[Pieces]) -> tuple[bytes, Ints, list[Ints]]:
    """All the parts' texts end to end, their bounds, and each part's indices among them."""
    encoded = list(map(str.encode, chain.from_iterable(texts for texts, _ in parts)))
    firsts = accumulate((len(texts) for texts, _ in parts), initial=0)
    return (
        b"".join(encoded),
        starts_of(np.fromiter(map(len, encoded), np.int64, len(encoded))),
        [np.add(ids, first, dtype=np.int32) for (_, ids), first in zip(parts, firsts, strict=False)],
    )


def interleaved(parts: Sequence[Pieces]) -> bytes:
    """For each token, its text from each part in turn."""
    texts, bounds, ids = _pooled(parts)
    return _scan.join(texts, bounds, np.column_stack(ids).ravel())


Edit = tuple[Ints, Ints, Pieces]  # the starts and ends of spans, and what replaces them


def edited(original: bytes, edits: Sequence[Edit]) -> bytes:
    old_starts, old_ends, parts = zip(*edits, strict=True)
    texts, bounds, part_ids = _pooled(parts)
    starts, ends, ids = (np.concatenate(column, dtype=np.int32) for column in (old_starts, old_ends, part_ids))
    if (starts[1:] < starts[:-1]).any():
        order = np.argsort(starts, kind="stable")
        starts, ends, ids = starts[order], ends[order], ids[order]
    return _scan.splice(original, starts, ends, texts, bounds, ids)
