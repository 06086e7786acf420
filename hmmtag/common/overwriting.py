"""The one place that decides whether a file may be replaced.

A command replaces only its own kind of output, and never a file that it reads. --force overrules the first rule.
"""

import contextlib
import glob
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from hmmtag.errors import HmmtagError, UsageError

from .files import StrPath, files_in, identity, is_stream, opening, suffix_of
from .output_kinds import Output, has_text_of, holds

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_NEVER_WRITTEN = (".xz", ".bz2", ".zst", ".zip", ".7z", ".xls", ".ods", ".docx", ".odt", ".pdf")
_ADVICE = "choose another name, or give --force to replace it"


@dataclass
class _Command:
    """What the running command was told, the files that it has opened, and those that it means to replace."""

    arguments: Sequence[str] = ()
    is_forced: bool = False
    inputs: set[object] = field(default_factory=set)  # by identity
    outputs: dict[object, StrPath] = field(default_factory=dict)


_running: list[_Command] = []  # all its threads share it


@contextlib.contextmanager
def guarding_files(arguments: Sequence[str]) -> Iterator[None]:
    """Meanwhile whatever is opened counts as an input, even if only a recipe or a shell has named it."""
    _running.append(_Command(arguments))
    try:
        yield
    finally:
        _running.pop()


def force() -> None:
    for command in _running:
        command.is_forced = True


def is_forced() -> bool:
    return any(command.is_forced for command in _running)


def note_input(descriptor: int) -> None:
    """Every reader of a user's text, list or workbook calls this on the file that it has opened."""
    status = os.fstat(descriptor)
    for command in _running:
        command.inputs.add((status.st_dev, status.st_ino))
        if name := command.outputs.get((status.st_dev, status.st_ino)):
            raise _is_also(name, "an input")


def check_outputs(outputs: Mapping[StrPath | None, Output], inputs: Iterable[StrPath | None]) -> None:
    """Refuse, before any work, each output that cannot be written or that would destroy something."""
    command = _running[-1] if _running else _Command()
    sources = [name for given in inputs if given and given != "-" for name in files_in(given)]
    read = {*command.inputs, *map(identity, sources), identity("/dev/stdin")}
    taken: set[object] = set()
    for name, kind in outputs.items():
        if name is None or not check_writable(name):
            continue
        if identity(name) in read or identity(name) in taken:
            raise _is_also(name, "an input" if identity(name) in read else "another output")
        if not command.is_forced and opening(name).strip():
            _check_replacing(name, kind, _source_of(name, sources))
        taken.add(identity(name))
        command.outputs[identity(name)] = name


def protect(files: Iterable[StrPath], role: str) -> None:
    """Refuse to replace these files, which the command does not read, but which cannot be its earlier outputs."""
    for command in _running:
        for file in files:
            if (name := command.outputs.get(identity(file))) and Path(name).exists() and not command.is_forced:
                raise HmmtagError(f"{name}: is {role}, and would be overwritten; {_ADVICE}")


def _is_also(name: StrPath, role: str) -> HmmtagError:
    return HmmtagError(f"{name}: is also {role}, and would be overwritten; choose another name")


def _source_of(output: StrPath, sources: list[StrPath]) -> StrPath | None:
    """Return the input of the same name, as in a folder of outputs, or else the first. A pipe cannot be looked into."""
    namesakes = (source for source in sources if Path(source).name == Path(output).name)
    source = next(namesakes, sources[0] if sources else None)
    return source if source and Path(source).is_file() else None


def _check_replacing(name: StrPath, kind: Output, source: StrPath | None) -> None:
    if kind is Output.SHEET:
        raise UsageError(f"{name} exists, and may hold answers; {_ADVICE}.")
    others = other_matches_of_a_glob(name)
    if others and not has_text_of(name, others[0]):
        raise HmmtagError(
            f"{name}: seems to be the first match of a pattern that also gave {others[0]}, and would be overwritten; "
            "name the output after the inputs, or give --force"
        )
    if not holds(name, kind, source):
        raise HmmtagError(f"{name}: is not {kind.value}, and would be overwritten; {_ADVICE}")


def other_matches_of_a_glob(name: StrPath) -> list[str]:
    """Return the arguments that follow this one, if a pattern such as `*.xml` would have given just these files."""
    arguments, name = _running[-1].arguments if _running else (), os.fspath(name)
    if name not in arguments:
        return []

    def is_alike(other: str) -> bool:
        return suffix_of(other) == suffix_of(name) and Path(other).is_file()

    others = list(takewhile(is_alike, arguments[arguments.index(name) + 1 :]))
    # A shell sorts the matches by its locale, which may or may not heed case.
    if not others or (name > others[0] and name.casefold() > others[0].casefold()):
        return []
    names = [name, *others]
    start = os.path.commonprefix(names)  # noqa: RUF071
    end = os.path.commonprefix([found[len(start) :][::-1] for found in names])[::-1]  # noqa: RUF071
    end = re.sub(r"^[^\W_]+", "", end)  # no one types *t.txt
    folders = name[len(start) : len(name) - len(end)].count(os.sep)
    pattern = glob.escape(start) + f"*{os.sep}" * folders + "*" + glob.escape(end)
    return others if set(glob.glob(pattern)) == set(names) else []  # noqa: PTH207


def check_writable(name: StrPath) -> bool:
    """Refuse a name that cannot be written to. Return whether it is a file that will be replaced, and not a stream."""
    if name == "-":
        return False
    path = Path(name)
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        mode = None
    except OSError as error:
        raise HmmtagError(f"{name}: cannot write: {error.strerror}") from None
    if mode is not None and stat.S_ISDIR(mode):
        raise HmmtagError(f"{name}: is a folder; name a file to write")
    if is_stream(path):
        return False
    if suffix_of(name) in _NEVER_WRITTEN:
        raise HmmtagError(f"{name}: hmmtag writes no {suffix_of(name)} files; choose another name, or .gz to compress")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise HmmtagError(f"{name}: the folder {path.parent} does not exist; create it first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise HmmtagError(f"{name}: the folder {path.parent} is not writable")
    if mode is not None and not (mode & _WRITE_BITS and os.access(path, os.W_OK)):
        raise HmmtagError(f"{name}: is read-only; make it writable, or choose another name")
    return True
