"""A file that a person's work is added to as it is done, so that no failure loses any."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hmmtag.errors import HmmtagError

from .overwriting import check_writable


class GrowingFile:
    def __init__(self, name: str, option: str) -> None:
        """`option` is that by which the user names another."""
        self.name, self._option = name, option
        check_writable(name)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep a second review out, whose undo would remove this one's answer."""
        path, existed = Path(self.name), Path(self.name).exists()
        with path.open("ab") as stream:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise HmmtagError(
                        f"{self.name}: another review is adding to it; "
                        f"end that one, or name another with {self._option}"
                    ) from None
                except OSError:
                    pass  # some network file systems have no locks
            try:
                yield
            finally:
                if not existed and not os.fstat(stream.fileno()).st_size:
                    path.unlink(missing_ok=True)

    def add(self, lines: str) -> None:
        """Add these lines and a line end. They are on disk when this returns."""
        try:
            with Path(self.name).open("a+b") as stream:
                stream.seek(max(stream.seek(0, os.SEEK_END) - 1, 0))
                is_unended = stream.read(1) not in (b"", b"\n", b"\r")
                stream.write(b"\n" * is_unended + lines.encode() + b"\n")
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise HmmtagError(f"{self.name}: cannot write: {error.strerror}; the earlier answers are saved") from None
