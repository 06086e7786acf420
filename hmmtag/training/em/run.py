"""One run of EM. It owns the loop, the log, the checkpoint and the save, so that no failure loses work."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hmmtag.errors import HmmtagError
from hmmtag.model.file.store import save_model
from hmmtag.model.hmm import Model

from .checkpoint import Checkpoint
from .config import RunConfig
from .log_file import LogFile
from .loop import Record, State, iterate
from .plan import Plan
from .workers import Sharded

log = logging.getLogger("hmmtag")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    config: RunConfig
    corpus: Sharded
    runs: int  # more than one with restarts
    checkpoint: Checkpoint | None
    dev_accuracy: Callable[[Model], float] | None

    def train(self, plan_of: Callable[[int], Plan[Any]], last: State | None, finish: Callable[[State], Model]) -> Model:
        """Go on from `last` to the end of the last run, and save the model that `finish` makes of the best."""
        checkpoint, output = self.checkpoint, self.config.output
        try:
            with LogFile(self.config.log, provisional=self.runs > 1) as log_file:
                for record in last.history if last else ():
                    self._report(log_file, record, 0)
                for state in iterate(plan_of, self.runs, last, self.corpus.sentence_count, self.dev_accuracy):
                    last = state
                    self._report(log_file, state.history[-1], self.corpus.token_count)
                    if checkpoint and checkpoint.is_due():
                        checkpoint.save(state)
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

    def _report(self, log_file: LogFile, record: Record, tokens: int) -> None:
        log_file.add(record)
        if self.config.progress:
            self.config.progress(record | {"tokens": tokens})
