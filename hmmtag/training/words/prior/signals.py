"""The signals of the prior. Each changes P(tag | word) by evidence about other words; prior.py applies them."""

import math
from collections import Counter
from collections.abc import Mapping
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
from hmmtag.training.words.clusters.word_vectors import NEAREST, nearest_peers, word_vectors
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.inputs.corpus import Shard

_CLASS_OF_CASE = np.array([0, 0, 0, 1, 2, 3])


_DISCOUNT = 0.9  # of the word's own entry


_FULL_WEIGHT_TOKENS = 1000


NEIGHBOUR_ROUNDS = 3
WORD_FREQUENCY_EXPONENT = 0.75  # of a word's total weight in its contexts
NEIGHBOUR_TAG_FREQUENCY_EXPONENT = 0.75  # of the tag's marginal, by which P(tag | context) is divided
PRIOR_EXPONENT_IN_CONTEXT, PRIOR_EXPONENT_IN_RESULT = 0.5, 0.3


MOST_WORDS = 20_000  # rarer ones keep their prior
MOST_PEERS = 2000  # the commonest listed words
PEER_ROUNDS = 3
PEER_TAG_FREQUENCY_EXPONENT = 0.5  # of the tag's marginal, by which the peers' mean is divided
FLOOR = 0.01
SPELLING_EXPONENT = 0.3  # for a listed word
# The weight that stays on the earlier prior, by the number of peers, for a few make a poor estimate.
PEER_COUNTS, KEPT_IF_LISTED, KEPT_IF_UNLISTED = (500, 1000), (0.7, 0.3), (0.9, 0.75)
_FEWEST_PEERS = 5 * NEAREST


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriorInputs:
    vocabulary: TrainingVocabulary
    frequencies: Floats  # by word
    text: Shard  # a sample of the corpus
    counts: Floats  # by candidate, from a lexicon, answers or tagged text
    from_spelling: TagLists  # the prior so far, without the signals that look at context
    weights: Mapping[str, float]  # by signal
    threads: int | None

    @property
    def is_attested(self) -> bool:
        """Whether each of the list's senses is taken to occur."""
        return self.vocabulary.rules.attested and self.weights["attested_list"] > 0

    def with_counts(self, prior: TagLists) -> TagLists:
        """The posterior mean, if the prior is a Dirichlet of mass one."""
        return prior.with_values(self.counts + prior.values).normalised()

    def times_if_listed(self, prior: TagLists, factors: Floats) -> TagLists:
        listed = self.vocabulary.is_listed[prior.words]
        return prior.with_values(prior.values * np.where(listed, factors, 1)).normalised()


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


def peers(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """k-nearest-neighbour label propagation over distributional word vectors, to find a dictionary's rare senses.

    `or` may be listed as a noun, but its peers `and` and `but` are not. docs/methods.md has the formula.
    """
    vocabulary, text, spelling, threads = inputs.vocabulary, inputs.text, inputs.from_spelling, inputs.threads
    if inputs.is_attested:
        return prior
    beliefs, usual, tag_count = inputs.with_counts(prior), vocabulary.usual_spellings, len(vocabulary.tags)
    frequencies = np.bincount(usual[text.tokens], minlength=len(usual)).astype(np.float64)
    members = np.argsort(-frequencies, kind="stable")[: min(MOST_WORDS, int(np.count_nonzero(frequencies)))]
    peers = members[vocabulary.is_listed[members] & (frequencies[members] >= 2)][:MOST_PEERS]
    if len(peers) < _FEWEST_PEERS:
        return beliefs
    ranks = np.full(len(usual) + 1, -1)
    ranks[members] = np.arange(len(members))
    stream = np.insert(usual[text.tokens], text.offsets, len(usual))
    vectors = word_vectors(stream, ranks, frequencies[members], beliefs, threads)
    ambiguous, folded = np.flatnonzero((prior.sizes > 1) & (ranks[usual] >= 0)), vocabulary.folded
    nearest, neighbour_weights = nearest_peers(
        vectors[ranks[usual[ambiguous]]], vectors[ranks[peers]], folded[ambiguous], folded[peers], threads
    )

    starts, cells = ragged_take(prior.starts, ambiguous)
    rows, tags = segment_ids(starts), prior.tags[cells]
    listed = vocabulary.is_listed[ambiguous][rows]
    from_spelling = (spelling.values[cells] + 1e-9) ** np.where(listed, SPELLING_EXPONENT, 1)
    roots, peer_lists = np.sqrt(frequencies), prior.take(peers)
    tag_masses = segment_sum(peer_lists.tags, roots[peers][peer_lists.words], tag_count)[tags]
    self_votes = (
        listed * inputs.weights["sole_word"] * np.minimum(roots[usual[ambiguous]][rows] / (tag_masses + 1), 1) ** 2
    )
    values = np.where(vocabulary.is_listed[prior.words], spelling.values, beliefs.values)
    for _ in range(PEER_ROUNDS):
        labels = np.zeros((len(peers), tag_count), np.float32)
        labels[peer_lists.words, peer_lists.tags] = prior.with_values(values).take(peers).values
        marginal = normalise_rows(labels.sum(axis=0, dtype=np.float64) + 1)[tags]
        votes = (labels[nearest[rows], tags[:, None]] * neighbour_weights[rows]).sum(axis=1)
        scores = from_spelling * (votes + self_votes + FLOOR * marginal) / marginal**PEER_TAG_FREQUENCY_EXPONENT
        values[cells] = normalise_groups(rows, scores)
    kept = np.where(listed, *(np.interp(len(peers), PEER_COUNTS, ends) for ends in (KEPT_IF_LISTED, KEPT_IF_UNLISTED)))
    mixed = beliefs.values.copy()
    mixed[cells] = kept**weight * mixed[cells] + (1 - kept**weight) * values[cells]
    return beliefs.with_values(mixed)


def linked_headwords(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    """An unlisted word has the tags of the headwords that it is linked to."""
    if not inputs.vocabulary.rules.headwords:
        return prior
    linked = inputs.vocabulary.linked_tags
    kept = prior.values * (1 - weight * linked.sums())[prior.words]
    return prior.with_values(kept + weight * linked.values_for(prior)).normalised()
