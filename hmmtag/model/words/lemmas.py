"""Lemmas: as they were listed, or by analogy with the words of the same tag that are spelled most alike."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property

from hmmtag import limits
from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case, plain_form
from hmmtag.errors import HmmtagError

from ._analogy import EditVotes, edited

ANY_TAG = ""  # for a dictionary's lemma, whose tag is not one of the model's
BACK_OFF = 2.0  # words' worth of weight for a shorter shared ending
KNOWN_LEMMA_ODDS, OTHER_LEMMA_ODDS, LISTED_ODDS = 100.0, 10.0, 1000.0
_CHANGING_SHARE = 0.1  # of a tag's words; with fewer, a dictionary's differing lemma is that of another sense
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'])\d{3}(\1\d{3})*((?!\1)[,.]\d+)?")
_ADDRESS = re.compile(r"://|^www\.|\w@\w")

Row = tuple[str, str, str]  # word, tag, lemma
Edit = tuple[str, str]  # what is cut from one end, and what is put there; both read from that end inwards


def is_own_lemma(word: str) -> bool:
    """A number, a mark, or an address on the web."""
    return not word.isalpha() and (not any(map(str.isalpha, word)) or bool(_ADDRESS.search(word)))


def _shared_start(one: str, other: str) -> int:
    if one.startswith(other):
        return len(other)
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def _edits(word: str, lemma: str) -> tuple[Edit, Edit]:
    """At the front and at the back, around the longest stretch that the two share."""
    if word == lemma:
        return ("", ""), ("", "")
    start = other = 0
    size = _shared_start(word, lemma)
    if 2 * size < min(len(word), len(lemma)):
        from difflib import SequenceMatcher

        match = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
        start, other, size = match if match.size > max(size, 2) else (0, 0, size)
    return (word[:start], lemma[:other]), (word[start + size :][::-1], lemma[other + size :][::-1])


class _Tag:
    def __init__(self, lemmas: dict[str, str]) -> None:
        self.lemmas = lemmas
        self.known = set(map(lower_case, lemmas.values()))

    @cached_property
    def ends(self) -> tuple[EditVotes, EditVotes]:
        pairs = {lower_case(word): lower_case(lemma) for word, lemma in self.lemmas.items()}
        pairs = {lemma: lemma for lemma in self.known} | pairs  # a lemma is a form of itself
        edits = {word: _edits(word, lemma) for word, lemma in pairs.items()}
        fronts = [(word, front) for word, (front, _) in edits.items()]
        backs = [(word[::-1], back) for word, (_, back) in edits.items()]
        return EditVotes(fronts, BACK_OFF), EditVotes(backs, BACK_OFF)

    @cached_property
    def _capitals_kept(self) -> tuple[bool, bool]:
        """Whether most lemmas keep them: of words with no capital after the first letter, and of the others."""
        cased = ((word, lemma) for word, lemma in self.lemmas.items() if word != lower_case(word))
        counts = Counter((word[1:] != lower_case(word[1:]), lemma != lower_case(lemma)) for word, lemma in cased)
        first, inner = (counts[inside, True] - counts[inside, False] for inside in (False, True))
        return (first or inner) > 0, (inner or first) > 0

    def keeps_capitals(self, word: str) -> bool:
        first, inner = self._capitals_kept
        return inner if inner == first or word[1:] != lower_case(word[1:]) else first

    @cached_property
    def drops_thousands_marks(self) -> bool:
        dropped = [found[1] not in lemma for word, lemma in self.lemmas.items() if (found := _GROUPED.fullmatch(word))]
        return sum(dropped) > len(dropped) / 2 + 0.5

    @cached_property
    def changes(self) -> bool:
        changed = sum(lower_case(word) != lower_case(lemma) for word, lemma in self.lemmas.items())
        return changed >= _CHANGING_SHARE * len(self.lemmas)


@dataclass(frozen=True, eq=False, repr=False)
class Lemmas:
    """The rows stay compressed until a lemma is asked for."""

    data: bytes

    @staticmethod
    def of(rows: Iterable[Row]) -> "Lemmas":
        lines = sorted("\t".join(row) for row in rows)
        return Lemmas(zlib.compress("\n".join(lines).encode(errors="replace"), 3))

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
    def _tables(self) -> tuple[dict[str, _Tag], dict[str, list[str]], set[str]]:
        """By tag; a dictionary's lemmas by word; and all lemmas."""
        by_tag: defaultdict[str, dict[str, str]] = defaultdict(dict)
        listed: defaultdict[str, list[str]] = defaultdict(list)
        for word, tag, lemma in (rows := self.rows()):
            if tag == ANY_TAG:
                listed[lower_case(word)].append(lower_case(lemma))
            by_tag[tag][word] = lemma
        tags = {tag: _Tag(lemmas) for tag, lemmas in by_tag.items()}
        return {ANY_TAG: _Tag({})} | tags, listed, {lower_case(lemma) for _, _, lemma in rows}

    def given(self, spelling: str, tag: str) -> str | None:
        tags = self._tables[0]
        of_tag, word = tags.get(tag) or tags[ANY_TAG], canonical(spelling)
        if found := of_tag.lemmas.get(word) or of_tag.lemmas.get(word := plain_form(word)):
            return found
        if (grouped := _GROUPED.fullmatch(word)) and of_tag.drops_thousands_marks:
            return word.replace(grouped[1], "")
        if is_own_lemma(word):
            return canonical(spelling)
        lower = lower_case(word)
        found = of_tag.lemmas.get(lower) or of_tag.lemmas.get(lower.capitalize() if of_tag.keeps_capitals("Xx") else "")
        return _cased_as(word, found) if found and of_tag.keeps_capitals(word) and found == lower_case(found) else found

    def guessed(self, spelling: str, tag: str, likely: Container[str] = ()) -> str:
        """For a word whose lemma is not given. `likely` lemmas are preferred as known ones are."""
        tags, listed, all_lemmas = self._tables
        of_tag, lower = tags.get(tag) or tags[ANY_TAG], lower_case(word := plain_form(canonical(spelling)))
        chances, given = edited(lower, *of_tag.ends), listed.get(lower, ())
        if given and of_tag.changes and chances.keys().isdisjoint(given):
            chances = {given[0]: 1.0}
        best, best_score = lower, -1.0
        for lemma, score in chances.items():
            if lemma in given:
                score *= LISTED_ODDS
            elif lemma in of_tag.known or lemma in likely:
                score *= KNOWN_LEMMA_ODDS
            elif lemma in all_lemmas:
                score *= OTHER_LEMMA_ODDS
            if score > best_score:
                best, best_score = lemma, score
        return _cased_as(word, best) if word != lower and of_tag.keeps_capitals(word) else best


def _cased_as(word: str, lemma: str) -> str:
    shared = _shared_start(lower_case(word), lemma)
    return word[:shared] + lemma[shared:]
