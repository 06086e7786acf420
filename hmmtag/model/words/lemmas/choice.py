"""Choosing a lemma among all that a dictionary, the text and a person's examples suggest.

A small network scores each candidate, from features that belong to no language. tools/weights/fit_lemmas.py fits it.
"""

import heapq
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, starts_of
from hmmtag.common.categories import Category, categories_by_name
from hmmtag.model.network import Network
from hmmtag.model.words.headwords.headwords import HeadwordLink, Headwords, link_form

from ._analogy import edited
from .inflections import LONGEST_ENDING, Inflections, TagInflections
from .listed import Lemmas, shared_start
from .paradigms import UNCHANGED, best_shares

WEIGHTS_FILE = Path(__file__).with_name("lemma_weights.json")
_MOST_LINKS, _MOST_PARADIGMS, _MOST_ANALOGIES, _MOST_STEMS = 5, 6, 4, 2
_SURE_LINK = 0.97  # a word with such a link needs no paradigms, which are slow
_SHORTEST_STEM = 2
# The sources' own shares keep a say, which steadies the network in a language unlike those that it was fitted on.
_SUPPORT_WEIGHT, _LEAST_SUPPORT = 0.7, 0.1
_LONGEST_IRREGULAR, _MOST_COMPARED = 7, 25  # letters of a form, and headwords with its first letter

# What each source says of a candidate. The first six are shares, whose logarithms are features too.
_SOURCES = (
    *("link", "link of another tag", "paradigm", "analogy with links", "analogy with examples", "as a form"),
    *("back inflected", "front inflected", "front changed", "new front", "stem of a chain", "irregular"),
)
LINK, OTHER_LINK, PARADIGM, LINK_ANALOGY, ANALOGY, AS_FORM = range(6)
BACK, FRONT, FRONT_CHANGED, NEW_FRONT, STEM, IRREGULAR = range(6, 12)
_SHARES = 6
_OF_CANDIDATE = (
    *("is the word", "listed", "listed under the tag", "lemma of an example", "in the text", "rarer than the word"),
    *("its forms", "its commonest form", "removed", "added", "kept", "last letter", "last 2 letters", "last 3 letters"),
)
_OF_WORD = (
    *(
        "word listed",
        "word listed under the tag",
        "word's rank",
        "word's links",
        "word's length",
        "has paradigms",
        "capital",
    ),
    *(
        "bias",
        "odds against a link",
        "tag's share",
        "tag unchanged",
        "tag unlisted",
        "examples",
        "noun",
        "verb",
        "adjective",
        "name",
    ),
)
FEATURES = [*_SOURCES, *_OF_CANDIDATE, *_OF_WORD, *(f"log {name}" for name in _SOURCES[:_SHARES])]

Evidence = defaultdict[str, list[float]]  # by candidate, a number for each source


class Candidates(NamedTuple):
    """Those of word w are numbered from starts[w] up to starts[w + 1]."""

    starts: Ints
    lemmas: list[str]
    features: Floats  # [candidate, feature]


@cache
def shipped_network() -> Network:
    return Network.from_record(json.loads(WEIGHTS_FILE.read_bytes()), 1)


def _likeness(form: str, headword: str) -> float:
    """Return the share of their letters that two words have in the same order, as `fór` and `fara` have f and r."""
    shared = position = 0
    for letter in form:
        if (found := headword.find(letter, position, position + 3)) >= 0:
            shared, position = shared + 1, found + 1
    return 2 * shared / (len(form) + len(headword))


class LemmaChooser:
    def __init__(self, headwords: Headwords, examples: Lemmas | None = None) -> None:
        """`examples` are the lemmas of checked or tagged words, or of the forms that a dictionary gives."""
        self.inflections, self._headwords, self._examples = Inflections(headwords), headwords, examples
        self._has_prefixes = any(affix.endswith("-") for affix in headwords.dictionary.affixes)
        self._of_tag = cache(self._describe_tag)

    def choose(self, pairs: Sequence[tuple[str, str]], has_sure_tags: bool = False) -> list[str]:
        """Return the lemma of each word under its tag, in lower case unless the dictionary has it otherwise.

        A guessed tag may be wrong, so unless they are sure, a headword of another tag will do.
        """
        starts, lemmas, features = self.candidates(pairs, has_sure_tags)
        support = np.log(_LEAST_SUPPORT + features[:, :AS_FORM].sum(axis=1))
        scores = (shipped_network().apply(features)[:, 0] + _SUPPORT_WEIGHT * support).tolist()
        spans = map(range, starts[:-1].tolist(), starts[1:].tolist())
        return [lemmas[max(span, key=scores.__getitem__)] for span in spans]

    def candidates(self, pairs: Sequence[tuple[str, str]], has_sure_tags: bool = False) -> Candidates:
        lemmas, sizes, rows = list[str](), list[int](), list[list[float]]()
        for (word, tag), links in zip(pairs, self._headwords.describe([word for word, _ in pairs]), strict=True):
            form, of_tag = link_form(word), self.inflections.of_tag(tag)
            usable = [link for link in links if of_tag.tag in (None, link.tag)] if has_sure_tags else links
            evidence = self._evidence(form, tag, of_tag, usable)
            has_paradigms = any(sources[PARADIGM] for sources in evidence.values())
            shared = [*self._describe_word(form, of_tag, links), has_paradigms, word[0].isupper(), *self._of_tag(tag)]
            rows += [sources + self._describe(form, tag, of_tag, lemma) + shared for lemma, sources in evidence.items()]
            lemmas += evidence
            sizes.append(len(evidence))
        table = np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), len(FEATURES) - _SHARES)
        return Candidates(starts_of(sizes), lemmas, np.hstack([table, np.log1p(1000 * table[:, :_SHARES]) / 5]))

    def _evidence(self, form: str, tag: str, of_tag: TagInflections, links: list[HeadwordLink]) -> Evidence:
        evidence: Evidence = defaultdict(lambda: [0.0] * len(_SOURCES), {form: [0.0] * len(_SOURCES)})
        is_listed = tag in self.inflections.tags_of.get(form, ())
        for link in reversed(links[:_MOST_LINKS]):
            has_tag = of_tag.tag in (None, link.tag)
            if has_tag or not is_listed:
                self._add_link(evidence, link, has_tag)
        is_sure = is_listed or any(sources[LINK] > _SURE_LINK for sources in evidence.values())
        shares = {LINK_ANALOGY: best_shares(edited(form, *of_tag.votes), _MOST_ANALOGIES)}
        if not is_sure:
            shares[PARADIGM] = of_tag.paradigms.headwords(form, _MOST_PARADIGMS) if of_tag.paradigms else {}
            shares[STEM] = {stem: len(stem) / len(form) for stem in self._stems_in(form, of_tag)}
            if len(form) <= _LONGEST_IRREGULAR:
                likeness = {word: _likeness(form, word) for word in of_tag.in_use.get(form[0], ())[:_MOST_COMPARED]}
                shares[IRREGULAR] = {
                    word: likeness[word] for word in heapq.nlargest(3, likeness, key=likeness.__getitem__)
                }
        if self._examples:
            shares[ANALOGY] = best_shares(self._examples.analogies(form, tag), _MOST_ANALOGIES)
        for source, found in shares.items():
            for lemma, share in found.items():
                evidence[lemma or form][source] = share
        return evidence

    def _add_link(self, evidence: Evidence, link: HeadwordLink, has_tag: bool) -> None:
        """A link that changes the front also suggests its headword with the word's front, as a compound has it."""
        back = link.back_inflected_under_tag if has_tag else link.back_inflected
        changes_front = link.front != UNCHANGED
        sources = evidence[link_form(link.headword)]
        sources[LINK if has_tag else OTHER_LINK] += link.probability
        sources[AS_FORM] += link.as_form
        sources[BACK], sources[FRONT_CHANGED] = back, changes_front
        sources[FRONT] = changes_front * link.front_inflected * self.inflections.front_inflection
        if changes_front and has_tag:
            removed, added = link.front
            evidence[added + link_form(link.headword)[len(removed) :]][NEW_FRONT] += link.probability * back

    def _stems_in(self, form: str, of_tag: TagInflections) -> list[str]:
        """Return the longest headwords inside a word, however many affixes stand around them."""
        tags_of, starts = self.inflections.tags_of, range(len(form) if self._has_prefixes else 1)
        sizes = range(min(len(form) - 1, 20), _SHORTEST_STEM - 1, -1)
        pieces = (form[start : start + size] for size in sizes for start in starts[: len(form) - size + 1])
        stems = (piece for piece in pieces if piece in tags_of and of_tag.tag in (None, *tags_of[piece]))
        return list(islice(stems, _MOST_STEMS))

    def _describe(self, form: str, tag: str, of_tag: TagInflections, lemma: str) -> list[float]:
        tags, ranks, endings = self.inflections.tags_of.get(lemma, ()), self._headwords.form_ids, of_tag.ending_shares
        rank, kept = ranks.get(lemma), shared_start(form, lemma)
        return [
            lemma == form,
            bool(tags),
            tag in tags,
            bool(self._examples and lemma in self._examples.known_under(tag)),
            rank is not None and lemma != form,
            0 if rank is None else math.log((rank + 50) / (ranks.get(form, len(ranks)) + 50)) / 3,
            math.log1p(self.inflections.form_counts.get(lemma, 0)) / 2,
            max(0, 2 - math.log(self.inflections.commonest_forms.get(lemma, 9999) + 20) / 4),
            min(len(form) - kept, 9) / 3,
            min(len(lemma) - kept, 9) / 3,
            kept / len(form),
            *[endings.get(lemma[-size:], 0) for size in range(1, LONGEST_ENDING + 1)],
        ]

    def _describe_word(self, form: str, of_tag: TagInflections, links: list[HeadwordLink]) -> list[float]:
        tags, ranks = self.inflections.tags_of.get(form, ()), self._headwords.form_ids
        rank = math.log((ranks.get(form, len(ranks)) + 10) / (len(ranks) + 10)) / 4
        return [bool(tags), of_tag.tag in tags, rank, sum(link.probability for link in links), math.log(len(form)) - 2]

    def _describe_tag(self, tag: str) -> list[float]:
        of_tag, (category,) = self.inflections.of_tag(tag), categories_by_name([tag])
        return [
            1.0,
            math.log(self.inflections.odds_against_link) / 2,
            math.log((len(of_tag.headwords) + 1) / (len(self.inflections.tags_of) + 1)) / 4,
            of_tag.unchanged_share,
            of_tag.tag is None,
            math.log1p(len(self._examples.known_under(tag))) / 5 if self._examples else 0,
            *(category is one for one in (Category.NOUN, Category.VERB, Category.ADJECTIVE, Category.NAME)),
        ]
