"""A penalty on a tag that only adds a mark to another, as at-hl does to at, or X|Typo=Yes to X.

Such a pair has much the same words and neighbours, so nothing else tells which of the two is the rare one.
"""

import math
from collections import Counter

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.model.sparse import TagLists
from hmmtag.model.tag_parts import parts_of
from hmmtag.training.emissions.words.data.vocabulary import TrainingVocabulary

from .inputs import PriorInputs

_FULL_WEIGHT_TOKENS = 1000


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    # The more often a word occurs, the surer it is to have picked up marked tags that are not its usual ones.
    exponents = weight * np.minimum(np.log1p(inputs.frequencies) / math.log(_FULL_WEIGHT_TOKENS), 1)
    return inputs.times_if_listed(prior, _mark_odds(inputs.vocabulary)[prior.tags] ** exponents[prior.words])


def _mark_odds(vocabulary: TrainingVocabulary) -> Floats:
    """By tag, the product over its marks of (listed words with the mark) / (listed words of the tags without it)."""
    tags = [
        parts_of(tag) | {tag[0]} if not tag[0].isalnum() else parts_of(tag) for tag in vocabulary.tags
    ]  # as in ,-hl
    sizes = dict(zip(tags, np.bincount(vocabulary.listed.tags, minlength=len(tags)).tolist(), strict=True))
    marks = [[part for part in sorted(parts) if parts - {part} in sizes] for parts in tags]
    marked, unmarked = Counter[str](), Counter[str]()
    for parts, found in zip(tags, marks, strict=True):
        for mark in found:
            marked[mark] += sizes[parts]
            unmarked[mark] += sizes[parts - {mark}]
    return np.array(
        [math.prod(min(1, (marked[mark] + 1) / (unmarked[mark] + 1)) for mark in found) for found in marks], float
    )
