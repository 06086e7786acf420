"""Forward-backward over a corpus of words, and its expected counts."""

from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.engine import Lattice
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.training.e_step import Expectation, ShardResult, Statistics, Workers, expect

from .corpus import Shard
from .counts import Counts


@dataclass(frozen=True)
class WordEStep:
    """Everything that travels to a worker."""

    lattice: Lattice
    unweighted: Lattice | None = None  # gives the true likelihood, if `lattice` carries a prior's weights
    counting: bool = True
    trigrams: bool = False
    arcs: bool = False
    word_bigrams: bool = False
    least: float = 0.0  # smaller counts are left out of the tallies
    tallied_share: float = 1.0  # of each shard's sentences; word bigrams would otherwise grow with the corpus

    def run(self, workers: Workers, lists: TagLists) -> Expectation[Counts | None]:
        """`lists` are the candidates of the lattice."""
        return expect(
            workers, self, lambda sums: Counts(lists.with_values(sums.emissions), sums.transitions, *sums.tallies)
        )

    def __call__(self, shard: Shard) -> ShardResult:
        tokens, offsets = shard.tokens, shard.offsets
        if not self.counting:
            return self._result(shard, self.lattice.log_likelihoods(tokens, offsets), None)
        cut = int(np.ceil(self.tallied_share * (len(offsets) - 1)))
        scores, emissions, transitions, *tallies = self.lattice.expected_counts(
            tokens[: offsets[cut]], offsets[: cut + 1], self.trigrams, self.arcs, self.word_bigrams, self.least
        )
        if cut < len(offsets) - 1:
            rest = self.lattice.expected_counts(tokens[offsets[cut] :], offsets[cut:] - offsets[cut])
            scores, emissions, transitions = np.append(scores, rest[0]), emissions + rest[1], transitions + rest[2]
        gathered = tuple(tally and Tally(*tally) for tally in tallies)
        return self._result(shard, scores, Statistics(transitions, emissions, gathered))

    def _result(self, shard: Shard, scores: Floats, statistics: Statistics | None) -> ShardResult:
        possible = scores != -np.inf
        true = self.unweighted.log_likelihoods(shard.tokens, shard.offsets) if self.unweighted else scores
        sums = float(true[possible].sum()), float(scores[possible].sum())
        return ShardResult(*sums, np.flatnonzero(~possible), statistics)
