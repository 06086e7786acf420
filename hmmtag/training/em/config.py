"""Where a run does its work, and what it writes on the way."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from hmmtag.common.files import StrPath, check_outputs
from hmmtag.errors import UsageError

from .checkpoint import checkpoint_beside
from .workers import Sharded, Threads, Workers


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
        check_outputs([self.output, self.log, path])
        return path

    @contextlib.contextmanager
    def workers(self) -> Iterator[Callable[[Sharded], Workers]]:
        """Gives the workers for a corpus. A cluster is reached at once, so that a wrong address wastes no reading."""
        if not self.scheduler:
            yield lambda corpus: Threads(corpus, self.threads)
            return
        from .dask_workers import connected

        with connected(self.scheduler) as cluster:
            yield cluster.workers_for
