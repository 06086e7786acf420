"""The adapter from a model's counts to the engine's arrays."""

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, divide, normalise_rows, run_starts, segment_ids, segment_sum
from hmmtag.engine import BackoffTable, Factors
from hmmtag.model.hmm import Model, WittenBellTable
from hmmtag.model.transitions import TransitionRows, discounted, smoothed_rows, transition_table

from .histories import HistoryKeys
from .vocabulary import Vocabulary

_CATEGORY_STRENGTH = 2 / 3  # of a table's own


def build_factors(
    chain: Model,
    vocabulary: Vocabulary,
    emissions: Floats,
    tag_counts: Floats | None,
    *tables: WittenBellTable | None,
) -> Factors:
    """`tables` are WordParameters.word_tables."""
    previous_tags, next_tags, word_bigrams, lexicalised_trigrams = tables
    previous_tag_ratios = next_tag_ratios = bigram_backoffs = arc_scale = bigrams = histories = None
    if previous_tags or next_tags or word_bigrams:
        tags, parents = appended(vocabulary.tags, len(chain.tags)), vocabulary.entry_parents()
        if previous_tags:
            frequencies = 1 if tag_counts is None else tag_counts
            previous_tag_ratios = _ratios(
                previous_tags, tags, parents, normalise_rows(chain.transitions.T * frequencies)
            )
            arc_scale = divide(np.ones(1), previous_tag_ratios.weighted_sums(appended(emissions, 0), tags, chain.width))
        if next_tags:
            next_tag_ratios = _ratios(next_tags, tags, parents, chain.transitions)
        if word_bigrams:
            bigram_backoffs, bigrams = _word_bigrams(word_bigrams, tags, chain.width)
    if lexicalised_trigrams:
        rows, keys = smoothed_rows(lexicalised_trigrams, chain.width), HistoryKeys(chain.width, len(emissions) + 1)
        histories = *np.divmod(rows.keys, keys.span), *rows[1:]
    return Factors(
        transition_table(chain.transitions, chain.trigrams),
        chain.order,
        chain.has_end,
        len(emissions),
        previous_tag_ratios,
        arc_scale,
        next_tag_ratios,
        bigram_backoffs,
        bigrams,
        histories,
        (vocabulary.starts, vocabulary.tags),
    )


def _ratios(table: WittenBellTable, tags: Ints, parents: Ints, base: Floats) -> BackoffTable:
    """P(neighbouring tag | entry) over `base`, the same given the entry's tag alone."""
    rows, category_values = smoothed_rows(table, len(base)), None
    if table.categories is not None:
        rows, masses = _by_category(table, table.categories, rows)
        base_masses = np.stack([base[:, table.categories == one].sum(axis=1) for one in range(masses.shape[1])], axis=1)
        category_values = divide(masses, base_masses[tags[rows.keys]])
    values = divide(rows.values, base[np.repeat(tags[rows.keys], np.diff(rows.starts)), rows.columns])
    return _over_ones(rows._replace(values=values), parents, len(base), table.categories, category_values)


def _by_category(table: WittenBellTable, categories: Ints, rows: TransitionRows) -> tuple[TransitionRows, Floats]:
    """Apply Witten-Bell smoothing to each row's categories, and then to the tags within each.

        P(category | row)      = (count(category) + reserved * base(category)) / (count + reserved)
        P(tag | category, row) = (count(tag) + within * base(tag | category)) / (count(category) + within)

    The second shares out only the counted part of the first; the reserved part is the row's back-off. Return the rows,
    and by [row, category] the mass that the category's tags share out by base(tag | category).
    """
    category_count, counts = int(categories.max()) + 1, table.tally.counts
    cells = segment_ids(rows.starts) * category_count + categories[rows.columns]

    def by_row_and_category(values: Floats) -> Floats:
        return segment_sum(cells, values, len(rows.keys) * category_count).reshape(-1, category_count)

    totals = by_row_and_category(counts)
    seen_tags = by_row_and_category(np.minimum(counts, 1))
    seen_categories = np.minimum(totals, 1).sum(axis=1)
    reserved = _CATEGORY_STRENGTH * table.strength * np.maximum(seen_categories, 1)
    within = table.strength * np.maximum(seen_tags, 1)

    mass = totals.sum(axis=1) + reserved
    weight_of_a_count = divide(divide(totals, mass[:, None]), totals + within)
    smoothed = rows._replace(backoffs=divide(reserved, mass), values=counts * weight_of_a_count.ravel()[cells])
    return smoothed, within * weight_of_a_count


def _over_ones(
    rows: TransitionRows,
    parents: Ints,
    width: int,
    categories: Ints | None = None,
    category_values: Floats | None = None,
) -> BackoffTable:
    """A table by entry, in which an entry backs off to its parent entry, and that to a row of ones."""
    root = len(rows.keys)
    own_row = np.full(len(parents) + 1, root, np.int32)
    own_row[rows.keys] = np.arange(root)
    inherited = own_row[parents]
    row_of = np.where(own_row[:-1] < root, own_row[:-1], inherited)
    return BackoffTable(row_of, inherited[rows.keys], *rows[1:], np.ones((1, width)), categories, category_values)


def _word_bigrams(table: WittenBellTable, tags: Ints, width: int) -> tuple[BackoffTable, tuple[Ints, Ints, Floats]]:
    """P(word | previous entry, tag): the share left to unseen pairs, and the seen pairs' own values."""
    size = len(tags)
    keys, counts = table.tally
    previous = keys // size
    entries = keys - previous * size
    # Pairs are sorted by entry and not by tag, so their groups are found by sorting.
    group_keys = previous * width + tags[entries]
    order = np.argsort(group_keys, kind="stable")
    bounds, members = run_starts(group_keys[order]), np.empty(len(keys), np.int64)
    groups, members[order] = group_keys[order[bounds[:-1]]], segment_ids(bounds)
    backoffs, values = discounted(members, counts, table.strength)
    starts = run_starts(groups // width)
    shares = TransitionRows(
        groups[starts[:-1]] // width, np.ones(len(starts) - 1), starts, groups % width, backoffs - 1
    )
    return _over_ones(shares, np.full(size, -1), width), (previous, entries, values)
