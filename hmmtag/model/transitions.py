"""Witten-Bell smoothing, and the engine's table of transitions between tags."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, run_starts, segment_ids, segment_sum
from hmmtag.engine import BackoffTable, Factors

from .hmm import WittenBellTable


class TransitionRows(NamedTuple):
    """Witten-Bell estimates: P(column | row) = value + backoff * P(column | what the row backs off to)."""

    keys: Ints  # of the rows that have counts
    backoffs: Floats
    starts: Ints
    columns: Ints
    values: Floats


def witten_bell(rows: Ints, columns: Ints, counts: Floats, strength: float) -> TransitionRows:
    """Estimates from cells sorted by row."""
    starts = run_starts(rows)
    backoffs, values = discounted(segment_ids(starts), counts, strength)
    return TransitionRows(rows[starts[:-1]], backoffs, starts, columns, values)


def discounted(rows: Ints, counts: Floats, strength: float) -> tuple[Floats, Floats]:
    """An expected count below one is that fraction of a distinct outcome, but no row has less than one."""
    reserved = strength * np.maximum(segment_sum(rows, np.minimum(counts, 1), 0), 1)
    mass = segment_sum(rows, counts, 0) + reserved
    return reserved / mass, counts / mass[rows]


def smoothed_rows(table: WittenBellTable, width: int) -> TransitionRows:
    rows = table.tally.keys // width
    return witten_bell(rows, table.tally.keys - rows * width, table.tally.counts, table.strength)


def transition_table(transitions: Floats, trigrams: WittenBellTable | None) -> BackoffTable:
    width = len(transitions)
    if trigrams is None:
        none = np.zeros(0, np.int32)
        return BackoffTable(np.arange(width), none, np.zeros(0), np.zeros(1, int), none, np.zeros(0), transitions)
    rows = smoothed_rows(trigrams, width)
    count = len(rows.keys)
    row_of = np.tile(np.arange(count, count + width, dtype=np.int32), width)
    row_of[rows.keys] = np.arange(count)
    return BackoffTable(row_of, count + rows.keys % width, *rows[1:], transitions)


def chain_factors(transitions: Floats, trigrams: WittenBellTable | None, has_end: bool) -> Factors:
    """The factors of a model whose emissions look at nothing but their own tag. Every candidate's entry is zero."""
    return Factors(transition_table(transitions, trigrams), 1 if trigrams is None else 2, has_end, 0)
