"""Many distributions over tags, as arrays until they are handed over or written."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from . import _lists
from .arrays import Floats, Ints, segment_ids

_SMALLEST_SHOWN = 5e-5  # the text formats print four decimals


class Distributions(NamedTuple):
    """Distribution i has the tags and probabilities from starts[i] up to starts[i + 1]."""

    starts: Ints
    tags: Ints
    probabilities: Floats
    names: Sequence[str]  # by tag, all different

    def as_dicts(self) -> list[dict[str, float]]:
        """Each has the likeliest tag first."""
        return _lists.as_dicts(*self)

    def as_texts(self, escape: Callable[[str], str]) -> list[str]:
        return _lists.as_texts(
            self.starts, self.tags, self.probabilities, list(map(escape, self.names)), _SMALLEST_SHOWN
        )

    def as_matrix(self) -> Floats:
        """[distribution, tag]"""
        matrix = np.zeros((len(self.starts) - 1, len(self.names)))
        matrix[segment_ids(self.starts), self.tags] = self.probabilities
        return matrix
