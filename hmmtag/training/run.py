"""One run of EM: where it does its work, and its log, checkpoint and save, so that no failure loses work."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.common.overwriting import check_writable
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.file.store import save_model
from hmmtag.model.hmm import Model

from .checkpoint import Checkpoint, checkpoint_beside
from .e_step import Sharded, Threads, Workers
from .history import Record, TrainingState, check_update, record_of
from .log_file import LogFile
from .phases import Plan, Update, updates
from .resuming import remaining_updates

log = logging.getLogger("hmmtag")


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """Nothing here changes the result."""

    output: StrPath | None = None  # the checkpoint is then named after it, and removed once it is saved
    checkpoint: StrPath | None = None
    resume: bool = False
    log: StrPath | None = None
    threads: int | None = None
    scheduler: str | None = None
    progress: Callable[[Mapping[str, Any]], object] | None = None
    announce: Callable[[int, str], object] | None = None  # told the most iterations, before the first

    @staticmethod
    def split(options: Mapping[str, Any]) -> tuple["RunConfig", dict[str, Any]]:
        """The options that are its fields, and the others."""
        names = {field.name for field in fields(RunConfig)}
        config = RunConfig(**{name: value for name, value in options.items() if name in names})
        return config, {name: value for name, value in options.items() if name not in names}

    def checkpoint_path(self) -> StrPath | None:
        """Also refuses, before any work, outputs that cannot be written."""
        path = self.checkpoint or checkpoint_beside(self.output)
        if self.resume and path is None and self.output is None:
            raise UsageError("resume needs a checkpoint file")
        for name in filter(None, (self.output, self.log, path)):
            check_writable(name)
        return path

    @contextlib.contextmanager
    def workers(self) -> Iterator[Callable[[Sharded], Workers]]:
        """Gives the workers for a corpus. A cluster is reached at once, so that a wrong address wastes no reading."""
        if not self.scheduler:
            yield lambda corpus: Threads(corpus, self.threads)
            return
        from .dask import connected

        with connected(self.scheduler) as cluster:
            yield cluster.workers_for


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    config: RunConfig
    corpus: Sharded
    plan_of: Callable[[int], Plan[Any]]  # by the number of the run
    runs: int  # more than one with restarts
    checkpoint: Checkpoint | None
    dev_accuracy: Callable[[Model], float] | None

    def train(self, resumed: TrainingState | None, finish: Callable[[TrainingState], Model]) -> Model:
        """Train to the end of the last run, and save the model that `finish` makes of the best."""
        checkpoint, output, last = self.checkpoint, self.config.output, resumed
        try:
            with LogFile(self.config.log, provisional=self.runs > 1) as log_file:
                for record in resumed.history if resumed else ():
                    self._report(log_file, record, tokens=0)
                for last in self._states(resumed):
                    self._report(log_file, last.history[-1], self.corpus.token_count)
                    if checkpoint and checkpoint.is_due():
                        checkpoint.save(last)
                assert last
                winner = last.winner()
                log_file.settle(winner.history)
            model = finish(winner)
            if output is not None:
                save_model(model, output)
        except (KeyboardInterrupt, HmmtagError, MemoryError, BrokenPipeError):
            if checkpoint and last and checkpoint.save(last):
                log.warning(f"iteration {len(last.history) - 1} is kept in {checkpoint.path}; to go on, add --resume")
            raise
        if checkpoint and output is not None:
            checkpoint.remove()
        return model

    def _states(self, state: TrainingState | None) -> Iterator[TrainingState]:
        """Yield the state after each iteration of each run, from `state` on."""
        for run in range(state.run if state else 0, self.runs):
            plan = self.plan_of(run)
            if state and state.run == run:
                remaining = remaining_updates(plan, state)
            else:
                remaining = updates(plan)
                state = TrainingState(run, plan.start, (), champion=state.winner() if state else None)
            if not plan.starts_normalised:
                state = replace(state, first_comparable=max(state.first_comparable, 1))
            for update in remaining:
                check_update(update, state, self.corpus.sentence_count)
                state = state.after(update.model, self._record(update, state))
                yield state

    def _record(self, update: Update, state: TrainingState) -> Record:
        record = record_of(update, len(state.history))
        if self.runs > 1:
            record["restart"] = state.run + 1
        if self.dev_accuracy:
            record["dev_accuracy"] = self.dev_accuracy(update.model)
        return record

    def _report(self, log_file: LogFile, record: Record, tokens: int) -> None:
        log_file.add(record)
        if self.config.progress:
            self.config.progress(record | {"tokens": tokens})
