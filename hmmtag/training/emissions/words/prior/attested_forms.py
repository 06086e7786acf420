"""Of a headword's tags, those are likelier under which the text has its inflected forms."""

import numpy as np

from hmmtag.common.arrays import look_up, segment_sum
from hmmtag.model.sparse import TagLists

from .inputs import PriorInputs


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    vocabulary, headwords = inputs.vocabulary, inputs.vocabulary.rules.headwords
    assert headwords
    dictionary, links = headwords.dictionary, headwords.links
    tags = look_up(dictionary.tag_names, vocabulary.tag_ids)
    forms = TagLists(
        dictionary.starts, tags[dictionary.tags], segment_sum(links.entries, links.values, len(dictionary.tags))
    )
    counts = forms.take(np.where(vocabulary.from_lexicon, headwords.spelled(vocabulary.words), -1)).values_for(prior)
    return inputs.times_if_listed(prior, (1 + counts) ** weight)
