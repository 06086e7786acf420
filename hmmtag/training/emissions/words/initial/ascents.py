"""Starting points for Baum-Welch: the textbook's, and the informed one."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, look_up, normalise_groups, normalise_rows, segment_sum
from hmmtag.common.text import plural
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.guesser import Guesser
from hmmtag.model.words.model import WordModel
from hmmtag.training.emissions.words.constraints import Constraints
from hmmtag.training.emissions.words.data.corpus import Corpus
from hmmtag.training.emissions.words.data.counts import Counts
from hmmtag.training.emissions.words.data.frame import Frame, check_size
from hmmtag.training.emissions.words.estimate.guessing import train_guesser
from hmmtag.training.emissions.words.prior.priors import starting_transitions, word_prior

log = logging.getLogger("hmmtag")

SAMPLE_TOKENS = 500_000  # the prior is worked out from this much of a larger corpus
LISTED_POWER = 0.3  # the prior stays on the lattice, to this power
GUESSED_POWER = 1.0
WORD_PSEUDO_COUNT = 1.0
STEP_PSEUDO_COUNT = 0.1
TAGGED_STEP_WEIGHT = 40.0  # or raw text would soon outvote the tagged transitions
ANSWER_COUNT, ANSWER_SHARE = 3.0, 0.3  # an answer counts as so many tokens, and this share of its word's
ANSWER_DECAY = 0.4  # from each of its tags to the next
NO_TRIGRAMS = WittenBellTable(Tally(np.zeros(0, np.int64), np.zeros(0)), 0.0)


class CaseTying(NamedTuple):
    """Ties the emissions of `The` to those of `the`, or EM would give a sentence's first word a tag of its own."""

    leaders: Ints  # by entry, the same tag's entry of the usual spelling
    shares: Floats  # by entry, its spelling's fixed share

    def shared(self, counts: Floats) -> Floats:
        return segment_sum(self.leaders, counts, len(counts))[self.leaders] * self.shares


def _variants(frame: Frame, lists: TagLists, frequencies: Floats, size: int) -> CaseTying:
    """Only spellings with the same candidates are tied. `size` counts the shape classes' entries too."""
    usual = frame.usual_spellings
    found = lists.positions(usual[lists.words], lists.tags)
    same = (segment_sum(lists.words, found >= 0, lists.word_count) == lists.sizes) & (lists.sizes == lists.sizes[usual])
    usual = np.where(same, usual, np.arange(len(usual)))
    leaders = np.append(lists.positions(usual[lists.words], lists.tags), np.arange(len(lists.tags), size))
    shares = normalise_groups(usual, frequencies + 1)[lists.words]
    return CaseTying(leaders, np.append(shares, np.ones(size - len(shares))))


class EMInit(NamedTuple):
    """Baum-Welch climbs from `model` to a maximum of the weighted likelihood plus the log-probability of `extra`."""

    model: WordModel
    weights: Floats | None  # by entry, and fixed
    extra: Counts | None  # tagged text and priors, which join every M-step
    variants: CaseTying | None = None


def textbook_ascent(
    frame: Frame,
    constraints: Constraints,
    init: WordModel | None,
    opens: bool,
    tagged: Counts | None,
    arc_emissions: bool,
    seed: list[int] | None,
) -> EMInit:
    """Uniform, or random if there is a `seed`, or `init`. With `opens`, a word that `init` lacks may take any tag."""
    tag_count = len(frame.tags)
    known = np.zeros(len(frame.words), bool) if init is None else look_up(frame.words, init.vocabulary.ids) >= 0
    free = ~frame.is_listed & ~known & (init is None or opens)
    check_size(int(np.count_nonzero(free)) * tag_count)
    uniform = frame.listed.with_values(np.ones(len(frame.listed.tags))).or_any_tag(free, tag_count, 1.0)
    transitions = normalise_rows(frame.allowed * 1.0)
    lists = uniform.with_values(normalise_groups(uniform.tags, uniform.values))
    if init:
        transitions, lists = init.transitions, _extended(frame, frame.emissions_of(init), lists, known, opens)
    elif seed:
        random = np.random.RandomState(seed)
        transitions = normalise_rows(frame.allowed * random.uniform(0.1, 1, transitions.shape))
        lists = lists.with_values(normalise_groups(lists.tags, random.uniform(0.1, 1, len(lists.tags))))
    exact = init and init.trigrams and init.trigrams.strength == 0 and not constraints.ties
    trigrams = None if frame.order == 1 else init.trigrams if init and exact else NO_TRIGRAMS
    model = WordModel(
        kind=Kind.TEXTBOOK,
        tags=frame.tags,
        vocabulary=frame.vocabulary(lists, False),
        emissions=lists.values,
        transitions=constraints.tied_start(transitions),
        has_end=frame.has_end,
        trigrams=trigrams,
        empty=init.empty if init else None,
    )
    if model.empty and (trigrams or constraints.ties):
        raise UsageError("--order 2 and --tie do not go with a model that has empty moves")
    if init and init.kind is Kind.TEXTBOOK and init.previous_tag_counts:
        own = Counts(init.vocabulary.lists(init.emissions), transitions, arcs=init.previous_tag_counts.tally).onto(
            lists
        )
        model = replace(
            model, previous_tag_counts=own.arcs and WittenBellTable(own.arcs, init.previous_tag_counts.strength)
        )
    if tagged is None:
        return EMInit(model, None, None)
    extra = _possible_part(tagged.onto(model.vocabulary.lists(model.emissions)), model, arc_emissions)
    if init and (lost := round(tagged.entries.values.sum() - extra.entries.values.sum())):
        log.warning(
            f"{plural(lost, 'tagged token')} cannot count: --textbook keeps the zeros of the model given as --init"
        )
    if init is None:  # the tagged text, plus the uniform model as one more observation in each row
        steps = constraints.tied_start(normalise_rows(extra.transitions + model.transitions))
        model = replace(
            model, transitions=steps, emissions=normalise_groups(lists.tags, extra.entries.values + lists.values)
        )
    return EMInit(model, None, extra)


def _extended(frame: Frame, own: TagLists, uniform: TagLists, known: Bools, opens: bool) -> TagLists:
    """A model's emissions within the lexicon, plus uniform ones for new words. Every word keeps a candidate."""
    lists = own.where(~frame.denies(own))
    lists = lists.plus(uniform.with_values(uniform.values * (opens & ~known)[uniform.words]))
    sums = segment_sum(lists.tags, lists.values, len(frame.tags))
    if opens and not known.all():
        lists = lists.with_values(lists.values / np.maximum(sums, 1)[lists.tags])
    check_size(int(np.count_nonzero(lists.sizes == 0)) * len(frame.tags))
    return lists.or_any_tag(lists.sizes == 0, len(frame.tags))


def _possible_part(counts: Counts, model: WordModel, arc_emissions: bool) -> Counts:
    """Tagged counts without the events that the model forbids, and with only the tallies that it uses."""
    steps, words = model.transitions > 0, model.emissions > 0
    trigrams = arcs = None
    if model.order == 2 and counts.trigrams:
        trigrams = counts.trigrams.where(steps.ravel()[counts.trigrams.keys % steps.size])
    if arc_emissions:
        arcs = counts.neighbours(following=False)
        arcs = arcs.where(words[arcs.keys // model.width])
    return Counts(counts.entries.with_values(counts.entries.values * words), counts.transitions * steps, trigrams, arcs)


def lexicon_ascent(
    frame: Frame,
    corpus: Corpus,
    constraints: Constraints,
    tagged: Counts | None,
    init: WordModel | None,
    threads: int | None,
) -> EMInit:
    """From a lexicon, tagged counts or a model's first-order tables, or several of these."""
    frequencies = corpus.word_counts(len(frame.words))
    evidence = frame.obeying_lexicon(tagged.entries if tagged else TagLists.empty(len(frame.words)))
    examples = evidence.with_values(evidence.values + (evidence.sums() == 0)[evidence.words])
    guesser = train_guesser(frame, examples, frequencies)
    candidates = _candidates(frame, guesser, evidence, threads)
    text = corpus.sample(SAMPLE_TOKENS)
    if frame.answers:  # a person names the commonest tag first
        places = frame.answers.with_values(ANSWER_DECAY**frame.answers.values).normalised()
        sizes = (ANSWER_COUNT + ANSWER_SHARE * frequencies) * (evidence.sums() == 0)
        evidence = evidence.plus(places.with_values(places.values * sizes[places.words]))
    prior = word_prior(frame, candidates, frequencies, text, evidence.values_for(candidates), threads)
    transitions = (
        init.transitions if init else starting_transitions(frame, prior, text, tagged.transitions if tagged else None)
    )
    start = _informed(frame, frequencies, constraints, guesser, prior, transitions, evidence, tagged)
    if init is None or init.kind is Kind.SMOOTHED:  # such a model's counts are among the tagged ones
        return start
    # The model's own emissions, with room made for the new words and the unknown ones.
    model, tags = start.model, start.model.vocabulary.tags
    own = np.zeros(len(tags))
    own[: len(prior.tags)] = frame.emissions_of(init).values_for(prior)
    new = np.where(own > 0, 0, model.emissions)
    emissions: Floats = normalise_groups(tags, own) * (1 - segment_sum(tags, new, 0))[tags] + new
    if tagged:  # the model counts as much as the raw text that it will be trained on
        counted = np.append(evidence.values_for(prior), np.zeros(len(tags) - len(prior.tags)))
        sizes = np.append(init.tag_frequencies * corpus.token_count, corpus.sentence_count) + 1
        emissions = normalise_groups(tags, emissions * sizes[tags] + counted)
        if constraints.frozen != "transitions":
            steps = model.transitions * sizes[:, None] + tagged.transitions * frame.allowed
            model = replace(model, transitions=constraints.tied_start(normalise_rows(steps)))
    return EMInit(replace(model, emissions=emissions), np.ones(len(tags)), start.extra)


def _candidates(frame: Frame, guesser: Guesser, evidence: TagLists, threads: int | None) -> TagLists:
    """A word whose capital is explained by its place is guessed as in lower case, if that form occurs."""
    guesses = guesser.guess(frame.words, evidence, frame.is_listed, threads)
    if frame.capitals is None:
        return guesses
    words, free = np.arange(len(frame.words)), evidence.sizes == 0
    return guesses.take(np.where(free & free[frame.usual_spellings], frame.usual_spellings, words))


def cluster_ascent(frame: Frame, corpus: Corpus, constraints: Constraints, clusters: TagLists) -> EMInit:
    frequencies = corpus.word_counts(len(frame.words))
    guesser = train_guesser(frame, clusters, frequencies)
    guesses = guesser.guess(frame.words, clusters)
    prior = guesses.with_values(clusters.values_for(guesses) + guesses.values).normalised()
    sure = prior.where(prior.tags == prior.best_tags()[prior.words])
    transitions = starting_transitions(frame, sure.normalised(), corpus.sample(SAMPLE_TOKENS), None)
    return _informed(
        frame, frequencies, constraints, guesser, prior, transitions, TagLists.empty(len(frame.words)), None
    )


def _informed(
    frame: Frame,
    frequencies: Floats,
    constraints: Constraints,
    guesser: Guesser,
    prior: TagLists,
    transitions: Floats,
    evidence: TagLists,
    tagged: Counts | None,
) -> EMInit:
    words = prior.words
    unknown = frame.unknown_masses(prior, frequencies)
    vocabulary = frame.vocabulary(prior, with_classes=True)
    pseudo_counts = np.append(WORD_PSEUDO_COUNT * prior.values + evidence.values_for(prior) + 1e-9, unknown)
    masses = pseudo_counts + np.append(prior.values * frequencies[words], np.zeros(len(unknown)))
    variants = _variants(frame, prior, frequencies, len(masses))
    masses = variants.shared(masses)
    model = WordModel(
        kind=Kind.GUESSING,
        tags=frame.tags,
        vocabulary=vocabulary,
        emissions=normalise_groups(vocabulary.tags, masses),
        transitions=constraints.tied_start(transitions),
        has_end=frame.has_end,
        tag_counts=np.append(segment_sum(vocabulary.tags, masses, 0), 1.0),
        guesser=guesser,
        spans=frame.spans,
    )
    weights = (prior.values / prior.maxima()[words] + 1e-12) ** np.where(
        frame.is_listed[words], LISTED_POWER, GUESSED_POWER
    )
    steps = (STEP_PSEUDO_COUNT + (TAGGED_STEP_WEIGHT * tagged.transitions if tagged else 0)) * frame.allowed
    return EMInit(
        model, np.append(weights, np.ones(len(unknown))), Counts(vocabulary.lists(pseudo_counts), steps), variants
    )
