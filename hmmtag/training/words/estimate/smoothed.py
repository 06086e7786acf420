"""The default model from counts: smoothed, with a guesser and with context on both sides of each word."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import (
    Bools,
    Floats,
    appended,
    normalise_groups,
    normalise_rows,
    ragged_take,
    run_starts,
    segment_ids,
    segment_sum,
    single_precision,
)
from hmmtag.common.span_tags import opening_tags
from hmmtag.engine.threads import in_background
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.guesser.guesser import Guesser
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.vocabulary import Vocabulary
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.spec import ModelSpec

from .counts import Counts
from .feature_pairs import nonzero, pair_sums, summed_rows
from .guessing import categories_of, effort_for, start_guesser_with_categories, tag_parts

_LEAST_HISTORY = 2  # tokens
_ONCE = 1.75  # tokens; a checked one is in the raw text too, where it counts half
_MANY_TAGS = 200
_SIZE_EXPONENT = 0.8  # between a sum over the parts, which counts evidence twice, and their mean
_SETTLED_COUNT = 30.0  # past so many tokens, a word soon stops gaining guessed tags
_UNSEEN_COUNT = 0.2  # of a word that only a lexicon has


def start_guesser_on(spec: ModelSpec, entries: TagLists, threads: int | None) -> Callable[[], Guesser]:
    """As `start_guesser`, from the counts of each word with each tag."""
    seen, frequencies = _pruned(spec, entries)
    unseen = spec.vocabulary.is_listed & (frequencies == 0)
    evidence = seen.with_values(seen.values + unseen[seen.words])
    return start_guesser_with_categories(spec, evidence, frequencies, threads)


def _pruned(spec: ModelSpec, entries: TagLists) -> tuple[TagLists, Floats]:
    """Return the counts without an unlisted word's stray tags, and each word's frequency.

    Expected counts add up to a whole number but for their last bits, which must not decide the guesser's order.
    """
    words, seen = spec.vocabulary, spec.vocabulary.obeying_lexicon(entries)
    is_usual = seen.values * spec.hyperparameters.tag_prune_ratio >= seen.maxima()[seen.words]
    return seen.where(words.is_listed[seen.words] | is_usual), single_precision(seen.sums())


def estimate_smoothed(
    spec: ModelSpec, counts: Counts, threads: int | None, guesser: Guesser | Callable[[], Guesser] | None = None
) -> WordModel:
    """The guesser may be still in training. Without one, it is learnt from the counts."""
    words, topology, tuned = spec.vocabulary, spec.topology, spec.hyperparameters
    guesser = guesser or start_guesser_on(spec, counts.entries, threads)
    seen, frequencies = _pruned(spec, counts.entries)
    transitions = _smoothed_transitions(spec, counts.transitions)
    guesser = guesser() if callable(guesser) else guesser
    ranking = seen.with_values(seen.values / tuned.guess_count * (1 + seen.values / _SETTLED_COUNT))
    openers = opening_tags(words.tags) if topology.spans else guesser.openers
    wider = replace(guesser, beam=effort_for(words.tags).beam * tuned.known_word_beam, openers=openers)
    guesses = wider.guess(words.words, ranking, words.is_listed, threads)
    guesses = guesses.with_values(guesses.values + 1e-4 * words.is_listed[guesses.words]).normalised()
    if soft := spec.evidence.soft_lexicon:
        guesses = _mixed(guesses, soft.prior.take(np.arange(len(words.words))), soft.weight * ~words.is_listed)
    tag_given_word = guesses.with_values(seen.values_for(guesses) + tuned.guess_count * guesses.values).normalised()
    masses = tag_given_word.values * np.maximum(frequencies - tuned.discount, _UNSEEN_COUNT)[tag_given_word.words]
    masses = appended(masses, words.unknown_masses(tag_given_word, frequencies))
    vocabulary = words.for_model(tag_given_word, with_shapes=True)
    counts = counts.onto(vocabulary.lists(masses))
    allowed, bigrams = topology.allowed.ravel(), counts.word_bigrams
    trigrams = counts.trigrams and counts.trigrams.where(allowed[counts.trigrams.keys % allowed.size])
    assert bigrams
    previous_tags = in_background(lambda: _pooled(words, vocabulary, counts.neighbours(following=False)), threads)
    next_tags = _pooled(words, vocabulary, counts.neighbours(following=True))
    if spec.paired_word_count < len(frequencies):
        may_pair = (frequencies > _ONCE) | (np.arange(len(frequencies)) < spec.paired_word_count)
        bigrams = _pairs_among(bigrams, vocabulary, may_pair)
    categories, strength = categories_of(words.tags), 1.0
    if categories is not None:
        categories, strength = appended(categories, categories.max() + 1), tuned.compound_context_strength
    neighbour_strength = strength * tuned.neighbour_tag_strength
    return WordModel(
        kind=Kind.SMOOTHED,
        tags=words.tags,
        vocabulary=vocabulary,
        emissions=normalise_groups(vocabulary.tags, masses),
        transitions=transitions,
        has_end=topology.has_end,
        tag_counts=appended(segment_sum(vocabulary.tags, masses, 0), max(1.0, counts.transitions[-1].sum())),
        entry_counts=single_precision(counts.entries.values),
        guesser=guesser,
        folds=True,
        trigrams=WittenBellTable(trigrams, strength * tuned.trigram_strength)
        if topology.order == 2 and trigrams
        else None,
        previous_tag_counts=WittenBellTable(previous_tags(), neighbour_strength, categories),
        next_tag_counts=WittenBellTable(next_tags, neighbour_strength, categories),
        word_bigram_counts=WittenBellTable(
            Tally(bigrams.keys, single_precision(bigrams.counts)), tuned.word_bigram_strength
        ),
        lexicalised_trigram_counts=_lexicalised_trigrams(spec, counts, strength) if trigrams else None,
        spans=topology.spans,
    )


def _pairs_among(bigrams: Tally, vocabulary: Vocabulary, words: Bools) -> Tally:
    """Keep the pairs of these words. By those of a word that occurs once, its sentence could be pieced together."""
    kept = np.ones(len(vocabulary.tags) + 1, bool)
    kept[: vocabulary.word_entry_count] = words[vocabulary.entry_words[: vocabulary.word_entry_count]]
    left, right = np.divmod(bigrams.keys, len(kept))
    return bigrams.where(kept[left] & kept[right])


def _mixed(guesses: TagLists, others: TagLists, weights: Floats) -> TagLists:
    """Give each word's other distribution this share of its guess."""
    others = others.with_values(others.values * weights[others.words])
    kept = guesses.with_values(guesses.values * (1 - others.sums())[guesses.words])
    return kept.plus(others.where(others.values > 0))


def _lexicalised_trigrams(spec: ModelSpec, counts: Counts, strength: float) -> WittenBellTable | None:
    """A context that was seen once says little, and such contexts are most of the table."""
    tally, width = counts.lexicalised_trigrams, counts.width
    if spec.topology.order == 1 or tally is None:
        return None
    previous, _, tags = HistoryKeys(width, len(counts.entries.tags) + 1).split(tally.keys)
    tally = tally.where(spec.topology.allowed[appended(counts.entries.tags, width - 1)[previous], tags])
    rows = segment_ids(run_starts(tally.keys // width))
    tally = tally.where((segment_sum(rows, tally.counts, 0) >= _LEAST_HISTORY)[rows])
    strength *= spec.hyperparameters.lexicalised_trigram_strength
    return WittenBellTable(tally, strength) if len(tally.keys) else None


def _smoothed_transitions(spec: ModelSpec, counts: Floats) -> Floats:
    """Witten-Bell bigrams, backing off to the tags' frequencies, times the pointwise association of their parts."""
    counts = counts * spec.topology.allowed
    backoff = spec.topology.allowed * (counts.sum(axis=0) + 0.5)
    attraction = _part_attraction(spec.vocabulary.tags, counts)
    strength = spec.hyperparameters.bigram_strength
    if attraction is not None:
        backoff, strength = backoff * attraction, spec.hyperparameters.compound_bigram_strength
    reserved = strength * np.maximum(np.minimum(counts, 1).sum(axis=1, keepdims=True), 1)
    transitions = normalise_rows(counts + reserved * normalise_rows(backoff))
    return single_precision(transitions) if len(counts) > _MANY_TAGS else transitions


def _part_attraction(tags: Sequence[str], counts: Floats) -> Floats | None:
    """[from, to]: the mean, over the pairs of their parts, of how much likelier than chance the pair is."""
    starts, shared = tag_parts(tags)
    if not len(shared):
        return None
    bare = appended(np.flatnonzero(np.diff(starts) == 0), len(tags))  # a tag without parts is its own
    part_ids = appended(shared, shared.max() + 1 + np.arange(len(bare))) - len(tags)
    parts = TagLists.of(appended(segment_ids(starts), bare), part_ids, None, len(counts))

    leaving, arriving = (segment_sum(parts.tags, counts.sum(axis=axis)[parts.words], 0) for axis in (1, 0))
    expected = np.outer(leaving, arriving / max(counts.sum(), 1))
    log_ratios = np.log((pair_sums(nonzero(counts), len(counts), parts) + 1) / (expected + 1))
    scales = parts.sizes[:, None] ** -_SIZE_EXPONENT
    halfway = summed_rows(log_ratios.T, parts) * scales
    means = summed_rows(np.ascontiguousarray(halfway.T), parts) * scales
    return single_precision(np.exp(np.clip(means, -20, 20)))


def _pooled(training: TrainingVocabulary, vocabulary: Vocabulary, neighbours: Tally) -> Tally:
    """Counts by entry and neighbouring tag, shared among case variants, followed by their sums by shape class."""
    width, count = len(training.tags) + 1, vocabulary.word_entry_count
    words, tags = vocabulary.entry_words[:count], vocabulary.tags[:count]
    entries, others = np.divmod(neighbours.keys, width)
    groups = training.folded[words].astype(np.int64) * width + tags
    shared = Tally.of(groups[entries] * width + others, neighbours.counts)
    bounds = np.searchsorted(shared.keys, np.stack([groups, groups + 1], axis=1).ravel() * width)
    starts, cells = ragged_take(bounds, 2 * np.arange(count))
    class_entries = vocabulary.class_entries(training.word_shapes[words[entries]], tags[entries])
    # A class stands in for rare words, so its frequent members are damped.
    damped = neighbours.counts / np.sqrt(np.maximum(segment_sum(entries, neighbours.counts, 0), 1))[entries]
    by_class = Tally.of(class_entries * width + others, damped)
    return Tally(
        appended(segment_ids(starts) * width + shared.keys[cells] % width, by_class.keys),
        single_precision(appended(shared.counts[cells], by_class.counts)),
    )
