"""Atoms: the stretches of text that no word boundary falls inside."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, starts_of

from .characters import CharacterKind, code_points, folded, kinds_of

GLUED, SPACED, APART = range(3)  # what stands before an atom; no word reaches across the last
_ADDRESS = re.compile(r"(?:[a-zA-Z]{2,8}://|www\.|[\w.+-]{1,64}@)[!#-;=?-~]*[\w/]", re.ASCII)
# Between other digits, a full-width comma parts the items of a list.
_WIDE_THOUSANDS = re.compile(r"[０-９](?<![０-９]{4})(?:，[０-９]{3})+(?![０-９])")


class Atoms(NamedTuple):
    letters: Ints  # by character, folded
    starts: Ints
    ends: Ints
    kinds: Ints
    gaps: Ints

    @staticmethod
    def at(text: str, starts: Ints, ends: Ints, apart: Bools) -> "Atoms":
        """Tokens as atoms. Only those with a space between them may be joined."""
        kinds = kinds_of(codes := code_points(text))
        gaps = np.where(apart | (starts == appended(0, ends[:-1])), APART, SPACED).astype(np.uint8)
        return Atoms(folded(codes), starts.astype(np.int32), ends.astype(np.int32), kinds.take(starts), gaps)

    def parted(self, apart: Bools) -> "Atoms":
        return self._replace(gaps=np.where(apart, APART, self.gaps).astype(np.uint8))

    @property
    def bounds(self) -> Ints:
        """Of the runs of atoms that words may reach across."""
        return appended(np.flatnonzero(self.gaps == APART), len(self.gaps))


def atoms_of(text: str, by_letter: bool = False) -> Atoms:
    """A character with its marks; a cluster; a spaced word or A380; a number; an address; a run of one mark.

    `by_letter` takes spaced words apart too, so that clitics can be found in them.
    """
    kinds = kinds_of(codes := code_points(text))
    attached, places = (
        (kinds == CharacterKind.MARK) | (kinds == CharacterKind.STACKER),
        np.arange(len(kinds), dtype=np.int32),
    )
    bases = kinds.take(np.maximum.accumulate(np.where(attached, 0, places))) if attached.any() else kinds
    before, previous, following = (
        appended(np.uint8(CharacterKind.SPACE), bases[:-1]),
        np.roll(kinds, 1),
        np.roll(kinds, -1),
    )
    letter, after_letter = (
        (side == CharacterKind.LETTER) | (side == CharacterKind.CAPITAL) for side in (kinds, before)
    )
    joined = attached & (before != CharacterKind.SPACE)
    joined |= (kinds == CharacterKind.CLUSTER) & (
        (previous == CharacterKind.LEADING) | (previous == CharacterKind.STACKER)
    )
    joined |= (kinds == CharacterKind.DIGIT) & (before == CharacterKind.DIGIT)
    if not by_letter:
        joined |= after_letter & (letter | (kinds == CharacterKind.DIGIT))
    joined |= np.roll(codes == 0x200D, 1) & (kinds == CharacterKind.SYMBOL)
    marks = np.flatnonzero(kinds == CharacterKind.PUNCTUATION)
    marks = marks[marks > 0]
    signs = codes[marks]
    joined[marks] |= (signs == codes[marks - 1]) & np.isin(signs, code_points(".-…—!?"))
    in_number = (
        np.isin(signs, code_points(".,:．："))
        & (previous[marks] == CharacterKind.DIGIT)
        & (following[marks] == CharacterKind.DIGIT)
    )
    inner = marks[in_number | (np.isin(signs, code_points("'’")) & after_letter[marks] & np.roll(letter, -1)[marks])]
    inner = inner[inner + 1 < len(kinds)]
    joined[inner] = joined[inner + 1] = True
    # No word runs on from an address, or from the punctuation of a spaced script's phrase.
    beside_letter = after_letter[marks] | np.roll(letter, -1)[marks]
    alone = marks[np.isin(signs, code_points(',;!?()[]"')) & beside_letter & (not by_letter)]
    edges = np.zeros(len(kinds) + 1, bool)
    edges[alone] = edges[alone + 1] = True
    for address in _ADDRESS.finditer(text) if "://" in text or "@" in text or "www." in text else ():
        joined[address.start() + 1 : address.end()] = edges[address.start()] = edges[address.end()] = True
    for number in _WIDE_THOUSANDS.finditer(text) if "，" in text else ():
        joined[number.start() + 1 : number.end()] = True
    filled = kinds != CharacterKind.SPACE
    joined[:1] = False
    starts = np.flatnonzero(filled & ~joined).astype(np.int32)
    ends = np.flatnonzero(filled & ~appended(joined[1:], False)).astype(np.int32) + 1
    gaps = (starts != appended(0, ends[:-1])).astype(np.uint8)
    gaps[edges.take(starts)] = gaps[:1] = APART
    first_kinds = kinds.take(starts)
    first_kinds[first_kinds == CharacterKind.LEADING] = CharacterKind.CLUSTER
    return Atoms(folded(codes), starts, ends, first_kinds, gaps)


def atoms_of_each(texts: Sequence[str], by_letter: bool = False) -> tuple[Atoms, Ints]:
    """Those of several texts, each apart from the others; and where each text's atoms start."""
    atoms = atoms_of("\n".join(texts), by_letter)
    firsts = np.searchsorted(atoms.starts, starts_of(np.fromiter(map(len, texts), int, len(texts)) + 1))
    atoms.gaps[firsts[firsts < len(atoms.gaps)]] = APART
    return atoms, firsts
