"""What can be said of each word's tags before EM, from the lexicon and the raw text alone.

A word list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then
hands such a word to the rare tag. The prior is built only from evidence about *other* words, which is what
a frequent word cannot bend.
"""

import math
from collections import Counter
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
from hmmtag.model.tag_parts import parts_of
from hmmtag.model.words.rules import NAME
from hmmtag.model.words.shapes import Case, cases_of
from hmmtag.training.emissions.words.data.corpus import Shard
from hmmtag.training.emissions.words.data.frame import Frame

from .peers import peer_vote

VARIANT_POWER = 2.0
MARK_POWER = 2.0
MARK_TOKENS = 1000  # a word this frequent gets that power in full
ROUNDS = 3
VOICE = 0.75  # a word's say in the vote grows as its frequency to this power
RARITY = 0.75  # how far a vote is read relative to the tag's overall share
OWN_IN_BALLOT = 0.5
OWN_IN_RESULT = 0.3
_SCRIPTS = np.array([0, 0, 0, 1, 2, 3])  # from cases to letters, numbers, both, and symbols


def word_prior(
    frame: Frame, candidates: TagLists, frequencies: Floats, text: Shard, evidence: Floats, threads: int | None
) -> TagLists:
    """P(tag | word). `evidence` is by candidate: counts from a lexicon or tagged text, which outweigh all else."""
    prior = _with_names(frame, listed_prior(frame, candidates, frequencies))
    beliefs = context_vote(frame, prior, text, evidence, threads)
    if not frame.rules.attested:
        beliefs = peer_vote(frame, prior, beliefs.with_values(evidence + beliefs.values).normalised(), text, threads)
    return beliefs.with_values(evidence + beliefs.values).normalised()


def _with_names(frame: Frame, prior: TagLists) -> TagLists:
    """`Bush` is a name as far as it outnumbers `bush` inside sentences, and a lower-case word is none."""
    if not (frame.rules.classes and frame.capitals and frame.ruled is not None):
        return prior
    capitals, words = frame.capitals, prior.words
    is_name = np.isin(prior.tags, frame.rules.classes.take(np.array([NAME])).tags)
    shares = np.zeros(len(frame.words))
    shares[: len(capitals.lower)] = capitals.inside / (
        capitals.inside + np.append(capitals.inside, 0)[capitals.lower] + 0.3
    )
    split = normalise_groups(2 * words + is_name, prior.values + 1e-12) * np.where(
        is_name, shares[words], 1 - shares[words]
    )
    plain = cases_of(frame.words) == Case.LOWER
    listed = frame.listed
    lower_share = (segment_sum(listed.tags, plain[listed.words], len(frame.tags)) + 1e-3) / (
        np.bincount(listed.tags, minlength=len(frame.tags)) + 1
    )
    guessed = prior.values * np.where(
        (plain & ~frame.is_listed)[words], np.minimum(5 * lower_share, 1)[prior.tags] ** 2, 1
    )
    return prior.with_values(np.where(frame.ruled[words] & (shares > 0)[words], split, guessed)).normalised()


def listed_prior(frame: Frame, candidates: TagLists, frequencies: Floats) -> TagLists:
    """Guesses for unlisted words; for listed ones, how well each tag suits the word's characters and case variants."""
    listed, tag_count = frame.listed, len(frame.tags)
    words, tags = candidates.words, candidates.tags
    scripts = _SCRIPTS[cases_of(frame.words)]
    by_script = segment_sum(
        scripts[listed.words] * tag_count + listed.tags, 1.0 / listed.sizes[listed.words] ** 2, 4 * tag_count
    )
    typical = normalise_rows(by_script.reshape(4, tag_count).T + 1e-3)[tags, scripts[words]]
    # A variant such as `The` is rarer than `the`, so its entry has gathered fewer accidents.
    folded = frame.folded.astype(np.int64)
    variants = segment_sum(folded, frame.is_listed, 0)[folded[words]]
    agreeing = Tally.of(folded[listed.words] * tag_count + listed.tags).at(folded[words] * tag_count + tags)
    support = ((np.maximum(agreeing, 1) - 0.9) / (np.maximum(variants, 1) - 0.9)) ** VARIANT_POWER
    # The more often a word occurs, the surer it is to have picked up marked tags that are not its usual ones.
    plain = (
        _plainness(frame)[tags] ** (MARK_POWER * np.minimum(np.log1p(frequencies) / math.log(MARK_TOKENS), 1))[words]
    )
    listed_cells = frame.is_listed[words]
    prior = candidates.with_values(np.where(listed_cells, 1, candidates.values)).normalised()
    for factor in (typical, support, plain):
        prior = prior.with_values(prior.values * np.where(listed_cells, factor, 1)).normalised()
    return prior


def _plainness(frame: Frame) -> Floats:
    """By tag, how common it is beside the tags that it only adds a mark to, as at-hl does to at, or X|Typo=Yes to X.

    Such a pair has much the same words and neighbours, so nothing else tells which of the two is the rare one.
    """
    parts = [parts_of(tag) | {tag[0]} if not tag[0].isalnum() else parts_of(tag) for tag in frame.tags]  # as in ,-hl
    sizes = dict(zip(parts, np.bincount(frame.listed.tags, minlength=len(parts)).tolist(), strict=True))
    marks = [[part for part in sorted(own) if own - {part} in sizes] for own in parts]
    marked, unmarked = Counter[str](), Counter[str]()
    for own, found in zip(parts, marks, strict=True):
        for mark in found:
            marked[mark] += sizes[own]
            unmarked[mark] += sizes[own - {mark}]
    return np.array(
        [math.prod(min(1, (marked[mark] + 1) / (unmarked[mark] + 1)) for mark in found) for found in marks], float
    )


class _Ballots(NamedTuple):
    """For one side: each distinct (neighbour, word) pair, and a cell for each of the word's candidates."""

    pair: Ints  # by cell
    candidate: Ints
    box: Ints  # the cell's (neighbour, tag)
    voice: Floats  # the pair's say
    others: Floats  # the say of the neighbour's other words
    weight: Floats  # the pair's importance to its own word


def _ballots(frame: Frame, prior: TagLists, text: Shard, shift: int) -> _Ballots:
    """A `shift` of 1 is for the words before, and -1 for those after."""
    size = len(frame.words)
    frequencies = np.bincount(text.tokens, minlength=size)
    neighbours = np.roll(frame.folded[text.tokens].astype(np.int64), shift)
    neighbours[text.offsets[:-1] if shift > 0 else text.offsets[1:] - 1] = size
    keys, counts = Tally.of(neighbours * size + text.tokens)
    neighbours, words = np.divmod(keys, size)
    starts, candidate = ragged_take(prior.starts, words)
    pair = segment_ids(starts)
    boxes = neighbours[pair] * len(frame.tags) + prior.tags[candidate]
    distinct = np.sort(boxes)
    box = np.searchsorted(distinct[run_starts(distinct)[:-1]], boxes)
    voice = counts / frequencies[words] ** (1 - VOICE)
    others = segment_sum(neighbours, voice, 0)[neighbours] - voice
    return _Ballots(
        pair, candidate, box, *(values.astype(np.float32)[pair] for values in (voice, others, np.sqrt(counts)))
    )


def context_vote(frame: Frame, prior: TagLists, text: Shard, evidence: Floats, threads: int | None) -> TagLists:
    """Let the other words that stand beside the same neighbours vote with their tags (after Goldberg et al. 2008).

    `evidence` is by candidate: counts from a lexicon or tagged text, which outweigh any vote.
    """
    words, own = prior.words, prior.values + 1e-12
    sides = list(ordered_map(partial(_ballots, frame, prior, text), (1, -1), threads))
    beliefs, result = normalise_groups(words, evidence + own), own

    def vote(side: _Ballots) -> Floats:
        cast, tags = side.voice * beliefs[side.candidate], prior.tags[side.candidate]
        overall = normalise_rows(segment_sum(tags, cast, 0)) + 1e-9
        share = (np.maximum(segment_sum(side.box, cast, 0)[side.box] - cast, 0) + overall[tags]) / (side.others + 1)
        ballot = normalise_groups(side.pair, share / (overall**RARITY)[tags] * (own**OWN_IN_BALLOT)[side.candidate])
        return normalise_groups(words, segment_sum(side.candidate, ballot * side.weight, len(own)))

    for _ in range(ROUNDS):
        votes = sum(ordered_map(vote, sides, threads), 0.01 * own)
        result = normalise_groups(words, votes * own**OWN_IN_RESULT)
        beliefs = normalise_groups(words, evidence + result)
    return prior.with_values(result)


def starting_transitions(frame: Frame, prior: TagLists, text: Shard, tagged: Floats | None) -> Floats:
    """How neighbouring unambiguous words attract one another, fitted to the tag frequencies that the prior implies."""
    width = len(frame.tags) + 1
    sure = np.where(prior.sizes == 1, prior.best_tags(), -1)
    stream = np.insert(sure[text.tokens], text.offsets, width - 1).astype(np.int64)
    both = (stream[:-1] >= 0) & (stream[1:] >= 0)
    observed = np.bincount((stream[:-1] * width + stream[1:])[both], minlength=width * width).reshape(width, width)
    counts = observed + (0.0 if tagged is None else tagged)
    joint = (counts + 1) / (np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1) + 1)
    by_word = np.bincount(text.tokens, minlength=len(frame.words))
    frequencies = np.append(
        segment_sum(prior.tags, prior.values * by_word[prior.words], width - 1) + 0.1, len(text.offsets) - 1
    )
    joint[-1, -1] = 0
    for _ in range(20):
        joint *= (frequencies / joint.sum(axis=1))[:, None]
        joint *= frequencies / joint.sum(axis=0)
    return normalise_rows(joint * frame.allowed)
