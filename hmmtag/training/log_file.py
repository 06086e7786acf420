"""The JSON Lines of --log, written as training goes where the destination allows."""

import json
import logging
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from hmmtag.common.files import StrPath, is_stream, writing
from hmmtag.errors import HmmtagError

from .history import Record

log = logging.getLogger("hmmtag")


class LogFile:
    """With restarts the lines are `provisional`: the log ends up as the best run's, which may not be the last."""

    def __init__(self, path: StrPath | None, provisional: bool) -> None:
        self._files = ExitStack()
        self._path, self._provisional = path, provisional
        self._rewritable = path is not None and not is_stream(path) and not str(path).endswith(".gz")
        self._stream: BinaryIO | None = None

    def __enter__(self) -> "LogFile":
        return self

    def __exit__(self, kind: object, stopped_by: BaseException | None, traceback: object) -> None:
        """The lines so far are worth keeping, whatever stopped the run."""
        try:
            self._files.close()
        except (OSError, HmmtagError) as error:
            if stopped_by is None and not isinstance(error, BrokenPipeError):
                raise self._fault(error) if isinstance(error, OSError) else error from None

    def add(self, record: Record) -> None:
        if self._rewritable or not self._provisional:
            self._write([record], afresh=self._rewritable and not record["iteration"])

    def settle(self, history: Sequence[Record]) -> None:
        if self._provisional:
            self._write(history, afresh=self._rewritable)

    def _write(self, records: Iterable[Record], afresh: bool) -> None:
        if self._path is None:
            return
        try:
            if self._stream is None:
                self._stream = self._files.enter_context(
                    Path(self._path).open("wb") if self._rewritable else writing(self._path)  # noqa: SIM115
                )
            if afresh:
                self._stream.seek(0)
                self._stream.truncate()
            self._stream.write("".join(json.dumps(record) + "\n" for record in records).encode())
            self._stream.flush()
        except BrokenPipeError:
            self._path = None  # its reader has seen enough, which is no reason to stop training
        except OSError as error:
            raise self._fault(error) from None

    def _fault(self, error: OSError) -> HmmtagError:
        return HmmtagError(f"{self._path}: cannot write: {error.strerror}")
