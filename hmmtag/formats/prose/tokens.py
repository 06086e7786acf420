"""The tokens of some text, and what any way of finding them must give."""

import unicodedata
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, starts_of
from hmmtag.common.text import canonical_words
from hmmtag.formats import _scan
from hmmtag.formats.interned import deduplicated
from hmmtag.segmentation.atoms import Atoms
from hmmtag.segmentation.characters import code_points

Likelihoods = Callable[[list[list[str]]], list[float]]  # the log-likelihood of each of some short sentences


class Tokens(NamedTuple):
    texts: list[str]  # distinct
    ids: Ints  # all these have 32 bits
    starts: Ints  # in characters
    ends: Ints
    lines: Ints  # counted from zero

    @staticmethod
    def between(text: str, starts: Ints, ends: Ints, lines: Ints) -> "Tokens":
        """White space inside a token becomes one space."""
        data = text.encode()
        places = appended(np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 != 0x80), len(data)).astype(np.int32)
        texts, ids = _scan.intern(data, places.take(starts), places.take(ends))
        if not "".join(texts).isprintable() or "  " in text:
            texts, ids = deduplicated([" ".join(token.replace("\u200b", " ").split()) for token in texts], ids)
        return Tokens(texts, ids, *(column.astype(np.int32, copy=False) for column in (starts, ends, lines)))

    def merged(self, other: "Tokens") -> "Tokens":
        order = np.argsort(appended(self.starts, other.starts))
        ids = appended(self.ids, other.ids + len(self.texts))[order]
        places = (appended(ours, theirs)[order] for ours, theirs in zip(self[2:], other[2:], strict=True))
        return Tokens(*deduplicated([*self.texts, *other.texts], ids), *places)

    def opening(self, opens: Bools) -> Bools:
        """By token, whether it is the first of a passage. `opens` tells, by line, whether it starts one."""
        return _scan.neighbours(self.starts, self.ends, self.lines, opens)[1]

    def as_atoms(self, text: str, opens: Bools) -> Atoms:
        """With composed accents, as a model's words have."""
        starts, ends = self.starts, self.ends
        if not unicodedata.is_normalized("NFC", text):
            texts, spaced = canonical_words(self.texts), appended(starts[1:] > ends[:-1], False)[: len(ends)]
            text = "".join(texts[at] + " " * gap for at, gap in zip(self.ids.tolist(), spaced.tolist(), strict=True))
            lengths = np.array(list(map(len, texts)), int)[self.ids]
            starts = starts_of(lengths + spaced)[:-1]
            ends = starts + lengths
        return Atoms.at(text, starts, ends, self.opening(opens))


class Settled(NamedTuple):
    """What a document has already decided."""

    starts: Ints  # of its words
    ends: Ints
    sentences: Bools  # by line: its passage is one sentence

    def masked(self, text: str) -> str:
        """The text with spaces for those words."""
        codes, steps = code_points(text).copy(), np.zeros(len(text) + 1, np.int8)
        steps[self.starts] = 1
        steps[self.ends] -= 1
        codes[np.cumsum(steps[:-1], dtype=np.int8).astype(bool) & (codes != ord("\n"))] = ord(" ")
        return codes.tobytes().decode("utf-32-le")


class TokenFinder(Protocol):
    def tokens(self, text: str, opens: Bools) -> Tokens:
        """No token runs from one passage into the next."""


def grouped(starts: Ints, ends: Ints, firsts: Bools) -> tuple[Ints, Ints]:
    """The starts and ends of groups of adjacent spans."""
    return starts[firsts], ends[appended(firsts[1:], True)[: len(firsts)]]


def lines_at(text: str, places: Ints) -> Ints:
    return np.searchsorted(np.flatnonzero(code_points(text) == ord("\n")), places)
