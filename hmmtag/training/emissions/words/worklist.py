"""Where an hour of work on the lexicon would pay most. `inspect` shows these lists."""

from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Floats, look_up
from hmmtag.model.inference import distributions
from hmmtag.model.words.model import WordModel

from .data.vocabulary import TrainingVocabulary

_LENGTH = 500
_HARDLY_USED = 0.02  # of the word's tokens
_FEWEST_TOKENS = 10  # of a word, to judge its entry by
_LIKELY = 0.1


def worklists(model: WordModel, vocabulary: TrainingVocabulary, frequencies: Floats) -> dict[str, Any]:
    """Frequent words as [word, count, {tag: share}]: the unlisted ones, and those with a tag that is hardly used."""
    shares = model.entry_masses().take(look_up(vocabulary.words, model.vocabulary.ids)).normalised()

    def rows(chosen: Bools, least_share: float) -> list[Any]:
        words = np.flatnonzero(chosen & (shares.sums() > 0))
        words = words[np.argsort(-frequencies[words], kind="stable")[:_LENGTH]]
        lists = shares.take(words)
        lists = lists.where(lists.values >= np.minimum(least_share, lists.maxima())[lists.words])
        found = distributions(lists.with_values(lists.values.round(4)), model.tags)
        return [
            [vocabulary.words[word], int(frequencies[word]), tags]
            for word, tags in zip(words.tolist(), found, strict=True)
        ]

    idle = shares.with_values((shares.values < _HARDLY_USED) * 1.0).sums() > 0
    return {
        "unlisted": rows(~vocabulary.is_listed & (frequencies > 0), _LIKELY),
        "hardly_used": rows(vocabulary.from_lexicon & idle & (frequencies >= _FEWEST_TOKENS), 0),
        "hardly_used_below": _HARDLY_USED,
    }
