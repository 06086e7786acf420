"""The decoding layer under every reader: any text file, as blocks of whole lines in UTF-8 with LF line ends."""

import codecs
import re
from collections.abc import Generator, Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError, UsageError

from . import encodings
from .shifts import LineShifts
from .streams import ByteStream

_START_BYTES = 1 << 16


class TextSource:
    """One pass over a text file.

    It is UTF-8 unless a byte-order mark, `encoding` or an XML declaration says otherwise, in that order.
    The encoding `is_shared` if it was named for the main input, and then binds this file only if it is not UTF-8.
    """

    def __init__(self, name: str, encoding: str | None = None, is_shared: bool = False) -> None:
        if encoding:
            try:
                b"    ".decode(encoding, "ignore")
            except (LookupError, ValueError):
                raise UsageError(f"--encoding: {encoding!r} is not a known text encoding") from None
        self.stream = ByteStream(name)
        self.name, self._raw = self.stream.name, self.stream.chunks()
        self._named, self._is_shared = encoding and codecs.lookup(encoding).name, is_shared
        self._encoding = "utf-8"
        self._lines = 0
        self.has_mark = self.has_returns = False  # a byte-order mark; CR LF at the ends of lines
        self.mid_line = False  # the start of a further line has arrived with the last block
        self.line_shifts: LineShifts | None = None  # for a reader that needs them
        self.damaged: dict[int, str] | None = None  # if a reader sets it: by line, the invalid bytes that were replaced

    @cached_property
    def start(self) -> bytes:
        """The first bytes, as they are: at least a line, or all that comes before a NUL."""
        start = b""
        try:
            while len(start) < _START_BYTES and not re.search(rb"[\n\r\0]", start) and (more := next(self._raw, b"")):
                start += more
        except BaseException:
            self.stream.close()
            raise
        return start

    def unbroken(self) -> Generator[bytes, None, None]:
        """The bytes as they arrive, for a format that keeps its line ends and NULs."""
        with self.stream:
            yield from chain([self.start], self._raw)

    def blocks(self) -> Generator[bytes, None, None]:
        with self.stream:
            for block in self._whole_lines(self._chunks()):
                block = self._to_utf8(block)
                if b"\0" in block:
                    line = self._line_at(block, block.index(b"\0"))
                    raise HmmtagError(
                        f"{self.name}:{line}: holds zero bytes, so it looks like a binary file, not text; "
                        "if it is UTF-16, give --encoding utf-16-le"
                    )
                self._lines += count_lines(block)
                yield block if block.isascii() else block.replace(codecs.BOM_UTF8, b"")

    def _line_at(self, block: bytes, position: int) -> int:
        return self._lines + block.count(b"\n", 0, position) + 1

    def _chunks(self) -> Iterator[bytes]:
        """Chunks in which a line end is the usual byte."""
        start, chunks = self.start, self._raw
        if kind := encodings.binary_kind(start):
            raise HmmtagError(f"{self.name}: looks like {kind}, not text; save or export it as plain text or CSV")
        self.has_mark, self.has_returns = start.startswith(codecs.BOM_UTF8), b"\r\n" in start
        declared, named = encodings.declared_encoding(start), self._named
        if self._is_shared and named:
            start = b"".join([start, *chunks])
            named = None if declared or _is_utf8(start) else named
        encoding = encodings.marked_encoding(start) or named or declared or "utf-8"
        if encoding.startswith(("utf-16", "utf-32")):
            yield from self._narrowed(chain([start], chunks), encoding)
        else:
            self._encoding = encoding
            yield from chain([start], chunks)

    def _narrowed(self, chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        """Yield UTF-16 or UTF-32 as UTF-8, since their lines cannot be found before they are decoded."""
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            for chunk in chunks:
                yield decoder.decode(chunk).encode()
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            line = self._lines + before.decode(encoding, "ignore").count("\n") + 1
            raise HmmtagError(
                f"{self.name}:{line}: is not valid {encoding}; it may be cut short, or need another --encoding"
            ) from error

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        pending: list[bytes] = []
        size, after_return = 0, False
        for chunk in chunks:
            if after_return and chunk.startswith(b"\n"):
                chunk = chunk[1:]
                if self.line_shifts:
                    self.line_shifts.dropped += 1
            cut = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r") + 1
            after_return = cut == len(chunk) and chunk.endswith(b"\r")
            if cut and size + min(at for at in map(chunk.find, (b"\n", b"\r")) if at >= 0) > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{self.name}:{self._lines + 1}")
            if cut:
                self.mid_line = cut < len(chunk)
                yield self._with_line_feeds(b"".join([*pending, chunk[:cut]]))
                pending, size = [], 0
            pending.append(chunk[cut:])
            size += len(chunk) - cut
            if size > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{self.name}:{self._lines + 1}")
        if rest := b"".join(pending).rstrip(b"\x1a"):  # the end-of-file mark of DOS editors
            yield self._with_line_feeds(rest + b"\n")

    def _with_line_feeds(self, block: bytes) -> bytes:
        if self.line_shifts:
            self.line_shifts.add(block)
        if b"\r" not in block:
            return block
        return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _to_utf8(self, block: bytes) -> bytes:
        if b"\0" in block or (self._encoding == "utf-8" and block.isascii()):
            return block
        try:
            text = block.decode(self._encoding)
            return block if self._encoding == "utf-8" else text.encode()
        except UnicodeError as error:
            if self.damaged is None:
                raise HmmtagError(self._invalid_byte(block, error, self._lines + 1)) from error
        for number, line in enumerate(block.split(b"\n"), self._lines + 1):
            try:
                line.decode(self._encoding)
            except UnicodeError as error:
                self.damaged[number] = self._invalid_byte(line, error, number)
        return block.decode(self._encoding, "replace").encode()

    def _invalid_byte(self, lines: bytes, error: UnicodeError, first_line: int) -> str:
        position = getattr(error, "start", 0)
        line = first_line + lines.count(b"\n", 0, position)
        message = invalid_byte(f"{self.name}:{line}", lines[position], self._encoding)
        return message + " (a word list's alone with --lexicon-encoding)" * self._is_shared


def _is_utf8(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False


def count_lines(block: bytes) -> int:
    """Many times faster than bytes.count when lines are short."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def invalid_byte(place: str, byte: int, encoding: str) -> str:
    advice = "repair the line, or name the file's encoding with --encoding"
    return f"{place}: the byte 0x{byte:02x} is not valid {encoding}; {advice}"


def sentence_too_long(place: str) -> HmmtagError:
    return HmmtagError(
        f"{place}: a sentence runs past the limit of {limits.SENTENCE_BYTES >> 20} MiB; add line or sentence breaks"
    )
