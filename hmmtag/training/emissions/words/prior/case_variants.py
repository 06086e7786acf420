"""The share of a word's listed case variants that have the tag.

A variant such as `The` is rarer than `the`, so its entry has gathered fewer accidents.
"""

import numpy as np

from hmmtag.common.arrays import segment_sum
from hmmtag.model.sparse import TagLists, Tally

from .inputs import PriorInputs

_DISCOUNT = 0.9  # of the word's own entry


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    vocabulary = inputs.vocabulary
    listed, width, folded = vocabulary.listed, len(vocabulary.tags), vocabulary.folded.astype(np.int64)
    variants = segment_sum(folded, vocabulary.is_listed, 0)[folded[prior.words]]
    agreeing = Tally.of(folded[listed.words] * width + listed.tags).at(folded[prior.words] * width + prior.tags)
    shares = (np.maximum(agreeing, 1) - _DISCOUNT) / (np.maximum(variants, 1) - _DISCOUNT)
    return inputs.times_if_listed(prior, shares**weight)
