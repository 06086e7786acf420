"""Building output from many short texts without a Python step per token."""

from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats import _scan

Pieces = tuple[Sequence[str], Ints]  # texts, and for each place the index of its text


def each(texts: Sequence[str]) -> Pieces:
    return texts, np.arange(len(texts))


def _spans(pieces: Pieces, offset: int) -> tuple[bytes, Ints, Ints]:
    encoded = [text.encode() for text in pieces[0]]
    starts = starts_of(list(map(len, encoded))) + offset
    return b"".join(encoded), starts[:-1][pieces[1]], starts[1:][pieces[1]]


def interleaved(parts: Sequence[Pieces]) -> bytes:
    """For each token, its text from each part in turn."""
    data = b""
    starts, ends = np.empty((2, len(parts[0][1]), len(parts)), np.int64)
    for index, part in enumerate(parts):
        more, starts[:, index], ends[:, index] = _spans(part, len(data))
        data += more
    return _scan.join(data, starts.ravel(), ends.ravel())


Edit = tuple[Ints, Ints, Pieces]  # the starts and ends of spans, and what replaces them


def edited(original: bytes, edits: Sequence[Edit]) -> bytes:
    data, parts = original, []
    for start, end, pieces in edits:
        more, new_start, new_end = _spans(pieces, len(data))
        data += more
        parts.append(np.stack([start, end, new_start, new_end]))
    table = parts[0]
    if len(parts) > 1:
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
    starts, ends = np.empty((2, 2 * table.shape[1] + 1), np.int64)
    starts[0], starts[1::2], starts[2::2] = 0, table[2], table[1]
    ends[:-1:2], ends[1::2], ends[-1] = table[0], table[3], len(original)
    return _scan.join(data, starts, ends)
