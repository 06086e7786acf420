"""A file or a pipe as chunks of bytes: as large as possible, and never by waiting for more."""

import io
import os
import select
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from hmmtag.common.overwriting import note_input
from hmmtag.errors import HmmtagError

CHUNK_BYTES = 1 << 20
_FIRST_BYTES = 1 << 16  # the first answers should not wait for a whole chunk
_FULL_PIPE = 1 << 12  # a read this large means a busy writer, who is worth a moment's wait
_MOMENT, _POLLING = 0.005, 0.001  # seconds


def _ends_a_request(start: bytes) -> bool:
    """Whether the writer may now be waiting: after a line, or after the NUL of an Apertium pipeline."""
    return b"\n" in start or b"\r" in start or start.endswith(b"\0")


def _has_bytes_on_windows(descriptor: int, patience: float) -> bool:
    """There `select` takes only sockets, so a pipe is polled. A console is never ready."""
    windows: Any = import_module("_winapi")
    handle, deadline = import_module("msvcrt").get_osfhandle(descriptor), time.monotonic() + patience
    try:
        while not windows.PeekNamedPipe(handle)[0]:
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLLING)
    except OSError as error:
        return isinstance(error, BrokenPipeError)  # the writer has finished, so a read returns at once
    return True


class ByteStream(io.RawIOBase):
    def __init__(self, name: str) -> None:
        self.name = "stdin" if name == "-" else name
        if name == "-" and sys.stdin is None:
            raise HmmtagError("stdin: cannot read: it is closed")
        try:
            self._file = io.FileIO(0, closefd=False) if name == "-" else io.FileIO(Path(name))
        except OSError as error:
            raise HmmtagError(f"{self.name}: cannot read: {error.strerror}") from error
        note_input(self._file.fileno())
        status = os.fstat(self._file.fileno())
        self._regular, self._size = stat.S_ISREG(status.st_mode), status.st_size
        self._unread = b""
        self.ended = False
        self.position = 0

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()

    def ready(self, patience: float = 0.0) -> bool:
        """Whether a read would return without waiting longer than `patience` seconds."""
        if self._regular or self.ended:
            return True
        if sys.platform == "win32":
            return _has_bytes_on_windows(self._file.fileno(), patience)
        return bool(select.select([self._file], [], [], patience)[0])

    def read(self, size: int = CHUNK_BYTES) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:size], self._unread[size:]
            return data
        parts: list[bytes] = []
        while size > 0 and not self.ended and (not parts or self.ready(_MOMENT * (len(parts[-1]) >= _FULL_PIPE))):
            try:
                part = self._file.read(size)
            except OSError as error:
                raise HmmtagError(f"{self.name}: cannot read: {error.strerror}") from error
            if part is None:  # the writer set the pipe not to block
                self.ready(1.0)
                continue
            parts.append(part)
            self.ended = not part
            size -= len(part)
            self.position += len(part)
        return b"".join(parts)

    def _peek(self) -> bytes:
        """Enough of the start to recognise a compressed file, or the first line if that is shorter."""
        start = self.read(_FIRST_BYTES)
        while not self.ended and len(start) < 10 and not _ends_a_request(start):
            start += self.read()
        self._unread = start
        return start

    def _next_size(self) -> int:
        """A long file's last chunks shrink, so that the threads which work on them finish together."""
        if not self._regular or not CHUNK_BYTES < self.position < self._size:
            return CHUNK_BYTES
        return min(CHUNK_BYTES, max(CHUNK_BYTES // 4, (self._size - self.position) // 2))

    def chunks(self) -> Iterator[bytes]:
        """The bytes, decompressed if they are gzip, bzip2 or xz."""
        start = self._peek()
        faults: tuple[type[Exception], ...] = (EOFError, OSError, zlib.error)
        stream: Any = self
        if start.startswith(b"\x1f\x8b"):
            import gzip

            stream = gzip.GzipFile(fileobj=stream, mode="rb")
        elif start.startswith(b"BZh") and start[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
            import bz2

            stream = bz2.BZ2File(stream)
        elif start.startswith(b"\xfd7zXZ\x00"):
            import lzma

            stream, faults = lzma.LZMAFile(stream), (*faults, lzma.LZMAError)  # noqa: SIM115
        try:
            while chunk := stream.read(self._next_size() if stream is self else CHUNK_BYTES):
                yield chunk
        except faults as error:
            raise HmmtagError(f"{self.name}: the compressed data is cut short or damaged ({error})") from error
