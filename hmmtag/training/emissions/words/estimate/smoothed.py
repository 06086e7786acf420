"""The default model from counts: smoothed, with a guesser and with context on both sides of each word."""

from collections.abc import Sequence
from dataclasses import replace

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
from hmmtag.engine.threads import in_background
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import Tally
from hmmtag.model.words.candidates import with_opening_tags
from hmmtag.model.words.guesser import Guesser
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.vocabulary import Vocabulary
from hmmtag.training.emissions.words.data.counts import Counts
from hmmtag.training.emissions.words.data.frame import Frame

from .guessing import tag_parts, train_guesser

# Witten-Bell strengths.
BIGRAM_STRENGTH = 3.0
COMPOUND_STRENGTH = 12.0
TRIGRAM_STRENGTH = 20.0
NEIGHBOUR_STRENGTH = 6.0
PAIR_STRENGTH = 10.0
HISTORY_STRENGTH = 10.0
LEAST_HISTORY = 2  # tokens
SLIP = 500  # a tag that a word has this much less often than its main one is dropped, which halves the lattice
KNOWN_BEAM = 400.0  # and so is a guessed tag that is this much less likely
_MANY_TAGS = 200
GUESS_WEIGHT = 1.5  # the guesser counts as this many sightings of a known word
SETTLED_COUNT = 30.0  # past so many, a word soon stops gaining guessed tags
DISCOUNT = 0.6  # taken from each word's count, as Good-Turing would, to pay for the unknown words
UNSEEN_COUNT = 0.2  # of a word that only a lexicon has


def estimate_smoothed(frame: Frame, counts: Counts, threads: int | None, guesser: Guesser | None = None) -> WordModel:
    evidence = frame.obeying_lexicon(counts.entries)
    frequencies = evidence.sums()
    evidence = evidence.where(
        frame.is_listed[evidence.words] | (evidence.values * SLIP >= evidence.maxima()[evidence.words])
    )
    if guesser is None:
        untried = frame.is_listed & (frequencies == 0)
        guesser = train_guesser(frame, evidence.with_values(evidence.values + untried[evidence.words]), frequencies)
    standing = evidence.values / GUESS_WEIGHT * (1 + evidence.values / SETTLED_COUNT)
    guesses = replace(guesser, beam=KNOWN_BEAM).guess(
        frame.words, evidence.with_values(standing), frame.is_listed, threads
    )
    if frame.spans:
        guesses = with_opening_tags(guesses, frame.tags, frame.is_listed)
    guesses = guesses.with_values(guesses.values + 1e-4 * frame.is_listed[guesses.words]).normalised()
    shares = guesses.with_values(evidence.values_for(guesses) + GUESS_WEIGHT * guesses.values).normalised()
    masses = shares.values * np.maximum(frequencies - DISCOUNT, UNSEEN_COUNT)[shares.words]
    masses = np.append(masses, frame.unknown_masses(shares, frequencies))
    vocabulary = frame.vocabulary(shares, with_classes=True)
    counts = counts.onto(vocabulary.lists(masses))
    trigrams = counts.trigrams and counts.trigrams.where(
        frame.allowed.ravel()[counts.trigrams.keys % frame.allowed.size]
    )
    assert counts.pairs
    before = in_background(lambda: pooled(frame, vocabulary, counts.neighbours(following=False)), threads)
    after = pooled(frame, vocabulary, counts.neighbours(following=True))
    return WordModel(
        kind=Kind.SMOOTHED,
        tags=frame.tags,
        vocabulary=vocabulary,
        emissions=normalise_groups(vocabulary.tags, masses),
        transitions=smoothed_transitions(frame, counts.transitions),
        has_end=frame.has_end,
        tag_counts=np.append(segment_sum(vocabulary.tags, masses, 0), max(1.0, counts.transitions[-1].sum())),
        entry_counts=_single(counts.entries.values),
        guesser=guesser,
        trigrams=WittenBellTable(trigrams, TRIGRAM_STRENGTH) if frame.order == 2 and trigrams else None,
        previous_tag_counts=WittenBellTable(before(), NEIGHBOUR_STRENGTH),
        next_tag_counts=WittenBellTable(after, NEIGHBOUR_STRENGTH),
        word_bigram_counts=WittenBellTable(Tally(counts.pairs.keys, _single(counts.pairs.counts)), PAIR_STRENGTH),
        lexicalised_trigram_counts=_histories(frame, counts) if trigrams else None,
        spans=frame.spans,
    )


def _histories(frame: Frame, counts: Counts) -> WittenBellTable | None:
    """A context that was seen once says little, and such contexts are most of the table."""
    if frame.order == 1 or counts.histories is None:
        return None
    tally, width = counts.histories, counts.width
    previous, _, tags = HistoryKeys(width, len(counts.entries.tags) + 1).split(tally.keys)
    tally = tally.where(frame.allowed[np.append(counts.entries.tags, width - 1)[previous], tags])
    rows = segment_ids(run_starts(tally.keys // width))
    tally = tally.where((segment_sum(rows, tally.counts, 0) >= LEAST_HISTORY)[rows])
    return WittenBellTable(tally, HISTORY_STRENGTH) if len(tally.keys) else None


def smoothed_transitions(frame: Frame, counts: Floats) -> Floats:
    """Witten-Bell bigrams, backing off to the tags' frequencies, bent by how their parts attract one another."""
    counts = counts * frame.allowed
    backoff = frame.allowed * (counts.sum(axis=0) + 0.5)
    attraction = _part_attraction(frame.tags, counts)
    strength = BIGRAM_STRENGTH
    if attraction is not None:
        backoff, strength = backoff * attraction, COMPOUND_STRENGTH
    reserved = strength * np.maximum(np.minimum(counts, 1).sum(axis=1, keepdims=True), 1)
    transitions = normalise_rows(counts + reserved * normalise_rows(backoff))
    return _single(transitions) if len(counts) > _MANY_TAGS else transitions


def _single(values: Floats) -> Floats:
    """Rounded to single precision, which halves their room in the model file."""
    return values.astype(np.float32).astype(np.float64)


def _part_attraction(tags: Sequence[str], counts: Floats) -> Floats | None:
    """[from, to]: the mean, over the pairs of their parts, of how much likelier than chance the pair is."""
    starts, parts = tag_parts(tags)
    if not len(parts):
        return None
    bare = np.append(np.flatnonzero(np.diff(starts) == 0), len(tags))  # a tag without parts is its own
    tag_of = np.append(segment_ids(starts), bare)
    part_of = np.append(parts - len(tags), parts.max() - len(tags) + 1 + np.arange(len(bare)))

    def gather(matrix: Floats, source: Ints, target: Ints) -> Floats:
        for _ in range(2):
            order = np.argsort(target, kind="stable")
            matrix = np.add.reduceat(
                matrix[source[order]], np.searchsorted(target[order], np.arange(target.max() + 1))
            ).T
        return matrix

    observed = gather(counts, tag_of, part_of)
    expected = gather(np.outer(counts.sum(axis=1), counts.sum(axis=0) / max(counts.sum(), 1)), tag_of, part_of)
    sizes = np.bincount(tag_of)
    log_ratios = gather(np.log((observed + 1) / (expected + 1)), part_of, tag_of)
    return np.asarray(np.exp(np.clip(log_ratios / np.outer(sizes, sizes), -20, 20)))


def pooled(frame: Frame, vocabulary: Vocabulary, neighbours: Tally) -> Tally:
    """Counts by entry and neighbouring tag, shared among case variants, followed by their sums by shape class."""
    width, count = len(frame.tags) + 1, vocabulary.word_entry_count
    words, tags = vocabulary.entry_words[:count], vocabulary.tags[:count]
    entries, others = np.divmod(neighbours.keys, width)
    groups = frame.folded[words].astype(np.int64) * width + tags
    shared = Tally.of(groups[entries] * width + others, neighbours.counts)
    bounds = np.searchsorted(shared.keys, np.stack([groups, groups + 1], axis=1).ravel() * width)
    starts, cells = ragged_take(bounds, 2 * np.arange(count))
    class_entries = vocabulary.class_entries(frame.word_classes[words[entries]], tags[entries])
    # A class stands in for rare words, so its frequent members are damped.
    damped = neighbours.counts / np.sqrt(np.maximum(segment_sum(entries, neighbours.counts, 0), 1))[entries]
    by_class = Tally.of(class_entries * width + others, damped)
    return Tally(
        np.append(segment_ids(starts) * width + shared.keys[cells] % width, by_class.keys),
        _single(np.append(shared.counts[cells], by_class.counts)),
    )
