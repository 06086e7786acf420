"""P(character class | tag), for the classes letters, digits, both, and symbols, estimated from the lexicon."""

import numpy as np

from hmmtag.common.arrays import normalise_rows, segment_sum
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.shapes import cases_of

from .inputs import PriorInputs

_CLASS_OF_CASE = np.array([0, 0, 0, 1, 2, 3])


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    listed, tag_count = inputs.vocabulary.listed, len(inputs.vocabulary.tags)
    classes = _CLASS_OF_CASE[cases_of(inputs.vocabulary.words)]
    # An ambiguous word is weak evidence for each of its tags.
    counts = segment_sum(
        classes[listed.words] * tag_count + listed.tags, 1.0 / listed.sizes[listed.words] ** 2, 4 * tag_count
    )
    class_given_tag = normalise_rows(counts.reshape(4, tag_count).T + 1e-3)
    return inputs.times_if_listed(prior, class_given_tag[prior.tags, classes[prior.words]] ** weight)
