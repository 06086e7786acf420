"""A Gaussian for each state, over rows in which any value may be missing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints

from . import _loops

_LEAST_LOG_WEIGHT = -400.0  # beside the row's best state, so that an outlier makes no sequence impossible


def _patterns(values: Floats) -> Iterator[tuple[Ints | slice, Ints]]:
    """Rows that have the same measures, and those measures."""
    missing = np.isnan(values)
    if not missing.any():
        yield slice(None), np.arange(values.shape[1])
        return
    packed = np.packbits(missing, axis=1)
    ids = np.unique(np.ascontiguousarray(packed).view(f"S{packed.shape[1]}").ravel(), return_inverse=True)[1]
    for rows in np.split(np.argsort(ids, kind="stable"), np.cumsum(np.bincount(ids))[:-1]):
        yield rows, np.flatnonzero(~missing[rows[0]])


def _columns(values: Floats, present: Ints) -> Floats:
    return np.ascontiguousarray(values if len(present) == values.shape[1] else values[:, present])


class Strays(NamedTuple):
    """A constant density that is added to each state's, so that a value far from them all pulls on none."""

    weight: float
    widths: Floats  # by measure; the density is the weight over the product of those that a row has

    def mix(self, values: Floats, weights: Floats, scales: Floats) -> Floats:
        """Into what `Gaussians.densities` gave. Returns, by row and state, the Gaussian's share of the sum."""
        present = ~np.isnan(values)
        floors = np.where(
            present.any(axis=1), np.log(self.weight) - (present * np.log(self.widths)).sum(axis=1), -np.inf
        )
        tops = np.maximum(scales, floors)
        gaussian_part = weights * np.exp(np.maximum(scales - tops, _LEAST_LOG_WEIGHT / 2))[:, None]
        weights[:], scales[:] = gaussian_part + np.exp(floors - tops)[:, None], tops
        return np.asarray(gaussian_part / weights)


class Gaussians(NamedTuple):
    means: Floats  # [state, measure]
    covariances: Floats  # [state, measure, measure]

    @property
    def is_diagonal(self) -> bool:
        return not np.triu(self.covariances, 1).any()

    def densities(self, values: Floats, weights: Floats, scales: Floats) -> None:
        """Fill in, by row and state, the density over the row's largest; and the log of that.

        Missing values integrate out.
        """
        for rows, present in _patterns(values):
            factors = np.linalg.cholesky(self.covariances[:, present][:, :, present])
            constants = -np.log(np.diagonal(factors, axis1=1, axis2=2) * np.sqrt(2 * np.pi)).sum(axis=1)
            given = _columns(values[rows], present), _columns(self.means, present), np.linalg.inv(factors), constants
            found = weights[rows], scales[rows]
            _loops.densities(*given, _LEAST_LOG_WEIGHT, *found)
            if not isinstance(rows, slice):
                weights[rows], scales[rows] = found

    def moments(self, values: Floats, posteriors: Floats) -> Floats:
        """By state, the expected sum of d d', where d is a 1 and then a row less the state's mean."""
        states, size = self.means.shape
        total = np.zeros((states, size + 1, size + 1))
        for rows, present in _patterns(values):
            lower = _loops.moments(_columns(values[rows], present), _columns(self.means, present), posteriors[rows])
            sums = lower + np.tril(lower, -1).transpose(0, 2, 1)
            if len(present) == size:
                total += sums
                continue
            # A missing value is expected on its regression line, with the variance that this leaves.
            beside = self.covariances[:, present]
            slopes = np.linalg.solve(beside[:, :, present], beside).transpose(0, 2, 1)
            lift = np.zeros((states, size + 1, len(present) + 1))
            lift[:, 0, 0], lift[:, 1:, 1:] = 1, slopes
            total += lift @ sums @ lift.transpose(0, 2, 1)
            total[:, 1:, 1:] += sums[:, :1, :1] * (self.covariances - slopes @ beside)
        return total

    def reestimated(self, moments: Floats, full: bool, floors: Floats) -> "Gaussians":
        """The likeliest ones whose variance, in any direction, is at least that of `floors`, which are by measure."""
        counts = moments[:, 0, 0]
        met = counts > 1e-100
        averages = moments / np.where(met, counts, 1)[:, None, None]
        shifts = averages[:, 1:, 0]
        covariances = averages[:, 1:, 1:] - shifts[:, :, None] * shifts[:, None, :]
        if full:
            units = np.sqrt(np.outer(floors, floors))
            sizes, axes = np.linalg.eigh(covariances / units)
            sizes = np.maximum(sizes, np.maximum(1, 1e-13 * sizes[:, -1:]))
            covariances = (axes * sizes[:, None, :]) @ axes.transpose(0, 2, 1) * units
            covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
        else:
            covariances = np.maximum(covariances, floors) * np.eye(len(floors))
        return Gaussians(self.means + shifts, np.where(met[:, None, None], covariances, self.covariances))
