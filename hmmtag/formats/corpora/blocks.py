"""A block of lines split into fields, and the batch of sentences that is parsed from it."""

from dataclasses import dataclass, field

import numpy as np

from hmmtag.common.arrays import Bools, Ints, number
from hmmtag.common.sentences import Sentences
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.headers import unquote

from .layout import Layout


class Block:
    """Lines of UTF-8, split into fields."""

    def __init__(self, data: bytes, layout: Layout, source: str, first_line: int) -> None:
        self.data, self.layout, self.source, self.first_line = data, layout, source, first_line
        self.starts, self.ends, self.firsts, self.line_ends = _scan.split(
            data, layout.separator.encode(), layout.quoted
        )
        self.widths = np.diff(self.firsts)

    def error(self, row: int, message: str) -> HmmtagError:
        return HmmtagError(f"{self.source}:{self.first_line + row}: {message}")

    def column(self, rows: Ints, column: int) -> tuple[list[str], Ints]:
        """The distinct texts in a column, and each row's index among them. A missing field is empty."""
        fields = np.minimum(self.firsts[rows] + column, len(self.starts) - 1)
        starts = self.starts[fields]
        texts, ids = _scan.intern(self.data, starts, np.where(self.widths[rows] > column, self.ends[fields], starts))
        if not self.layout.quoted:
            return texts, ids
        for index, text in enumerate(texts):
            if "\t" in text or (text.count('"') == 1 and text[0] == '"' != text):
                raise self.error(
                    int(rows[np.argmax(ids == index)]), f"the cell {text[:40]!r} holds a tab or a line break; remove it"
                )
        return deduplicated([unquote(text) for text in texts], ids)

    def begins_with(self, rows: Ints, prefix: bytes) -> Bools:
        data, starts = np.frombuffer(self.data, np.uint8), self.starts[self.firsts[rows]]
        found = data[starts] == prefix[0]
        for index in np.flatnonzero(found).tolist() if len(prefix) > 1 else ():
            found[index] = self.data.startswith(prefix, starts[index])
        return np.asarray(found)

    def filled_rows(self) -> Ints:
        return np.flatnonzero(self.widths > 0)


@dataclass(frozen=True)
class Batch(Sentences):
    """Sentences with what a writer needs to give the input back."""

    layout: Layout
    block: Block | None = None
    texts: list[str] = field(default_factory=list)  # of tokenised prose, by sentence
    glued: Bools | None = None  # by token of tokenised prose: no space follows it


def deduplicated(texts: list[str], ids: Ints) -> tuple[list[str], Ints]:
    merged: dict[str, int] = {}
    new_ids = number(texts, merged)
    return list(merged), new_ids[ids]
