"""The state of an unfinished run. The file is also a model: that of the last finished iteration."""

import contextlib
import hashlib
import json
import logging
import os
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from hmmtag.common.files import StrPath, is_stream
from hmmtag.errors import HmmtagError
from hmmtag.model.file.migrate import Document, migrated
from hmmtag.model.file.provenance import RECORD, fits
from hmmtag.model.file.store import folder_of, from_document, read_document, to_document, write_document
from hmmtag.model.hmm import Model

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
    as_init: bool  # training goes on from its model as --init would, and does not take up the run itself


def read_checkpoint(path: StrPath) -> Saved | None:
    if not Path(path).exists():
        return None
    document = read_document(path)
    state = _decode(document, str(path), folder_of(path))
    return Saved(state, migrated(document, folder_of(path))["checkpoint"].get("as_init") is True)


class Checkpoint:
    def __init__(
        self, path: StrPath, with_record: Callable[[Model], Model], resumed: Saved | None, output: StrPath | None
    ) -> None:
        """`with_record` adds the recipe, which a resumed run must share. The file is as private as `output` is."""
        self.path, self._with_record, self._output = path, with_record, output
        self._as_init = bool(resumed and resumed.as_init)
        self._is_own = resumed is not None  # or any file of that name is another run's work
        self._due = time.monotonic() + _LEAST_SECONDS

    def remove(self) -> None:
        if self._is_own:
            with contextlib.suppress(OSError):
                Path(self.path).unlink()
        elif Path(self.path).exists():
            log.info(f"{self.path}: is from an earlier run, and is kept; delete it if you will not --resume that run")

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: TrainingState) -> bool:
        """A failure is only a warning, so that it neither stops training nor hides why it stopped."""
        began = time.monotonic()
        try:
            document = _encode(replace(state, model=self._with_record(state.model)), folder_of(self.path))
            document["checkpoint"]["as_init"] = self._as_init
            self._move_another_aside()
            write_document(document, self.path, private_as=self._output)
        except HmmtagError as error:
            log.warning(str(error))
            return False
        finally:
            self._due = time.monotonic() + max(_LEAST_SECONDS, (time.monotonic() - began) / _MOST_OVERHEAD)
        return True

    def _move_another_aside(self) -> None:
        path = Path(self.path)
        if not self._is_own and path.is_file():
            names = (path.with_suffix(f".{number}{path.suffix}") for number in count(1))
            aside = next(name for name in names if not name.exists())
            try:
                path.rename(aside)
            except OSError as error:
                raise HmmtagError(f"{path}: is another run's, and cannot be moved aside: {error.strerror}") from None
            log.warning(f"{path}: was an earlier run's, and is now {aside}")
        self._is_own = True


def _encode(state: TrainingState, folder: Path) -> Document:
    progress = {
        "run": state.run,
        "history": list(state.history),
        "best": state.best and to_document(state.best, folder, exact=True),
        "champion": state.champion and _encode(state.champion, folder),
    }
    return to_document(state.model, folder, exact=True) | {"checkpoint": progress}


def _decode(document: Any, name: str, folder: Path) -> TrainingState:
    model = from_document(document, name, folder)
    progress = document.get("checkpoint")
    if not isinstance(progress, dict):
        raise HmmtagError(f"{name}: is a model but not a checkpoint; to start from it, use --init")
    run, history, best, champion = (progress.get(key) for key in ("run", "history", "best", "champion"))
    record = RECORD | ({"dev_accuracy": float} if best else {})
    if type(run) is not int or run < 0 or not history or not fits(history, [record]):
        raise HmmtagError(f"{name}: {_DAMAGED}")
    return TrainingState(
        run,
        model,
        tuple(history),
        from_document(best, name, folder) if best else None,
        _decode(champion, name, folder) if champion else None,
    )
