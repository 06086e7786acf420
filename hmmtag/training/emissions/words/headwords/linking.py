"""A word list's links, learnt from raw text and from whatever shows lemmas."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.common.entries import Entries, SortedEntries, add_entries
from hmmtag.common.text import plural
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words._guesser import LONGEST_LINKED_WORD
from hmmtag.model.words.headword_lemmas import HeadwordLemmas
from hmmtag.model.words.headwords import LINKED, Dictionary, Headwords, link_form
from hmmtag.model.words.lemmas import Row

from .decision import lacks_forms
from .em import dictionary_of, learn_links

log = logging.getLogger("hmmtag")

MOST_FORMS = 40_000  # the commonest words of the text teach the rules
_INFLECTED_SHARE = 0.2  # of a list's words with lemmas
_NEARLY_ALL = 0.99  # of the words of the text; a list that has them leaves nothing to link


class LinkingText(NamedTuple):
    words: Sequence[str]
    frequencies: Floats
    lemmas: Sequence[Row]  # of tagged text

    def forms(self) -> list[str]:
        """The commonest first."""
        commonest = np.argsort(-self.frequencies, kind="stable")[
            : min(2 * MOST_FORMS, np.count_nonzero(self.frequencies))
        ]
        forms = dict.fromkeys(link_form(self.words[word]) for word in commonest.tolist())
        return [form for form in forms if _is_linkable(form)][:MOST_FORMS]


def _is_linkable(form: str) -> bool:
    return len(form) <= LONGEST_LINKED_WORD and form.isprintable() and any(map(str.isalpha, form))


def linked(
    lexicon: Lexicon, affixes: list[str], text: LinkingText, wanted: bool | None, same_tags: bool, name: str
) -> Headwords | None:
    """`same_tags` tells whether the list's tags are those of the tagged text."""
    if wanted is False or not (forms := text.forms()):
        return None
    entries, answered = lexicon.in_order, lexicon.answers.keys() - lexicon.replaced.keys()
    entries = entries.where(np.array([word not in answered for word in entries.words])) if answered else entries
    in_doubt = wanted is None and not lexicon.of_headwords
    evident = in_doubt and (_lists_forms(lexicon.lemmas) or _lists_nearly_all(lexicon, text))
    dictionary = None if evident else dictionary_of(entries, affixes)
    if dictionary and not dictionary.headwords.size:
        return None
    if not dictionary or (in_doubt and not lacks_forms(dictionary, forms)):
        log.info(f"the {name} is taken as a list of forms, so no word is linked to it; --headwords links them")
        return None
    rows = list(text.lemmas)
    if answered:  # such a word is a form, whose headword passes the answer on to its other forms
        lemma = HeadwordLemmas(_supervised(dictionary, entries, forms, rows, same_tags)).lemma
        rows += [(word, tag, lemma(word, tag)) for word in sorted(answered) for tag in lexicon.answers[word]]
    headwords = _supervised(dictionary, entries, forms, rows, same_tags)
    unlisted = headwords.spelled(headwords.forms.words) < 0
    log.info(
        f"the {name} is taken as headwords: {np.count_nonzero(headwords.links.sums()[unlisted] >= LINKED):,} of "
        f"{plural(int(unlisted.sum()), 'unlisted word')} are linked to them"
        + (f", with its affixes ({len(affixes):,}) as evidence" if affixes else "")
    )
    return headwords


def _lists_forms(lemmas: Sequence[Row]) -> bool:
    return sum(word != lemma for word, _, lemma in lemmas) > _INFLECTED_SHARE * len(lemmas)


def _lists_nearly_all(lexicon: Lexicon, text: LinkingText) -> bool:
    words = [word for word in compress(text.words, text.frequencies.tolist()) if word.isalpha()]
    return sum(map(lexicon.entries.__contains__, words)) > _NEARLY_ALL * len(words)


def _supervised(
    dictionary: Dictionary, entries: SortedEntries, forms: list[str], rows: Iterable[Row], same_tags: bool
) -> Headwords:
    """Under the same tags, the rows' lemmas become headwords too."""
    supervision, added = defaultdict(set), defaultdict[str, set[str]](set)
    for word, tag, lemma in rows:
        if _is_linkable(form := link_form(word)):
            supervision[form].add((link_form(lemma), tag if same_tags else None))
            if same_tags and tag in dictionary.tag_names:
                added[lemma].add(tag)
    if added:
        merged: Entries = dict(zip(entries.words, map(entries.shared.__getitem__, entries.kinds.tolist()), strict=True))
        add_entries(merged, ((lemma, dict.fromkeys(sorted(tags), 0.0)) for lemma, tags in added.items()))
        dictionary = dictionary_of(SortedEntries.of(merged), dictionary.affixes)
    return learn_links(dictionary, list(dict.fromkeys([*forms, *supervision])), supervision)
