"""Spans as the CoNLL scorer, conlleval, reads them from tags."""

from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import Ints, intern
from hmmtag.common.span_tags import split_tag


def count_spans(tags: Sequence[str], gold: Ints, predicted: Ints, offsets: Ints) -> tuple[int, int, int]:
    """The numbers of gold spans, predicted spans, and spans that both have. The tag -1 is outside any span."""
    roles, names = zip(*map(split_tag, [*tags, "O"]), strict=True)
    kinds = intern(names, {})
    outside, opens, closes = (np.isin(roles, group) for group in (["O", ""], ["B", "S"], ["E", "S"]))

    def spans(sequence: Ints) -> Ints:
        edges = np.ones(len(sequence) + 1, bool)  # before each token, and after the last
        before, after = sequence[:-1], sequence[1:]
        edges[1:-1] = outside[before] | outside[after] | closes[before] | opens[after] | (kinds[before] != kinds[after])
        edges[offsets] = True
        starts, ends = np.flatnonzero(edges[:-1] & ~outside[sequence]), np.flatnonzero(edges[1:] & ~outside[sequence])
        return np.asarray((starts * len(sequence) + ends) * len(kinds) + kinds[sequence[starts]])

    wanted, found = spans(gold), spans(predicted)
    return len(wanted), len(found), len(np.intersect1d(wanted, found, assume_unique=True))
