"""Which tags each word of a model is held to: by its entry, by its lower-case form's, or by its class."""

import logging
from collections.abc import Collection, Container, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats
from hmmtag.common.entries import Entries, Entry, SortedEntries
from hmmtag.common.text import plural, sample
from hmmtag.common.words import lower_case
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.rules import NAME
from hmmtag.training.emissions.words.data.capitals import Capitals
from hmmtag.training.settings import NO_TAG, TOKEN_CLASSES

from .token_classes import ClassTags, TextWords, choose_tags

log = logging.getLogger("hmmtag")

AMPLE_WORDS = 5000  # for the guesser to learn from; if the text has fewer listed words, others of the list join them
SURE_NAME_ODDS = 1.0
OPENER_SHARE = 0.25  # of the forms that open sentences; a dictionary has fewer
_CASED_SHARE = 0.02  # of the tokens
_FREQUENT_OPENER = 20  # tokens


class Listing(NamedTuple):
    entries: list[Entry]  # by word of the text; empty if the word is free
    by_token_class: Bools  # the entry comes from the word's class
    class_tags: ClassTags


def list_words(
    words: list[str],
    frequencies: Floats,
    has_supervision: Bools,
    capitals: Capitals,
    lexicon: Lexicon,
    tags: Collection[str],
    requested_tags: Sequence[str | None],
    may_add: bool,
    inherited: ClassTags | None = None,
) -> Listing:
    """`has_supervision` is by word: tagged text or a model shows its tags. `inherited` are that model's class tags."""
    entries = list(map(lexicon.own_entry, words))
    spelled_out = np.array(list(map(bool, entries)), bool)
    inherent = capitals.is_inherently_capitalised
    lower = {
        word: entry
        for word in np.flatnonzero(capitals.cased & ~spelled_out).tolist()
        if (entry := lexicon.lower_case_entry(words[word]))
    }
    for word, entry in lower.items():
        if lexicon.covers_case or not (inherent[word] or has_supervision[word]):
            entries[word] = entry
    text = TextWords(words, frequencies, entries, spelled_out, has_supervision, capitals)
    class_tags = choose_tags(text, lexicon, tags, requested_tags, may_add)
    if inherited:
        class_tags = tuple(
            new if requested else old or new
            for new, old, requested in zip(class_tags, inherited, requested_tags, strict=True)
        )
    by_token_class = np.zeros(len(words), bool)
    reports = []
    for kind, (members, kind_tags) in enumerate(zip(text.members, class_tags, strict=True)):
        chosen = members & ~spelled_out & ~has_supervision & bool(kind_tags)
        if kind == NAME:  # the guesser decides on a form that is commoner in lower case, if that is unlisted too
            chosen &= capitals.outnumbers(SURE_NAME_ODDS) | np.isin(np.arange(len(words)), list(lower))
        entry = dict.fromkeys(kind_tags, 0.0)
        for word in np.flatnonzero(chosen).tolist():
            if word not in lower:
                entries[word] = entry
            elif kind == NAME and any(tag in lower[word] for tag in kind_tags):  # as a German noun is
                entries[word], chosen[word] = lower[word], False
            else:
                entries[word] = {**entry, **lower[word]}
        by_token_class |= chosen
        if tokens := round(frequencies[chosen].sum()):
            noun = ("punctuation mark", *TOKEN_CLASSES[1:])[kind]
            reports.append(f"{plural(tokens, noun)} as {' or '.join(kind_tags)}")
        elif kind_tags and not set(kind_tags) <= set(tags):
            reports.append(f"any {TOKEN_CLASSES[kind]} as {kind_tags[0]}")
    if reports:
        log.info(f"tagging what the list lacks: {', '.join(reports)}")
    if requested_tags[NAME] not in (None, NO_TAG) and not capitals.cased.any():
        log.warning("--name-tag finds no names, because the text has no capitals; list the names in the lexicon")
    _warn_of_openers(text, lexicon.entries)
    return Listing(entries, by_token_class, class_tags)


def is_attested(lexicon: Lexicon, words: list[str], capitals: Capitals, frequencies: Floats) -> bool:
    """Whether the tags come from tagged text, where each sense has occurred, and not from a dictionary.

    Such a list has the capitalised forms that open sentences, with the same tags as in lower case.
    """
    if lexicon.attested is not None:
        return lexicon.attested
    entries, agreeing, total = lexicon.entries, 0.0, 0.0
    for word in np.flatnonzero((capitals.lower >= 0) & ~capitals.is_inherently_capitalised).tolist():
        lower = words[capitals.lower[word]]
        if lower in entries and lower not in lexicon.answers:
            total += frequencies[word] ** 0.5
            agreeing += frequencies[word] ** 0.5 * any(tag in entries[lower] for tag in entries.get(words[word], ()))
    # A few foreign words say nothing of a script that has no capitals.
    has_capitals = frequencies[capitals.cased].sum() >= _CASED_SHARE * frequencies.sum()
    return len(entries) == len(lexicon.answers) or bool(has_capitals and agreeing > OPENER_SHARE * total)


def _warn_of_openers(text: TextWords, lexicon: Entries) -> None:
    """A dictionary lists `He` for helium, and that entry binds every sentence that starts with the pronoun."""
    opening = (
        text.spelled_out
        & text.capitals.cased
        & ~text.capitals.is_inherently_capitalised
        & (text.frequencies >= _FREQUENT_OPENER)
    )
    words = [text.words[word] for word in sorted(np.flatnonzero(opening), key=lambda word: -text.frequencies[word])]
    if odd := [
        word
        for word in words
        if lower_case(word) in lexicon and lexicon[word].keys().isdisjoint(lexicon[lower_case(word)])
    ]:
        log.warning(
            f"{sample(odd)} mostly open sentences, yet the list gives them none of the tags of their lower-case "
            "forms; delete those entries, or answer for the lower-case words in `hmmtag review`"
        )


def split_absent(lexicon: SortedEntries, present: Container[str], listed_count: int) -> tuple[list[str], SortedEntries]:
    """The listed words that the text lacks: an even sample that joins the vocabulary, and the rest."""
    absent = ~np.fromiter(map(present.__contains__, lexicon.words), bool, len(lexicon.words))
    places, room = np.flatnonzero(absent), max(0, AMPLE_WORDS - listed_count)
    joining = places[:: -(-len(places) // room)] if room and len(places) else places[:0]
    absent[joining] = False
    return [lexicon.words[place] for place in joining.tolist()], lexicon.where(absent)
