"""Distributional word vectors: square roots of neighbour counts, reduced by PCA.

Matrices are rounded to small whole numbers before they are multiplied. Their sums are then exact, so no BLAS
library or number of threads can change a result.
"""

from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import Floats, Ints, segment_sum

DIMENSIONS = 48
UNIT = 127  # the length of a rounded vector
_AXIS_UNIT = 256
_AXIS_WORDS = 3000  # the axes are those of the commonest words
_RELIABLE_COUNT = 20  # a rarer word has less weight in the axes


def profile(rows: Ints, columns: Ints, counts: Floats, shape: tuple[int, int]) -> Floats:
    """[word, neighbour]: the roots of the counts, each row of length UNIT."""
    matrix = np.zeros(shape, np.float32)
    matrix[rows, columns] = np.rint(UNIT * np.sqrt(counts / segment_sum(rows, counts, 0)[rows]))
    return matrix


def principal_axes(profiles: Sequence[Floats], frequencies: Floats) -> tuple[Floats, Floats]:
    """The mean of the profiles, which come commonest first, and the directions in which they vary most.

    `profiles` are blocks of columns, which would be costly to join whole.
    """
    rows = np.hstack([block[:_AXIS_WORDS] for block in profiles], dtype=np.float64)
    weights = np.minimum(frequencies[:_AXIS_WORDS], _RELIABLE_COUNT).round()[:, None]
    mean = np.rint(weights[:, 0] @ rows / weights.sum())
    rows -= mean
    rows *= weights
    rows /= _RELIABLE_COUNT
    np.rint(rows, out=rows)
    variances, axes = np.linalg.eigh(rows.T @ rows)
    axes = axes[:, variances > 1e-6 * variances[-1]][:, -DIMENSIONS:]
    axes = np.rint(axes * _AXIS_UNIT)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return mean.astype(np.float32), (axes * signs).astype(np.float32)


def projected(profiles: Sequence[Floats], mean: Floats, axes: Floats) -> Floats:
    parts = np.split(axes, np.cumsum([block.shape[1] for block in profiles[:-1]], dtype=int))
    return unit_rows(sum((block @ part for block, part in zip(profiles, parts, strict=True)), -mean @ axes))


def unit_rows(matrix: Floats) -> Floats:
    lengths = np.sqrt(np.square(matrix, dtype=np.float64).sum(axis=1, keepdims=True))
    return np.asarray(np.rint(matrix * (UNIT / np.maximum(lengths, 1e-9))), np.float32)
