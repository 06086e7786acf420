"""What a dictionary and the text that was linked to it show of how each tag's words inflect."""

import math
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import segment_sum
from hmmtag.model.words.headwords.headwords import LINKED, HeadwordLink, Headwords, link_form

from ._analogy import EditVotes
from .listed import votes_of
from .paradigms import UNCHANGED, Example, Paradigms

_LEAST_INFLECTED = 0.85  # a rule with a lower probability of inflecting is taken to derive a new word
_MOST_FORMS = 15_000  # of the text, to learn paradigms from
_MOST_ENDINGS = 5000  # of a tag's headwords, to count
_OPEN_SHARE = 0.02  # of the headwords; a smaller tag is one of function words
_MOST_IN_USE = 600  # headwords of a tag
LONGEST_ENDING = 3


class _Form(NamedTuple):
    """A word of the training text."""

    spelling: str
    links: list[HeadwordLink]


class TagInflections:
    """Each part is learnt when it is first needed."""

    def __init__(self, whole: "Inflections", tag: str | None) -> None:
        """Without a `tag`, it stands for the whole dictionary."""
        self._whole, self.tag = whole, tag
        self._examples = whole.examples.get(tag, []) if tag else []
        self.headwords = [word for word, tags in whole.tags_of.items() if tag is None or tag in tags]
        self.unchanged_share = (sum(one.back == UNCHANGED for one in self._examples) + 1) / (len(self._examples) + 2)

    @cached_property
    def paradigms(self) -> Paradigms | None:
        if not self.tag or len(self.headwords) < _OPEN_SHARE * len(self._whole.tags_of):
            return None
        whole = self._whole
        return Paradigms(
            self._examples, self.headwords, whole.headwords.form_ids, whole.unlinked, whole.odds_against_link
        )

    @cached_property
    def in_use(self) -> dict[str, list[str]]:
        """By their first letter, the headwords that the text uses most. Irregular ones are such."""
        whole, by_letter = self._whole, defaultdict[str, list[str]](list)
        ranks = whole.commonest_forms
        for word in sorted(ranks.keys() & self.headwords, key=lambda word: (ranks[word], word))[:_MOST_IN_USE]:
            by_letter[word[0]].append(word)
        return by_letter

    @cached_property
    def votes(self) -> tuple[EditVotes, EditVotes]:
        return votes_of({_form_of(one): one.headword for one in self._examples if one.weight > LINKED})

    @cached_property
    def ending_shares(self) -> dict[str, float]:
        """By the last few letters of a word, the log of the share of the headwords that end so, from 0 to 1."""
        sample = self.headwords[:: len(self.headwords) // _MOST_ENDINGS + 1]
        counts = Counter(word[-size:] for word in sample for size in range(1, min(len(word), LONGEST_ENDING) + 1))
        return {ending: math.log1p(1000 * count / len(sample)) / math.log(1001) for ending, count in counts.items()}


def _form_of(example: Example) -> str:
    headword, (front_removed, front_added), (back_removed, back_added), _ = example
    return front_added + headword[len(front_removed) : len(headword) - len(back_removed)] + back_added


class Inflections:
    def __init__(self, headwords: Headwords) -> None:
        self.headwords, self._dictionary = headwords, headwords.dictionary
        self._by_tag: dict[str | None, TagInflections] = {}

    def of_tag(self, tag: str) -> TagInflections:
        known = tag if tag in self._dictionary.tag_names else None
        if known not in self._by_tag:
            self._by_tag[known] = TagInflections(self, known)
        return self._by_tag[known]

    @cached_property
    def tags_of(self) -> dict[str, frozenset[str]]:
        """By headword in lower case, its tags. Names are left out, since no word in lower case is a form of one."""
        dictionary, shared = self._dictionary, dict[tuple[int, ...], frozenset[str]]()
        starts, tags, found = dictionary.starts.tolist(), dictionary.tags.tolist(), {}
        for number in np.flatnonzero(~dictionary.is_name).tolist():
            own = tuple(tags[starts[number] : starts[number + 1]])
            if own not in shared:
                shared[own] = frozenset(dictionary.tag_names[tag] for tag in own)
            found[link_form(dictionary.headwords.words[number])] = shared[own]
        return found

    @cached_property
    def form_counts(self) -> dict[str, float]:
        """By headword, how many words of the text are linked to it."""
        dictionary, links = self._dictionary, self.headwords.links
        counts = segment_sum(dictionary.headword_of[links.entries], links.values, dictionary.headwords.size)
        return {dictionary.headwords.words[at]: float(counts[at]) for at in np.flatnonzero(counts).tolist()}

    @cached_property
    def commonest_forms(self) -> dict[str, int]:
        """By headword, the rank in the text of its commonest form."""
        ranks: dict[str, int] = {}
        for rank, (spelling, links) in enumerate(self._forms):
            for headword in (spelling, *(link.headword for link in links if link.probability > LINKED / 2)):
                ranks.setdefault(headword, rank)
        return ranks

    @cached_property
    def name_tags(self) -> set[str]:
        """Those whose headwords mostly have capitals."""
        dictionary = self._dictionary
        names = np.bincount(dictionary.tags, dictionary.is_name[dictionary.headword_of])
        return {dictionary.tag_names[tag] for tag in np.flatnonzero(2 * names > np.bincount(dictionary.tags))}

    @cached_property
    def odds_against_link(self) -> float:
        """The odds that an unlisted word has no link. The fuller the dictionary, the more a weak link is worth."""
        probabilities = self.headwords.links.sums()[self.headwords.spelled(self.headwords.forms.words) < 0]
        return float((len(probabilities) - probabilities.sum() + 1) / (probabilities.sum() + 1))

    @cached_property
    def _forms(self) -> list[_Form]:
        spellings = self.headwords.forms.words[:_MOST_FORMS]
        return list(map(_Form, spellings, self.headwords.describe(spellings)))

    @cached_property
    def unlinked(self) -> list[str]:
        unlisted = (form for form in self._forms if form.spelling not in self.tags_of)
        return [form.spelling for form in unlisted if sum(link.as_form for link in form.links) < LINKED]

    @cached_property
    def examples(self) -> dict[str, list[Example]]:
        """The inflections that the training text shows, by tag. A listed word shows a rule that changes nothing."""
        examples = defaultdict(list)
        for spelling, links in self._forms:
            for tag in sorted(self.tags_of.get(spelling, ())):
                examples[tag].append(Example(spelling, UNCHANGED, UNCHANGED, 1.0))
            for link in () if spelling in self.tags_of else links:
                inflects_front = link.front == UNCHANGED or link.front_inflected * self.front_inflection > LINKED
                if inflects_front and link.back_inflected_under_tag > _LEAST_INFLECTED:
                    examples[link.tag].append(Example(link_form(link.headword), link.front, link.back, link.as_form))
        return examples

    @cached_property
    def front_inflection(self) -> float:
        """The share of the changes to the fronts of words that are inflections, in this language."""
        links = [link for form in self._forms for link in form.links if link.front != UNCHANGED]
        inflected = sum(link.probability * link.front_inflected for link in links)
        return inflected / (sum(link.probability for link in links) + 1)
