"""What a word's neighbours say of its tags, whatever its entry says. The words come commonest first."""

import numpy as np

from hmmtag.common.arrays import Floats, normalise_rows
from hmmtag.training.words.clusters.word_vectors import UNIT

_RARE = 2  # tokens
_MOST_SIMILAR, _MOST_COMPARED = 600, 3000  # the commonest words
_SHARPNESS = 16  # a similar word weighs the cosine of its contexts to this power
_ROWS_AT_ONCE = 128  # so few stay in the cache
_WEIGHT_UNIT = 1024  # matrices are rounded before they are multiplied: see word_vectors.py


def fit_beside(beside: Floats, beliefs: Floats) -> Floats:
    """Return [word, tag]: the mean log ratio by which the tag would fit beside the word's neighbours on one side.

    `beside` has counts by word and neighbour's tag, and `beliefs` are P(tag | word).
    """
    counts, usual = np.rint(beside.sum(axis=1, keepdims=True)), normalise_rows(beside.sum(axis=0) + 1)
    # Each word weighs the root of its count, so that a frequent one cannot make its own tag fit.
    by_own_tag = _product(beliefs.T, beside / np.sqrt(counts))
    log_ratios = np.log(normalise_rows(by_own_tag + 5 * usual) / usual)
    return np.clip(_product(beside / (counts + 1), log_ratios.T), -3, 3)


def similarity_weights(profiles: Floats, counts: Floats) -> Floats:
    """Return [common word, other word]: how alike their contexts are. `profiles` are as `unit_rows` gives them."""
    common = int(np.count_nonzero(counts > _RARE))
    weights: Floats = profiles[: min(common, _MOST_COMPARED)] @ profiles[: min(common, _MOST_SIMILAR)].T / UNIT**2
    np.fill_diagonal(weights, 0)
    return weights**_SHARPNESS


def tags_of_similar_words(weights: Floats, votes: Floats, beliefs: Floats) -> Floats:
    """Return [word, tag]: the tags of similar words, each of which has so many `votes`. A rare word has none."""
    compared, voters = weights.shape
    shares = np.zeros(beliefs.shape)
    for start in range(0, compared, _ROWS_AT_ONCE):
        rows = slice(start, min(start + _ROWS_AT_ONCE, compared))
        shares[rows] = normalise_rows(_product(weights[rows] * votes[:voters], beliefs[:voters]))
    return shares


def _product(left: Floats, right: Floats) -> Floats:
    """Multiply matrices after rounding them, so that the sums are exact in any order."""
    rounded = [np.multiply(matrix, _WEIGHT_UNIT, dtype=float) for matrix in (left, right)]
    for matrix in rounded:
        np.rint(matrix, out=matrix)
    return np.asarray(rounded[0] @ rounded[1] / _WEIGHT_UNIT**2)
