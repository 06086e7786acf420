"""The state of an unfinished run. The file is also a model: that of the last finished iteration."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hmmtag.errors import HmmtagError
from hmmtag.files import StrPath
from hmmtag.model.hmm import Model
from hmmtag.model.provenance import RECORD, fits
from hmmtag.model.store import VERSION, Document, from_document, read_document, to_document, write_document

from .em import Record, State, train
from .plan import Plan

log = logging.getLogger("hmmtag")

_LEAST_SECONDS = 10.0  # between checkpoints, which insure against a kill that gives no warning
_MOST_OVERHEAD = 0.05


class Checkpoint:
    def __init__(self, path: StrPath, provenance: dict[str, Any]) -> None:
        """`provenance` holds the settings and inputs, which a resumed run must share."""
        self.path, self._provenance = path, provenance
        self._due = time.monotonic() + _LEAST_SECONDS

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> bool:
        """A failure is only a warning, so that it neither stops training nor hides why it stopped."""
        began = time.monotonic()
        try:
            write_document(_encode(state) | {"training": self._provenance}, self.path)
        except HmmtagError as error:
            log.warning(str(error))
            return False
        finally:
            self._due = time.monotonic() + max(_LEAST_SECONDS, (time.monotonic() - began) / _MOST_OVERHEAD)
        return True

    def load(self) -> State | None:
        if not Path(self.path).exists():
            log.warning(f"{self.path}: there is no checkpoint, so training starts from the beginning")
            return None
        document = read_document(self.path)
        state = _decode(document, str(self.path))
        for section in ("settings", "inputs"):
            theirs, ours = state.model.training.get(section), self._provenance[section]
            if theirs != ours:
                changed = (
                    [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
                    if isinstance(theirs, dict)
                    else []
                )
                raise HmmtagError(
                    f"{self.path}: was made with other {section} ({', '.join(changed)}); "
                    "repeat the original command with --resume, or drop --resume to start afresh"
                )
        log.info(f"resuming after iteration {len(state.history) - 1}")
        return state


def is_from_version_1(path: StrPath) -> bool:
    """Such a run added no tags and tokenised only when told to, and must go on so."""
    return Path(path).exists() and _decode(read_document(path), str(path)).migrated > 0


def train_with(
    checkpoint: Checkpoint | None,
    resume: bool,
    plan: Plan,
    dev_accuracy: Callable[[Model], float] | None,
    report: Callable[[Record], object],
) -> State:
    """Run the plan to its end, and give the best run's state. If it is stopped, keep what was done."""
    last = checkpoint.load() if checkpoint and resume else None
    for record in last.history if last else ():
        report(record | {"tokens": 0})
    try:
        for state in train(plan, last, dev_accuracy):
            last = state
            report(state.history[-1] | {"tokens": plan.tokens})
            if checkpoint and checkpoint.is_due():
                checkpoint.save(state)
    except (KeyboardInterrupt, HmmtagError, MemoryError):
        if checkpoint and last and checkpoint.save(last):
            log.warning(f"iteration {len(last.history) - 1} is kept in {checkpoint.path}; to go on, add --resume")
        raise
    assert last
    return last.winner()


def _encode(state: State) -> Document:
    progress = {
        "run": state.run,
        "history": list(state.history),
        "best": state.best and to_document(state.best, exact=True),
        "champion": state.champion and _encode(state.champion),
        "migrated": state.migrated,
    }
    return to_document(state.model, exact=True) | {"version": VERSION, "checkpoint": progress}


def _decode(document: Any, name: str) -> State:
    model = from_document(document, name)
    progress = document.get("checkpoint")
    if not isinstance(progress, dict):
        raise HmmtagError(f"{name}: is a model but not a checkpoint; to start from it, use --init")
    run, history, best, champion = (progress.get(key) for key in ("run", "history", "best", "champion"))
    record = RECORD | ({"dev_accuracy": float} if best else {})
    migrated = progress.get("migrated", len(history) if isinstance(history, list) else 0)
    if type(migrated) is not int or type(run) is not int or run < 0 or not history or not fits(history, [record]):
        raise HmmtagError(f"{name}: the checkpoint is damaged; drop --resume to start afresh")
    return State(
        run,
        model,
        tuple(history),
        from_document(best, name) if best else None,
        _decode(champion, name) if champion else None,
        migrated,
    )
