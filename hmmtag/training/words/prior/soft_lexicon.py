"""Training beside checked sentences. The lexicon becomes evidence, and only a person's answers still limit a word."""

import logging
from dataclasses import replace
from itertools import chain

import numpy as np

from hmmtag.common.arrays import Floats, look_up, normalise_rows
from hmmtag.common.sentences import batches_of
from hmmtag.common.stages import quietly
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.training.recipe import Recipe
from hmmtag.training.words.dictionary.building import vocabulary_for_em
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.counts import observed_counts
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import SoftLexicon

from .strategies import FromCheckedSentences, TrainCategories, dictionary_and_prior

log = logging.getLogger("hmmtag")

_AGREEING_WORDS = 3.0  # before any evidence, so many words of each tag are taken to agree with the list
_LEAST_PROBABILITY = 0.01
_MOST_COMPARED_TAGS = 200


def with_checked_as_tagged(data: TrainingData) -> TrainingData:
    if not data.checked:
        return data
    pairs = [[token[:2] for token in sentence] for sentence in data.checked]
    batches = chain(data.tagged.batches() if data.tagged else (), batches_of(pairs, "checked sentences"))
    tagged = Corpus(batches, True, dict(data.corpus.word_ids))
    return replace(data, words=list(tagged.word_ids), tagged=tagged)


def has_soft_lexicon(data: TrainingData, recipe: Recipe) -> bool:
    if not (data.checked and data.lexicon) or data.init or recipe.settings.textbook:
        return False
    return not data.lexicon.entries.keys() <= data.lexicon.answers.keys()


def softened(
    data: TrainingData, recipe: Recipe, train_categories: TrainCategories, threads: int | None
) -> tuple[TrainingData, TrainingVocabulary, FromCheckedSentences]:
    """Work out the prior of the lexicon alone, and then move the lexicon among the dictionaries."""
    assert data.lexicon and data.tagged
    settings, alone = recipe.settings, replace(data, tagged=None)
    with quietly():
        spec, strategy = dictionary_and_prior(alone, recipe, train_categories, threads)
    listed, prior = spec.vocabulary, strategy.initial(spec, data.corpus, None, threads).rounded().lists

    log.info("with checked sentences, a word may take a tag that it was not listed with, unless it was answered for")
    answers = Lexicon([])
    answers.correct(data.lexicon.answers)
    soft_data = replace(
        data,
        lexicon=answers if answers.answers else None,
        dictionaries=(data.lexicon, *data.dictionaries),
        soft_lexicon_tags=listed.tags,
    )
    with quietly():
        words = vocabulary_for_em(soft_data, replace(settings, headwords=False))
    numbers = np.arange(len(words.words))
    prior = prior.take(np.where(numbers < len(data.words), numbers, -1))
    prior = prior._replace(tags=look_up(listed.tags, words.tag_ids)[prior.tags])
    checked = observed_counts(data.tagged, words.tags, len(words.words), settings.end_state).entries
    soft = soft_lexicon(prior, checked, words.tags, recipe.hyperparameters.list_worth_tokens)
    return soft_data, words, FromCheckedSentences(soft)


def soft_lexicon(prior: TagLists, checked: TagLists, tags: list[str], worth: float) -> SoftLexicon:
    """Translate the lexicon's prior into the tags of the checked words: a person may call its verbs nouns.

    `checked` has the counts of those words' tags, and the lexicon is `worth` so many checked tokens.
    """
    agreement: Floats = np.ones(len(tags))
    if len(tags) <= _MOST_COMPARED_TAGS:
        words = np.flatnonzero(checked.sums())
        listed, given = (_dense(lists.take(words).normalised(), len(tags)) for lists in (prior, checked))
        translation = normalise_rows(np.einsum("wa,wb->ab", listed, given) + _AGREEING_WORDS * np.eye(len(tags)))
        prior, agreement = _translated(prior, translation), translation.diagonal()
    weight = worth / (worth + checked.values.sum())
    return SoftLexicon(prior, weight, dict(zip(tags, agreement.round(2).tolist(), strict=True)))


def _translated(prior: TagLists, translation: Floats) -> TagLists:
    rows = TagLists.full(translation).take(prior.tags)
    result = TagLists.of(prior.words[rows.words], rows.tags, rows.values * prior.values[rows.words], prior.word_count)
    return result.where(result.values > _LEAST_PROBABILITY).normalised()


def _dense(lists: TagLists, tag_count: int) -> Floats:
    matrix = np.zeros((lists.word_count, tag_count))
    matrix[lists.words, lists.tags] = lists.values
    return matrix
