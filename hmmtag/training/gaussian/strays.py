"""The robust start: the values that it leaves out, and the outlier component that then judges every row."""

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints
from hmmtag.model.series.gaussians import Strays
from hmmtag.model.series.model import SeriesModel

_TAIL_SHARE = 0.025  # of the distinct values, at each end
_FEWEST_ROWS, _LEAST_BULK = 20, 0.75
_SHORTEST_VISIT = 3  # rows


def _bulk(values: Floats) -> tuple[float, float]:
    """The range of the usual values, and as much again on each side. A code that recurs counts once."""
    distinct = np.unique(values[~np.isnan(values)])
    skipped = max(1, int(_TAIL_SHARE * len(distinct)))
    if len(distinct) < 2 * skipped + 3:
        return -np.inf, np.inf
    low, high = distinct[skipped], distinct[-1 - skipped]
    return 2 * low - high, 2 * high - low


def suspects(values: Floats, labels: Ints) -> Bools:
    """By cell, whether it lies far from the others of its label, and is no visit to a rare state."""
    far = np.zeros(values.shape, bool)
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        for measure, column in enumerate(values[rows].T) if len(rows) >= _FEWEST_ROWS else ():
            low, high = _bulk(column)
            outside = (column < low) | (column > high)
            if outside.any() and outside.mean() < 1 - _LEAST_BULK:
                far[rows, measure] = outside & ~_visits(column, outside)
    return far


def _visits(values: Floats, outside: Bools) -> Bools:
    """A state lasts, and its values vary, unless they are those of something that is switched off."""
    found = np.zeros(len(values), bool)
    for start, end in np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2).tolist():
        found[start:end] = end - start >= _SHORTEST_VISIT and (np.ptp(values[start:end]) > 0 or values[start] == 0)
    low, high = values[found].min(initial=np.inf), values[found].max(initial=-np.inf)
    return np.asarray(found | ((low <= values) & (values <= high)))  # with its briefer visits


def component(values: Floats, weight: float, spreads: Floats) -> Strays:
    """From the values that are not suspect."""
    return Strays(weight, 3 * np.maximum(np.nanmax(values, axis=0) - np.nanmin(values, axis=0), spreads))


def stray_rows(model: SeriesModel, values: Floats, labels: Ints) -> Ints:
    """Those that the outlier component explains better than any state that they may be in."""
    assert model.strays
    weights, scales = np.empty((len(values), len(model.tags))), np.empty(len(values))
    model.gaussians.densities(values, weights, scales)
    shares = model.strays.mix(values, weights, scales)
    return np.flatnonzero(np.where(labels < 0, shares.max(axis=1), shares[np.arange(len(labels)), labels]) < 0.5)
