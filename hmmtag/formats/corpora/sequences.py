"""Which rows of a table of measurements form a sequence."""

import re

import numpy as np

from hmmtag.common.arrays import Bools, Ints

from .blocks import Block

_FEW_ROWS = 10
_SEQUENCE = re.compile(r"(seq(uence)?|series|sent(ence)?)(id|no|name)?")
# These part the sequences only if their values have several rows each, since each might also be a measure or a counter.
_GROUP = re.compile(
    r"(subject|participant|patient|person|user|speaker|animal|individual|device|sensor|station|site|ticker|symbol|stock"
    r"|country|track|trip|burst|session|trial|run|recording|episode)(id|no|name|localidentifier)?|id"
)
_ID = re.compile(r"(?!(?i:state|regime|activity|phase|label|class|tag|time|date|day|row)).*(?:[\W_](?i:id)|[a-z]I[Dd])")


def named_columns(block: Block, rows: Ints, names: tuple[str, ...], others: set[int]) -> list[int]:
    """Those that are named as the ids of sequences are."""
    found = []
    for at, name in enumerate(names):
        key = re.sub(r"[\W_]", "", name.lower())
        if at in others or not (_SEQUENCE.fullmatch(key) or _GROUP.fullmatch(key) or _ID.fullmatch(name)):
            continue
        most = len(rows) if _SEQUENCE.fullmatch(key) else len(rows) - 1 if len(rows) < _FEW_ROWS else len(rows) / 2
        if 1 < len(set(block.column(rows, at)[0]) - {""}) <= most:
            found.append(at)
    return found


def sequence_numbers(block: Block, rows: Ints, columns: list[int], breaks: Bools) -> Ints:
    """By row, in the order of first appearance. An empty cell keeps the one above. `breaks` are by line."""
    numbers: Ints = np.cumsum(breaks, dtype=np.int64)[rows]
    for column in columns:
        names, ids = block.column(rows, column)
        filled = np.array(list(map(bool, names)), bool)[ids]
        keys = numbers * len(names) + ids[np.maximum.accumulate(np.where(filled, np.arange(len(ids)), 0))]
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        numbers = np.argsort(np.argsort(firsts))[inverse]
    return numbers
