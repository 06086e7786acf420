"""Building output from many short texts without a Python step per token."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats import _scan

Pieces = tuple[Sequence[str], Ints]  # texts, and for each place the index of its text
Part = Pieces | Ints  # or a number for each place


def each(texts: Sequence[str]) -> Pieces:
    return texts, np.arange(len(texts))


def _encoded(part: Part) -> tuple[bytes, Ints, Ints]:
    """The texts end to end, their bounds, and each place's index among them."""
    if isinstance(part, np.ndarray):
        return *_scan.decimals(part.astype(np.int64)), np.arange(len(part), dtype=np.int32)
    texts, ids = part
    data, bounds = "".join(texts).encode(), starts_of(np.fromiter(map(len, texts), np.int64, len(texts)))
    if len(data) > bounds[-1]:
        bounds = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 != 0x80), len(data))[bounds]
    return data, bounds, ids


def _pooled(parts: Sequence[Part]) -> tuple[bytes, Ints, list[Ints]]:
    """All the parts' texts end to end, their bounds, and each part's indices among them."""
    texts, bounds, ids = zip(*map(_encoded, parts), strict=True)
    origins, firsts = accumulate(map(len, texts), initial=0), accumulate((len(own) - 1 for own in bounds), initial=0)
    return (
        b"".join(texts),
        np.concatenate([[0], *(own[1:] + origin for own, origin in zip(bounds, origins, strict=False))]),
        [np.add(own, first, dtype=np.int32) for own, first in zip(ids, firsts, strict=False)],
    )


def interleaved(parts: Sequence[Part]) -> bytes:
    """For each token, its text from each part in turn."""
    texts, bounds, ids = _pooled(parts)
    return _scan.join(texts, bounds, np.column_stack(ids).ravel())


def same(text: str, count: int) -> Pieces:
    return [text], np.zeros(count, np.int8)


Edit = tuple[Ints, Ints, Pieces]  # the starts and ends of spans, and what replaces them


def edited(original: bytes, edits: Sequence[Edit]) -> bytes:
    old_starts, old_ends, parts = zip(*edits, strict=True)
    texts, bounds, part_ids = _pooled(parts)
    starts, ends, ids = (np.concatenate(column, dtype=np.int32) for column in (old_starts, old_ends, part_ids))
    if (starts[1:] < starts[:-1]).any():
        order = np.argsort(starts, kind="stable")
        starts, ends, ids = starts[order], ends[order], ids[order]
    return _scan.splice(original, starts, ends, texts, bounds, ids)
