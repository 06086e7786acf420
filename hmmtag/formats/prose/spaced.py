"""Tokens of text with spaces. Python runs once for each distinct stretch between them."""

import re
import threading
from typing import TYPE_CHECKING

from hmmtag.common.arrays import Bools
from hmmtag.formats import _scan

from .chunks import ChunkSplitter, Span
from .hyphenation import rejoined
from .tokens import Tokens, grouped

if TYPE_CHECKING:
    from hmmtag.segmentation.words import WordSplitter

_REMEMBERED_CHUNKS = 1 << 18
_DOTTED = re.compile(r"[^.]*\w\.")


class SpacedFinder:
    def __init__(self, splitter: ChunkSplitter, joiner: "WordSplitter | None" = None) -> None:
        self.splitter, self._joiner = splitter, joiner
        self._lock, self._table = threading.Lock(), _scan.ChunkTable(splitter.spans, _closing_spans)

    def tokens(self, text: str, opens: Bools) -> Tokens:
        with self._lock:
            if len(self._table) > _REMEMBERED_CHUNKS:
                self._table = _scan.ChunkTable(self.splitter.spans, _closing_spans)
            tokens = Tokens(*self._table.tokens(text, opens))
        if self._joiner:
            firsts = self._joiner.word_starts(tokens.as_atoms(text, opens))
            tokens = Tokens.between(text, *grouped(tokens.starts, tokens.ends, firsts), tokens.lines[firsts])
        return rejoined(tokens, opens, self.splitter) if "-\n" in text or "\xad\n" in text else tokens


def _closing_spans(chunk: str, spans: list[Span]) -> list[Span]:
    """At the end of a passage, a period serves the sentence."""
    if not spans or not _DOTTED.fullmatch(chunk, *spans[-1]):
        return spans
    start, end = spans[-1]
    return [*spans[:-1], (start, end - 1), (end - 1, end)]
