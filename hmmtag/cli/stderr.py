"""A stderr that may be closed or cut short, without harm to the data or to the run."""

import io
import os
import sys
from typing import Any, TextIO


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def forgiving_stderr() -> TextIO:
    if sys.stderr is None:
        # The next file to be opened would otherwise get its descriptor, and with it the messages.
        null = os.open(os.devnull, os.O_WRONLY)
        if null != 2:
            os.dup2(null, 2)
            os.close(null)
    elif os.name == "nt":
        return sys.stderr  # its console needs the interpreter's own stream
    return io.TextIOWrapper(_Forgiving(2, "w", closefd=False), "utf-8", "backslashreplace", write_through=True)
