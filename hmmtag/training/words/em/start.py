"""Choosing the model of iteration 0, and what each later phase needs."""

from dataclasses import dataclass, replace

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
from hmmtag.training.words.prior.soft_lexicon import Prepared, with_list_prior
from hmmtag.training.words.spec import Evidence, ModelSpec, Topology

from .constraints import WordConstraints
from .initial import SAMPLE_TOKENS, EMInit, cluster_init, lexicon_init
from .textbook import textbook_init, with_added_counts

FEW_TOKENS = 10_000  # with fewer tagged, common words are needed to show what a dictionary's tags and clusters mean


@dataclass(frozen=True)
class Start:
    spec: ModelSpec
    constraints: WordConstraints
    model: WordModel  # what is frozen stays as it is here
    em_init: EMInit | None  # if Baum-Welch runs
    tagged: Counts | None = None  # tagged text, and the counts of a model that is being adapted


def start_of(prepared: Prepared, recipe: Recipe, run: int, threads: int | None) -> Start:
    data, words, categories, list_prior = prepared
    settings, init, tagged = recipe.settings, data.init, _tagged_counts(data, words, recipe.settings.end_state)
    constraints = WordConstraints(settings.freeze, tie_groups(settings.tie, words.tags))
    allowed = all_transitions(len(words.tags), settings.end_state) & (init.transitions > 0 if init else True)
    topology = Topology(allowed, settings.order, bool(init and init.spans))
    if settings.textbook:
        spec, seed = (
            ModelSpec(words, topology, recipe.hyperparameters),
            [settings.seed, run] if settings.states else None,
        )
        em_init = textbook_init(spec, data, constraints, tagged, settings.arc_emissions, seed)
        if settings.add_k:
            em_init = with_added_counts(em_init, settings.add_k)
        return Start(spec, constraints, em_init.model, em_init)
    topology = topology.with_spans(words.tags, tagged.transitions if tagged else init.transitions if init else None)
    topology = replace(topology, allowed=constraints.tied_mask(topology.allowed))
    evidence = replace(_evidence(data, words, settings, threads), categories=categories)
    if list_prior and tagged:
        worth = recipe.hyperparameters.list_worth_tokens
        evidence = with_list_prior(evidence, list_prior, tagged.entries, words.tags, worth)
    spec = ModelSpec(words, topology, recipe.hyperparameters, evidence, len(init.vocabulary.words) if init else 0)
    if settings.states:
        from hmmtag.training.words.clusters.induction import cluster_words

        clusters = cluster_words(
            words, data.corpus.sample(2 * SAMPLE_TOKENS), settings.seed, settings.restarts, threads
        )
        em_init = cluster_init(spec, data.corpus, constraints, clusters)
        return Start(spec, constraints, em_init.model, em_init)
    if init and init.kind is Kind.SMOOTHED:
        inherited = counts_of(init, len(words.words))
        tagged = inherited.plus(tagged) if tagged else inherited
    elif init or not tagged:
        spec = replace(spec, vocabulary=with_zeros_of(init, words)) if init else spec
        em_init = lexicon_init(spec, data, constraints, tagged, threads)
        return Start(spec, constraints, em_init.model, em_init, tagged)
    model = _supervised_model(data, settings, spec, constraints, tagged, threads)
    if constraints.frozen or not settings.iterations:
        # Baum-Welch's simpler model could not hold this one's frozen tables still, so then only the refits run.
        return Start(spec.with_shapes_of(model), constraints, model, None, tagged)
    return Start(spec, constraints, model, lexicon_init(spec, data, constraints, tagged, threads), tagged)


def _tagged_counts(data: TrainingData, words: TrainingVocabulary, has_end: bool) -> Counts | None:
    if data.tagged is None:
        return None
    if lacking := sorted(data.tagged.tag_ids.keys() - set(words.tags)):
        raise HmmtagError(f"{data.tagged.name}: has tags that the model given as --init lacks: {sample(lacking)}")
    counts = observed_counts(data.tagged, words.tags, len(words.words), has_end)
    words.warn_of_denied(counts.entries)
    return counts


def _evidence(data: TrainingData, words: TrainingVocabulary, settings: Settings, threads: int | None) -> Evidence:
    """Clusters need tagged text to show what they mean: beside a word list alone they cost accuracy."""
    init, tagged = data.init, None if data.init else data.tagged
    features = list(init.guesser.known_words.word_features if init and init.guesser else ())
    features += linked_dictionaries(data, settings.headwords)
    if tagged:
        features += filter(None, [word_clusters(data.words, [data.corpus, tagged], threads)])
    answers = data.lexicon.with_variants(data.words) if data.lexicon else {}
    ranks = ranks_of([answers.get(word, {}) for word in words.words], words.tag_ids) if answers else None
    has_few = bool(features and tagged and tagged.tagged_count < FEW_TOKENS)
    return Evidence(ranks, tuple(features), all_words_are_examples=has_few)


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
