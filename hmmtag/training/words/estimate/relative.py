"""Relative frequencies: the textbook's estimator, and the exact M-step."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, find, normalise_groups, segment_sum
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import Tally
from hmmtag.model.transitions import smoothed_rows
from hmmtag.model.words.model import WordModel
from hmmtag.training.transitions import VANISHING, flushed, with_counted_transitions

from .counts import Counts

NO_TRIGRAMS = WittenBellTable(Tally(np.zeros(0, np.int64), np.zeros(0)), 0.0)


def reestimated(model: WordModel, counts: Counts, arc_emissions: bool) -> WordModel:
    """The model that makes the counts likeliest."""
    model = with_counted_transitions(model, counts.transitions)
    model = replace(model, trigrams=model.trigrams and _trigrams(model.trigrams, counts))
    entries, tags, previous_tags = counts.entries.values, model.vocabulary.tags, None
    if arc_emissions and counts.arcs:
        arcs = counts.arcs.where(counts.arcs.counts > VANISHING)
        entries, previous_tags = (
            segment_sum(arcs.keys // counts.width, arcs.counts, len(tags)),
            WittenBellTable(arcs, 0.0),
        )
    tag_counts = segment_sum(tags, entries, len(model.tags))
    unseen = tag_counts <= VANISHING
    emissions = flushed(entries / np.where(unseen, 1, tag_counts)[tags])
    if unseen.any():
        emissions = np.where(unseen[tags], model.emissions, emissions)
    counted = appended(tag_counts, counts.transitions[-1].sum()) if model.kind is Kind.GUESSING else None
    return replace(model, emissions=emissions, previous_tag_counts=previous_tags, tag_counts=counted)


def _trigrams(previous: WittenBellTable, counts: Counts) -> WittenBellTable:
    assert counts.trigrams
    new = counts.trigrams.where(counts.trigrams.counts > VANISHING)
    kept = previous.tally.where(find(new.keys // counts.width, previous.tally.keys // counts.width) < 0)
    return WittenBellTable(Tally.total([new, kept]) if len(kept.keys) else new, 0.0)


def log_probability(model: WordModel, counts: Counts) -> float:
    """The sum of count * log P(event), for a model of relative frequencies; impossible events are left out."""
    if model.trigrams and counts.trigrams:
        steps = counts.trigrams.counts, _trigram_probabilities(model, counts.trigrams.keys)
    else:
        steps = counts.transitions.ravel(), model.transitions.ravel()
    words = counts.entries.values, model.emissions
    if counts.arcs:
        words = counts.arcs.counts, _arc_probabilities(model, counts.arcs.keys)
    return sum(float((n * np.log(p + (p == 0))).sum()) for n, p in (steps, words))


def _trigram_probabilities(model: WordModel, keys: Ints) -> Floats:
    assert model.trigrams
    rows = smoothed_rows(model.trigrams, model.width)
    seen = Tally(model.trigrams.tally.keys, rows.values).at(keys)
    return np.where(find(rows.keys, keys // model.width) >= 0, seen, model.transitions.ravel()[keys % model.width**2])


def _arc_probabilities(model: WordModel, keys: Ints) -> Floats:
    if not model.previous_tag_counts:
        return model.emissions[keys // model.width]
    arcs, counts = model.previous_tag_counts.tally
    tag_pairs = model.vocabulary.tags[arcs // model.width] * model.width + arcs % model.width
    return Tally(arcs, normalise_groups(tag_pairs, counts)).at(keys)
