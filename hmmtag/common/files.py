"""Writing files so that a failure leaves the previous version intact."""

import contextlib
import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hmmtag.errors import HmmtagError

StrPath = str | os.PathLike[str]

_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_BESIDE_TEXTS = (".pfsx", ".pfs", ".eaf.001", ".wav", ".mp3", ".flac", ".m4a", ".mp4", ".mpg", ".mov")  # ELAN's
# What a name promises of a file's first bytes. Nothing that hmmtag writes as text may go under these.
_PROMISES = {
    **dict.fromkeys((".xml", ".tei", ".eaf", ".flextext", ".lift"), ("XML", rb"\W*<")),
    ".json": ("JSON", rb"\s*[{\[]"),
    ".xlsx": ("a workbook", rb"PK"),
}

_unfinished: set[Path] = set()  # the temporary files of outputs


def files_in(name: StrPath) -> list[StrPath]:
    """A folder's files and those of its folders, in name order and without hidden ones; or else the name itself."""
    if name == "-" or not os.path.isdir(name):  # noqa: PTH112
        return [name]

    def refuse(error: OSError) -> None:
        raise HmmtagError(f"{error.filename}: cannot read: {error.strerror}")

    found = []
    for folder, folders, files in os.walk(name, onerror=refuse):
        folders[:] = [inner for inner in folders if inner[0] != "." and inner != "__MACOSX"]
        shown = (file for file in files if file[0] != "." and file.lower() not in _SYSTEM_FILES)
        found += [Path(folder, file) for file in shown if not file.lower().endswith(_BESIDE_TEXTS)]
    if not found:
        raise HmmtagError(f"{name}: is a folder without files")
    return [*sorted(found)]


def opening(name: StrPath, size: int = 1 << 16) -> bytes:
    """Return a file's first bytes, unpacked if they are gzip. A file that cannot be read has none."""
    import zlib

    with contextlib.suppress(OSError, zlib.error), Path(name).open("rb") as stream:
        start = stream.read(size)
        return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, size) if start[:2] == b"\x1f\x8b" else start
    return b""


def suffix_of(name: StrPath) -> str:
    """Return the suffix that says what a file holds, in lower case: `.json` for `model.JSON.gz`."""
    return Path(os.fspath(name).lower().removesuffix(".gz")).suffix


def shareable_path(path: StrPath, folder: StrPath = ".") -> str:
    """Return a path that shows no user's name: relative to `folder` or to `~`, or else only the file's name."""
    path, home = Path(os.path.abspath(path)), Path(os.path.expanduser("~"))  # noqa: PTH100, PTH111
    with contextlib.suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(path, folder))
        common = Path(os.path.commonpath([path, os.path.abspath(folder)]))  # noqa: PTH100
        is_in_a_home = len(home.parents) > 1 and path.is_relative_to(home.parent)  # such as /home/ann
        enters_a_home = is_in_a_home and common in home.parents
        names_the_user = relative.parts[:1] == ("..",) and home.name in relative.parts
        if not (enters_a_home or names_the_user):
            return relative.as_posix()
    return f"~/{path.relative_to(home).as_posix()}" if path.is_relative_to(home) else path.name


def name_in_output(name: str) -> str:
    """Return how output names an input: as it was typed, unless that was an absolute path."""
    return shareable_path(name) if Path(name).is_absolute() and not is_stream(name) else name


def same_file(path: StrPath, other: StrPath) -> bool:
    return identity(path) == identity(other)


def identity(path: StrPath) -> object:
    """Return what all the names of one file share."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def is_stream(name: StrPath) -> bool:
    """Stdout, a device or a pipe, such as /dev/null or /dev/stdout, which must be written to and never replaced."""
    named = os.fspath(name).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    is_on_disk = os.path.isfile(name) or os.path.isdir(name)  # noqa: PTH112, PTH113
    return name == "-" or (os.path.exists(name) and (named or not is_on_disk))  # noqa: PTH110


def is_stdout(name: StrPath | None) -> bool:
    return name is not None and os.fspath(name) in ("-", "/dev/stdout", "/dev/fd/1")


@contextlib.contextmanager
def writing(name: StrPath, private_as: StrPath | None = None) -> Iterator[BinaryIO]:
    """Give a stream whose bytes replace the file only once they are all on disk. `-` is stdout; `.gz` compresses.

    The file keeps its permissions, or takes those of `private_as` if that exists.
    """
    try:
        with _destination(name, private_as) as stream:
            if str(name).endswith(".gz"):
                import gzip

                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as compressed:
                    yield compressed  # type: ignore[misc]
            else:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        kept = "" if name == "-" or not os.path.isfile(name) else "; the previous file is intact"  # noqa: PTH113
        raise HmmtagError(f"{'stdout' if name == '-' else name}: cannot write: {error.strerror}{kept}") from error


@contextlib.contextmanager
def _destination(name: StrPath, private_as: StrPath | None) -> Iterator[BinaryIO]:
    if name == "-":
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        sys.stdout.flush()
        # Our own buffer: the interpreter's is unbuffered under -u, and may then write only part of a block.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            yield stream
        return
    if is_stream(name):
        with Path(name).open("ab") as stream:
            yield stream
        return
    path = Path(os.path.realpath(name))
    temporary = path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        with temporary.open("xb") as stream:
            like = Path(private_as) if private_as and Path(private_as).is_file() else path
            if like.exists():
                temporary.chmod(stat.S_IMODE(like.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _check_name(name, opening(temporary, 256))
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
        _unfinished.discard(temporary)


def _check_name(name: StrPath, start: bytes) -> None:
    kind, pattern = _PROMISES.get(suffix_of(name), ("", b""))
    if start and not re.match(pattern, start):
        raise HmmtagError(f"{name}: is named as {kind}, and this output is not; choose another name or format")


def remove_unfinished() -> None:
    """For a program that ends without unwinding."""
    for temporary in list(_unfinished):
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_file(name: StrPath, content: str | bytes) -> None:
    with writing(name) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
