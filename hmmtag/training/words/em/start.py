"""Choosing the model of iteration 0, and what each later phase needs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import ranks_of
from hmmtag.model.words.model import WordModel
from hmmtag.training.constraints import tie_groups
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import Settings
from hmmtag.training.transitions import all_transitions
from hmmtag.training.words.dictionary.building import with_zeros_of
from hmmtag.training.words.dictionary.headwords import linked_dictionaries
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.counts import Counts, counts_of, observed_counts
from hmmtag.training.words.estimate.smoothed import estimate_smoothed
from hmmtag.training.words.estimate.word_features import word_clusters
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.prior.evidence import SAMPLE_TOKENS
from hmmtag.training.words.prior.strategies import FromCounts
from hmmtag.training.words.spec import Evidence, ModelSpec, SoftLexicon, Topology

from .constraints import WordConstraints
from .initial import EMInit, cluster_init, lexicon_init
from .textbook import textbook_init, with_added_counts

FEW_TOKENS = 10_000  # with fewer tagged, common words are needed to show what a dictionary's tags and clusters mean


class Basis(NamedTuple):
    """What every run of EM starts from."""

    data: TrainingData
    words: TrainingVocabulary
    prior: FromCounts


@dataclass(frozen=True)
class Start:
    spec: ModelSpec
    constraints: WordConstraints
    model: WordModel  # what is frozen stays as it is here
    em_init: EMInit | None  # if Baum-Welch runs
    tagged: Counts | None = None  # tagged text, and the counts of a model that is being adapted


def start_of(basis: Basis, recipe: Recipe, run: int, threads: int | None) -> Start:
    data, words, prior = basis
    settings, init = recipe.settings, data.init
    tagged = _tagged_counts(data, words, settings.end_state)
    constraints = WordConstraints(settings.freeze, tie_groups(settings.tie, words.tags))
    allowed = all_transitions(len(words.tags), settings.end_state) & (init.transitions > 0 if init else True)
    spec = ModelSpec(words, Topology(allowed, settings.order, bool(init and init.spans)), recipe.hyperparameters)
    if settings.textbook:
        return _textbook_start(spec, data, settings, constraints, tagged, run)

    topology = spec.topology.with_spans(
        words.tags, tagged.transitions if tagged else init.transitions if init else None
    )
    spec = replace(
        spec,
        topology=replace(topology, allowed=constraints.tied_mask(topology.allowed)),
        evidence=_evidence(data, words, settings, prior.soft_lexicon, threads),
        paired_word_count=len(init.vocabulary.words) if init else 0,
    )
    if settings.states:
        return _cluster_start(spec, data, settings, constraints, threads)
    return _prior_start(spec, basis, settings, constraints, tagged, threads)


def _textbook_start(
    spec: ModelSpec,
    data: TrainingData,
    settings: Settings,
    constraints: WordConstraints,
    tagged: Counts | None,
    run: int,
) -> Start:
    seed = [settings.seed, run] if settings.states else None
    em_init = textbook_init(spec, data, constraints, tagged, settings.arc_emissions, seed)
    if settings.add_k:
        em_init = with_added_counts(em_init, settings.add_k)
    return Start(spec, constraints, em_init.model, em_init)


def _cluster_start(
    spec: ModelSpec, data: TrainingData, settings: Settings, constraints: WordConstraints, threads: int | None
) -> Start:
    from hmmtag.training.words.clusters.induction import cluster_words

    text = data.corpus.sample(2 * SAMPLE_TOKENS)
    clusters = cluster_words(spec.vocabulary, text, settings.seed, settings.restarts, threads)
    em_init = cluster_init(spec, data.corpus, constraints, clusters)
    return Start(spec, constraints, em_init.model, em_init)


def _prior_start(
    spec: ModelSpec,
    basis: Basis,
    settings: Settings,
    constraints: WordConstraints,
    tagged: Counts | None,
    threads: int | None,
) -> Start:
    """Start from the prior. Where there are counts, the model of iteration 0 is the one of those alone."""
    data, words, prior = basis
    init, supervised = data.init, None
    if init and init.kind is not Kind.SMOOTHED:
        spec = replace(spec, vocabulary=with_zeros_of(init, words))
    else:
        if init:
            inherited = counts_of(init, len(words.words))
            tagged = inherited.plus(tagged) if tagged else inherited
        supervised = _supervised_model(data, settings, spec, constraints, tagged, threads) if tagged else None
    if supervised and (constraints.frozen or not settings.iterations):
        # Baum-Welch's simpler model could not hold this one's frozen tables still, so then only the refits run.
        return Start(spec.with_shapes_of(supervised), constraints, supervised, None, tagged)
    initial = prior.initial(spec, data.corpus, tagged, threads)
    spec = replace(spec, vocabulary=spec.vocabulary.allowing_added(initial.lists))
    em_init = lexicon_init(spec, data, constraints, tagged, initial)
    return Start(spec, constraints, supervised or em_init.model, em_init, tagged)


def _tagged_counts(data: TrainingData, words: TrainingVocabulary, has_end: bool) -> Counts | None:
    if data.tagged is None:
        return None
    if lacking := sorted(data.tagged.tag_ids.keys() - set(words.tags)):
        raise HmmtagError(f"{data.tagged.name}: has tags that the model given as --init lacks: {sample(lacking)}")
    counts = observed_counts(data.tagged, words.tags, len(words.words), has_end)
    words.warn_of_denied(counts.entries)
    return counts


def _evidence(
    data: TrainingData, words: TrainingVocabulary, settings: Settings, soft: SoftLexicon | None, threads: int | None
) -> Evidence:
    """Clusters need tagged text to show what they mean: beside a word list alone they cost accuracy."""
    init, tagged = data.init, None if data.init else data.tagged
    features = list(init.guesser.known_words.word_features if init and init.guesser else ())
    features += linked_dictionaries(data, settings.headwords, soft)
    if tagged:
        features += filter(None, [word_clusters(data.words, [data.corpus, tagged], threads)])
    answers = data.lexicon.with_variants(data.words) if data.lexicon else {}
    ranks = ranks_of([answers.get(word, {}) for word in words.words], words.tag_ids) if answers else None
    has_few = bool(features and tagged and tagged.tagged_count < FEW_TOKENS)
    return Evidence(ranks, tuple(features), soft, all_words_are_examples=has_few)


def _supervised_model(
    data: TrainingData,
    settings: Settings,
    spec: ModelSpec,
    constraints: WordConstraints,
    tagged: Counts,
    threads: int | None,
) -> WordModel:
    """The default model of the tagged counts alone."""
    init, words = data.init, spec.vocabulary
    amended = data.lexicon or data.dictionaries or data.tagged or constraints.ties or any(settings.class_tags)
    if init and not amended and init.order == settings.order:
        return replace(init, training={})
    known = len(words.words) if words.is_listed.any() or not data.tagged else data.tagged.word_count
    spec = replace(spec, vocabulary=words.first_words(known))
    keeps_transitions = init and constraints.frozen == "transitions"
    counts = constraints.tied_counts(tagged.onto(tagged.entries.take(np.arange(known))))
    guesser = init.guesser if init and not data.dictionaries else None
    model = estimate_smoothed(
        spec.with_shapes_of(init) if init and keeps_transitions else spec, counts, threads, guesser
    )
    # Tagged text can teach words only through the emissions, so these are frozen once it has.
    return (constraints if keeps_transitions else replace(constraints, frozen=None)).applied(model, init or model)
