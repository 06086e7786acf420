"""What every layout of a word list is read into."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count, repeat
from operator import gt
from typing import Any, NamedTuple, TypeVar

from hmmtag.errors import HmmtagError

log = logging.getLogger("hmmtag")

Cells = tuple[str, ...]
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

_SAMPLE_ROWS = 2000


class Rows(NamedTuple):
    """Parallel lists, with an item for each row."""

    lines: Sequence[int]
    words: list[str]
    cells: list[Cells]  # tags and, if `counted`, their counts
    counted: bool = False
    lemmas: Sequence[Cells] = ()  # one for each of a row's tags, or one for all
    of_headwords: bool = False  # although some of their forms are among the words

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        has_lemmas = any(part.lemmas for part in parts)
        return Rows(
            [line for part in parts for line in part.lines],
            [word for part in parts for word in part.words],
            [cells for part in parts for cells in part.cells],
            counted=any(part.counted for part in parts),
            lemmas=[row for part in parts for row in part.lemmas or [()] * len(part.words)] if has_lemmas else (),
        )

    def with_forms(self, forms: Sequence[Sequence[str]]) -> "Rows":
        """Add a row for each of a row's other forms, with its tags, and with its word as their lemma."""
        added = [(row, form) for row, found in enumerate(forms) for form in found if form != self.words[row]]
        if not added:
            return self
        lemmas = [given or (word,) for word, given in zip(self.words, self.lemmas or repeat(()), strict=False)]
        rows = [*range(len(self.words)), *(row for row, _ in added if self.words[row])]
        words = [*self.words, *(form for row, form in added if self.words[row])]
        lines, cells = [self.lines[row] for row in rows], [self.cells[row] for row in rows]
        return Rows(lines, words, cells, self.counted, [lemmas[row] for row in rows], of_headwords=True)

    def where(self, keep: Sequence[bool]) -> "Rows":
        lines, words, cells, lemmas = (
            list[Any](compress(column, keep)) for column in (self.lines, self.words, self.cells, self.lemmas)
        )
        return self._replace(lines=lines, words=words, cells=cells, lemmas=lemmas)


@dataclass
class Diagnostics:
    """What there is to tell the user about a file."""

    name: str
    warnings: list[str] = field(default_factory=list)
    layout: str | None = None  # if it is not a plain table of words and tags
    needs_text: bool = False  # to be read rightly

    def error(self, line: int | None, message: str) -> HmmtagError:
        return HmmtagError(self._placed(line, message))

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(self._placed(line, message))

    def describe(self, more: str) -> None:
        self.layout = f"{self.layout}; {more}" if self.layout else more

    def left_out(self, lines: Sequence[int]) -> None:
        if lines:
            self.warn(lines[0], f"an entry has tags but no word; left out {len(lines):,} like it")

    def copy(self) -> "Diagnostics":
        return replace(self, warnings=list(self.warnings))

    def report(self) -> None:
        if self.layout:
            log.info(f"{self.name}: {self.layout}")
        for warning in self.warnings:
            log.warning(warning)

    def _placed(self, line: int | None, message: str) -> str:
        return f"{self.name}{f':{line}' if line else ''}: {message}"


def spread(items: Sequence[Item]) -> Sequence[Item]:
    """Enough items to judge by, from all over the file."""
    return items[:: len(items) // _SAMPLE_ROWS + 1]


def once_each(work: Callable[[Key], Item], items: Sequence[Key]) -> list[Item]:
    """The result for each item, worked out once for equal ones. A large list has few distinct rows of tags."""
    results = {item: work(item) for item in dict.fromkeys(items)}
    return list(map(results.__getitem__, items))


def starting_with(texts: Sequence[str], marks: str) -> list[int]:
    """The places of the texts that start with one of these marks."""
    beyond = chr(ord(max(marks)) + 1)
    early = compress(count(), map(gt, repeat(beyond), texts))  # far faster than a look at each first character
    return [place for place in early if texts[place] and texts[place][0] in marks]


def is_comment(line: str) -> bool:
    """In any layout. A line that starts with `#` may be an entry, so each layout judges those itself."""
    return line.startswith(("%%", ";;;")) and (line[2:3] == " " or "\t" not in line) and bool(line.strip(";"))
