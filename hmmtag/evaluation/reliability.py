"""Whether a confidence means what it says."""

from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Floats

BINS = 10


class Reliability:
    def __init__(self) -> None:
        self._sums = np.zeros((3, BINS), np.int64)  # by bin: tokens, right ones, and confidence in thousandths

    def add(self, confidence: Floats, right: Bools) -> None:
        thousandths = np.rint(1000 * confidence)  # as `tag` prints it, and so that the sums are exact
        bins = np.minimum(thousandths * BINS // 1000, BINS - 1).astype(int)
        self._sums += np.array([np.bincount(bins, values, BINS) for values in (None, right, thousandths)], np.int64)

    def figures(self) -> dict[str, Any]:
        """The bins, and the expected calibration error: the mean gap between a bin's confidence and its accuracy."""
        tokens, right, thousandths = self._sums
        if not tokens.any():
            return {}
        rows = [
            {
                "from": at / BINS,
                "to": (at + 1) / BINS,
                "tokens": int(tokens[at]),
                "confidence": float(thousandths[at] / 1000 / tokens[at]),
                "accuracy": float(right[at] / tokens[at]),
            }
            for at in np.flatnonzero(tokens).tolist()
        ]
        error = np.abs(thousandths / 1000 - right).sum() / tokens.sum()
        return {"reliability": rows, "calibration_error": float(error)}
