"""The state of an unfinished run. The file is also a model: that of the last finished iteration."""

import contextlib
import hashlib
import json
import logging
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

from hmmtag.common.files import StrPath, is_stream
from hmmtag.errors import HmmtagError
from hmmtag.model.file.provenance import RECORD, fits
from hmmtag.model.file.store import VERSION, Document, from_document, read_document, to_document, write_document

from .history import TrainingState

log = logging.getLogger("hmmtag")

_LEAST_SECONDS = 10.0  # between checkpoints, which insure against a kill that gives no warning
_MOST_OVERHEAD = 0.05
_DAMAGED = "the checkpoint is damaged; drop --resume to start afresh"


def checkpoint_beside(output: StrPath | None) -> Path | None:
    """None if the model goes to stdout or a device, beside which nothing can lie."""
    if output is None or output == "-" or (is_stream(output) and Path(output).absolute().parts[1] in ("dev", "proc")):
        return None
    return Path(f"{os.fspath(output)}.checkpoint")


def checkpoint_named_after(record: dict[str, Any]) -> str:
    """A name that is never another run's."""
    run = json.dumps([record["settings"], record["inputs"]]).encode()
    return f"hmmtag-{hashlib.sha256(run).hexdigest()[:12]}.checkpoint"


class Saved(NamedTuple):
    state: TrainingState  # its model has the run's record
    origin: int  # the format version under which the run began
    version: int  # and that under which the checkpoint was written

    @property
    def outdated(self) -> bool:
        return self.version < VERSION


def read_checkpoint(path: StrPath) -> Saved | None:
    if not Path(path).exists():
        return None
    document = read_document(path)
    state, progress = _decode(document, str(path)), document["checkpoint"]
    # Version 1 wrote neither key, and version 2 counted in `migrated` the iterations that came from version 1.
    origin = progress.get("origin", 1 if progress.get("migrated", 1) else 2)
    if type(origin) is not int:
        raise HmmtagError(f"{path}: {_DAMAGED}")
    return Saved(state, origin, document["version"])


class Checkpoint:
    def __init__(self, path: StrPath, record: dict[str, Any], origin: int) -> None:
        """`record` holds the recipe, which a resumed run must share."""
        self.path, self._record, self._origin = path, record, origin
        self._due = time.monotonic() + _LEAST_SECONDS

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            Path(self.path).unlink()

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: TrainingState) -> bool:
        """A failure is only a warning, so that it neither stops training nor hides why it stopped."""
        began = time.monotonic()
        try:
            document = _encode(state) | {"training": self._record}
            document["checkpoint"]["origin"] = self._origin
            write_document(document, self.path)
        except HmmtagError as error:
            log.warning(str(error))
            return False
        finally:
            self._due = time.monotonic() + max(_LEAST_SECONDS, (time.monotonic() - began) / _MOST_OVERHEAD)
        return True


def _encode(state: TrainingState) -> Document:
    progress = {
        "run": state.run,
        "history": list(state.history),
        "best": state.best and to_document(state.best, exact=True),
        "champion": state.champion and _encode(state.champion),
        "migrated": state.rebased_at,
    }
    return to_document(state.model, exact=True) | {"version": VERSION, "checkpoint": progress}


def _decode(document: Any, name: str) -> TrainingState:
    model = from_document(document, name)
    progress = document.get("checkpoint")
    if not isinstance(progress, dict):
        raise HmmtagError(f"{name}: is a model but not a checkpoint; to start from it, use --init")
    run, history, best, champion = (progress.get(key) for key in ("run", "history", "best", "champion"))
    record = RECORD | ({"dev_accuracy": float} if best else {})
    migrated = progress.get("migrated", 0)
    if type(migrated) is not int or type(run) is not int or run < 0 or not history or not fits(history, [record]):
        raise HmmtagError(f"{name}: {_DAMAGED}")
    return TrainingState(
        run,
        model,
        tuple(history),
        from_document(best, name) if best else None,
        _decode(champion, name) if champion else None,
        migrated,
    )
