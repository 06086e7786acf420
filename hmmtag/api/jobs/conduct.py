"""Where a run of EM does its work, and what it writes on the way."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from hmmtag.common.files import StrPath, check_outputs
from hmmtag.errors import UsageError
from hmmtag.evaluation.dev import DevEvaluator
from hmmtag.training.em.checkpoint import Checkpoint, checkpoint_beside
from hmmtag.training.em.expectation import Sharded, Threads, Workers
from hmmtag.training.em.run import Progress, Run
from hmmtag.training.settings import Settings


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """How a run goes about its work. Nothing here changes the result."""

    output: StrPath | None = None  # the checkpoint is then named after it, and removed once it is saved
    checkpoint: StrPath | None = None
    resume: bool = False
    log: StrPath | None = None
    threads: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    announce: Callable[[Settings], object] | None = None  # told the settings before the work begins

    def checkpoint_path(self) -> StrPath | None:
        """Also refuses, before any work, outputs that cannot be written."""
        path = self.checkpoint or checkpoint_beside(self.output)
        if self.resume and path is None and self.output is None:
            raise UsageError("resume needs a checkpoint file")
        check_outputs([self.output, self.log, path])
        return path

    def checkpoint_at(self, path: StrPath | None, record: dict[str, Any]) -> Checkpoint | None:
        return Checkpoint(path, record) if path or self.output is not None else None

    def run_over(self, corpus: Sharded, runs: int, checkpoint: Checkpoint | None, judge: DevEvaluator | None) -> Run:
        sizes, dev_accuracy = (corpus.token_count, corpus.sentence_count), judge.accuracy if judge else None
        return Run(*sizes, runs, checkpoint, self.log, self.output, dev_accuracy, self.progress)

    @contextlib.contextmanager
    def workers(self) -> Iterator[Callable[[Sharded], Workers]]:
        """Gives the workers for a corpus. A cluster is reached at once, so that a wrong address wastes no reading."""
        if not self.scheduler:
            yield lambda corpus: Threads(corpus, self.threads)
            return
        from hmmtag.training.em.dask_workers import connected

        with connected(self.scheduler) as cluster:
            yield cluster.workers_for
