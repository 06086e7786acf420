"""Building output from many short texts without a Python step per token."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats import _scan

Pieces = tuple[Sequence[str], Ints]  # texts, and for each place the index of its text


def each(texts: Sequence[str]) -> Pieces:
    return texts, np.arange(len(texts))


def _encoded(texts: Iterable[str]) -> tuple[bytes, Ints]:
    encoded = list(map(str.encode, texts))
    return b"".join(encoded), starts_of(np.fromiter(map(len, encoded), np.int64, len(encoded)))


def interleaved(parts: Sequence[Pieces]) -> bytes:
    """For each token, its text from each part in turn."""
    data, starts = _encoded(chain.from_iterable(texts for texts, _ in parts))
    order, first = np.empty((len(parts[0][1]), len(parts)), np.int32), 0
    for index, (texts, ids) in enumerate(parts):
        order[:, index] = np.add(ids, first, dtype=np.int32, casting="same_kind")
        first += len(texts)
    return _scan.join(data, starts[:-1], starts[1:], order.ravel())


Edit = tuple[Ints, Ints, Pieces]  # the starts and ends of spans, and what replaces them


def edited(original: bytes, edits: Sequence[Edit]) -> bytes:
    data, parts = original, []
    for start, end, (texts, ids) in edits:
        more, bounds = _encoded(texts)
        bounds += len(data)
        data += more
        parts.append([start, end, bounds[:-1].take(ids), bounds[1:].take(ids)])
    table = parts[0]
    if len(parts) > 1:
        table = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(table[0], kind="stable")
        table = [column.take(order) for column in table]
    starts, ends = np.empty((2, 2 * len(table[0]) + 1), np.int64)
    starts[0], starts[1::2], starts[2::2] = 0, table[2], table[1]
    ends[:-1:2], ends[1::2], ends[-1] = table[0], table[3], len(original)
    return _scan.join(data, starts, ends)
