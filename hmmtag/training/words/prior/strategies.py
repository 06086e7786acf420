"""The four ways to P(tag | word). `prior_for` chooses one from the inputs, and no later step asks which it was."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, normalise_rows, segment_sum, single_precision
from hmmtag.common.compound_tags import are_compound
from hmmtag.model.sparse import TagLists
from hmmtag.training.recipe import Recipe
from hmmtag.training.transitions import all_transitions
from hmmtag.training.words.dictionary.building import vocabulary_for_em
from hmmtag.training.words.dictionary.missing_classes import LEAST_SHARE, with_only_classes
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import ModelSpec, SoftLexicon, Topology

from .coarse_to_fine import CategoryShares, fine_start, with_every_category
from .evidence import SAMPLE_TOKENS, WordEvidence, gather_evidence
from .features import WordDescriber
from .learnt import MOST_TAGS, learnt_prior
from .signals import apply_signals, case_variants, characters, marked_tags

_FULL_WEIGHT_TOKENS = 8000  # of tagged text, beside a large tagset
_OPINION_FLOOR = 0.01  # so that neither the list nor the checked sentences can rule a tag out

TrainCategories = Callable[[TrainingData, TrainingVocabulary], CategoryShares]


class InitialPrior(NamedTuple):
    lists: TagLists  # P(tag | word)
    evidence: WordEvidence
    transitions: Floats | None = None  # if they were found together with the prior

    def rounded(self) -> "InitialPrior":
        """Round to single precision, so that every processor goes on from the same numbers."""
        return self._replace(lists=self.lists.with_values(single_precision(self.lists.values)))


class FromCounts:
    """For tagged text, a list that was drawn from some, or a model to adapt. The other strategies build on it."""

    runs_baum_welch = True
    supervised_share = 0.5  # of the first refit's posteriors, for the model of any tagged text alone
    soft_lexicon: SoftLexicon | None = None

    def initial(self, spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None) -> InitialPrior:
        evidence = gather_evidence(spec, corpus, tagged, threads)()
        return InitialPrior(apply_signals(evidence.inputs), evidence)

    def wanted_classes(self, spec: ModelSpec, corpus: Corpus, threads: int | None) -> list[str]:
        """Return those of the vocabulary's added tags that the text calls for."""
        return []


class Learnt(FromCounts):
    """For a dictionary. Networks that were fitted on other languages score each word's tags."""

    def initial(self, spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None) -> InitialPrior:
        evidence, describer, prior = self.described(spec, corpus, tagged, threads)
        return InitialPrior(
            learnt_prior(evidence.inputs, describer, prior, spec.hyperparameters.prior_networks), evidence
        )

    def wanted_classes(self, spec: ModelSpec, corpus: Corpus, threads: int | None) -> list[str]:
        prior, (_, inputs), _ = self.initial(spec, corpus, None, threads)
        tokens = segment_sum(prior.tags, prior.values * inputs.frequencies[prior.words], len(spec.vocabulary.tags))
        return list(compress(spec.vocabulary.tags, single_precision(tokens) >= LEAST_SHARE * tokens.sum()))

    @staticmethod
    def described(
        spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None
    ) -> tuple[WordEvidence, WordDescriber, TagLists]:
        """Return what the networks are given, in training as when they are fitted. The last is their first belief."""
        words, finish = spec.vocabulary, gather_evidence(spec, corpus, tagged, threads)
        describer = WordDescriber(words, corpus.sample(SAMPLE_TOKENS), words.categories, threads)
        evidence = finish()
        describer.guesses = evidence.inputs.guesses
        return evidence, describer, apply_signals(evidence.inputs, ())


@dataclass(frozen=True, eq=False, repr=False)
class CoarseToFine(FromCounts):
    """For a large tagset of categories with features. A model of the categories alone is trained first."""

    categories: CategoryShares
    runs_baum_welch = False  # exact EM would take the compound tags apart again
    supervised_share = 0.0  # tagged text alone has too few examples of each tag

    def initial(self, spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None) -> InitialPrior:
        evidence = gather_evidence(spec, corpus, tagged, threads)()
        inputs = evidence.inputs
        # The model of the categories has looked at the contexts already.
        by_spelling = apply_signals(inputs, (characters, case_variants, marked_tags))
        candidates = with_every_category(by_spelling, spec.vocabulary, self.categories)
        inputs = replace(inputs, counts=by_spelling.with_values(inputs.counts).values_for(candidates))
        observed = None
        if tagged:  # among so many tags, a few tagged transitions are mostly chance
            trust = min(1, tagged.transitions.sum() / _FULL_WEIGHT_TOKENS)
            observed = tagged.transitions * spec.hyperparameters.tagged_transition_weight * trust
        prior, transitions = fine_start(inputs, candidates, self.categories, observed, spec.topology.has_end)
        return InitialPrior(prior, evidence, normalise_rows(single_precision(transitions) * spec.topology.allowed))

    def wanted_classes(self, spec: ModelSpec, corpus: Corpus, threads: int | None) -> list[str]:
        return self.categories.names


class FromCheckedSentences(FromCounts):
    """For checked sentences beside a lexicon. What they teach is multiplied with what the lexicon alone would say."""

    soft_lexicon: SoftLexicon

    def __init__(self, soft_lexicon: SoftLexicon) -> None:
        self.soft_lexicon, self.supervised_share = soft_lexicon, (1 - soft_lexicon.weight) / 2

    def initial(self, spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None) -> InitialPrior:
        prior, evidence, _ = super().initial(spec, corpus, tagged, threads)
        by_list, weight = self.soft_lexicon.prior, self.soft_lexicon.weight
        is_free = (prior.with_values(evidence.inputs.counts).sums() == 0) & ~spec.vocabulary.is_listed
        is_free &= by_list.sizes > 0
        both = prior.plus(by_list.where(is_free[by_list.words]))
        own, listed = (lists.values_for(both) + _OPINION_FLOOR for lists in (prior, by_list))
        product = own ** math.sqrt(1 - weight) * listed ** math.sqrt(weight)
        return InitialPrior(
            both.with_values(np.where(is_free[both.words], product, both.values)).normalised(), evidence
        )


def dictionary_and_prior(
    data: TrainingData, recipe: Recipe, train_categories: TrainCategories, threads: int | None
) -> tuple[ModelSpec, FromCounts]:
    """Build the tag dictionary and choose the prior, which then tells which missing classes are worth adding."""
    words = vocabulary_for_em(data, recipe.settings)
    prior = prior_for(data, words, recipe, train_categories)
    if words.added_tags:
        words = with_only_classes(words, prior.wanted_classes(bare_spec(words, recipe), data.corpus, threads))
    return bare_spec(words, recipe), prior


def bare_spec(words: TrainingVocabulary, recipe: Recipe) -> ModelSpec:
    """Return as much of a model's spec as a prior needs."""
    return ModelSpec(words, Topology(all_transitions(len(words.tags), True), 2), recipe.hyperparameters)


def prior_for(
    data: TrainingData, words: TrainingVocabulary, recipe: Recipe, train_categories: TrainCategories
) -> FromCounts:
    settings, tuned = recipe.settings, recipe.hyperparameters
    if not data.lexicon or data.init or settings.textbook:
        return FromCounts()
    is_constrained = settings.freeze or settings.tie or not settings.iterations
    if tuned.signal_weights["categories"] and are_compound(words.tags) and not is_constrained:
        return CoarseToFine(train_categories(data, words))
    is_dictionary = words.rules.headwords or not words.rules.attested
    if tuned.signal_weights["learnt"] and is_dictionary and len(words.tags) <= MOST_TAGS:
        return Learnt()
    return FromCounts()
