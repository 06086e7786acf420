"""The file that `review` writes its answers to. It only grows: a skip and an undo are lines too."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from hmmtag.common.files import check_outputs
from hmmtag.errors import HmmtagError
from hmmtag.formats import headers

_SKIPPED, _UNDONE = "%% skipped: ", "%% undone: "


def without_undone(lines: list[str]) -> list[str]:
    """The lines, less the last answer or skip for a word before each line that undoes it."""
    lines = lines.copy()
    for row in [row for row, line in enumerate(lines) if line.startswith(_UNDONE)]:
        word = lines[row].removeprefix(_UNDONE).strip()
        earlier = (
            at for at in reversed(range(row)) if lines[at].startswith(f"{word}\t") or lines[at] == _SKIPPED + word
        )
        lines[next(earlier, row)] = ""
    return lines


def skipped_words(lines: list[str]) -> list[str]:
    return [line.removeprefix(_SKIPPED).strip() for line in lines if line.startswith(_SKIPPED)]


def undone_words(lines: list[str]) -> list[str]:
    return [line.removeprefix(_UNDONE).strip() for line in lines if line.startswith(_UNDONE)]


class CorrectionsFile:
    def __init__(self, name: str) -> None:
        """Refuses, before any question, a file that a line of tab-separated UTF-8 would not fit into."""
        self.name = name
        check_outputs([name])
        try:
            text = Path(name).read_bytes().decode("utf-8-sig") if Path(name).exists() else ""
        except UnicodeDecodeError:
            text = None
        except OSError as error:
            raise HmmtagError(f"{name}: cannot read: {error.strerror}") from None
        rows = [line for line in (text or "").splitlines() if line.strip() and not line.startswith(("%%", "#"))]
        spreadsheet = headers.find_header(rows) or not all(re.search(r"[ \t]", row) for row in rows)
        if text is None or spreadsheet or name == "-" or Path(name).suffix in (".gz", ".csv", ".xlsx"):
            raise HmmtagError(
                f"{name}: answers are added to a plain tab-separated file, which this is not; "
                "name one after it, as in --corrections fixes.tsv"
            )
        self.words = {line.removeprefix("%% ").partition("\t")[0] for line in text.splitlines()}  # suggestions too
        self._pending = "\n" if text and not text.endswith(("\n", "\r")) else ""

    def answer(self, word: str, tags: Sequence[str]) -> None:
        self.add("\t".join([word, *tags]))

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
