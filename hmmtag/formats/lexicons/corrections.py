"""The file that `review` writes its answers to. It only grows: a skip and an undo are lines too."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hmmtag.common.files import check_outputs
from hmmtag.errors import HmmtagError
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of, unquote

from .rows import Rows, is_comment

_SKIPPED, _UNDONE = "%% skipped: ", "%% undone: "
# A word that would be read as a comment, a header or a quoted cell is written after an apostrophe.
_GUARDED = re.compile(r"""'*([%#;]\S* |".+"$)""")


def as_line(word: str, tags: Sequence[str]) -> str:
    line = "\t".join(["'" * bool(_GUARDED.match(word)) + word, *tags])
    return "'" + line if headers.find_header([line.lstrip("'")]) else line


def _word_of(line: str) -> str:
    word = line.partition("\t")[0].strip(" ")
    if word[:1] == "'" and (_GUARDED.match(word) or headers.find_header([line.lstrip("'")])):
        return word[1:]
    return unquote(word) if _GUARDED.match(word) else word


def _is_entry(line: str) -> bool:
    remark = is_comment(line) or (line.startswith("#") and ("\t" not in line or bool(re.match("#+ ", line))))
    return bool(line.strip(" \t")) and not remark


def read(lines: list[str]) -> Rows | None:
    """Rows of a word, a tab and tags, read with no guess at another layout. None if the lines are not all such."""
    numbers = [number for number, line in enumerate(lines, 1) if _is_entry(line)]
    entries = [lines[number - 1] for number in numbers]
    if not all("\t" in line.strip(" \t") and line[0] != "\t" for line in entries) or headers.find_header(entries[:8]):
        return None
    rests = (re.sub(r"[ \t]+# .*[a-z].*", "", line.partition("\t")[2]) for line in entries)
    return Rows(numbers, list(map(_word_of, entries)), [tuple(cells_of(rest, "\t")) for rest in rests])


def without_undone(lines: list[str]) -> list[str]:
    """The lines, less the last answer or skip for a word before each line that undoes it."""
    lines = lines.copy()
    for row in [row for row, line in enumerate(lines) if line.startswith(_UNDONE)]:
        word = lines[row].removeprefix(_UNDONE).strip(" \t")
        earlier = (
            at
            for at in reversed(range(row))
            if (_is_entry(lines[at]) and _word_of(lines[at]) == word) or lines[at] == _SKIPPED + word
        )
        lines[next(earlier, row)] = ""
    return lines


def skipped_words(lines: list[str]) -> list[str]:
    return [line.removeprefix(_SKIPPED).strip(" \t") for line in lines if line.startswith(_SKIPPED)]


def undone_words(lines: list[str]) -> list[str]:
    return [line.removeprefix(_UNDONE).strip(" \t") for line in lines if line.startswith(_UNDONE)]


def _lines_of(name: str) -> list[str] | None:
    """None if a line of tab-separated UTF-8 would not fit into the file."""
    try:
        lines = re.split("\r\n?|\n", Path(name).read_bytes().decode("utf-8-sig")) if Path(name).exists() else [""]
    except UnicodeDecodeError:
        return None
    except OSError as error:
        raise HmmtagError(f"{name}: cannot read: {error.strerror}") from None
    entries = list(filter(_is_entry, lines))
    spreadsheet = headers.find_header(entries) or not all(re.search(r"[ \t]", line) for line in entries)
    return None if spreadsheet or name == "-" or Path(name).suffix in (".gz", ".csv", ".xlsx") else lines


def takes_answers(name: str) -> bool:
    return _lines_of(name) is not None


class CorrectionsFile:
    def __init__(self, name: str) -> None:
        """Refuses, before any question, a file that answers cannot be added to."""
        self.name = name
        check_outputs([name])
        if (lines := _lines_of(name)) is None:
            raise HmmtagError(
                f"{name}: answers are added to a plain tab-separated file, which this is not; "
                "name another after it, as in --corrections answers.tsv"
            )
        self.words = {_word_of(line.removeprefix("%% ")) for line in lines}  # suggestions too
        self._pending = "\n" if lines[-1] else ""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps a second review out, whose undo would remove this one's answer."""
        path, existed = Path(self.name), Path(self.name).exists()
        with path.open("ab") as stream:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise HmmtagError(
                        f"{self.name}: another review is adding to it; end that one, or name another with --corrections"
                    ) from None
                except OSError:
                    pass  # some network file systems have no locks
            try:
                yield
            finally:
                if not existed and not os.fstat(stream.fileno()).st_size:
                    path.unlink(missing_ok=True)

    def answer(self, word: str, tags: Sequence[str]) -> None:
        self.add(as_line(word, tags))

    def skip(self, word: str) -> None:
        self.add(_SKIPPED + word)

    def undo(self, word: str) -> None:
        self.add(_UNDONE + word)

    def add(self, line: str) -> None:
        try:
            with Path(self.name).open("ab") as stream:
                stream.write(f"{self._pending}{line}\n".encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise HmmtagError(f"{self.name}: cannot write: {error.strerror}; the earlier answers are saved") from None
        self._pending = ""
