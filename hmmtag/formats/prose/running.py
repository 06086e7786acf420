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
    shifts: Ints  # by word, from its start and end in the text to those in the file
    ranges: list[Range]
    asides: list[tuple[int, str]]  # lines of markup, each with the word that follows it
    paragraphs: Bools  # by sentence: it opens one


@dataclass(frozen=True, eq=False)
class PlacedSentences(Sentences):
    running: Running | None = field(default=None, kw_only=True)  # if they were tokenised
