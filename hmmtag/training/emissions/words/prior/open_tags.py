"""A rare unlisted word seldom has a closed tag. As in Good-Turing, rare words show how open a tag is."""

import numpy as np

from hmmtag.common.arrays import segment_sum
from hmmtag.model.sparse import TagLists

from .inputs import PriorInputs

_RARE = 2  # tokens
_HALF_WEIGHT_FREQUENCY = 0.0003  # of the tokens


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    vocabulary, frequencies = inputs.vocabulary, inputs.frequencies
    listed, size = vocabulary.listed, len(vocabulary.tags)
    counts = (frequencies * vocabulary.from_lexicon)[listed.words] / listed.sizes[listed.words]
    rare, tokens = (
        segment_sum(listed.tags, values, size) for values in (counts * (frequencies <= _RARE)[listed.words], counts)
    )
    openness = np.minimum((rare + 0.5) / (tokens + 0.5) / ((rare.sum() + 0.5) / (tokens.sum() + 0.5)), 1)
    exponents = weight * ~vocabulary.is_listed / (1 + frequencies / (_HALF_WEIGHT_FREQUENCY * frequencies.sum()))
    return prior.with_values(prior.values * openness[prior.tags] ** exponents[prior.words]).normalised()
