"""Splitting tokens into words, in a language that writes its prepositions, articles or pronouns onto other words."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hmmtag.common.arrays import appended

from ._lattice import Text
from .atoms import APART, atoms_of_each
from .words import WordSplitter


@dataclass(frozen=True, eq=False, repr=False)
class CliticSplitter:
    lattice: WordSplitter  # whose atoms are letters
    makes_ranges: bool = True  # its treebank has multiword tokens, and not just words without a space between them

    def parts(self, tokens: list[str]) -> dict[str, tuple[str, ...]]:
        """Return the words of each token that has several."""
        tokens = [token for token in tokens if token.isalpha() or (any(map(str.isalpha, token)) and "/" not in token)]
        if not tokens:
            return {}
        atoms, firsts = atoms_of_each(tokens, by_letter=True)
        starts = np.flatnonzero(self.lattice.word_starts(atoms))
        is_known = np.isin(Text(*atoms).word_keys(appended(starts, len(atoms.gaps))), self.lattice.word_keys)
        # Two unknown words side by side are one long word, and no clitic with its host.
        cuts = starts[(is_known | np.roll(is_known, 1)) & (atoms.gaps[starts] != APART)]
        owners = np.searchsorted(firsts, cuts, "right") - 1
        places = (atoms.starts[cuts] - atoms.starts[firsts[owners]]).tolist()
        bounds = appended(np.flatnonzero(np.diff(owners, prepend=-1)), len(owners))
        found = {}
        for owner, (first, after) in zip(owners[bounds[:-1]].tolist(), pairwise(bounds.tolist()), strict=True):
            token = tokens[owner]
            found[token] = tuple(token[start:end] for start, end in pairwise([0, *places[first:after], None]))
        return found
