"""What can be said of each word's tags before EM, from the lexicon and the raw text alone.

A word list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then
hands such a word to the rare tag. The prior is built only from evidence about *other* words, which is what
a frequent word cannot bend.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Floats, Ints, normalise_groups, normalise_rows, owners, run_starts, select, totals
from hmmtag.model.shapes import cases_of
from hmmtag.model.sparse import TagLists, Tally

from .corpus import Shard
from .frame import Frame

VARIANT_POWER = 2.0
MARK_POWER = 2.0
MARK_TOKENS = 1000  # a word this frequent gets that power in full
ROUNDS = 3
VOICE = 0.75  # a word's say in the vote grows as its frequency to this power
RARITY = 0.75  # how far a vote is read relative to the tag's overall share
OWN_IN_BALLOT = 0.5
OWN_IN_RESULT = 0.3
_SCRIPTS = np.array([0, 0, 0, 1, 2, 3])  # from cases to letters, numbers, both, and symbols


def listed_prior(frame: Frame, candidates: TagLists, frequencies: Floats) -> TagLists:
    """Guesses for unlisted words; for listed ones, how well each tag suits the word's characters and case variants."""
    listed, tag_count = frame.listed, len(frame.tags)
    words, tags = candidates.words, candidates.tags
    scripts = _SCRIPTS[cases_of(frame.words)]
    by_script = totals(
        scripts[listed.words] * tag_count + listed.tags, 1.0 / listed.sizes[listed.words] ** 2, 4 * tag_count
    )
    typical = normalise_rows(by_script.reshape(4, tag_count).T + 1e-3)[tags, scripts[words]]
    # A variant such as `The` is rarer than `the`, so its entry has gathered fewer accidents.
    folded = frame.folded.astype(np.int64)
    variants = totals(folded, frame.is_listed, 0)[folded[words]]
    agreeing = Tally.of(folded[listed.words] * tag_count + listed.tags).at(folded[words] * tag_count + tags)
    support = ((np.maximum(agreeing, 1) - 0.9) / (np.maximum(variants, 1) - 0.9)) ** VARIANT_POWER
    # The more often a word occurs, the surer it is to have picked up marked tags that are not its usual ones.
    plain = (
        _plainness(frame)[tags] ** (MARK_POWER * np.minimum(np.log1p(frequencies) / math.log(MARK_TOKENS), 1))[words]
    )
    return candidates.with_values(
        np.where(frame.is_listed[words], typical * support * plain, candidates.values)
    ).normalised()


def _plainness(frame: Frame) -> Floats:
    """By tag, how common it is beside the tags that it only adds a mark to, as at-hl does to at, or X|Typo=Yes to X.

    Such a pair has much the same words and neighbours, so nothing else tells which of the two is the rare one.
    """
    parts = [frozenset(re.split(r"[-|+;](?=\w)", tag)) - {"_"} for tag in frame.tags]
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


def _ballots(frame: Frame, prior: TagLists, text: Shard) -> Iterator[_Ballots]:
    size = len(frame.words)
    frequencies = np.bincount(text.tokens, minlength=size)
    for shift, edges in ((1, text.offsets[:-1]), (-1, text.offsets[1:] - 1)):
        neighbours = np.roll(frame.folded[text.tokens].astype(np.int64), shift)
        neighbours[edges] = size
        keys, counts = Tally.of(neighbours * size + text.tokens)
        neighbours, words = np.divmod(keys, size)
        starts, candidate = select(prior.starts, words)
        pair = owners(starts).astype(np.int32)
        boxes = neighbours[pair] * len(frame.tags) + prior.tags[candidate]
        distinct = np.sort(boxes)
        box = np.searchsorted(distinct[run_starts(distinct)[:-1]], boxes).astype(np.int32)
        voice = counts / frequencies[words] ** (1 - VOICE)
        others = totals(neighbours, voice, 0)[neighbours] - voice
        yield _Ballots(
            pair,
            candidate.astype(np.int32),
            box,
            *(values[pair].astype(np.float32) for values in (voice, others, np.sqrt(counts))),
        )


def context_vote(frame: Frame, prior: TagLists, text: Shard, evidence: Floats) -> TagLists:
    """Let the other words that stand beside the same neighbours vote with their tags (after Goldberg et al. 2008).

    `evidence` is by candidate: counts from a lexicon or tagged text, which outweigh any vote.
    """
    words, own = prior.words, prior.values + 1e-12
    sides = list(_ballots(frame, prior, text))
    beliefs = normalise_groups(words, evidence + own)
    for _ in range(ROUNDS):
        votes = 0.01 * own
        for side in sides:
            cast, tags = side.voice * beliefs[side.candidate], prior.tags[side.candidate]
            overall = normalise_rows(totals(tags, cast, 0))[tags] + 1e-9
            share = (np.maximum(totals(side.box, cast, 0)[side.box] - cast, 0) + overall) / (side.others + 1)
            ballot = normalise_groups(side.pair, share / overall**RARITY * (own**OWN_IN_BALLOT)[side.candidate])
            votes = votes + normalise_groups(words, totals(side.candidate, ballot * side.weight, len(own)))
        beliefs = normalise_groups(words, evidence + normalise_groups(words, votes * own**OWN_IN_RESULT))
    return prior.with_values(beliefs)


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
        totals(prior.tags, prior.values * by_word[prior.words], width - 1) + 0.1, len(text.offsets) - 1
    )
    joint[-1, -1] = 0
    for _ in range(20):
        joint *= (frequencies / joint.sum(axis=1))[:, None]
        joint *= frequencies / joint.sum(axis=0)
    return normalise_rows(joint * frame.allowed)
