"""Training beside checked sentences. They outrank the word list, which becomes evidence and no longer binds."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, look_up, normalise_rows
from hmmtag.common.sentences import batches_of
from hmmtag.common.stages import quietly
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.training.recipe import Recipe
from hmmtag.training.transitions import all_transitions
from hmmtag.training.words.dictionary.building import vocabulary_for_em
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.em.initial import corrected_prior, signalled_prior
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import CategoryShares, Evidence, ModelSpec, Topology

log = logging.getLogger("hmmtag")

_AGREEING_WORDS = 3.0  # before any evidence, so many words of each tag are taken to agree with the list
_LEAST_PROBABILITY = 0.01
_MOST_COMPARED_TAGS = 200


class Prepared(NamedTuple):
    """The data as training takes it, and what was learnt from it beforehand."""

    data: TrainingData
    vocabulary: TrainingVocabulary
    categories: CategoryShares | None = None
    list_prior: TagLists | None = None  # P(tag | word) by an outranked list


LearnCategories = Callable[[TrainingData, TrainingVocabulary], CategoryShares | None]


def with_checked_sentences(
    data: TrainingData, recipe: Recipe, threads: int | None, categories_of: LearnCategories
) -> Prepared:
    """The checked sentences join the tagged text. Only the answers about words still bind."""
    settings, full = recipe.settings, data.lexicon
    pairs = [[(word, tag) for word, tag, _ in sentence] for sentence in data.checked]
    batches = chain(data.tagged.batches() if data.tagged else (), batches_of(pairs, "checked sentences"))
    tagged = Corpus(batches, True, dict(data.corpus.word_ids))
    joined = replace(data, words=list(tagged.word_ids), tagged=tagged)
    if full is None or data.init or settings.textbook or full.entries.keys() <= full.answers.keys():
        vocabulary = vocabulary_for_em(joined, settings)
        return Prepared(joined, vocabulary, categories_of(joined, vocabulary))

    by_list = replace(joined, tagged=None)
    with quietly():
        listed = vocabulary_for_em(by_list, settings)
    topology = Topology(all_transitions(len(listed.tags), True), 2)
    spec = ModelSpec(listed, topology, recipe.hyperparameters, Evidence(categories=categories_of(by_list, listed)))
    prior = corrected_prior(spec, signalled_prior(spec, by_list, None, threads))

    log.info("with checked sentences, a word may take a tag that it was not listed with, unless it was answered for")
    answers = Lexicon([])
    answers.correct(full.answers)
    joined = replace(
        joined,
        lexicon=answers if full.answers else None,
        dictionaries=(full, *data.dictionaries),
        outranked_tags=listed.tags,
    )
    with quietly():
        vocabulary = vocabulary_for_em(joined, replace(settings, headwords=False), links=False)
    words = np.arange(len(vocabulary.words))
    prior = prior.take(np.where(words < len(joined.words), words, -1))
    return Prepared(
        joined, vocabulary, list_prior=prior._replace(tags=look_up(listed.tags, vocabulary.tag_ids)[prior.tags])
    )


def with_list_prior(
    evidence: Evidence, list_prior: TagLists, checked: TagLists, tags: list[str], worth: float
) -> Evidence:
    """Add the outranked list's prior, as the checked words would have it: a person may call its verbs nouns.

    `checked` has the counts of those words' tags, and the list is `worth` so many checked tokens.
    """
    agreement: Floats = np.ones(len(tags))
    if len(tags) <= _MOST_COMPARED_TAGS:
        words = np.flatnonzero(checked.sums())
        listed, given = (_dense(lists.take(words).normalised(), len(tags)) for lists in (list_prior, checked))
        translation = normalise_rows(np.einsum("wa,wb->ab", listed, given) + _AGREEING_WORDS * np.eye(len(tags)))
        list_prior, agreement = _translated(list_prior, translation), translation.diagonal()

    outranked, *others = evidence.word_features
    by_name = dict(zip(tags, agreement.round(2).tolist(), strict=True))
    outranked = outranked._replace(agreement={tag: by_name.get(tag, 0.0) for tag in outranked.agreement or ()})
    weight = worth / (worth + checked.values.sum())
    return replace(evidence, word_features=(outranked, *others), list_prior=list_prior, list_weight=weight)


def _translated(prior: TagLists, translation: Floats) -> TagLists:
    rows = TagLists.full(translation).take(prior.tags)
    result = TagLists.of(prior.words[rows.words], rows.tags, rows.values * prior.values[rows.words], prior.word_count)
    return result.where(result.values > _LEAST_PROBABILITY).normalised()


def _dense(lists: TagLists, tag_count: int) -> Floats:
    matrix = np.zeros((lists.word_count, tag_count))
    matrix[lists.words, lists.tags] = lists.values
    return matrix
