"""Learning a dictionary's links to a text: incremental EM over word types, each scored without its own counts."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hmmtag.common.arrays import Bools, Floats, normalise_groups, segment_ids, segment_sum
from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.entries import SortedEntries
from hmmtag.model.lexicon import lists_of

from ._links import LONGEST_LINKED_WORD, LinkedWords, Text
from .headwords import Dictionary, Headwords, LinkPrior, Links, PackedWords, link_form

SWEEPS, WIDE_SWEEPS = 5, 2  # after the wide ones, a link that has become negligible is not tried again
_LETTER_ODDS = 0.2  # at the start, against each letter that a link changes
_FRONT_WEIGHT = 1.5  # of such a letter at the front
_LEAST_KEPT = 1e-3
MOST_FORMS = 40_000  # the commonest words of the text teach the rules
_CITATION_WEIGHT = 2.0
# An adverb that is derived from an adjective would otherwise capture the adjective's forms.
_UNINFLECTED = (Category.ADVERB, Category.ADPOSITION, Category.CONJUNCTION, Category.PARTICLE, Category.INTERJECTION)
_UNINFLECTED_ODDS = 0.05

Supervision = Mapping[str, Iterable[tuple[str, str | None]]]  # by form, its headwords with their tags, if known


def dictionary_of(entries: SortedEntries, affixes: list[str]) -> Dictionary:
    entries = entries.where(np.array([word[0].isalpha() or word[1:].isalpha() for word in entries.words], bool))
    names = sorted({tag for kind in np.unique(entries.kinds).tolist() for tag in entries.shared[kind]})
    lists = lists_of(entries.shared, dict(zip(names, range(len(names)), strict=True))).take(entries.kinds)
    return Dictionary(PackedWords.of(entries.words), lists.starts, lists.tags, names, affixes, _link_prior(names))


def _link_prior(tags: list[str]) -> LinkPrior:
    seldom_inflect = [category in _UNINFLECTED for category in categories_by_name(tags)]
    return LinkPrior(_CITATION_WEIGHT, np.where(seldom_inflect, _UNINFLECTED_ODDS, 1.0))


def linkable_forms(words: Sequence[str], frequencies: Floats) -> dict[str, bool]:
    """Return the commonest forms of a text, in order, each with whether the text has it in lower case."""
    count = min(2 * MOST_FORMS, np.count_nonzero(frequencies))
    forms: dict[str, bool] = {}
    for index in np.argsort(-frequencies, kind="stable")[:count].tolist():
        word = words[index]
        form = link_form(word)
        if form in forms or (len(forms) < MOST_FORMS and is_linkable(form)):
            forms[form] = forms.get(form, False) or word == word.lower()
    return forms


def is_linkable(form: str) -> bool:
    return len(form) <= LONGEST_LINKED_WORD and form.isprintable() and any(map(str.isalpha, form))


def learn_links(dictionary: Dictionary, cased_forms: Mapping[str, bool], supervision: Supervision) -> Headwords:
    """`cased_forms` are as `linkable_forms` gives them."""
    forms, is_lower_case = list(cased_forms), np.array(list(cased_forms.values()), bool)
    linker, text = dictionary.new_linker(), Text(forms)
    linker.index_stems(0)
    linker.count_headwords(text)
    starts, entries, alignments = linker.candidates(text)
    links = dictionary.without_names(Links(starts, entries, alignments, np.zeros(len(entries))), is_lower_case)
    links = _initial(dictionary, forms, links)
    given = _supervise(dictionary, forms, links, supervision)
    linker.count(linked := LinkedWords(text, *links))
    left_out = np.ones(len(links.entries))
    for sweep in range(SWEEPS):
        if sweep < WIDE_SWEEPS:
            left_out.fill(1)
        linker.sweep(linked, left_out, given)
    # Single precision is what the model file keeps.
    counts, posteriors = (values.astype(np.float32) for values in (links.values, left_out))
    kept = np.maximum(counts, posteriors) > _LEAST_KEPT
    links = links._replace(values=counts.astype(float)).where(kept)
    return Headwords(dictionary, PackedWords.of(forms), links, posteriors[kept].astype(float))


def _initial(dictionary: Dictionary, forms: list[str], links: Links) -> Links:
    """Having no headword is as unlikely as changing every letter."""
    words, (word_start, headword_start, stem) = segment_ids(links.starts), links.alignments.T.astype(int)
    lengths, headword_lengths = (np.fromiter(map(len, texts), int) for texts in (forms, dictionary.headwords.words))
    changed = lengths[words] + headword_lengths[dictionary.headword_of[links.entries]] - 2 * stem
    odds = _LETTER_ODDS ** (changed + (_FRONT_WEIGHT - 1) * (word_start + headword_start))
    removed = headword_lengths[dictionary.headword_of[links.entries]] - headword_start - stem
    odds *= dictionary.entry_odds[links.entries, removed]
    return links._replace(values=odds / (segment_sum(words, odds, len(forms)) + _LETTER_ODDS**lengths)[words])


def _supervise(dictionary: Dictionary, forms: list[str], links: Links, supervision: Supervision) -> Bools:
    """Holds each supervised form to its right links, which may be none. Gives which forms those are."""
    given = np.array([form in supervision for form in forms], bool)
    words = segment_ids(links.starts)
    cells = np.flatnonzero(given[words])
    columns = words[cells], dictionary.headword_of[links.entries[cells]], dictionary.tags[links.entries[cells]]
    right = [
        any(
            headword == link_form(dictionary.headwords.words[index]) and tag in (None, dictionary.tag_names[its_tag])
            for headword, tag in supervision[forms[word]]
        )
        for word, index, its_tag in zip(*(column.tolist() for column in columns), strict=True)
    ]
    links.values[cells] = normalise_groups(words[cells], links.values[cells] * right)
    return given
