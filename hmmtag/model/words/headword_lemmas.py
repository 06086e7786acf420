"""Lemmas from a dictionary of headwords: a word's link or, failing that, the headword that the dictionary lacks."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case, visible

from .headwords import LINKED, Headwords, Link, link_form
from .lemmas import is_own_lemma
from .paradigms import UNCHANGED, Change, Paradigms

SAME_TAG_ODDS, OTHER_TAG_ODDS = 0.1, 30  # by which a link must beat having no headword
_LEAST_INFLECTED = 0.45
_LEAST_INFLECTED_UNDER_TAG = 0.85
_CLOSED_SHARE = 0.05  # of the entries
_MOST_FORMS = 15_000


class HeadwordLemmas:
    def __init__(self, headwords: Headwords) -> None:
        self._headwords, self._dictionary = headwords, headwords.dictionary
        self._paradigms: dict[str, Paradigms] = {}

    @cached_property
    def _odds(self) -> float:
        """Against an unlisted word's being linked. The fuller the dictionary, the more a weak link is worth."""
        headwords = self._headwords
        linked = headwords.links.sums()[headwords.spelled(headwords.forms.words) < 0]
        return float((len(linked) - linked.sum() + 1) / (linked.sum() + 1))

    @cached_property
    def _forms(self) -> list[tuple[str, int, list[Link]]]:
        """The text's commonest words, each with the headword that it is, or -1, and its links."""
        forms = self._headwords.forms.words[:_MOST_FORMS]
        return list(zip(forms, self._headwords.spelled(forms).tolist(), self._headwords.describe(forms), strict=True))

    @cached_property
    def _examples(self) -> dict[str, list[tuple[str, Change, Change, float]]]:
        examples = defaultdict(list)
        for form, index, links in self._forms:
            for tag in self._tags_of(index):
                examples[tag].append((form, UNCHANGED, UNCHANGED, 1.0))
            for link in links if index < 0 else ():
                if _inflects_back(link, link.tag) and self._inflects_front(link):
                    examples[link.tag].append((link_form(link.headword), link.front, link.back, link.as_form))
        return examples

    @cached_property
    def _front_inflection(self) -> float:
        """How far the language inflects the fronts of words at all."""
        links = [link for _, _, found in self._forms for link in found if any(link.front)]
        return sum(link.probability * link.inflected[0] for link in links) / (
            sum(link.probability for link in links) + 1
        )

    def _inflects_front(self, link: Link) -> bool:
        return not any(link.front) or link.inflected[0] * self._front_inflection > LINKED

    def _tags_of(self, headword: int) -> list[str]:
        first, after = self._dictionary.starts[headword : headword + 2] if headword >= 0 else (0, 0)
        return [self._dictionary.tag_names[tag] for tag in self._dictionary.tags[first:after].tolist()]

    @cached_property
    def _closed_tags(self) -> set[str]:
        shares = np.bincount(self._dictionary.tags) / len(self._dictionary.tags)
        return {self._dictionary.tag_names[tag] for tag in np.flatnonzero(shares < _CLOSED_SHARE)}

    def _is_form_under(self, link: Link, tag: str) -> bool:
        """By a rule of any of its headword's tags, as an auxiliary inflects like a verb."""
        likely = link.as_form > _LEAST_INFLECTED and not any(link.front)
        return likely and tag in self._tags_of(self._headwords.spelled([link.headword])[0])

    def _unlisted_headword(self, word: str, tag: str) -> str:
        if (paradigms := self._paradigms.get(tag)) is None:
            dictionary = self._dictionary
            members = dictionary.headword_of[dictionary.tags == dictionary.tag_names.index(tag)].tolist()
            words = [link_form(dictionary.headwords.words[index]) for index in members]
            unlinked = [
                form for form, index, links in self._forms if index < 0 and sum(link.as_form for link in links) < LINKED
            ]
            paradigms = Paradigms(self._examples.get(tag, []), words, self._headwords.form_ids, unlinked, self._odds)
            self._paradigms[tag] = paradigms
        return _spelled_as(word, paradigms.headword(link_form(word)))

    def linked_headword(self, word: str, tag: str | None) -> str | None:
        """The word itself if it is listed, or else a link that beats having no headword. One with the tag is best."""
        (index,), (links,) = self._headwords.spelled([word]).tolist(), self._headwords.describe([word])
        fitting = [link for link in links if tag in (None, link.tag)]
        if index >= 0:
            tags, spelled = self._tags_of(index), self._dictionary.headwords.words[int(index)]
            if tag in self._closed_tags and tag in tags:  # a dictionary lists the forms of function words too
                return next((link.headword for link in links if self._is_form_under(link, tag)), spelled)
            if tag is None or tag in tags or all(link.as_form < LINKED for link in fitting):
                return spelled
        unlinked = max(1e-3, 1 - sum(link.probability for link in links))
        for choices, odds in ((fitting, SAME_TAG_ODDS), (links, OTHER_TAG_ODDS)):
            for link in choices[:1]:
                if link.probability > odds * self._odds**2 * unlinked and _inflects_back(link, tag):
                    if self._inflects_front(link):
                        return link.headword
                    if link.tag == tag:
                        return _spelled_as(word, link.front[1] + link_form(link.headword)[len(link.front[0]) :])
        return None

    def lemma(self, spelling: str, tag: str) -> str:
        word = canonical(spelling)
        if is_own_lemma(word):
            return word
        if tag not in self._dictionary.tag_names:  # a name, mostly
            found = self.linked_headword(word, None)
            return found if found and found != lower_case(found) else word
        return self.linked_headword(word, tag) or self._unlisted_headword(word, tag)


def _inflects_back(link: Link, tag: str | None) -> bool:
    if link.tag == tag:
        return link.inflected_under_tag > _LEAST_INFLECTED_UNDER_TAG
    return link.inflected[1] > _LEAST_INFLECTED


def _spelled_as(word: str, lemma: str) -> str:
    """With the word's own apostrophes and hyphens."""
    marks = {
        ord(plain): mark
        for mark in visible(word)
        if not mark.isascii() and len(plain := link_form(mark)) == 1 and not plain.isalpha()
    }
    return lemma.translate(marks)
