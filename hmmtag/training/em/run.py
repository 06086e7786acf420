"""One run of EM. It owns the loop, the log, the checkpoint and the save, so that no failure loses work."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.errors import HmmtagError
from hmmtag.model.file.store import save_model
from hmmtag.model.hmm import Model

from .checkpoint import Checkpoint
from .log_file import LogFile
from .loop import Record, State, iterate
from .plan import M, Plan

log = logging.getLogger("hmmtag")

Progress = Callable[[Mapping[str, Any]], object]


@dataclass(frozen=True)
class Run:
    tokens: int
    sentences: int
    runs: int  # more than one with restarts
    checkpoint: Checkpoint | None = None
    log_path: StrPath | None = None
    output: StrPath | None = None
    dev_accuracy: Callable[[Model], float] | None = None
    progress: Progress | None = None

    def train(self, plans: Iterable[Plan[Any]], last: State | None, finish: Callable[[State], M]) -> M:
        """Go on from `last` to the end of the plans, and save the model that `finish` makes of the best run."""
        checkpoint = self.checkpoint
        try:
            with LogFile(self.log_path, provisional=self.runs > 1) as log_file:
                for record in last.history if last else ():
                    self._report(log_file, record, 0)
                for state in iterate(plans, self.runs, last, self.sentences, self.dev_accuracy):
                    last = state
                    self._report(log_file, state.history[-1], self.tokens)
                    if checkpoint and checkpoint.is_due():
                        checkpoint.save(state)
                assert last
                winner = last.winner()
                log_file.settle(winner.history)
            model = finish(winner)
            if self.output is not None:
                save_model(model, self.output)
        except (KeyboardInterrupt, HmmtagError, MemoryError, BrokenPipeError):
            if checkpoint and last and checkpoint.save(last):
                log.warning(f"iteration {len(last.history) - 1} is kept in {checkpoint.path}; to go on, add --resume")
            raise
        if checkpoint and self.output is not None:
            checkpoint.remove()
        return model

    def _report(self, log_file: LogFile, record: Record, tokens: int) -> None:
        log_file.add(record)
        if self.progress:
            self.progress(record | {"tokens": tokens})
