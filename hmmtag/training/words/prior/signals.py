"""The signals of the prior, for a list that was drawn from tagged text. benchmarks/ablation.py measures each.

Such a list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then hands
the word to the rare tag. So each signal changes P(tag | word) by evidence about other words.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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
from hmmtag.common.compound_tags import parts_of
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.guesser.shapes import cases_of
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.inputs.corpus import Shard

_CLASS_OF_CASE = np.array([0, 0, 0, 1, 2, 3])
_DISCOUNT = 0.9  # of the word's own entry
_FULL_WEIGHT_TOKENS = 1000
NEIGHBOUR_ROUNDS = 3
WORD_FREQUENCY_EXPONENT = 0.75  # of a word's total weight in its contexts
NEIGHBOUR_TAG_FREQUENCY_EXPONENT = 0.75  # of the tag's marginal, by which P(tag | context) is divided
PRIOR_EXPONENT_IN_CONTEXT, PRIOR_EXPONENT_IN_RESULT = 0.5, 0.3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriorInputs:
    vocabulary: TrainingVocabulary
    frequencies: Floats  # by word
    text: Shard  # a sample of the corpus
    counts: Floats  # by candidate, from a lexicon, answers or tagged text
    guesses: TagLists  # P(tag | spelling), for each word's candidates
    weights: Mapping[str, float]  # by signal
    threads: int | None

    def with_counts(self, prior: TagLists) -> TagLists:
        """The posterior mean, if the prior is a Dirichlet of mass one."""
        return prior.with_values(self.counts + prior.values).normalised()

    def times_if_listed(self, prior: TagLists, factors: Floats) -> TagLists:
        listed = self.vocabulary.is_listed[prior.words]
        return prior.with_values(prior.values * np.where(listed, factors, 1)).normalised()


Signal = Callable[[PriorInputs, TagLists, float], TagLists]  # from P(tag | word) and a weight, a new P(tag | word)


def characters(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """P(character class | tag), for the classes letters, digits, both, and symbols, estimated from the lexicon."""
    listed, tag_count = inputs.vocabulary.listed, len(inputs.vocabulary.tags)
    classes = _CLASS_OF_CASE[cases_of(inputs.vocabulary.words)]
    # An ambiguous word is weak evidence for each of its tags.
    counts = segment_sum(
        classes[listed.words] * tag_count + listed.tags, 1.0 / listed.sizes[listed.words] ** 2, 4 * tag_count
    )
    class_given_tag = normalise_rows(counts.reshape(4, tag_count).T + 1e-3)
    return inputs.times_if_listed(prior, class_given_tag[prior.tags, classes[prior.words]] ** weight)


def case_variants(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """The share of a word's listed case variants that have the tag.

    A variant such as `The` is rarer than `the`, so its entry has gathered fewer accidents.
    """
    vocabulary = inputs.vocabulary
    listed, width, folded = vocabulary.listed, len(vocabulary.tags), vocabulary.folded.astype(np.int64)
    variants = segment_sum(folded, vocabulary.is_listed, 0)[folded[prior.words]]
    agreeing = Tally.of(folded[listed.words] * width + listed.tags).at(folded[prior.words] * width + prior.tags)
    shares = (np.maximum(agreeing, 1) - _DISCOUNT) / (np.maximum(variants, 1) - _DISCOUNT)
    return inputs.times_if_listed(prior, shares**weight)


def marked_tags(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """A penalty on a tag that only adds a mark to another, as at-hl does to at, or X|Typo=Yes to X.

    Such a pair has much the same words and neighbours, so nothing else tells which of the two is the rare one.
    """
    # The more often a word occurs, the surer it is to have picked up marked tags that are not its usual ones.
    exponents = weight * np.minimum(np.log1p(inputs.frequencies) / math.log(_FULL_WEIGHT_TOKENS), 1)
    return inputs.times_if_listed(prior, _mark_odds(inputs.vocabulary)[prior.tags] ** exponents[prior.words])


def _mark_odds(vocabulary: TrainingVocabulary) -> Floats:
    """By tag, the product over its marks of (listed words with the mark) / (listed words of the tags without it)."""
    tags = [
        parts_of(tag) | {tag[0]} if not tag[0].isalnum() else parts_of(tag) for tag in vocabulary.tags
    ]  # as in ,-hl
    sizes = dict(zip(tags, np.bincount(vocabulary.listed.tags, minlength=len(tags)).tolist(), strict=True))
    marks = [[part for part in sorted(parts) if parts - {part} in sizes] for parts in tags]
    marked, unmarked = Counter[str](), Counter[str]()
    for parts, found in zip(tags, marks, strict=True):
        for mark in found:
            marked[mark] += sizes[parts]
            unmarked[mark] += sizes[parts - {mark}]
    return np.array(
        [math.prod(min(1, (marked[mark] + 1) / (unmarked[mark] + 1)) for mark in found) for found in marks], float
    )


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


def neighbours(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """Label propagation between words and their neighbouring words, after Goldberg, Adler and Elhadad (2008).

    Each round estimates P(tag | neighbour) from the other words beside that neighbour, and averages it over the
    word's own neighbours. docs/methods.md has the formula.
    """
    words, initial = prior.words, prior.values + 1e-12
    sides = list(ordered_map(partial(_contexts, inputs, prior), (1, -1), inputs.threads))

    def propagate(beliefs: Floats, side: _Contexts) -> Floats:
        counts, tags = side.context_weight * beliefs[side.candidate], prior.tags[side.candidate]
        marginal = normalise_rows(segment_sum(tags, counts, 0)) + 1e-9
        left_out = np.maximum(segment_sum(side.context_tag, counts, 0)[side.context_tag] - counts, 0)
        ratios = (
            (left_out + marginal[tags]) / (side.others_weight + 1) / (marginal**NEIGHBOUR_TAG_FREQUENCY_EXPONENT)[tags]
        )
        posteriors = normalise_groups(side.pair, ratios * (initial**PRIOR_EXPONENT_IN_CONTEXT)[side.candidate])
        return normalise_groups(words, segment_sum(side.candidate, posteriors * side.word_weight, len(initial)))

    result = initial
    for _ in range(NEIGHBOUR_ROUNDS):
        beliefs = normalise_groups(words, inputs.counts + result)
        votes = sum(ordered_map(partial(propagate, beliefs), sides, inputs.threads), 0.01 * initial)
        result = normalise_groups(words, votes * initial**PRIOR_EXPONENT_IN_RESULT)
    return prior.with_values(weight * result + (1 - weight) * prior.values)


SIGNALS = (characters, case_variants, marked_tags, neighbours)


def apply_signals(inputs: PriorInputs, signals: Sequence[Signal] = SIGNALS) -> TagLists:
    """P(tag | word). It starts uniform for a listed word, and from the guesser for any other. Counts outweigh it."""
    guesses = inputs.guesses
    prior = guesses.with_values(np.where(inputs.vocabulary.is_listed[guesses.words], 1, guesses.values)).normalised()
    for signal in signals:
        if weight := inputs.weights[signal.__name__]:
            prior = signal(inputs, prior, weight)
    return inputs.with_counts(prior)
