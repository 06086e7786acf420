"""A frequent word that a dictionary lacks is often a function word's form, and takes after the frequent entries."""

import numpy as np

from hmmtag.common.arrays import Floats, normalise_rows, segment_sum
from hmmtag.model.sparse import TagLists
from hmmtag.training.emissions.words.data.vocabulary import TrainingVocabulary

HALF_WEIGHT_FREQUENCY = 0.0015  # of the tokens
_LEAST_WEIGHT, _LEAST_SHARE = 0.03, 0.02


def propose(vocabulary: TrainingVocabulary, frequencies: Floats) -> TagLists:
    shares = segment_sum(vocabulary.folded, frequencies, 0)[vocabulary.folded] / frequencies.sum()
    weights = shares**2 / (shares**2 + HALF_WEIGHT_FREQUENCY**2)
    listed = vocabulary.listed.where(vocabulary.from_lexicon[vocabulary.listed.words])
    votes = weights[listed.words] * (frequencies > 0)[listed.words] / listed.sizes[listed.words]
    tags = TagLists.full(normalise_rows(segment_sum(listed.tags, votes, len(vocabulary.tags)))[None])
    lists = tags.where(tags.values > _LEAST_SHARE).take(
        np.where(~vocabulary.is_listed & (weights > _LEAST_WEIGHT), 0, -1)
    )
    return lists.with_values(lists.values * weights[lists.words])
