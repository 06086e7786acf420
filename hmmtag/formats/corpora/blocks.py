"""A block of lines split into fields, and the batch of sentences that is parsed from it."""

from dataclasses import dataclass, field

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, number, run_starts
from hmmtag.common.sentences import Sentences, token_too_long
from hmmtag.common.text import canonical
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

    def require(self, faults: Bools, rows: Ints, message: str) -> None:
        if faults.any():
            raise self.error(int(rows[np.argmax(faults)]), message)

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


def used_only(texts: list[str], ids: Ints) -> tuple[list[str], Ints]:
    used = np.bincount(ids, minlength=len(texts)) > 0
    if used.all():
        return texts, ids
    return [text for text, keep in zip(texts, used.tolist(), strict=True) if keep], (
        np.cumsum(used, dtype=np.int32) - 1
    )[ids]


def equal_to(texts: list[str], ids: Ints, text: str | None) -> Bools:
    return np.asarray(ids == texts.index(text)) if text in texts else np.zeros(len(ids), bool)


def batch_of(
    block: Block, words: tuple[list[str], Ints], tags: tuple[list[str], Ints] | None, rows: Ints, offsets: Ints
) -> Batch:
    spellings, tokens = words
    if max(map(len, spellings), default=0) > limits.TOKEN_CHARACTERS:
        longest = max(spellings, key=len)
        raise token_too_long(f"{block.source}:{block.first_line + rows[np.argmax(equal_to(*words, longest))]}", longest)
    tag_ids: dict[str, int] = {}
    token_tags = np.full(len(tokens), -1, np.int32)
    if tags:
        names = [canonical(tag) for tag in tags[0]]
        token_tags = np.array([-1 if t in ("", "_") else tag_ids.setdefault(t, len(tag_ids)) for t in names], np.int32)[
            tags[1]
        ]
    return Batch(
        spellings,
        tokens,
        offsets,
        list(tag_ids),
        token_tags,
        block.source,
        rows + block.first_line,
        block.layout,
        block,
    )


def sentence_offsets(breaks: Bools, rows: Ints) -> Ints:
    """Sentence offsets, given by line where a new sentence starts."""
    return run_starts(np.cumsum(breaks, dtype=np.int32)[rows]) if len(rows) else np.zeros(1, np.int64)
