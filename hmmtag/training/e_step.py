"""The E-step over a corpus: one task, run on every shard, with the results added in shard order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from hmmtag.common.arrays import Floats, Ints
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import Tally

_PENDING_CELLS = 1 << 22
_NAMED_SENTENCES = 3
S = TypeVar("S")


class Statistics(NamedTuple):
    """Expected sufficient statistics. A kind of emission decides what `emissions` and `tallies` hold."""

    transitions: Floats
    emissions: Floats
    tallies: tuple[Tally | None, ...] = ()


class ShardResult(NamedTuple):
    log_likelihood: float
    objective: float
    impossible: Ints  # sentences
    statistics: Statistics | None = None


Task = Callable[[Any], ShardResult]  # it takes a shard, and can be pickled


class Sharded(Protocol):
    """A corpus in units of work that depend on it alone."""

    token_count: int
    sentence_count: int

    @property
    def shard_count(self) -> int: ...

    def shard(self, index: int) -> Any: ...

    def place(self, shard: int, sentence: int) -> str: ...


class Workers(Protocol):
    @property
    def corpus(self) -> Sharded: ...

    def run(self, task: Task) -> Iterator[ShardResult]:
        """The task's result on each shard, in order."""


@dataclass(frozen=True, eq=False, repr=False)
class Threads:
    corpus: Sharded
    threads: int | None

    def run(self, task: Task) -> Iterator[ShardResult]:
        return ordered_map(lambda index: task(self.corpus.shard(index)), range(self.corpus.shard_count), self.threads)


@dataclass(frozen=True, eq=False, repr=False)
class Expectation(Generic[S]):
    log_likelihood: float  # of the sentences that are possible
    objective: float
    impossible: int
    first_impossible: list[str]  # files and lines
    statistics: S

    def shifted(self, likelihood: float, objective: float) -> "Expectation[S]":
        return replace(self, log_likelihood=self.log_likelihood + likelihood, objective=self.objective + objective)


def expect(workers: Workers, task: Task, finish: Callable[[Statistics], S]) -> Expectation[S | None]:
    """Run the task on every shard, and add up the results.

    `finish` turns the summed statistics, if the task gathers any, into what the M-step reads.
    """
    log_likelihood = objective = 0.0
    impossible, places = 0, list[str]()
    total = _StatisticsSum()
    for index, part in enumerate(workers.run(task)):
        log_likelihood += part.log_likelihood
        objective += part.objective
        impossible += len(part.impossible)
        named = part.impossible[: _NAMED_SENTENCES - len(places)].tolist()
        places += [workers.corpus.place(index, sentence) for sentence in named]
        if part.statistics is not None:
            total.add(part.statistics)
    statistics = total.result()
    return Expectation(log_likelihood, objective, impossible, places, finish(statistics) if statistics else None)


class _StatisticsSum:
    """The shards' statistics so far. Adding tallies needs a sort, so they wait until there are many."""

    def __init__(self) -> None:
        self._total: Statistics | None = None
        self._pending: list[list[Tally]] = []

    def add(self, part: Statistics) -> None:
        if self._total is None:
            self._total, self._pending = part, [[] for _ in part.tallies]
        else:
            self._total.transitions[...] += part.transitions
            self._total.emissions[...] += part.emissions
        for pending, tally in zip(self._pending, part.tallies, strict=True):
            if tally:
                pending.append(tally)
            if sum(len(waiting.keys) for waiting in pending[1:]) > _PENDING_CELLS:
                pending[:] = [Tally.total(pending)]

    def result(self) -> Statistics | None:
        if self._total is None:
            return None
        tallies = tuple(Tally.total(pending) if pending else None for pending in self._pending)
        return self._total._replace(tallies=tallies)
