"""Which tags each word is held to: by its entry, by its lower-case form's, or as punctuation, a number or a name."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats
from hmmtag.common.entries import ANY_NUMBER, Entries, Entry, SortedEntries
from hmmtag.common.text import plural, sample
from hmmtag.common.words import is_punctuation, lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.candidates.rules import NAME, NUMBER, PUNCTUATION, token_classes
from hmmtag.training.settings import NO_TAG, TOKEN_CLASSES, USUAL_CLASS_TAGS

from .vocabulary import Capitals

log = logging.getLogger("hmmtag")


_KNOWN_AS = (
    r"punct?|punctuation( mark)?|pun",
    r"num|numeral|number|cardinal( number)?|card|cd",
    r"propn|nnp|np0|proper[ -]?(noun|name)|name|n[._ -]?prop",
)
_STOP = re.compile(r"[^\w'\"‘’“”`‐‑–—-]+")
LEAST_SHARE = 0.1  # of a class's listed words, which a tag needs in order to serve the unlisted ones
SMALL_LIST, FEWEST_WORDS = 1000, 3  # in a larger list, fewer words of a class than this are accidents
NAME_COVERAGE = 0.25  # of the text's names; a list that has so many shows that names go with its nouns
MOSTLY = 0.6
NOUN_SHARE = 0.2  # of the listed words; a tag that takes capitals and is this large is that of German nouns

ClassTags = tuple[list[str], ...]  # by class; empty where the class gets no tag


AMPLE_WORDS = 5000  # for the guesser to learn from; if the text has fewer listed words, others of the list join them
SURE_NAME_ODDS = 1.0
OPENER_SHARE = 0.25  # of the forms that open sentences; a dictionary has fewer
_OWN_COVERAGE = 0.9  # of the tokens
_CASED_SHARE = 0.02  # of the tokens
_FREQUENT_OPENER = 20  # tokens


@dataclass(frozen=True, eq=False, repr=False)
class TextWords:
    """By word of the training text."""

    words: list[str]
    frequencies: Floats
    entries: Sequence[Entry]  # the lexicon's
    exact_match: Bools  # the entry is that of this very spelling
    has_supervision: Bools  # tagged text or a model has shown its tags
    capitals: Capitals

    @cached_property
    def members(self) -> tuple[Bools, ...]:
        """By class."""
        classes = token_classes(self.words)
        return classes == PUNCTUATION, classes == NUMBER, self.capitals.is_inherently_capitalised

    def entries_of(self, chosen: Bools) -> Entries:
        return {self.words[word]: self.entries[word] for word in np.flatnonzero(chosen).tolist() if self.entries[word]}


def choose_tags(
    text: TextWords, lexicon: Lexicon, tags: Collection[str], requested_tags: Sequence[str | None], may_add: bool
) -> ClassTags:
    """The tags for each class's unlisted tokens. A class that tagged text has shown is left to the guesser."""
    unlisted = ~np.array(list(map(bool, text.entries)), bool) & ~text.has_supervision
    lacking = [bool((members & unlisted).any()) for members in text.members]
    # Text that lacks neither is complete as it is, or is not prose. Otherwise both will turn up when tagging.
    lacking[PUNCTUATION] = lacking[NUMBER] = lacking[PUNCTUATION] or lacking[NUMBER]
    chosen: list[list[str]] = []
    for kind, requested in enumerate(requested_tags):
        if requested and requested != NO_TAG and requested not in tags and not may_add:
            raise HmmtagError(f"--{TOKEN_CLASSES[kind]}-tag names {requested!r}, which the model given as --init lacks")
        if requested == NO_TAG or (
            not requested and (not lacking[kind] or (text.members[kind] & text.has_supervision).any())
        ):
            chosen.append([])
            continue
        found, nouns = _name_tags(text, tags) if kind == NAME else (_listed_tags(kind, lexicon, tags), [])
        found = (
            [requested] if requested else [tag for tag in found if tag in tags] or [USUAL_CLASS_TAGS[kind]] * may_add
        )
        chosen.append(found + [tag for tag in nouns if tag in tags and tag not in found])
    return tuple(chosen)


def _shares(entries: Iterable[Entry]) -> Counter[str]:
    """By tag, its words; an ambiguous word is shared out."""
    shares: Counter[str] = Counter()
    for entry in entries:
        for tag in entry:
            shares[tag] += 1 / len(entry)  # type: ignore[assignment]
    return shares


def _named(kind: int, tags: Collection[str]) -> list[str]:
    return [tag for tag in sorted(tags) if re.fullmatch(_KNOWN_AS[kind], tag.lower().rstrip("."))][:1]


def _listed_tags(kind: int, given: Lexicon, tags: Collection[str]) -> list[str]:
    """The tags that the list gives to punctuation, or to numbers."""
    lexicon = given.entries
    if kind == NUMBER and ANY_NUMBER in lexicon:
        return list(lexicon[ANY_NUMBER])
    words = [word for word in given.unlettered if word not in given.answers]
    if kind == PUNCTUATION and not any(_STOP.fullmatch(word) and is_punctuation(word) for word in words):
        words = []  # its marks are signs for words, such as & and +
    examples = [lexicon[word] for word, of in zip(words, token_classes(words), strict=True) if of == kind]
    shares = _shares(examples if len(examples) >= FEWEST_WORDS or len(lexicon) <= SMALL_LIST else [])
    # With a tag for each mark, as the Penn Treebank has, none has much of a share.
    least = min(LEAST_SHARE * len(examples), max(shares.values(), default=0))
    # An answer speaks for its found word, and only that for a stop or a comma stands for other marks.
    answered = [tag for mark in ".," if kind == PUNCTUATION for tag in given.answers.get(mark, ())]
    return [tag for tag in sorted(shares) if shares[tag] >= least] or _named(kind, tags) or answered[:1]


def _name_tags(text: TextWords, tags: Collection[str]) -> tuple[list[str], list[str]]:
    """The list's tag for names, and the tags of other words that take a capital."""
    listed = text.entries_of(text.capitals.inside > 0)
    everything, upper = (
        _shares(listed.values()),
        _shares(text.entries_of(text.capitals.is_inherently_capitalised).values()),
    )
    least = max(2, LEAST_SHARE * upper.total())
    capitalised = [tag for tag in sorted(upper, key=lambda tag: (-upper[tag], tag)) if upper[tag] >= least]
    marked = [tag for tag in capitalised if upper[tag] >= MOSTLY * everything[tag]]
    named = _named(NAME, tags)
    nouns = [tag for tag in marked if everything[tag] >= NOUN_SHARE * len(listed) and tag not in named]
    if named or marked:
        return named or [tag for tag in marked if tag not in nouns][:1], nouns
    names = text.capitals.is_inherently_capitalised & (text.capitals.lower < 0)
    shares = _shares(text.entries_of(names & text.exact_match).values())
    least = max(2, MOSTLY * shares.total(), NAME_COVERAGE * np.count_nonzero(names))
    return [tag for tag in shares if shares[tag] >= least], []


class TagDictionary(NamedTuple):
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
) -> TagDictionary:
    """`has_supervision` is by word: tagged text or a model shows its tags. `inherited` are that model's class tags."""
    entries = list(map(lexicon.own_entry, words))
    exact_match = np.array(list(map(bool, entries)), bool)
    inherent = capitals.is_inherently_capitalised
    lower = {
        word: entry
        for word in np.flatnonzero(capitals.cased & ~exact_match).tolist()
        if (entry := lexicon.lower_case_entry(words[word]))
    }
    for word, entry in lower.items():
        if lexicon.covers_case or not (inherent[word] or has_supervision[word]):
            entries[word] = entry
    text = TextWords(words, frequencies, entries, exact_match, has_supervision, capitals)
    class_tags = choose_tags(text, lexicon, tags, requested_tags, may_add)
    if inherited:
        class_tags = tuple(
            new if requested else old or new
            for new, old, requested in zip(class_tags, inherited, requested_tags, strict=True)
        )
    by_token_class = np.zeros(len(words), bool)
    reports = []
    for kind, (members, kind_tags) in enumerate(zip(text.members, class_tags, strict=True)):
        chosen = members & ~exact_match & ~has_supervision & bool(kind_tags)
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
    for word in _odd_openers(text, lexicon):
        entries[word] = {**entries[word], **lexicon.entries[lower_case(words[word])]}
    return TagDictionary(entries, by_token_class, class_tags)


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
    if len(entries) == len(lexicon.answers):
        return True
    return bool(agreeing > OPENER_SHARE * total) if has_capitals else _is_the_texts_own(entries, words, frequencies)


def _is_the_texts_own(entries: Entries, words: list[str], frequencies: Floats) -> bool:
    """Whether, in a script without capitals, the list has nearly all of the text, and the text most of the list."""
    listed = frequencies[np.array([word in entries and word.lower() == word.upper() for word in words], bool)]
    return bool(listed.sum() > _OWN_COVERAGE * frequencies.sum() and np.count_nonzero(listed) > len(entries) / 2)


def _odd_openers(text: TextWords, lexicon: Lexicon) -> list[int]:
    """Return the listed words that mostly open sentences, yet have none of the tags of their lower-case forms.

    A dictionary lists `He` for helium, and that entry must not bind every sentence that starts with the pronoun.
    """
    opens = text.exact_match & text.capitals.cased & ~text.capitals.is_inherently_capitalised
    found = []
    for word in np.flatnonzero(opens & (text.frequencies >= _FREQUENT_OPENER)).tolist():
        lower = lexicon.entries.get(lower_case(text.words[word]))
        if lower and text.entries[word].keys().isdisjoint(lower) and text.words[word] not in lexicon.answers:
            found.append(word)
    if found:
        names = sample([text.words[word] for word in found])
        log.info(f"{names} mostly open sentences, so they may also take the tags of their lower-case forms")
    return found


def split_absent(lexicon: SortedEntries, present: Container[str], listed_count: int) -> tuple[list[str], SortedEntries]:
    """The listed words that the text lacks: an even sample that joins the vocabulary, and the rest."""
    absent = ~np.fromiter(map(present.__contains__, lexicon.words), bool, len(lexicon.words))
    places, room = np.flatnonzero(absent), max(0, AMPLE_WORDS - listed_count)
    joining = places[:: -(-len(places) // room)] if room and len(places) else places[:0]
    absent[joining] = False
    return [lexicon.words[place] for place in joining.tolist()], lexicon.where(absent)
