"""The model that groups atoms into words."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints

from ._lattice import Text, WordLattice
from .atoms import SPACED, Atoms

HASHED_WEIGHTS = 1 << 20


class Spelling(NamedTuple):
    """The mass of unknown words, as a mixture over classes. _lattice.pyx has the shapes."""

    atom_keys: Ints
    emissions: Floats
    lengths: Floats


@dataclass(frozen=True, eq=False, repr=False)
class WordSplitter:
    unspaced: bool  # its atoms are characters and clusters, and not the tokens of spaced text
    joins: bool  # a word may have spaces in it
    word_keys: Ints
    counts: Floats  # by word, in segmented text
    priors: Floats  # from lists and raw text
    spelling: Spelling
    weights: Floats
    longest: int  # atoms of a word

    @cached_property
    def lattice(self) -> WordLattice:
        within_tokens = not (self.unspaced or self.joins)
        return WordLattice(
            self.word_keys, self.counts, self.priors, *self.spelling, self.weights, self.longest, within_tokens
        )

    def prepared(self, atoms: Atoms) -> Atoms:
        return atoms if self.joins else atoms.parted(atoms.gaps == SPACED)

    def word_starts(self, atoms: Atoms) -> Bools:
        return self.lattice.best_starts(Text(*self.prepared(atoms)))

    def contents(self) -> list[bytes]:
        arrays = self.word_keys, self.counts, self.priors, *self.spelling, self.weights
        return [ascii((self.unspaced, self.joins, self.longest)).encode(), *map(np.ndarray.tobytes, arrays)]
