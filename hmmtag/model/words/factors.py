"""The adapter from a model's counts to the engine's arrays."""

from typing import TYPE_CHECKING

import numpy as np

from hmmtag.common.arrays import Floats, Ints, divide, normalise_rows, owners, run_starts
from hmmtag.engine import BackoffTable, Factors
from hmmtag.model.transitions import Rows, discounted, smoothed_rows, transition_table

from .histories import HistoryKeys

if TYPE_CHECKING:
    from hmmtag.model.hmm import Smoothed

    from .model import WordModel


def build_factors(model: "WordModel") -> Factors:
    entry_count = len(model.emissions)
    before = after = unpaired = arc_scale = pairs = None
    if model.before or model.after or model.pairs:
        tags = np.append(model.vocabulary.tags, len(model.tags))
        parents = model.vocabulary.entry_parents()
        if model.before:
            frequencies = 1 if model.tag_counts is None else model.tag_counts
            before = _ratios(model.before, tags, parents, normalise_rows(model.transitions.T * frequencies))
            sums = before.weighted_sums(np.append(model.emissions, 0), tags, model.width)
            arc_scale = divide(np.ones(1), sums)
        if model.after:
            after = _ratios(model.after, tags, parents, model.transitions)
        if model.pairs:
            unpaired, pairs = _pairs(model.pairs, tags, model.width)
    histories = None
    if model.histories:
        rows, keys = smoothed_rows(model.histories, model.width), HistoryKeys(model.width, entry_count + 1)
        histories = *np.divmod(rows.keys, keys.span), *rows[1:]
    return Factors(
        transition_table(model.transitions, model.trigrams),
        model.order,
        model.has_end,
        entry_count,
        before,
        arc_scale,
        after,
        unpaired,
        pairs,
        histories,
        (model.vocabulary.starts, model.vocabulary.tags),
    )


def _ratios(table: "Smoothed", tags: Ints, parents: Ints, base: Floats) -> BackoffTable:
    """P(neighbouring tag | entry) over `base`, the same given the entry's tag alone."""
    rows = smoothed_rows(table, len(base))
    values = divide(rows.values, base[np.repeat(tags[rows.keys], np.diff(rows.starts)), rows.columns])
    return _over_ones(rows._replace(values=values), parents, len(base))


def _over_ones(rows: Rows, parents: Ints, width: int) -> BackoffTable:
    """A table by entry, in which an entry backs off to its parent entry, and that to a row of ones."""
    root = len(rows.keys)
    own_row = np.full(len(parents) + 1, root, np.int32)
    own_row[rows.keys] = np.arange(root)
    inherited = own_row[parents]
    row_of = np.where(own_row[:-1] < root, own_row[:-1], inherited)
    return BackoffTable(row_of, inherited[rows.keys], *rows[1:], np.ones((1, width)))


def _pairs(table: "Smoothed", tags: Ints, width: int) -> tuple[BackoffTable, tuple[Ints, Ints, Floats]]:
    """P(word | previous entry, tag): the share left to unseen pairs, and the seen pairs' own values."""
    size = len(tags)
    keys, counts = table.tally
    previous = keys // size
    entries = keys - previous * size
    # Pairs are sorted by entry and not by tag, so their groups are found by sorting.
    group_keys = previous * width + tags[entries]
    order = np.argsort(group_keys, kind="stable")
    bounds, members = run_starts(group_keys[order]), np.empty(len(keys), np.int64)
    groups, members[order] = group_keys[order[bounds[:-1]]], owners(bounds)
    backoffs, values = discounted(members, counts, table.strength)
    starts = run_starts(groups // width)
    shares = Rows(groups[starts[:-1]] // width, np.ones(len(starts) - 1), starts, groups % width, backoffs - 1)
    return _over_ones(shares, np.full(size, -1), width), (previous, entries, values)
