"""Writing files so that a failure leaves the previous version intact."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from hmmtag.errors import HmmtagError

StrPath = str | os.PathLike[str]


def check_outputs(outputs: Iterable[StrPath | None], inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace an input or each other."""
    taken = [(Path(name), "an input") for name in inputs if name and name != "-"]
    for name in outputs:
        if name is None or name == "-":
            continue
        path = Path(name)
        if path.is_dir():
            raise HmmtagError(f"{name}: is a folder; name a file to write")
        if _is_special(path):
            continue
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise HmmtagError(f"{name}: the folder {path.parent} does not exist; create it first")
        if not os.access(folder, os.W_OK):
            raise HmmtagError(f"{name}: the folder {path.parent} is not writable")
        for other, role in taken:
            if os.path.realpath(other) == os.path.realpath(path) or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise HmmtagError(f"{name}: is also {role}, and would be overwritten; choose another name")
        taken.append((path, "another output"))


def _is_special(path: Path) -> bool:
    """A device or a pipe, such as /dev/null or /dev/stdout, which must be written to and never replaced."""
    return path.exists() and (
        not path.is_file() or path.parts[:2] == ("/", "proc") or str(path).startswith(("/dev/std", "/dev/fd/"))
    )


@contextlib.contextmanager
def writing(name: StrPath) -> Iterator[BinaryIO]:
    """A stream whose bytes replace the file only once they are all on disk. `-` is stdout; `.gz` compresses."""
    try:
        with _destination(name) as stream:
            if str(name).endswith(".gz"):
                import gzip

                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as compressed:
                    yield compressed  # type: ignore[misc]
            else:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        kept = "" if name == "-" or not Path(name).is_file() else "; the previous file is intact"
        raise HmmtagError(f"{'stdout' if name == '-' else name}: cannot write: {error.strerror}{kept}") from error


@contextlib.contextmanager
def _destination(name: StrPath) -> Iterator[BinaryIO]:
    if name == "-":
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        sys.stdout.flush()
        # Our own buffer: the interpreter's is unbuffered under -u, and may then write only part of a block.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            yield stream
        return
    if _is_special(Path(name)):
        with Path(name).open("ab") as stream:
            yield stream
        return
    path = Path(os.path.realpath(name))
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with temporary.open("xb") as stream:
            if path.exists():
                temporary.chmod(stat.S_IMODE(path.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_file(name: StrPath, content: str | bytes) -> None:
    with writing(name) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
