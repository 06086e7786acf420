"""A penalty on a tag whose words all have other tags too, as particles do. An attested list is spared it."""

import numpy as np

from hmmtag.common.arrays import segment_sum
from hmmtag.model.sparse import TagLists

from .inputs import PriorInputs


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    if inputs.is_attested:
        return prior
    listed, size = inputs.vocabulary.listed, len(inputs.vocabulary.tags)
    roots = np.sqrt(inputs.frequencies)[listed.words]
    alone = segment_sum(listed.tags, roots / listed.sizes[listed.words] ** 2, size)
    shares = (alone + 0.3) / (segment_sum(listed.tags, roots, size) + 1)
    return inputs.times_if_listed(prior, shares[prior.tags] ** weight)
