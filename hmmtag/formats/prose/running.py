"""Sentences that know their places in the prose that they came from."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hmmtag.common.arrays import Bools, Ints
from hmmtag.common.sentences import Sentences


class Range(NamedTuple):
    """A multiword token."""

    first: int  # of its words
    size: int
    form: str
    start: int = 0  # in prose


class Running(NamedTuple):
    """The prose that a batch was tokenised from."""

    text: str
    starts: Ints  # by word
    ends: Ints
    shifts: tuple[Ints, Ints] | None  # places in the text, and what is added from each on to give those in the file
    ranges: list[Range]
    asides: list[tuple[int, str]]  # lines of markup, each with the word that follows it
    paragraphs: Bools  # by sentence: it opens one

    def offsets(self) -> tuple[Ints, Ints]:
        """The words' starts and ends in the file."""
        if self.shifts is None:
            return self.starts, self.ends
        places, shifts = self.shifts
        if len(places) == 1:
            return self.starts + shifts, self.ends + shifts
        first, last = (shifts.take(places.searchsorted(edges, "right") - 1) for edges in (self.starts, self.ends - 1))
        return self.starts + first, self.ends + last


@dataclass(frozen=True, eq=False, repr=False)
class PlacedSentences(Sentences):
    running: Running | None = field(default=None, kw_only=True)  # if they were tokenised
