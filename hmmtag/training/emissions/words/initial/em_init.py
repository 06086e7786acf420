"""What Baum-Welch on words starts from."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, normalise_groups, segment_sum
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.training.emissions.words.data.counts import Counts


class CaseTying(NamedTuple):
    """Ties the emissions of `The` to those of `the`, or EM would give a sentence's first word a tag of its own."""

    leaders: Ints  # by entry, the same tag's entry of the usual spelling
    shares: Floats  # by entry, its spelling's fixed share

    @staticmethod
    def of(usual: Ints, lists: TagLists, frequencies: Floats, size: int) -> "CaseTying":
        """Only spellings with the same candidates are tied. `size` counts the shape classes' entries too."""
        found = lists.positions(usual[lists.words], lists.tags)
        shared = segment_sum(lists.words, found >= 0, lists.word_count)
        usual = np.where((shared == lists.sizes) & (shared == lists.sizes[usual]), usual, np.arange(len(usual)))
        leaders = np.append(lists.positions(usual[lists.words], lists.tags), np.arange(len(lists.tags), size))
        shares = normalise_groups(usual, frequencies + 1)[lists.words]
        return CaseTying(leaders, np.append(shares, np.ones(size - len(shares))))

    def tied(self, counts: Floats) -> Floats:
        return segment_sum(self.leaders, counts, len(counts))[self.leaders] * self.shares


class EMInit(NamedTuple):
    """Initial parameters for MAP EM."""

    model: WordModel
    weights: Floats | None = None  # by entry; they multiply the emissions in each E-step
    pseudo_counts: Counts | None = None  # tagged text and priors, added in each M-step
    case_tying: CaseTying | None = None
