"""The state of an unfinished run. The file is also a model: that of the last finished iteration."""

import contextlib
import hashlib
import json
import logging
import os
import time
from pathlib import Path
from typing import Any

from hmmtag.common.files import StrPath, is_stream
from hmmtag.errors import HmmtagError
from hmmtag.model.file.provenance import RECORD, fits
from hmmtag.model.file.store import VERSION, Document, from_document, read_document, to_document, write_document
from hmmtag.model.words.model import WordModel
from hmmtag.training.emissions.words.migration import old_fingerprint

from .loop import State

log = logging.getLogger("hmmtag")

_LEAST_SECONDS = 10.0  # between checkpoints, which insure against a kill that gives no warning
_MOST_OVERHEAD = 0.05


def checkpoint_beside(output: StrPath | None) -> Path | None:
    """None if the model goes to stdout or a device, beside which nothing can lie."""
    if output is None or output == "-" or (is_stream(output) and Path(output).absolute().parts[1] in ("dev", "proc")):
        return None
    return Path(f"{os.fspath(output)}.checkpoint")


def read_state(path: StrPath) -> State | None:
    return _decode(read_document(path), str(path)) if Path(path).exists() else None


class Checkpoint:
    def __init__(self, path: StrPath | None, provenance: dict[str, Any]) -> None:
        """`provenance` holds the settings and inputs, which a resumed run must share.

        Without a path, the file is named after those, so that it is never another run's.
        """
        run = json.dumps([provenance["settings"], provenance["inputs"]]).encode()
        self.path = path or f"hmmtag-{hashlib.sha256(run).hexdigest()[:12]}.checkpoint"
        self._provenance = provenance
        self._due = time.monotonic() + _LEAST_SECONDS

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            Path(self.path).unlink()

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

    def resumed(self, state: State | None, init: WordModel | None) -> State | None:
        """The state to go on from, if it was made with the same settings and inputs. `state` may have been read."""
        state = state or read_state(self.path)
        if state is None:
            log.warning(f"{self.path}: there is no checkpoint, so training starts from the beginning")
            return None
        for section in ("settings", "inputs"):
            theirs, ours = state.model.training.get(section), self._provenance[section]
            if init and isinstance(theirs, dict) and theirs.get("init") == {"fingerprint": old_fingerprint(init)}:
                theirs = theirs | {"init": ours["init"]} if state.migrated else theirs
            if state.migrated and isinstance(theirs, dict) and "corrections" in ours:  # then among the lexicon's
                theirs = {"corrections": ours["corrections"]} | theirs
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
