"""Label propagation between words and their neighbouring words, after Goldberg, Adler and Elhadad (2008).

Each round estimates P(tag | neighbour) from the other words beside that neighbour, and averages it over the
word's own neighbours. docs/methods.md has the formula.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import (
    Floats,
    Ints,
    normalise_groups,
    normalise_rows,
    ragged_take,
    run_starts,
    segment_ids,
    segment_sum,
)
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally

from .inputs import PriorInputs

ROUNDS = 3
WORD_FREQUENCY_EXPONENT = 0.75  # of a word's total weight in its contexts
TAG_FREQUENCY_EXPONENT = 0.75  # of the tag's marginal, by which P(tag | context) is divided
PRIOR_EXPONENT_IN_CONTEXT, PRIOR_EXPONENT_IN_RESULT = 0.5, 0.3


class _Contexts(NamedTuple):
    """For one side: a cell for each distinct (neighbour, word) pair and each of the word's candidates."""

    pair: Ints
    candidate: Ints
    context_tag: Ints  # an id for (neighbour, tag)
    context_weight: Floats  # of the word in the neighbour's distribution
    others_weight: Floats  # of the neighbour's other words
    word_weight: Floats  # of the neighbour in the word's average


def _contexts(inputs: PriorInputs, prior: TagLists, shift: int) -> _Contexts:
    """A `shift` of 1 is for the words before, and -1 for those after."""
    vocabulary, text, size = inputs.vocabulary, inputs.text, len(inputs.vocabulary.words)
    frequencies = np.bincount(text.tokens, minlength=size)
    neighbours = np.roll(vocabulary.folded[text.tokens].astype(np.int64), shift)
    neighbours[text.offsets[:-1] if shift > 0 else text.offsets[1:] - 1] = size
    keys, counts = Tally.of(neighbours * size + text.tokens)
    neighbours, words = np.divmod(keys, size)
    starts, candidate = ragged_take(prior.starts, words)
    pair = segment_ids(starts)
    context_tags = neighbours[pair] * len(vocabulary.tags) + prior.tags[candidate]
    distinct = np.sort(context_tags)
    context_tag = np.searchsorted(distinct[run_starts(distinct)[:-1]], context_tags)
    weights = counts / frequencies[words] ** (1 - WORD_FREQUENCY_EXPONENT)
    others = segment_sum(neighbours, weights, 0)[neighbours] - weights
    by_pair = weights, others, np.sqrt(counts)
    return _Contexts(pair, candidate, context_tag, *(values.astype(np.float32)[pair] for values in by_pair))


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    words, initial = prior.words, prior.values + 1e-12
    sides = list(ordered_map(partial(_contexts, inputs, prior), (1, -1), inputs.threads))

    def propagate(beliefs: Floats, side: _Contexts) -> Floats:
        counts, tags = side.context_weight * beliefs[side.candidate], prior.tags[side.candidate]
        marginal = normalise_rows(segment_sum(tags, counts, 0)) + 1e-9
        left_out = np.maximum(segment_sum(side.context_tag, counts, 0)[side.context_tag] - counts, 0)
        ratios = (left_out + marginal[tags]) / (side.others_weight + 1) / (marginal**TAG_FREQUENCY_EXPONENT)[tags]
        posteriors = normalise_groups(side.pair, ratios * (initial**PRIOR_EXPONENT_IN_CONTEXT)[side.candidate])
        return normalise_groups(words, segment_sum(side.candidate, posteriors * side.word_weight, len(initial)))

    result = initial
    for _ in range(ROUNDS):
        beliefs = normalise_groups(words, inputs.counts + result)
        votes = sum(ordered_map(partial(propagate, beliefs), sides, inputs.threads), 0.01 * initial)
        result = normalise_groups(words, votes * initial**PRIOR_EXPONENT_IN_RESULT)
    return prior.with_values(weight * result + (1 - weight) * prior.values)
