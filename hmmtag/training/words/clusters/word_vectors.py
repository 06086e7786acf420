"""Distributional word vectors.

A vector holds the square roots of a word's neighbour counts, reduced by PCA (Lebret and Collobert 2014).
Matrices are rounded to small whole numbers before they are multiplied. Their sums are then exact, so no BLAS
library or number of threads can change a result.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmtag.common.arrays import Floats, Ints, segment_sum

DIMENSIONS = 48
UNIT = 127  # the length of a rounded vector
_AXIS_UNIT = 256
_AXIS_WORDS = 3000  # the axes are those of the commonest words
_RELIABLE_COUNT = 20  # a rarer word has less weight in the axes
_ROWS_AT_ONCE = 512


def profile(rows: Ints, columns: Ints, counts: Floats, shape: tuple[int, int]) -> Ints:
    """[word, neighbour]: the roots of the counts, each row of length UNIT."""
    matrix = np.zeros(shape, np.uint8)
    matrix[rows, columns] = np.rint(UNIT * np.sqrt(counts / segment_sum(rows, counts, 0)[rows]))
    return matrix


def _joined(profiles: Sequence[Ints | Floats], size: int) -> Iterator[tuple[slice, Floats]]:
    """Yield the first `size` words and their whole profiles, few enough at a time for single precision to be exact."""
    for start in range(0, size, _ROWS_AT_ONCE):
        words = slice(start, min(start + _ROWS_AT_ONCE, size))
        yield words, np.hstack([block[words] for block in profiles], dtype=np.float32)


def principal_axes(profiles: Sequence[Ints | Floats], frequencies: Floats) -> tuple[Floats, Floats]:
    """The mean of the profiles, which come commonest first, and the directions in which they vary most.

    `profiles` are blocks of columns, which would be costly to join whole.
    """
    weights = np.minimum(frequencies[:_AXIS_WORDS], _RELIABLE_COUNT).round().astype(np.float32)
    sums = np.hstack([weights @ block[: len(weights)] for block in profiles], dtype=np.float64)
    mean = np.rint(sums / weights.sum()).astype(np.float32)
    products = np.zeros((len(mean), len(mean)))
    for words, rows in _joined(profiles, len(weights)):
        centred = np.rint((rows - mean) * weights[words, None] / _RELIABLE_COUNT)
        products += centred.T @ centred
    variances, axes = np.linalg.eigh(products)
    axes = axes[:, variances > 1e-6 * variances[-1]][:, -DIMENSIONS:]
    axes = np.rint(axes * _AXIS_UNIT)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return mean, (axes * signs).astype(np.float32)


def projected(profiles: Sequence[Ints | Floats], mean: Floats, axes: Floats) -> Floats:
    return unit_rows(np.vstack([rows @ axes for _, rows in _joined(profiles, len(profiles[0]))]) - mean @ axes)


def unit_rows(matrix: Floats) -> Floats:
    lengths = np.sqrt(np.square(matrix, dtype=np.float64).sum(axis=1, keepdims=True))
    return np.asarray(np.rint(matrix * (UNIT / np.maximum(lengths, 1e-9))), np.float32)
