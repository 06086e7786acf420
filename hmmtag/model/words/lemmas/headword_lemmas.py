"""Lemmas from a dictionary of headwords: a word's link or, failing that, the headword that the dictionary lacks."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case, visible
from hmmtag.model.words.headwords.headwords import LINKED, HeadwordLink, Headwords, link_form

from .listed import is_own_lemma
from .paradigms import UNCHANGED, Example, Paradigms

# The odds by which a link must beat having no headword, if it has the word's tag and if it has another.
SAME_TAG_ODDS = 0.1
OTHER_TAG_ODDS = 30
_LEAST_UNLINKED = 1e-3  # the probability of no headword counts as at least this

# A rule with a lower probability of inflecting is taken to derive a new word, which is its own lemma.
_LEAST_INFLECTED = 0.45
_LEAST_INFLECTED_UNDER_TAG = 0.85

_CLOSED_SHARE = 0.05  # a tag with a smaller share of the entries is one of function words
_MOST_FORMS = 15_000  # of the text, to learn paradigms from


class _Form(NamedTuple):
    """A word of the training text."""

    spelling: str
    headword: int  # the one that it is, or -1 if it is unlisted
    links: list[HeadwordLink]


class HeadwordLemmas:
    def __init__(self, headwords: Headwords) -> None:
        self._headwords = headwords
        self._dictionary = headwords.dictionary
        self._paradigms: dict[str, Paradigms] = {}  # by tag, learnt when first needed

    def lemma(self, spelling: str, tag: str) -> str:
        word = canonical(spelling)
        if is_own_lemma(word):
            return word
        is_name = tag in self._name_tags and word != lower_case(word)
        if tag in self._dictionary.tag_names and not is_name:
            return self.linked_headword(word, tag) or self._unlisted_headword(word, tag)
        # A word with a tag that the dictionary lacks is mostly a name too. Only a capitalised headword will do.
        found = self.linked_headword(word, tag if is_name else None)
        if found and found != lower_case(found):
            return found
        return word

    def has_entry(self, word: str, tag: str) -> bool:
        return tag in self._tags_of(int(self._headwords.spelled([word])[0]))

    def linked_headword(self, word: str, tag: str | None) -> str | None:
        """Return the word as it is listed, or else the headword of a link that beats having none, or else None.

        A link with the word's tag is preferred. If `tag` is None, every link has it.
        """
        headword = int(self._headwords.spelled([word])[0])
        links = next(self._headwords.describe([word]))
        fitting = [link for link in links if tag in (None, link.tag)]
        if headword >= 0:
            listed = self._dictionary.headwords.words[headword]
            tags = self._tags_of(headword)
            if tag in self._closed_tags and tag in tags:  # a dictionary lists the forms of function words too
                return next((link.headword for link in links if self._is_form_under(link, tag)), listed)
            if tag is None or tag in tags or all(link.as_form < LINKED for link in fitting):
                return listed

        unlinked = max(_LEAST_UNLINKED, 1 - sum(link.probability for link in links))
        for choices, odds in ((fitting, SAME_TAG_ODDS), (links, OTHER_TAG_ODDS)):
            if not choices:
                continue
            best = choices[0]
            threshold = odds * self._odds_against_link**2 * unlinked
            if best.probability > threshold and _inflects_back(best, tag):
                if self._inflects_front(best):
                    return best.headword
                if best.tag == tag:
                    return _spelled_as(word, _with_new_front(best))
        return None

    def _unlisted_headword(self, word: str, tag: str) -> str:
        if tag not in self._paradigms:
            self._paradigms[tag] = self._fit_paradigms(tag)
        return _spelled_as(word, self._paradigms[tag].headword(link_form(word)))

    def _fit_paradigms(self, tag: str) -> Paradigms:
        dictionary = self._dictionary
        has_tag = dictionary.tags == dictionary.tag_names.index(tag)
        members = dictionary.headword_of[has_tag].tolist()
        headwords = [link_form(dictionary.headwords.words[member]) for member in members]
        unlinked = [
            form.spelling
            for form in self._forms
            if form.headword < 0 and sum(link.as_form for link in form.links) < LINKED
        ]
        examples = self._examples.get(tag, [])
        return Paradigms(examples, headwords, self._headwords.form_ids, unlinked, self._odds_against_link)

    @cached_property
    def _odds_against_link(self) -> float:
        """The odds that an unlisted word has no link. The fuller the dictionary, the more a weak link is worth."""
        headwords = self._headwords
        is_unlisted = headwords.spelled(headwords.forms.words) < 0
        probabilities = headwords.links.sums()[is_unlisted]
        linked = probabilities.sum()
        return float((len(probabilities) - linked + 1) / (linked + 1))

    @cached_property
    def _forms(self) -> list[_Form]:
        """The commonest words of the training text."""
        spellings = self._headwords.forms.words[:_MOST_FORMS]
        headwords = self._headwords.spelled(spellings).tolist()
        return list(map(_Form, spellings, headwords, self._headwords.describe(spellings)))

    @cached_property
    def _examples(self) -> dict[str, list[Example]]:
        """The inflections that the training text shows, by tag. A listed word shows a rule that changes nothing."""
        examples = defaultdict(list)
        for form in self._forms:
            if form.headword >= 0:
                for tag in self._tags_of(form.headword):
                    examples[tag].append(Example(form.spelling, UNCHANGED, UNCHANGED, 1.0))
                continue
            for link in form.links:
                if _inflects_back(link, link.tag) and self._inflects_front(link):
                    examples[link.tag].append(Example(link_form(link.headword), link.front, link.back, link.as_form))
        return examples

    @cached_property
    def _front_inflection(self) -> float:
        """The share of the changes to the fronts of words that are inflections, in this language."""
        links = [link for form in self._forms for link in form.links if link.front != UNCHANGED]
        inflected = sum(link.probability * link.front_inflected for link in links)
        total = sum(link.probability for link in links)
        return inflected / (total + 1)

    @cached_property
    def _name_tags(self) -> set[str]:
        """Those whose headwords mostly have capitals."""
        dictionary = self._dictionary
        names = np.bincount(dictionary.tags, dictionary.is_name[dictionary.headword_of])
        return {dictionary.tag_names[tag] for tag in np.flatnonzero(2 * names > np.bincount(dictionary.tags))}

    @cached_property
    def _closed_tags(self) -> set[str]:
        shares = np.bincount(self._dictionary.tags) / len(self._dictionary.tags)
        return {self._dictionary.tag_names[tag] for tag in np.flatnonzero(shares < _CLOSED_SHARE)}

    def _tags_of(self, headword: int) -> list[str]:
        if headword < 0:
            return []
        first, after = self._dictionary.starts[headword : headword + 2]
        return [self._dictionary.tag_names[tag] for tag in self._dictionary.tags[first:after].tolist()]

    def _inflects_front(self, link: HeadwordLink) -> bool:
        """Whether a link's front is unchanged or probably inflected."""
        return link.front == UNCHANGED or link.front_inflected * self._front_inflection > LINKED

    def _is_form_under(self, link: HeadwordLink, tag: str) -> bool:
        """Whether a link inflects a headword with this tag. Its own may differ: an auxiliary inflects like a verb."""
        likely = link.as_form > _LEAST_INFLECTED and link.front == UNCHANGED
        return likely and tag in self._tags_of(self._headwords.spelled([link.headword])[0])


def _inflects_back(link: HeadwordLink, tag: str | None) -> bool:
    """Whether a link's back is unchanged or probably inflected, in a word with this tag."""
    if link.tag == tag:
        return link.back_inflected_under_tag > _LEAST_INFLECTED_UNDER_TAG
    return link.back_inflected > _LEAST_INFLECTED


def _with_new_front(link: HeadwordLink) -> str:
    """Return a link's headword with its front changed as in the word, so that a compound keeps its first part."""
    removed, added = link.front
    return added + link_form(link.headword)[len(removed) :]


def _spelled_as(word: str, lemma: str) -> str:
    """Return the lemma with the word's own apostrophes and hyphens in place of plain ones."""
    marks = {}
    for mark in visible(word):
        if not mark.isascii():
            plain = link_form(mark)
            if len(plain) == 1 and not plain.isalpha():
                marks[ord(plain)] = mark
    return lemma.translate(marks)
