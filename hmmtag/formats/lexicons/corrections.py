"""The file that `review` writes its answers to. It only grows: a skip and an undo are lines too."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from hmmtag.common.appending import GrowingFile
from hmmtag.common.tag_matching import CONFIRMED, likely_meant
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of, unquote

from .rows import Rows, is_comment

LEMMA_MARK = "="  # an answer gives a lemma as `=go`, among its tags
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


def _answered_word(line: str) -> str:
    """In a file that was typed by hand, a space may stand for the tab."""
    return canonical(_word_of(line) if "\t" in line else line.split()[0])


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


def is_lemma(cell: str) -> bool:
    return cell.startswith(LEMMA_MARK) and any(map(str.isalnum, cell))


def without_undone(lines: list[str]) -> list[str]:
    """The lines, less the last answer or skip for a word before each line that undoes it."""
    lines = lines.copy()
    for row in [row for row, line in enumerate(lines) if line.startswith(_UNDONE)]:
        word = canonical(lines[row].removeprefix(_UNDONE).strip(" \t"))
        earlier = (
            at
            for at in reversed(range(row))
            if (_is_entry(lines[at]) and _answered_word(lines[at]) == word) or lines[at] == _SKIPPED + word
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


class CorrectionsFile(GrowingFile):
    def __init__(self, name: str) -> None:
        """Refuses, before any question, a file that answers cannot be added to."""
        super().__init__(name, "--corrections")
        if (lines := _lines_of(name)) is None:
            raise HmmtagError(
                f"{name}: answers are added to a plain tab-separated file, which this is not; "
                "name another after it, as in --corrections answers.tsv"
            )
        self.words = {_word_of(line.removeprefix("%% ")) for line in lines}  # suggestions too

    def _answered(self) -> dict[str, list[str]]:
        """Return the lines that stand, by their word."""
        found: dict[str, list[str]] = {}
        for line in filter(_is_entry, without_undone(_lines_of(self.name) or [])):
            found.setdefault(_answered_word(line), []).append(line)
        return found

    def keep(self, answers: Mapping[str, Sequence[str]], known_tags: Collection[str] = ()) -> int:
        """Add those that the file does not have, each in place of any earlier one for its word. Return how many."""
        answered, lines, count = self._answered(), [], 0
        for word, cells in answers.items():
            others = set(known_tags).difference(cells)
            line = as_line(word, [cell + CONFIRMED if likely_meant(cell, others) else cell for cell in cells])
            if answered.get(word) != [line]:
                lines += [*[_UNDONE + word] * len(answered.get(word, ())), line]
                count += 1
        if lines:
            self.add("\n".join(lines))
        return count

    def add_missing(self, answers: Mapping[str, Sequence[str]]) -> int:
        answered = self._answered()
        tags = {cell for cells in answers.values() for cell in cells}
        return self.keep({word: cells for word, cells in answers.items() if word not in answered}, tags)

    def skip(self, word: str) -> None:
        self.add(_SKIPPED + word)

    def undo(self, word: str) -> None:
        self.add(_UNDONE + word)
