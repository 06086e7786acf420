"""The E-step: one job, run on every shard, with the results added in shard order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.common.arrays import Floats, Ints
from hmmtag.engine import Lattice
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.training.emissions.words.data.corpus import Shard
from hmmtag.training.emissions.words.data.counts import Counts

_PENDING_CELLS = 1 << 22


class ShardResult(NamedTuple):
    """One shard's results."""

    log_likelihood: float
    log_weighted: float
    impossible: Ints
    candidates: Floats | None = None
    transitions: Floats | None = None
    tallies: tuple[Tally | None, ...] = (None, None, None)


@dataclass(frozen=True)
class Job:
    """Everything that travels to a worker."""

    lattice: Lattice
    unweighted: Lattice | None = None  # gives the true likelihood, if `lattice` carries a prior's weights
    counting: bool = True
    trigrams: bool = False
    arcs: bool = False
    pairs: bool = False
    least: float = 0.0  # smaller counts are left out of the tallies
    tallied_share: float = 1.0  # of each shard's sentences; word pairs would otherwise grow with the corpus

    def __call__(self, shard: Shard) -> ShardResult:
        tokens, offsets = shard.tokens, shard.offsets
        if not self.counting:
            return self._partial(shard, self.lattice.log_likelihoods(tokens, offsets))
        cut = int(np.ceil(self.tallied_share * (len(offsets) - 1)))
        scores, candidates, transitions, *tallies = self.lattice.expected_counts(
            tokens[: offsets[cut]], offsets[: cut + 1], self.trigrams, self.arcs, self.pairs, self.least
        )
        if cut < len(offsets) - 1:
            rest = self.lattice.expected_counts(tokens[offsets[cut] :], offsets[cut:] - offsets[cut])
            scores, candidates, transitions = np.append(scores, rest[0]), candidates + rest[1], transitions + rest[2]
        gathered = tuple(tally and Tally(*tally) for tally in tallies)
        return self._partial(shard, scores)._replace(candidates=candidates, transitions=transitions, tallies=gathered)

    def _partial(self, shard: Shard, scores: Floats) -> ShardResult:
        possible = scores != -np.inf
        true = self.unweighted.log_likelihoods(shard.tokens, shard.offsets) if self.unweighted else scores
        return ShardResult(float(true[possible].sum()), float(scores[possible].sum()), np.flatnonzero(~possible))


Task = Callable[[Shard], ShardResult]


class Sharded(Protocol):
    """A corpus of words or of measurements."""

    token_count: int
    sentence_count: int

    @property
    def shard_count(self) -> int: ...

    def shard(self, index: int) -> Shard: ...

    def place(self, shard: int, sentence: int) -> str: ...


class Workers(Protocol):
    @property
    def corpus(self) -> Sharded: ...

    def run(self, job: Task) -> Iterator[ShardResult]:
        """The job's result on each shard, in order."""


@dataclass(frozen=True)
class Threads:
    corpus: Sharded
    threads: int | None

    def run(self, job: Task) -> Iterator[ShardResult]:
        return ordered_map(lambda index: job(self.corpus.shard(index)), range(self.corpus.shard_count), self.threads)


@dataclass(frozen=True)
class Expectation:
    log_likelihood: float  # of the sentences that are possible
    objective: float
    impossible: int
    first_impossible: list[str]  # files and lines
    counts: Counts | None = None

    @property
    def counted(self) -> Counts:
        assert self.counts
        return self.counts

    def shifted(self, likelihood: float, objective: float) -> "Expectation":
        return replace(self, log_likelihood=self.log_likelihood + likelihood, objective=self.objective + objective)


def expect(workers: Workers, job: Task, lists: TagLists) -> Expectation:
    """`lists` are the candidates of the job's lattice."""
    log_likelihood = objective = 0.0
    impossible, places = 0, list[str]()
    candidates = transitions = None
    pending: list[list[Tally]] = [[], [], []]
    for index, part in enumerate(workers.run(job)):
        log_likelihood += part.log_likelihood
        objective += part.log_weighted
        impossible += len(part.impossible)
        places += [workers.corpus.place(index, sentence) for sentence in part.impossible[: 3 - len(places)].tolist()]
        if candidates is None or transitions is None:
            candidates, transitions = part.candidates, part.transitions
        elif part.candidates is not None and part.transitions is not None:
            candidates += part.candidates
            transitions += part.transitions
        for tallies, tally in zip(pending, part.tallies, strict=True):
            tallies += [tally] if tally else []
            if sum(len(tally.keys) for tally in tallies[1:]) > _PENDING_CELLS:
                tallies[:] = [Tally.total(tallies)]
    counts = None
    if candidates is not None and transitions is not None:
        counts = Counts(
            lists.with_values(candidates),
            transitions,
            *(Tally.total(tallies) if tallies else None for tallies in pending),
        )
    return Expectation(log_likelihood, objective, impossible, places, counts)
