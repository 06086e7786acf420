"""Lemmas from a list of forms that gives none. A form's lemma is a shorter entry of its tag, by a common ending."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import look_up
from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case
from hmmtag.model.words.headwords.headwords import HeadwordLink, Headwords
from hmmtag.model.words.headwords.link_fitting import dictionary_of, learn_links, linkable_forms
from hmmtag.model.words.model import WordModel

from .listed import is_own_lemma
from .paradigms import UNCHANGED

_MOST_FORMS = 10_000  # of the training text
_COMMON_SHARE, _FEWEST_USES = 0.02, 3  # of a tag's words, for an ending to count as an inflection
_LEAST_PROBABILITY = 0.05  # of a link; a list of forms shares a word out among all the forms of its lemma
_SHORTEST_LEMMA = 3  # letters


class FormLemmas:
    """The links are learnt when the first lemma is asked for, so training and tagging do not pay for them."""

    def __init__(self, model: WordModel) -> None:
        self._model = model

    def lemma(self, spelling: str, tag: str) -> str:
        word = canonical(spelling)
        lower = lower_case(word)
        if is_own_lemma(word) or (word != lower and tag not in self._lower_case_tags):
            return word
        for link in next(self._headwords.describe([lower])):
            if link.tag == tag and _shortens(link) and (tag, link.back) in self._inflections:
                return self.lemma(link.headword, tag)
        return lower

    @cached_property
    def _headwords(self) -> Headwords:
        frequencies = self._model.entry_masses().sums()
        forms = list(linkable_forms(self._model.vocabulary.words, frequencies).items())[:_MOST_FORMS]
        dictionary = dictionary_of(self._model.kept_lexicon().in_order, [])
        # In a list of forms, an ending that many entries share is an inflection, and no citation ending.
        prior = dictionary.prior._replace(citation_weight=0.0)
        return learn_links(replace(dictionary, prior=prior), dict(forms), {})

    @cached_property
    def _lower_case_tags(self) -> set[str]:
        """Those whose listed words mostly have no capital."""
        dictionary = self._headwords.dictionary
        lower = np.bincount(dictionary.tags, ~dictionary.is_name[dictionary.headword_of])
        return {dictionary.tag_names[tag] for tag in np.flatnonzero(2 * lower > np.bincount(dictionary.tags))}

    @cached_property
    def _inflections(self) -> set[tuple[str, tuple[str, str]]]:
        """The changes of ending that many of a tag's words show."""
        model, forms = self._model, self._headwords.forms.words
        masses = model.entry_masses().take(look_up(forms, model.vocabulary.ids))
        known = np.flatnonzero(masses.sizes > 0)
        tags = [model.tags[tag] for tag in masses.take(known).best_tags().tolist()]
        uses = Counter[tuple[str, tuple[str, str]]]()
        for tag, links in zip(tags, self._headwords.describe([forms[at] for at in known.tolist()]), strict=True):
            uses.update({(tag, link.back) for link in links if link.tag == tag and _shortens(link)})
        sizes = Counter(tags)
        return {rule for rule, count in uses.items() if count >= max(_FEWEST_USES, _COMMON_SHARE * sizes[rule[0]])}


def _shortens(link: HeadwordLink) -> bool:
    """Whether a link is a likely one, to a headword that differs from its word only by a shorter ending."""
    removed, added = link.back
    is_shorter = len(removed) < len(added) and len(link.headword) >= _SHORTEST_LEMMA
    return link.front == UNCHANGED and is_shorter and link.probability >= _LEAST_PROBABILITY
