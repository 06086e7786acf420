"""Distributional word vectors, and the words that are most like each word.

A vector holds the square roots of a word's neighbour counts, reduced by PCA (Lebret and Collobert 2014).
Matrices are rounded to small whole numbers before they are multiplied. Their sums are then exact, so no BLAS
library or number of threads can change a result.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, normalise_rows, segment_sum
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally

DIMENSIONS = 48
UNIT = 127  # the length of a rounded vector
_AXIS_UNIT = 256
_AXIS_WORDS = 3000  # the axes are those of the commonest words
_RELIABLE_COUNT = 20  # a rarer word has less weight in the axes


NEIGHBOURS = 300  # the commonest words, whose presence beside a word describes it
NEIGHBOUR_TAGS = 64  # and the commonest tags
NEAREST = 20
TEMPERATURE = 0.1  # of the softmax over cosines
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


def word_vectors(stream: Ints, ranks: Ints, frequencies: Floats, beliefs: TagLists, threads: int | None = 1) -> Floats:
    """By rank. The word after the last is the sentence boundary, which is a neighbour and has a tag of its own."""
    size, boundary = len(frequencies), len(ranks) - 1
    columns = appended(np.where(ranks[:-1] < NEIGHBOURS, ranks[:-1], -1), NEIGHBOURS)
    masses = segment_sum(beliefs.tags, beliefs.values, 0)
    tag_columns = np.minimum(np.argsort(np.argsort(-masses, kind="stable")), NEIGHBOUR_TAGS)
    width = int(tag_columns.max()) + 2
    likely = beliefs.where(beliefs.values > 0.01)
    likely = TagLists.join(
        [likely._replace(tags=tag_columns[likely.tags]), TagLists(np.arange(2), np.array([width - 1]), np.ones(1))]
    )

    def profiles_of(side: tuple[Ints, Ints]) -> list[Ints | Floats]:
        word, other = side
        keys, counts = Tally.of((ranks[word] * (boundary + 1) + other)[ranks[word] >= 0])
        rows, neighbours = np.divmod(keys, boundary + 1)
        common = columns[neighbours] >= 0
        by_word = profile(rows[common], columns[neighbours[common]], counts[common], (size, NEIGHBOURS + 1))
        tagged = likely.take(neighbours)
        by_tag = segment_sum(
            rows[tagged.words] * width + tagged.tags, counts[tagged.words] ** 0.75 * tagged.values, size * width
        )
        return [by_word, unit_rows(np.sqrt(by_tag.reshape(size, width)))]

    before, after = ordered_map(profiles_of, [(stream[1:], stream[:-1]), (stream[:-1], stream[1:])], threads)
    profiles = before + after
    return projected(profiles, *principal_axes(profiles, frequencies))


def nearest_peers(vectors: Floats, peers: Floats, word: Ints, peer: Ints, threads: int | None) -> tuple[Ints, Floats]:
    """[word, NEAREST]: the closest peers, other than the word's own case variants, and their softmax weights."""
    bits = len(peers).bit_length()

    def nearest(start: int) -> Ints:
        rows = slice(start, start + _ROWS_AT_ONCE)
        # With the peer's number in the low bits no two keys tie, and the commoner peer wins.
        distances = (vectors[rows] @ peers.T).astype(np.int32)
        distances *= -(1 << bits)
        distances += (2 * UNIT**2 << bits) + np.arange(len(peers), dtype=np.int32)
        np.putmask(distances, word[rows, None] == peer, np.iinfo(np.int32).max)
        distances.partition(NEAREST, axis=1)
        return np.asarray(np.sort(distances[:, :NEAREST], axis=1))

    keys = np.concatenate(list(ordered_map(nearest, range(0, len(vectors) + 1, _ROWS_AT_ONCE), threads)))
    cosines = -(keys >> bits) / UNIT**2
    return keys & ((1 << bits) - 1), normalise_rows(np.exp((cosines - cosines[:, :1]) / TEMPERATURE))
