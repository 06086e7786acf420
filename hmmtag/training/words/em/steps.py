"""Baum-Welch's two steps for words: expected counts by forward-backward, and their relative frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Floats, appended
from hmmtag.engine import Lattice
from hmmtag.engine.threads import in_background
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.model import WordModel
from hmmtag.training.e_step import Expectation, ShardResult, Statistics, Workers, expect
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.estimate.relative import log_probability, reestimated
from hmmtag.training.words.inputs.corpus import Shard

from .constraints import WordConstraints
from .initial import EMInit


@dataclass(frozen=True)
class WordEStep:
    """The E-step on one shard, with everything that travels to a worker."""

    lattice: Lattice
    unweighted: Lattice | None = None  # gives the true likelihood, if `lattice` carries a prior's weights
    counting: bool = True
    trigrams: bool = False
    arcs: bool = False
    word_bigrams: bool = False
    least: float = 0.0  # smaller counts are left out of the tallies
    tallied_share: float = 1.0  # of each shard's sentences; word bigrams would otherwise grow with the corpus

    def run(self, workers: Workers, lists: TagLists) -> Expectation[Counts | None]:
        """Run on every shard, and add up the counts. `lists` are the candidates of the lattice."""
        return expect(
            workers, self, lambda sums: Counts(lists.with_values(sums.emissions), sums.transitions, *sums.tallies)
        )

    def __call__(self, shard: Shard) -> ShardResult:
        tokens, offsets = shard.tokens, shard.offsets
        if not self.counting:
            return self._result(shard, self.lattice.log_likelihoods(tokens, offsets), None)

        sentences = len(offsets) - 1
        tallied = int(np.ceil(self.tallied_share * sentences))
        cut = offsets[tallied]
        counts = self.lattice.expected_counts(
            tokens[:cut], offsets[: tallied + 1], self.trigrams, self.arcs, self.word_bigrams, self.least
        )
        scores, emissions, transitions = counts.log_likelihoods, counts.emissions, counts.transitions
        if tallied < sentences:
            remainder = self.lattice.expected_counts(tokens[cut:], offsets[tallied:] - cut)
            scores = appended(scores, remainder.log_likelihoods)
            emissions = emissions + remainder.emissions
            transitions = transitions + remainder.transitions
        tallies = tuple(tally and Tally(*tally) for tally in (counts.trigrams, counts.arcs, counts.word_bigrams))
        return self._result(shard, scores, Statistics(transitions, emissions, tallies))

    def _result(self, shard: Shard, scores: Floats, statistics: Statistics | None) -> ShardResult:
        possible = scores != -np.inf
        true = self.unweighted.log_likelihoods(shard.tokens, shard.offsets) if self.unweighted else scores
        sums = float(true[possible].sum()), float(scores[possible].sum())
        return ShardResult(*sums, np.flatnonzero(~possible), statistics)


@dataclass(frozen=True, eq=False, repr=False)
class WordSteps:
    """The two steps of Baum-Welch on words. In the textbook's, `prior` has neither weights nor pseudo-counts."""

    workers: Workers
    threads: int | None
    prior: EMInit
    constraints: WordConstraints
    arc_emissions: bool

    def e_step(self, model: WordModel) -> Expectation[Counts | None]:
        log_prior = in_background(lambda: self._log_prior(model), self.threads)
        weights = self.prior.weights
        unweighted = None if weights is None else model.lattice()
        task = WordEStep(model.lattice(weights), unweighted, trigrams=model.order == 2, arcs=self.arc_emissions)
        expectation = task.run(self.workers, model.vocabulary.lists(model.emissions))
        return expectation.shifted(likelihood=0, objective=log_prior())

    def m_step(self, model: WordModel, statistics: Counts) -> WordModel:
        counts = statistics
        if self.prior.pseudo_counts:
            counts = counts.plus(self.prior.pseudo_counts)
        if self.prior.case_tying:
            tied = self.prior.case_tying.tied(counts.entries.values)
            counts = replace(counts, entries=counts.entries.with_values(tied))
        updated = reestimated(model, self.constraints.tied_counts(counts), self.arc_emissions)
        return self.constraints.applied(updated, model)

    def _log_prior(self, model: WordModel) -> float:
        return log_probability(model, self.prior.pseudo_counts) if self.prior.pseudo_counts else 0.0
