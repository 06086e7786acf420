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
    """`finish` turns the summed statistics, if the task gathers any, into what the M-step reads."""
    log_likelihood = objective = 0.0
    impossible, places = 0, list[str]()
    total: Statistics | None = None
    pending: list[list[Tally]] = []
    for index, part in enumerate(workers.run(task)):
        log_likelihood += part.log_likelihood
        objective += part.objective
        impossible += len(part.impossible)
        named = part.impossible[: _NAMED_SENTENCES - len(places)].tolist()
        places += [workers.corpus.place(index, sentence) for sentence in named]
        if part.statistics is None:
            continue
        if total is None:
            total, pending = part.statistics, [[] for _ in part.statistics.tallies]
        else:
            total.transitions[...] += part.statistics.transitions
            total.emissions[...] += part.statistics.emissions
        for tallies, tally in zip(pending, part.statistics.tallies, strict=True):
            tallies += [tally] if tally else []
            if sum(len(tally.keys) for tally in tallies[1:]) > _PENDING_CELLS:
                tallies[:] = [Tally.total(tallies)]
    summed = tuple(Tally.total(tallies) if tallies else None for tallies in pending)
    statistics = finish(total._replace(tallies=summed)) if total else None
    return Expectation(log_likelihood, objective, impossible, places, statistics)
