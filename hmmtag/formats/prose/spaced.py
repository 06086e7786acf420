"""Tokens of text with spaces. Python runs once for each distinct stretch between them."""

import re
import threading
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.common.arrays import Bools
from hmmtag.formats import _scan
from hmmtag.formats.interned import deduplicated, used_only

from .chunks import ChunkSplitter, Span
from .tokens import Tokens, grouped

if TYPE_CHECKING:
    from hmmtag.segmentation.words import WordSplitter

_REMEMBERED_CHUNKS = 1 << 18
_FUNCTION_WORD = 0.005  # its share of all tokens
_HYPHENS = "-\xad"  # plain and soft
_DOTTED = re.compile(r"[^.]*\w\.")


class SpacedFinder:
    def __init__(self, splitter: ChunkSplitter, joiner: "WordSplitter | None" = None) -> None:
        self.splitter = splitter
        self._joiner = joiner
        self._lock = threading.Lock()
        self._table = _scan.ChunkTable(splitter.spans, _closing_spans)

    def tokens(self, text: str, opens: Bools) -> Tokens:
        with self._lock:
            if len(self._table) > _REMEMBERED_CHUNKS:
                self._table = _scan.ChunkTable(self.splitter.spans, _closing_spans)
            tokens = Tokens(*self._table.tokens(text, opens))
        if self._joiner:
            firsts = self._joiner.word_starts(tokens.as_atoms(text, opens))
            tokens = Tokens.between(text, *grouped(tokens.starts, tokens.ends, firsts), tokens.lines[firsts])
        if "-\n" in text or "\xad\n" in text:
            tokens = _rejoined(tokens, opens, self.splitter)
        return tokens


def _closing_spans(chunk: str, spans: list[Span]) -> list[Span]:
    """Return the spans of a passage's last chunk, whose final period ends the sentence and so is a token."""
    if not spans or not _DOTTED.fullmatch(chunk, *spans[-1]):
        return spans
    start, end = spans[-1]
    return [*spans[:-1], (start, end - 1), (end - 1, end)]


def _rejoined(tokens: Tokens, opens: Bools, splitter: ChunkSplitter) -> Tokens:
    """Make one token of each word that a hyphen breaks at the margin of wrapped text."""
    texts = list(tokens.texts)
    ids = tokens.ids.copy()
    kept = np.ones(len(ids), bool)  # the others join the token before them
    hyphenated = np.array([text[-1] in _HYPHENS for text in texts], bool)[ids[:-1]]
    wrapped = (np.diff(tokens.lines) == 1) & ~tokens.opening(opens)[1:]
    for last in np.flatnonzero(hyphenated & wrapped).tolist():
        is_split_off = texts[ids[last]] == "-" and last > 0 and tokens.ends[last - 1] == tokens.starts[last]
        first = last - 1 if is_split_off else last
        head = texts[ids[first]].rstrip(_HYPHENS)
        tail = texts[ids[last + 1]]
        if not (head[-1:].isalpha() and tail[0].islower() and kept[first]):
            continue
        word = _mended(head, tail, splitter)
        if word and len(splitter.spans(word)) == 1:
            ids[first] = len(texts)
            texts.append(word)
            kept[first + 1 : last + 2] = False
    texts, ids = used_only(*deduplicated(texts, ids[kept]))
    return Tokens(texts, ids, *grouped(tokens.starts, tokens.ends, kept), tokens.lines[kept])


def _mended(head: str, tail: str, splitter: ChunkSplitter) -> str | None:
    """Return the word that two halves make, with a hyphen if the vocabulary shows a compound; None if they are two."""
    whole = head + tail
    compound = f"{head}-{tail}"
    if not splitter.weight(whole):
        if splitter.share(tail) > _FUNCTION_WORD:  # as in `pre- and post-war`
            return None
        if splitter.weight(head) and splitter.weight(tail):
            return compound
    return compound if splitter.weight(compound) > splitter.weight(whole) else whole
