"""Writing files so that a failure leaves the previous version intact."""

import contextlib
import errno
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hmmtag.errors import HmmtagError

StrPath = str | os.PathLike[str]

_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_BESIDE_TEXTS = (".pfsx", ".pfs", ".eaf.001", ".wav", ".mp3", ".flac", ".m4a", ".mp4", ".mpg", ".mov")  # ELAN's
_DOCUMENT_SUFFIXES = (".xml", ".tei", ".eaf", ".flextext", ".lift")
_DOCUMENT = re.compile(rb"\W*<(?:\?xml|!--|!DOCTYPE|TEI|teiCorpus|ANNOTATION_DOCUMENT|document|lift)")
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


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


class _Ledger(NamedTuple):
    """The files that a command has opened and those that it means to replace, by identity."""

    inputs: set[object]
    outputs: dict[object, StrPath]


_ledgers: list[_Ledger] = []  # that of the running command, which all its threads share
_unfinished: set[Path] = set()  # the temporary files of outputs


@contextlib.contextmanager
def guarding_inputs() -> Iterator[None]:
    """Meanwhile whatever is opened counts as an input, even if only a recipe or a shell has named it."""
    _ledgers.append(_Ledger(set(), {}))
    try:
        yield
    finally:
        _ledgers.pop()


def note_input(descriptor: int) -> None:
    """Every reader of a user's text, list or workbook calls this on the file that it has opened."""
    status = os.fstat(descriptor)
    for ledger in _ledgers:
        identity = status.st_dev, status.st_ino
        ledger.inputs.add(identity)
        if identity in ledger.outputs:
            raise _overwriting(ledger.outputs[identity], "an input")


def _overwriting(name: StrPath, role: str) -> HmmtagError:
    return HmmtagError(f"{name}: is also {role}, and would be overwritten; choose another name")


def check_outputs(outputs: Iterable[StrPath | None], inputs: Iterable[StrPath | None] | None = None) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace an input or each other.

    If `inputs` are given, any file that the command opens is one too.
    """
    ledgers = [] if inputs is None else _ledgers
    named = (name for given in inputs or () if given and given != "-" for name in files_in(given))
    taken = dict.fromkeys(chain(map(_identity, named), *(ledger.inputs for ledger in ledgers)), "an input")
    for name in outputs:
        if name is None or name == "-":
            continue
        path = Path(name)
        try:
            if not _check_output(path, name):
                continue
        except OSError as error:
            raise HmmtagError(f"{name}: cannot write: {error.strerror}") from None
        if role := taken.get(_identity(path)):
            raise _overwriting(name, role)
        taken[_identity(path)] = "another output"
        for ledger in ledgers:
            ledger.outputs[_identity(path)] = name


def check_model_output(name: StrPath) -> None:
    """`-o *.conllu` makes a corpus the output, and then the command does not read it."""
    is_named_so = os.fspath(name).lower().endswith((".json", ".json.gz"))
    if not is_named_so and not is_stream(name) and _opening(name).lstrip()[:1] not in (b"", b"{"):
        raise HmmtagError(f"{name}: is not a model, and would be overwritten; choose another name, or delete it first")


def _opening(name: StrPath) -> bytes:
    """Return a file's first bytes, unpacked, and without the zeros of UTF-16. A file that cannot be read has none."""
    import zlib

    with contextlib.suppress(OSError, zlib.error), Path(name).open("rb") as stream:
        start = stream.read(4096)
        start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start) if start[:2] == b"\x1f\x8b" else start
        return start.replace(b"\0", b"")
    return b""


def _check_replacement(name: StrPath, replacement: Path) -> None:
    is_document = os.fspath(name).lower().endswith(_DOCUMENT_SUFFIXES) and _DOCUMENT.match(_opening(name))
    if is_document and not re.match(rb"\W*<", _opening(replacement)):
        raise HmmtagError(
            f"{name}: is an XML document, and this output is not; choose another name, or delete it first"
        )


def _check_output(path: Path, name: StrPath) -> bool:
    """Whether it is a file that will be replaced, and not a stream."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        mode = None
    if mode is not None and stat.S_ISDIR(mode):
        raise HmmtagError(f"{name}: is a folder; name a file to write")
    if is_stream(path):
        return False
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise HmmtagError(f"{name}: the folder {path.parent} does not exist; create it first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise HmmtagError(f"{name}: the folder {path.parent} is not writable")
    if mode is not None and not (mode & _WRITE_BITS and os.access(path, os.W_OK)):
        raise HmmtagError(f"{name}: is read-only; make it writable, or choose another name")
    return True


def same_file(path: StrPath, other: StrPath) -> bool:
    return _identity(path) == _identity(other)


def _identity(path: StrPath) -> object:
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def is_stream(name: StrPath) -> bool:
    """Stdout, a device or a pipe, such as /dev/null or /dev/stdout, which must be written to and never replaced."""
    named = os.fspath(name).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return name == "-" or (os.path.exists(name) and (named or not os.path.isfile(name)))  # noqa: PTH110, PTH113


def is_stdout(name: StrPath | None) -> bool:
    return name is not None and os.fspath(name) in ("-", "/dev/stdout", "/dev/fd/1")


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
        kept = "" if name == "-" or not os.path.isfile(name) else "; the previous file is intact"  # noqa: PTH113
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
    if is_stream(name):
        with Path(name).open("ab") as stream:
            yield stream
        return
    path = Path(os.path.realpath(name))
    temporary = path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        with temporary.open("xb") as stream:
            if path.exists():
                temporary.chmod(stat.S_IMODE(path.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _check_replacement(name, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
        _unfinished.discard(temporary)


def remove_unfinished() -> None:
    """For a program that ends without unwinding."""
    for temporary in list(_unfinished):
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_file(name: StrPath, content: str | bytes) -> None:
    with writing(name) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
