"""`Bush` is a name as far as it outnumbers `bush` inside sentences, and a lower-case word is none."""

import numpy as np

from hmmtag.common.arrays import normalise_groups, segment_sum
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.rules import NAME
from hmmtag.model.words.shapes import Case, cases_of

from .inputs import PriorInputs


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    vocabulary, words = inputs.vocabulary, prior.words
    capitals, listed, classes = vocabulary.capitals, vocabulary.listed, vocabulary.rules.classes
    if not (classes and capitals and vocabulary.by_token_class is not None):
        return prior
    is_name = np.isin(prior.tags, classes.take(np.array([NAME])).tags)
    name_shares, lower_counts = np.zeros(len(vocabulary.words)), np.append(capitals.inside, 0)[capitals.lower]
    name_shares[: len(lower_counts)] = capitals.inside / (capitals.inside + lower_counts + 0.3)
    within_group = normalise_groups(2 * words + is_name, prior.values + 1e-12)
    if_capitalised = within_group * np.where(is_name, name_shares[words], 1 - name_shares[words])
    lower = cases_of(vocabulary.words) == Case.LOWER
    lower_given_tag = (segment_sum(listed.tags, lower[listed.words], len(vocabulary.tags)) + 1e-3) / (
        np.bincount(listed.tags, minlength=len(vocabulary.tags)) + 1
    )
    penalties = np.minimum(5 * lower_given_tag, 1)[prior.tags] ** (2 * weight)
    otherwise = prior.values * np.where((lower & ~vocabulary.is_listed)[words], penalties, 1)
    capitalised = (vocabulary.by_token_class & (name_shares > 0))[words]
    return prior.with_values(np.where(capitalised, if_capitalised, otherwise)).normalised()
