"""Add-k smoothing (Lidstone 1920): every outcome of every row is counted k times more than it was seen."""

from dataclasses import replace

import numpy as np

from hmmtag import limits
from hmmtag.errors import UsageError
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary

from .counts import Counts

UNKNOWN_WORD = "<unk>"  # the outcome that stands for all unknown words


def with_unknown_word(vocabulary: TrainingVocabulary) -> TrainingVocabulary:
    if UNKNOWN_WORD in vocabulary.words:
        return vocabulary
    listed = TagLists.join([vocabulary.listed, TagLists.empty(1)])
    return replace(vocabulary, words=[*vocabulary.words, UNKNOWN_WORD], listed=listed)


def added_counts(model: WordModel, k: float) -> Counts:
    """k for each event that the model allows. The zeros of a lexicon or of a typed model are no lack of data."""
    vocabulary, steps = model.vocabulary, model.transitions > 0
    emits = (model.emissions > 0) | (vocabulary.entry_words == vocabulary.ids[UNKNOWN_WORD])
    trigrams = None
    if model.order == 2:
        if len(model.tags) > limits.TAGS_FOR_ADDED_TRIGRAMS:
            raise UsageError(f"--add-k with {len(model.tags):,} tags needs --order 1")
        allowed = np.repeat(steps[None], model.width, axis=0)  # [older, previous, next]
        allowed[:-1, -1] = False  # no tag comes before the start
        keys = np.flatnonzero(allowed)
        trigrams = Tally(keys, np.full(len(keys), k))
    return Counts(vocabulary.lists(k * emits), k * steps, trigrams)
