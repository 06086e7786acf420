"""The parameters that Baum-Welch starts from in default training, from a prior over each word's tags."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, normalise_groups, normalise_rows, segment_sum, single_precision
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser.guesser import Guesser
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.estimate.guessing import start_guesser
from hmmtag.training.words.inputs.corpus import Corpus, Shard
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.prior.evidence import SAMPLE_TOKENS
from hmmtag.training.words.prior.strategies import InitialPrior
from hmmtag.training.words.spec import ModelSpec

from .constraints import WordConstraints


class CaseTying(NamedTuple):
    """Ties the emissions of `The` to those of `the`, or EM would give a sentence's first word a tag of its own."""

    leaders: Ints  # by entry, the same tag's entry of the usual spelling
    shares: Floats  # by entry, its spelling's fixed share

    @staticmethod
    def of(usual: Ints, lists: TagLists, frequencies: Floats, size: int) -> "CaseTying":
        """Only spellings with the same candidates are tied. `size` counts the shape classes' entries too."""
        usual = np.where(lists.has_tags_of(usual), usual, np.arange(len(usual)))
        leaders = appended(lists.positions(usual[lists.words], lists.tags), np.arange(len(lists.tags), size))
        shares = normalise_groups(usual, frequencies + 1)[lists.words]
        return CaseTying(leaders, appended(shares, np.ones(size - len(shares))))

    def tied(self, counts: Floats) -> Floats:
        return segment_sum(self.leaders, counts, len(counts))[self.leaders] * self.shares


class EMInit(NamedTuple):
    """Initial parameters for MAP EM."""

    model: WordModel
    weights: Floats | None = None  # by entry; they multiply the emissions in each E-step
    pseudo_counts: Counts | None = None  # tagged text and priors, added in each M-step
    case_tying: CaseTying | None = None
    prior: TagLists | None = None  # P(tag | word)


def lexicon_init(
    spec: ModelSpec, data: TrainingData, constraints: WordConstraints, tagged: Counts | None, initial: InitialPrior
) -> EMInit:
    """Start from a lexicon, tagged counts or a model's first-order tables, or several of these."""
    prior, (guesser, inputs), transitions = initial.rounded()
    init, tagged_transitions = data.init, tagged.transitions if tagged else None
    if transitions is None:
        transitions = init.transitions if init else _initial_transitions(spec, prior, inputs.text, tagged_transitions)
    counts = prior.with_values(inputs.guesses.with_values(inputs.counts).values_for(prior))

    start = _from_prior(
        spec, inputs.frequencies, constraints, guesser, prior, transitions, counts.values, tagged_transitions
    )
    if init is None or init.kind is Kind.SMOOTHED:  # such a model's counts are among the tagged ones
        return start
    model = _with_emissions_of(init, start.model, spec.vocabulary, prior)
    if tagged:
        model = _with_tagged_counts(model, spec, data, constraints, counts, tagged.transitions)
    return EMInit(model, np.ones(len(model.emissions)), start.pseudo_counts, prior=prior)


def _with_emissions_of(init: WordModel, model: WordModel, words: TrainingVocabulary, prior: TagLists) -> WordModel:
    """Return the model with the emissions of --init, in which room is made for the new words and the unknown ones."""
    tags = model.vocabulary.tags
    inherited = np.zeros(len(tags))
    inherited[: len(prior.tags)] = words.emissions_of(init).values_for(prior)
    new = np.where(inherited > 0, 0, model.emissions)
    return replace(model, emissions=normalise_groups(tags, inherited) * (1 - segment_sum(tags, new, 0))[tags] + new)


def _with_tagged_counts(
    model: WordModel,
    spec: ModelSpec,
    data: TrainingData,
    constraints: WordConstraints,
    counts: TagLists,
    bigrams: Floats,
) -> WordModel:
    """Add tagged counts to the model of --init, which counts as much as the raw text that it will be trained on."""
    assert data.init
    tags = model.vocabulary.tags
    sizes = appended(data.init.tag_frequencies * data.corpus.token_count, data.corpus.sentence_count) + 1
    masses = model.emissions * sizes[tags]
    masses[: len(counts.values)] += counts.values
    model = replace(model, emissions=normalise_groups(tags, masses))
    if constraints.frozen == "transitions":
        return model
    transitions = normalise_rows(model.transitions * sizes[:, None] + bigrams * spec.topology.allowed)
    return replace(model, transitions=constraints.tied_probabilities(transitions))


def cluster_init(spec: ModelSpec, corpus: Corpus, constraints: WordConstraints, clusters: TagLists) -> EMInit:
    frequencies = corpus.word_counts(len(spec.vocabulary.words))
    guesser = start_guesser(spec, clusters, frequencies)()
    guesses = guesser.guess(spec.vocabulary.words, clusters)
    prior = guesses.with_values(clusters.values_for(guesses) + guesses.values).normalised()
    modes = prior.where(prior.tags == prior.best_tags()[prior.words]).normalised()
    transitions = _initial_transitions(spec, modes, corpus.sample(SAMPLE_TOKENS), None)
    return _from_prior(spec, frequencies, constraints, guesser, prior, transitions, np.zeros(len(prior.tags)), None)


def _from_prior(
    spec: ModelSpec,
    frequencies: Floats,
    constraints: WordConstraints,
    guesser: Guesser,
    prior: TagLists,
    transitions: Floats,
    counts: Floats,
    tagged_transitions: Floats | None,
) -> EMInit:
    """`counts` are by candidate of the prior."""
    words, tuned = spec.vocabulary, spec.hyperparameters
    unknown, vocabulary = words.unknown_masses(prior, frequencies), words.for_model(prior, with_shapes=True)
    pseudo_counts = appended(tuned.word_pseudo_count * prior.values + counts + 1e-9, unknown)
    masses = pseudo_counts + appended(prior.values * frequencies[prior.words], np.zeros(len(unknown)))
    usual = words.usual_spellings if tuned.signal_weights["tied_cases"] else np.arange(len(frequencies))
    case_tying = CaseTying.of(usual, prior, frequencies, len(masses))
    masses = case_tying.tied(masses)
    model = WordModel(
        kind=Kind.GUESSING,
        tags=words.tags,
        vocabulary=vocabulary,
        emissions=normalise_groups(vocabulary.tags, masses),
        transitions=constraints.tied_probabilities(transitions),
        has_end=spec.topology.has_end,
        tag_counts=appended(segment_sum(vocabulary.tags, masses, 0), 1.0),
        guesser=guesser,
        spans=spec.topology.spans,
    )
    exponents = np.where(words.is_listed[prior.words], tuned.listed_prior_exponent, 1.0)
    weights = single_precision((prior.values / prior.maxima()[prior.words] + 1e-12) ** exponents)
    weights = appended(weights, np.ones(len(unknown)))
    observed = 0 if tagged_transitions is None else tuned.tagged_transition_weight * tagged_transitions
    bigrams = (tuned.transition_pseudo_count + observed) * spec.topology.allowed
    return EMInit(model, weights, Counts(vocabulary.lists(pseudo_counts), bigrams), case_tying, prior)


def _initial_transitions(spec: ModelSpec, prior: TagLists, text: Shard, tagged: Floats | None) -> Floats:
    """Bigrams of unambiguous words, scaled by iterative proportional fitting to the prior's tag marginals."""
    width = len(spec.vocabulary.tags) + 1
    sure = np.where(prior.sizes == 1, prior.best_tags(), -1)
    stream = np.insert(sure[text.tokens], text.offsets, width - 1).astype(np.int64)
    both = (stream[:-1] >= 0) & (stream[1:] >= 0)
    observed = np.bincount((stream[:-1] * width + stream[1:])[both], minlength=width * width).reshape(width, width)
    counts = observed + (0.0 if tagged is None else tagged)
    joint = (counts + 1) / (np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1) + 1)
    by_word = np.bincount(text.tokens, minlength=len(spec.vocabulary.words))
    frequencies = appended(
        segment_sum(prior.tags, prior.values * by_word[prior.words], width - 1) + 0.1, len(text.offsets) - 1
    )
    joint[-1, -1] = 0
    for _ in range(20):
        joint *= (frequencies / joint.sum(axis=1))[:, None]
        joint *= frequencies / joint.sum(axis=0)
    return normalise_rows(joint * spec.topology.allowed)
