"""A file that a person's work is added to as it is done, so that no failure loses any."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hmmtag.errors import HmmtagError

from .overwriting import check_writable


def lock(descriptor: int, waits: bool) -> bool:
    """Lock an open file until it is closed. Return False if another process holds it, and this one does not wait."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if not waits:
                return False
            logging.getLogger("hmmtag").info("waiting for another review to finish")
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError:
            pass  # some network file systems have no locks
    return True


@contextmanager
def folder_locked(folder: Path) -> Iterator[None]:
    """Meanwhile no other review retrains a model in this folder, so the last to do so has everyone's answers."""
    with ExitStack() as stack:
        with suppress(OSError):  # Windows cannot open a folder
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            lock(descriptor, waits=True)
        yield


class GrowingFile:
    def __init__(self, name: str, option: str) -> None:
        """`option` is that by which the user names another."""
        self.name, self._option = name, option
        check_writable(name)

    @contextmanager
    def locked(self, waits: bool = False) -> Iterator[None]:
        """Keep a second review out, whose undo would remove this one's answer."""
        path, existed = Path(self.name), Path(self.name).exists()
        while True:
            with path.open("ab") as stream:
                if not lock(stream.fileno(), waits):
                    raise HmmtagError(
                        f"{self.name}: another review is adding to it; "
                        f"end that one, or name another with {self._option}"
                    )
                if not os.fstat(stream.fileno()).st_nlink:  # its last holder found it empty, and removed it
                    continue
                try:
                    yield
                finally:
                    if not existed and not os.fstat(stream.fileno()).st_size:
                        if sys.platform == "win32":  # which cannot remove an open file
                            stream.close()
                        path.unlink(missing_ok=True)
                return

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
