"""The start of EM for a large tagset of categories with features.

Taken as unrelated tags, a rare one would capture a frequent word. So the categories are learnt first, as a small
tagset. The choice within a category is then learnt from statistics that are shared by all tags with a feature:

    P(tag | word) = P(category | word) * the tag's weight / the weights of the word's tags of that category
    P(tag | previous) = P(category | previous category) * P(tag | category) * how well their features go together
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, intern, look_up, normalise_groups, normalise_rows, segment_sum
from hmmtag.common.compound_tags import CompoundTag, are_described
from hmmtag.common.entries import mapped_entry, shared_entries
from hmmtag.engine import Lattice
from hmmtag.model.sparse import TagLists
from hmmtag.model.transitions import chain_factors
from hmmtag.model.words.model import WordModel
from hmmtag.training.settings import Settings
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.feature_pairs import FeaturePairs, features_by_tag
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.inputs.data import TrainingData

from .signals import PriorInputs

_CATEGORY_FLOOR = 1e-3  # so that context can still choose a category that the word was never given
_LEAST_SHARE = 0.05  # of a word's tokens, for a category to get a candidate
_BARE_ODDS, _USUAL_ODDS = 100.0, 0.01  # of that candidate, beside the guesser's
_FREQUENCY_EXPONENT = 0.75  # a word weighs its count to this power in the weights of features
_TYPICALITY_EXPONENT = 0.4
_WEIGHT_ROUNDS, _SCALING_STEPS, _SCALING_RATE = 60, 3, 0.3
_ROUNDS = 4  # of EM on the text
_OWN_WEIGHT = 0.5  # of the root of a word's count, beside the shared weights


class CategoryShares(NamedTuple):
    names: list[str]
    shares: TagLists  # by word: P(category | word), as the coarse model found it

    @staticmethod
    def of(model: WordModel, words: list[str]) -> "CategoryShares":
        counts = model.entry_masses() if model.entry_counts is None else model.vocabulary.lists(model.entry_counts)
        counts = counts.take(look_up(words, model.vocabulary.ids))
        return CategoryShares(model.tags, counts.where(counts.values > 0).normalised())


class FineStart(NamedTuple):
    prior: TagLists  # P(tag | word)
    transitions: Floats


def category_settings(settings: Settings, words: TrainingVocabulary) -> Settings:
    """Return the settings for the model of the categories."""
    punctuation, number, name = (tag and CompoundTag.of(tag).category for tag in settings.class_tags)
    linked = words.rules.headwords is not None
    return replace(settings, headwords=linked, punctuation_tag=punctuation, number_tag=number, name_tag=name)


def with_categories_only(data: TrainingData) -> TrainingData:
    """Return the data with each tag cut down to its category."""
    lexicon, tagged = data.lexicon, data.tagged
    assert lexicon
    names = {tag: CompoundTag.of(tag).category for tag in (*lexicon.tags, *(tagged.tag_ids if tagged else ()))}
    shared, kinds = shared_entries(list(lexicon.entries.values()))
    cut = [mapped_entry(entry.items(), names) for entry in shared]
    coarse = lexicon.with_entries(dict(zip(lexicon.entries, map(cut.__getitem__, kinds.tolist()), strict=True)))
    coarse.answers = {word: mapped_entry(entry.items(), names) for word, entry in lexicon.answers.items()}
    coarse.attested = False  # an analyser gives a capitalised word its readings too, as only tagged text otherwise does
    if tagged:
        tagged = Corpus((batch.with_mapped_tags(names) for batch in tagged.batches()), True, dict(tagged.word_ids))
    return replace(data, lexicon=coarse, tagged=tagged, checked=(), dictionaries=())


def with_every_category(guesses: TagLists, words: TrainingVocabulary, coarse: CategoryShares) -> TagLists:
    """Give a word a candidate in each category that the coarse model found for it: the category's commonest tag.

    Features such as a declension cannot be told for a word without a headword, so it rather takes the bare category.
    """
    sizes = np.bincount(words.listed.tags, minlength=len(words.tags))
    usual = {CompoundTag.of(words.tags[tag]).category: tag for tag in np.argsort(sizes, kind="stable").tolist()}
    bare = {tag: words.tag_ids[tag] for tag in usual if tag in words.tag_ids} if are_described(words.tags) else {}
    shares = coarse.shares
    tags = look_up(coarse.names, usual | bare)[shares.tags]
    odds = np.where(look_up(coarse.names, bare)[shares.tags] >= 0, _BARE_ODDS, _USUAL_ODDS)
    unlinked = np.maximum(1 - words.linked_tags.sums(), _CATEGORY_FLOOR)[shares.words]
    wanted = (tags >= 0) & (shares.values > _LEAST_SHARE) & (~words.is_listed[shares.words] | words.is_added[tags])
    more = shares._replace(tags=tags, values=shares.values * odds * unlinked**2).where(wanted)
    return guesses.plus(TagLists.of(more.words, more.tags, more.values, more.word_count)).normalised()


class _Choices:
    """The choice among each word's tags of one category. Arrays are by candidate of the prior."""

    def __init__(self, inputs: PriorInputs, guesses: TagLists, coarse: CategoryShares) -> None:
        self._guesses, self._counts = guesses, inputs.counts
        self._is_listed = inputs.vocabulary.is_listed[guesses.words]
        ids = {name: number for number, name in enumerate(coarse.names)}
        self.categories = intern((CompoundTag.of(tag).category for tag in inputs.vocabulary.tags), ids)
        words, categories = guesses.words, self.categories[guesses.tags]
        self._groups = np.unique(words * len(ids) + categories, return_inverse=True)[1]

        found = coarse.shares.values_for(guesses._replace(tags=categories)) + _CATEGORY_FLOOR
        guessed = segment_sum(self._groups, guesses.values, 0)[self._groups]
        shares = np.where((coarse.shares.sizes > 0)[words], found, guessed)
        self._of_category = self._over_categories(shares)

    def _over_categories(self, values: Floats) -> Floats:
        """Normalise values that all of a word's tags of one category share."""
        words = self._guesses.words
        return values / segment_sum(words, values / np.bincount(self._groups)[self._groups], 0)[words]

    def of_typical_category(self, tag_weights: Floats) -> Floats:
        """Return P(category | word). A category is less likely if the word has only rare forms of it."""
        typicality = segment_sum(self._groups, tag_weights[self._guesses.tags], 0)[self._groups]
        return self._over_categories(self._of_category * np.where(self._is_listed, typicality**_TYPICALITY_EXPONENT, 1))

    def within(self, values: Floats) -> Floats:
        return normalise_groups(self._groups, values + 1e-12)

    def by_weights(self, tag_weights: Floats) -> Floats:
        """Return P(tag | word, category). An unlisted word keeps its guess, and any counts outweigh either."""
        shares = self.within(np.where(self._is_listed, tag_weights[self._guesses.tags], self._guesses.values))
        return self.within(shares + self._counts)

    def fitted_weights(self, tags: Sequence[str], frequencies: Floats) -> Floats:
        """Return each tag's share of its category, as a product of its features' weights.

        EM on word types fits them, with steps of iterative scaling. A vocative is rare in every category, and the
        words that cannot be vocatives show that for those that can.
        """
        features, candidates = features_by_tag(tags), self._guesses
        sizes = frequencies[candidates.words] ** _FREQUENCY_EXPONENT * self._of_category * self._is_listed
        occurs = segment_sum(candidates.tags, sizes, len(tags)) > 0
        log_weights = np.zeros(features.tags.max(initial=0) + 1)
        shares: Floats = np.ones(len(tags))

        def by_feature(counts: Floats) -> Floats:
            return segment_sum(features.tags, counts[features.words], len(log_weights)) + 1

        for _ in range(_WEIGHT_ROUNDS):
            observed = segment_sum(candidates.tags, sizes * self.by_weights(shares), len(tags))
            totals = segment_sum(self.categories, observed, 0)[self.categories]
            for _ in range(_SCALING_STEPS):
                odds = np.exp(segment_sum(features.words, log_weights[features.tags], len(tags)))
                expected = totals * normalise_groups(self.categories, odds * occurs + 1e-12)
                log_weights += _SCALING_RATE * np.log(by_feature(observed) / by_feature(expected))
            shares = normalise_groups(self.categories, odds)
        return shares


def fine_start(
    inputs: PriorInputs, guesses: TagLists, coarse: CategoryShares, tagged: Floats | None, has_end: bool
) -> FineStart:
    """`guesses` are each word's candidates, and `tagged` the transitions of any tagged text, already weighted."""
    tags, text, words = inputs.vocabulary.tags, inputs.text, guesses.words
    choices = _Choices(inputs, guesses, coarse)
    tag_weights = choices.fitted_weights(tags, inputs.frequencies)
    shared, of_category = choices.by_weights(tag_weights), choices.of_typical_category(tag_weights)
    pairs = FeaturePairs(tags, choices.categories)
    counts = np.bincount(text.tokens, minlength=guesses.word_count)[words] + 1e-3
    own_weights = _OWN_WEIGHT * np.sqrt(counts) * of_category

    prior, transitions = normalise_groups(words, of_category * shared), None
    for _ in range(_ROUNDS):
        tag_counts = appended(segment_sum(guesses.tags, prior * counts, len(tags)) + 1e-3, len(text.offsets) - 1)
        if transitions is None:
            transitions = normalise_rows(np.tile(tag_counts, (len(tag_counts), 1)))
        emissions = normalise_groups(words, prior / tag_counts[guesses.tags])
        entries: Ints = np.zeros(len(emissions), np.int32)
        lattice = Lattice(chain_factors(transitions, None, has_end), guesses.starts, guesses.tags, emissions, entries)
        expected = lattice.expected_counts(text.tokens, text.offsets)

        transitions = pairs.transitions(expected.transitions + (0 if tagged is None else tagged))
        within = choices.within(shared + own_weights * choices.within(expected.emissions))
        prior = normalise_groups(words, of_category * within)
    assert transitions is not None
    return FineStart(guesses.with_values(prior), transitions)
