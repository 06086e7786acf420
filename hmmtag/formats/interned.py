"""Many texts as the distinct ones, and each place's index among them."""

from itertools import compress

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern

Column = tuple[list[str], Ints]


def deduplicated(texts: list[str], ids: Ints) -> Column:
    merged: dict[str, int] = {}
    new_ids = intern(texts, merged)
    return list(merged), new_ids[ids]


def used_only(texts: list[str], ids: Ints) -> Column:
    used = np.bincount(ids, minlength=len(texts)) > 0
    if used.all():
        return texts, ids
    return list(compress(texts, used.tolist())), (np.cumsum(used, dtype=np.int32) - 1)[ids]


def equal_to(texts: list[str], ids: Ints, text: str | None) -> Bools:
    return np.asarray(ids == texts.index(text)) if text in texts else np.zeros(len(ids), bool)
