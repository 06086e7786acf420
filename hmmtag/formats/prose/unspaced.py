"""Tokens of text that has no spaces between its words."""

from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Bools
from hmmtag.segmentation.atoms import atoms_of
from hmmtag.segmentation.words import WordSplitter

from .tokens import Tokens, grouped, lines_at


@dataclass(frozen=True)
class UnspacedFinder:
    splitter: WordSplitter

    def tokens(self, text: str, opens: Bools) -> Tokens:
        atoms = atoms_of(text)
        lines = lines_at(text, atoms.starts)
        firsts = self.splitter.word_starts(atoms.parted(np.diff(np.cumsum(opens).take(lines), prepend=-1) != 0))
        return Tokens.between(text, *grouped(atoms.starts, atoms.ends, firsts), lines[firsts])
