"""A dictionary of headwords in training: its affixes, whether it needs links, and its links to the text."""

import logging
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from statistics import mean
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.common.entries import Entries, SortedEntries, add_entries, words_by_tag
from hmmtag.common.text import plural
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.guesser.word_features import WordFeatures
from hmmtag.model.words.headwords.headwords import LINKED, Dictionary, Headwords, link_form
from hmmtag.model.words.headwords.link_fitting import dictionary_of, is_linkable, learn_links, linkable_forms
from hmmtag.model.words.lemmas.listed import Row
from hmmtag.training.words.estimate.word_features import dictionary_features
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import SoftLexicon

log = logging.getLogger("hmmtag")


_MARKS = "-=‐‑–"
_BOUND = re.compile(rf"(?!-[LR].B-$)([{_MARKS}]?)(?=['’ʼ]?[^\W\d_])([^{_MARKS}\s]+)([{_MARKS}]?)")
_AFFIX_TAG = re.compile(r"(?i)aff|suf|pref|[ps]fx|infix|clit|deriv|infl|:")
_FEWEST_STEMS, _STEM_LETTERS, _STEM_SHARE = 10, 4, 0.1  # a tag's entries; their mean length, or their share of the list


_COMMONEST, _FEWEST_COMPARED = 1000, 20  # words of the text, by which a list is judged
_NEARLY_ALL = 0.85  # of those, which a list of forms has


class BoundEntries(NamedTuple):
    affixes: Entries
    stems: Entries  # such as the verbs of a Bantu language

    def affix_spellings(self) -> list[str]:
        return sorted({re.sub(f"[{_MARKS}]", "-", word) for word in self.affixes if word.strip(_MARKS) != word[1:-1]})

    def removed_from(self, lexicon: Lexicon) -> Lexicon:
        """The stems stay, without their marks."""
        bare = [(word.strip(_MARKS), entry) for word, entry in self.stems.items()]
        merged = {word: lexicon.entries[word] for word, _ in bare if word in lexicon.entries}
        add_entries(merged, bare)
        return lexicon.with_changes([*(self.affixes | self.stems)], merged) if any(self) else lexicon


def bound_entries(entries: Entries, tokens: Container[str]) -> BoundEntries:
    """An entry that the text has as a token is a word, whatever it looks like."""
    marked = (word for word in filterfalse(str.isalpha, entries) if word[0] in _MARKS or word[-1] in _MARKS)
    bound = {word: entries[word] for word in marked if _BOUND.fullmatch(word) and word not in tokens}
    lengths = defaultdict(list)
    for word, entry in bound.items():
        for tag in entry:
            lengths[tag].append(len(word.strip(_MARKS)))
    of_stems = {
        tag
        for tag, sizes in lengths.items()
        if len(sizes) >= _FEWEST_STEMS
        and not _AFFIX_TAG.search(tag)
        and (mean(sizes) >= _STEM_LETTERS or len(sizes) >= _STEM_SHARE * len(entries))
    }
    stems: Entries = {
        word: kept for word, entry in bound.items() if (kept := {tag: entry[tag] for tag in entry if tag in of_stems})
    }
    return BoundEntries({word: entry for word, entry in bound.items() if word not in stems}, stems)


class LinkingText(NamedTuple):
    words: Sequence[str]
    frequencies: Floats
    lemmas: Sequence[Row]  # of tagged text


def linked(
    lexicon: Lexicon, affixes: list[str], text: LinkingText, wanted: bool | None, same_tags: bool, name: str
) -> Headwords | None:
    """`same_tags` tells whether the list's tags are those of the tagged text."""
    if wanted is False or not (forms := linkable_forms(text.words, text.frequencies)):
        return None
    entries, answered = lexicon.in_order, lexicon.answers.keys() - lexicon.replaced.keys()
    entries = entries.where(np.array([word not in answered for word in entries.words])) if answered else entries
    in_doubt = wanted is None and not lexicon.of_headwords
    if in_doubt and _lists_the_commonest(lexicon, forms):
        log.info(f"the {name} seems to list inflected forms; if it has only headwords, give --headwords")
        return None
    dictionary = dictionary_of(entries, affixes)
    if not dictionary.headwords.size:
        return None
    rows = list(text.lemmas)
    if answered:  # such a word is a form, whose headword passes the answer on to its other forms
        from hmmtag.model.words.lemmas.choice import LemmaChooser

        pairs = [(word, tag) for word in sorted(answered) for tag in lexicon.answers[word]]
        lemmas = LemmaChooser(_supervised(dictionary, entries, forms, rows, same_tags)).choose(
            pairs, has_sure_tags=True
        )
        rows += [(*pair, lemma) for pair, lemma in zip(pairs, lemmas, strict=True)]
    headwords = _supervised(dictionary, entries, forms, rows, same_tags)
    unlisted = headwords.spelled(headwords.forms.words) < 0
    log.info(
        f"the {name} seems to list headwords: {np.count_nonzero(headwords.links.sums()[unlisted] >= LINKED):,} of "
        f"{plural(int(unlisted.sum()), 'unlisted word')} are linked to them as their forms"
        + (f", with its affixes ({len(affixes):,}) as evidence" if affixes else "")
    )
    return headwords


def _lists_the_commonest(lexicon: Lexicon, forms: Mapping[str, bool]) -> bool:
    """Whether the list has nearly all the commonest words of the text. Many of those are inflected."""
    count = min(_COMMONEST, max(len(lexicon.entries) // 2, _FEWEST_COMPARED))
    commonest = [form for form, is_lower_case in forms.items() if is_lower_case and form.isalpha()][:count]
    listed = sum(form in lexicon.entries for form in commonest)
    return listed >= _NEARLY_ALL * len(commonest)


def _supervised(
    dictionary: Dictionary, entries: SortedEntries, forms: dict[str, bool], rows: Iterable[Row], same_tags: bool
) -> Headwords:
    """Under the same tags, the rows' lemmas become headwords too."""
    supervision, added = defaultdict(set), defaultdict[str, set[str]](set)
    for word, tag, lemma in rows:
        if is_linkable(form := link_form(word)):
            supervision[form].add((link_form(lemma), tag if same_tags else None))
            if same_tags and tag in dictionary.tag_names:
                added[lemma].add(tag)
    if added:
        merged: Entries = dict(zip(entries.words, map(entries.shared.__getitem__, entries.kinds.tolist()), strict=True))
        add_entries(merged, ((lemma, dict.fromkeys(sorted(tags), 0.0)) for lemma, tags in added.items()))
        dictionary = dictionary_of(SortedEntries.of(merged), dictionary.affixes)
    return learn_links(dictionary, forms | dict.fromkeys(supervision, False), supervision)


def _text(data: TrainingData) -> LinkingText:
    size = len(data.words)
    counts = data.corpus.word_counts(size) + (data.tagged.word_counts(size) if data.tagged else 0)
    counts[: len(data.init.vocabulary.words) if data.init else 0] += 0.5
    return LinkingText(data.words, counts, [*data.annotations.rows(), *data.corrected_lemmas()])


def with_linked_lexicon(data: TrainingData, wanted: bool | None) -> tuple[TrainingData, Headwords | None]:
    """Its affixes leave it. In a list of forms, such an entry stays if ordinary words have its tags."""
    lexicon, inherited = data.lexicon, data.init.vocabulary.rules.headwords if data.init else None
    if not lexicon:
        return data, inherited if wanted is not False else None
    bound = bound_entries(lexicon.entries, {*data.words, *lexicon.answers})
    words = bound.removed_from(lexicon)
    whole, affixes = words, bound.affix_spellings()
    if inherited:
        whole = words.with_entries((kept := inherited.dictionary.entries()) | words.entries)
        whole.replaced = words.replaced | {word: kept[word] for word in words.answers if word in kept}
        affixes, wanted = sorted({*affixes, *inherited.dictionary.affixes}), wanted is not False
    if data.init:
        known = data.init.tag_ids
        whole = whole.with_entries(
            {word: {tag: 0.0 for tag in entry if tag in known} for word, entry in whole.entries.items()}
        )
    headwords = linked(whole, affixes, _text(data), wanted, same_tags=True, name="lexicon")
    if not headwords and any(bound):
        tags = words.tags
        kept = {word: entry for word, entry in (bound.affixes | bound.stems).items() if tags >= entry.keys()}
        words = lexicon.with_changes(bound.affixes, kept)
    return replace(data, lexicon=words if words.entries else lexicon), headwords


def linked_dictionaries(data: TrainingData, wanted: bool | None, soft: SoftLexicon | None = None) -> list[WordFeatures]:
    """Return each dictionary as evidence for the guesser. A soft lexicon is the first of them."""
    return [_features(data, words, wanted, None if number else soft) for number, words in enumerate(data.dictionaries)]


def _features(data: TrainingData, words: Lexicon, wanted: bool | None, soft: SoftLexicon | None) -> WordFeatures:
    bound = bound_entries(words.entries, data.corpus.word_ids)
    free = bound.removed_from(words)
    name = "lexicon" if soft else "dictionary"
    headwords = linked(free, bound.affix_spellings(), _text(data), wanted, soft is not None, name)
    entries = free.entries if headwords else words.entries
    agreement = {tag: soft.agreement.get(tag, 0.0) for tag in sorted(words_by_tag(entries))} if soft else None
    return dictionary_features(entries)._replace(headwords=headwords, agreement=agreement)
