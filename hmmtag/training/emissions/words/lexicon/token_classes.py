"""Tags for what no dictionary lists: punctuation, numbers and names."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Bools, Floats
from hmmtag.common.entries import ANY_NUMBER, Entries, Entry
from hmmtag.common.words import is_punctuation
from hmmtag.errors import HmmtagError
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.rules import NAME, NUMBER, PUNCTUATION, token_classes
from hmmtag.training.emissions.words.data.capitals import Capitals
from hmmtag.training.settings import NO_TAG, TOKEN_CLASSES, USUAL_CLASS_TAGS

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


@dataclass(frozen=True, eq=False, repr=False)
class TextWords:
    """By word of the training text."""

    words: list[str]
    frequencies: Floats
    entries: Sequence[Entry]  # the lexicon's
    spelled_out: Bools  # the entry is that of this very spelling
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
    shares = _shares(text.entries_of(names & text.spelled_out).values())
    least = max(2, MOSTLY * shares.total(), NAME_COVERAGE * np.count_nonzero(names))
    return [tag for tag in shares if shares[tag] >= least], []
