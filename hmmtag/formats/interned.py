"""Many texts as the distinct ones, and each place's index among them."""

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern

from . import _scan

Column = tuple[list[str], Ints]


def deduplicated(texts: list[str], ids: Ints) -> Column:
    merged: dict[str, int] = {}
    new_ids = intern(texts, merged)
    return list(merged), new_ids[ids]


def used_only(texts: list[str], ids: Ints) -> Column:
    return _scan.compacted(texts, np.ascontiguousarray(ids, np.int32))


def equal_to(texts: list[str], ids: Ints, text: str | None) -> Bools:
    return np.asarray(ids == texts.index(text)) if text in texts else np.zeros(len(ids), bool)


def spelled_out(column: Column) -> list[str]:
    return list(map(column[0].__getitem__, column[1].tolist()))
