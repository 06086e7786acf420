"""What a Lattice returns. An impossible sentence has the log-probability -inf, and zeros for all else."""

from typing import NamedTuple

from hmmtag.common.arrays import Floats, Ints

SparseCounts = tuple[Ints, Floats]  # ascending keys, and their counts


class ExpectedCounts(NamedTuple):
    """The result of an E-step. `width` is the number of tags plus one, for the sentence boundary."""

    log_likelihoods: Floats  # [sentence]
    emissions: Floats  # [candidate]
    transitions: Floats  # [from, to]
    # Each of these is None unless it was asked for:
    trigrams: SparseCounts | None  # (older tag * width + previous tag) * width + tag
    arcs: SparseCounts | None  # candidate * width + previous tag
    word_bigrams: SparseCounts | None  # previous candidate * (candidates + 1) + candidate; the boundary is the last


class Marginals(NamedTuple):
    log_likelihoods: Floats  # [sentence]
    posteriors: Floats  # for each token in turn, one for each of its candidates


class ViterbiPaths(NamedTuple):
    log_probabilities: Floats  # [sentence]: log P(words, best tags)
    tags: Ints  # [token]


class RankedPaths(NamedTuple):
    log_probabilities: list[float]  # [rank]
    tags: list[list[str]]  # [rank, token]


class Predictions(NamedTuple):
    log_likelihoods: Floats  # [sentence]: of its words, without its end
    probabilities: Floats  # [sentence, position after it, tag]


class Trellis(NamedTuple):
    """One sentence's scaled values. The states of all steps lie end to end, in the order that walk.pxi gives."""

    forward: Floats  # [state]
    backward: Floats  # [state]
    scales: Floats  # [step]
