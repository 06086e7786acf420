"""Lemmas: as they were listed, or by analogy with the words of the same tag that are spelled most alike."""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hmmtag import limits
from hmmtag.common.text import canonical
from hmmtag.common.words import all_in_lower_case, lower_case, plain_form
from hmmtag.errors import HmmtagError

from ._analogy import EditVotes, edited

ANY_TAG = ""  # for a dictionary's lemma, whose tag is not one of the model's
BACK_OFF = 2.0  # words' worth of weight for a shorter shared ending

# A guess is preferred by these odds if it is a lemma that is:
LISTED_ODDS = 1000.0  # listed for the word in a dictionary
KNOWN_LEMMA_ODDS = 100.0  # known under the word's tag
OTHER_LEMMA_ODDS = 10.0  # known under another

_SHORTEST_INNER_STEM = 3  # letters, of a stem that does not begin both the word and its lemma
_COMPRESSION_LEVEL = 3
_CHANGING_SHARE = 0.1  # of a tag's words; with fewer, a dictionary's differing lemma is that of another sense
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?P<mark>[,.'])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[,.]\d+)?")  # 1,000.5
_ADDRESS = re.compile(r"://|^www\.|\w@\w")

Row = tuple[str, str, str]  # word, tag, lemma
Edit = tuple[str, str]  # what is cut from one end, and what is put there; both read from that end inwards


def is_own_lemma(word: str) -> bool:
    """Whether a word is a number, a mark, or an address on the web."""
    if word.isalpha():
        return False
    return not any(map(str.isalpha, word)) or bool(_ADDRESS.search(word))


def shared_start(one: str, other: str) -> int:
    """Return the length of the longest common prefix."""
    if one.startswith(other):
        return len(other)
    for at, (letter, other_letter) in enumerate(zip(one, other, strict=False)):
        if letter != other_letter:
            return at
    return len(one)


def _edits(word: str, lemma: str) -> tuple[Edit, Edit]:
    """Return the edits at the front and the back that turn a word into its lemma, around a stem that they share."""
    if word == lemma:
        return ("", ""), ("", "")
    word_start = lemma_start = 0
    size = shared_start(word, lemma)
    if 2 * size < min(len(word), len(lemma)):  # less than half is shared, so the stem may start later
        from difflib import SequenceMatcher

        match = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
        if match.size > size and match.size >= _SHORTEST_INNER_STEM:
            word_start, lemma_start, size = match
    front = word[:word_start], lemma[:lemma_start]
    back = word[word_start + size :][::-1], lemma[lemma_start + size :][::-1]
    return front, back


def votes_of(lemmas: dict[str, str]) -> tuple[EditVotes, EditVotes]:
    """Return the votes of these words on the edit at the front, and on that at the back."""
    edits = {word: _edits(word, lemma) for word, lemma in lemmas.items()}
    fronts = [(word, front) for word, (front, _) in edits.items()]
    backs = [(word[::-1], back) for word, (_, back) in edits.items()]
    return EditVotes(fronts, BACK_OFF), EditVotes(backs, BACK_OFF)


def _has_inner_capital(word: str) -> bool:
    return word[1:] != lower_case(word[1:])


class _TagLemmas:
    """The lemmas of one tag's words, and the habits that they show."""

    def __init__(self, lemmas: dict[str, str]) -> None:
        self.lemmas = lemmas  # by word

    @cached_property
    def known(self) -> set[str]:
        return set(all_in_lower_case(list(self.lemmas.values())))

    @cached_property
    def votes(self) -> tuple[EditVotes, EditVotes]:
        words, lemmas = (all_in_lower_case(list(side)) for side in (self.lemmas, self.lemmas.values()))
        own = dict(zip(lemmas, lemmas, strict=True))  # a lemma is a form of itself
        return votes_of(own | dict(zip(words, lemmas, strict=True)))

    @cached_property
    def _capitals_kept(self) -> tuple[bool, bool]:
        """Whether most lemmas keep the capitals of words like `Paris`, and of words like `NASA` or `iPod`."""
        initial = inner = 0  # the lemmas that keep them, less those that do not
        for word, lemma in self.lemmas.items():
            if word.islower() or word == lower_case(word):
                continue
            vote = 1 if lemma != lower_case(lemma) else -1
            if _has_inner_capital(word):
                inner += vote
            else:
                initial += vote
        return (initial or inner) > 0, (inner or initial) > 0  # each kind breaks the other's tie

    @cached_property
    def keeps_initial_capital(self) -> bool:
        initial, _ = self._capitals_kept
        return initial

    def keeps_capitals(self, word: str) -> bool:
        initial, inner = self._capitals_kept
        if initial != inner and _has_inner_capital(word):
            return inner
        return initial

    def in_other_case(self, word: str) -> str | None:
        lower = lower_case(word)
        found = self.lemmas.get(lower)
        if not found and self.keeps_initial_capital:
            found = self.lemmas.get(lower.capitalize())
        if found and found == lower_case(found) and self.keeps_capitals(word):
            return cased_as(word, found)
        return found

    @cached_property
    def drops_thousands_marks(self) -> bool:
        """Whether the lemma of `1,000` is `1000`, by a majority of at least two."""
        margin = 0
        for word, lemma in self.lemmas.items():
            if number := _GROUPED_NUMBER.fullmatch(word):
                margin += -1 if number["mark"] in lemma else 1
        return margin > 1

    @cached_property
    def inflects(self) -> bool:
        """Whether a fair share of the words differ from their lemmas."""
        changed = sum(lower_case(word) != lower_case(lemma) for word, lemma in self.lemmas.items())
        return changed >= _CHANGING_SHARE * len(self.lemmas)


class _Tables(NamedTuple):
    by_tag: dict[str, _TagLemmas]
    listed: dict[str, list[str]]  # a dictionary's lemmas, by word; all in lower case
    lower_case_lemmas: list[str]  # by row
    all_lemmas: set[str]  # the same


@dataclass(frozen=True, eq=False, repr=False)
class Lemmas:
    """A table of words, tags and lemmas, which stays compressed until a lemma is asked for."""

    data: bytes

    @staticmethod
    def of(rows: Iterable[Row]) -> "Lemmas":
        lines = sorted("\t".join(row) for row in rows)
        return Lemmas(zlib.compress("\n".join(lines).encode(errors="replace"), _COMPRESSION_LEVEL))

    def rows(self) -> list[Row]:
        stream = zlib.decompressobj()
        try:
            lines = stream.decompress(self.data, limits.MODEL_BYTES).decode().split("\n")
            rows = [(word, tag, lemma) for word, tag, lemma in (line.split("\t") for line in lines)]
        except (zlib.error, ValueError):
            rows = []
        if not rows or not stream.eof or not all(word and lemma for word, _, lemma in rows):
            raise HmmtagError("the model is damaged: its lemmas cannot be read; copy or train it again")
        return rows

    @cached_property
    def _tables(self) -> _Tables:
        by_tag: defaultdict[str, dict[str, str]] = defaultdict(dict)
        by_tag[ANY_TAG] = {}
        listed: defaultdict[str, list[str]] = defaultdict(list)
        rows = self.rows()
        for word, tag, lemma in rows:
            by_tag[tag][word] = lemma
            if tag == ANY_TAG:
                listed[lower_case(word)].append(lower_case(lemma))
        tags = {tag: _TagLemmas(lemmas) for tag, lemmas in by_tag.items()}
        lower = all_in_lower_case([lemma for _, _, lemma in rows])
        return _Tables(tags, listed, lower, set(lower))

    @property
    def lower_case_lemmas(self) -> list[str]:
        """One for each row."""
        return self._tables.lower_case_lemmas

    def _of_tag(self, tag: str) -> _TagLemmas:
        by_tag = self._tables.by_tag
        return by_tag.get(tag) or by_tag[ANY_TAG]

    def given(self, spelling: str, tag: str) -> str | None:
        """Return the lemma that the table has for the word in some case, or that it needs no guess for; else None."""
        of_tag = self._of_tag(tag)
        if spelling.isascii() and spelling.isalpha():  # which no step but the last would change
            has_other_case = of_tag.keeps_initial_capital or not spelling.islower()
            return of_tag.lemmas.get(spelling) or (of_tag.in_other_case(spelling) if has_other_case else None)
        written = canonical(spelling)
        if written in of_tag.lemmas:
            return of_tag.lemmas[written]
        word = plain_form(written)
        if word in of_tag.lemmas:
            return of_tag.lemmas[word]

        number = _GROUPED_NUMBER.fullmatch(word)
        if number and of_tag.drops_thousands_marks:
            return word.replace(number["mark"], "")
        if is_own_lemma(word):
            return written
        return of_tag.in_other_case(word)

    def analogies(self, lower: str, tag: str) -> dict[str, float]:
        """Return the lemmas that the words of this tag suggest for a word in lower case, with their scores."""
        of_tag = self._of_tag(tag)
        return edited(lower, *of_tag.votes) if of_tag.lemmas else {}

    def keeps_capitals(self, tag: str) -> bool:
        return self._of_tag(tag).keeps_initial_capital

    def known_under(self, tag: str) -> set[str]:
        return self._of_tag(tag).known

    def listed_for(self, lower: str) -> Sequence[str]:
        """Return the lemmas that a dictionary gives a word, under tags of its own."""
        return self._tables.listed.get(lower, ())

    def guessed(self, spelling: str, tag: str) -> str:
        """Guess a lemma by analogy, where none is given."""
        of_tag = self._of_tag(tag)
        word = spelling if spelling.isascii() and spelling.isalpha() else plain_form(canonical(spelling))
        lower = lower_case(word)
        listed = self._tables.listed.get(lower, ())
        fronts, backs = of_tag.votes
        guesses = edited(lower, fronts, backs, math.inf if listed else KNOWN_LEMMA_ODDS)
        if listed and of_tag.inflects and guesses.keys().isdisjoint(listed):  # an irregular form
            guesses = {listed[0]: 1.0}

        best, best_score = lower, -1.0
        for lemma, score in guesses.items():
            if lemma in listed:
                score *= LISTED_ODDS
            elif lemma in of_tag.known:
                score *= KNOWN_LEMMA_ODDS
            elif lemma in self._tables.all_lemmas:
                score *= OTHER_LEMMA_ODDS
            if score > best_score:
                best, best_score = lemma, score
        if word != lower and of_tag.keeps_capitals(word):
            return cased_as(word, best)
        return best


def cased_as(word: str, lemma: str) -> str:
    """Return a lower-case lemma with the word's capitals, as far as the two begin alike."""
    shared = shared_start(lower_case(word), lemma)
    return word[:shared] + lemma[shared:]
