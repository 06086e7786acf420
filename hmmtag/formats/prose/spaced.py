"""Tokens of text with spaces. Python runs once for each distinct stretch between them."""

import re
import threading
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern, ragged_take, segment_ids, starts_of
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
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._numbering = _scan.Numbering()
        self._chunks: list[str] = []
        self._texts: dict[str, int] = {}
        self._names = np.zeros(0, object)  # by text
        self._dotted = np.zeros(0, bool)  # a word that kept its period
        self._chunk_starts = np.zeros(1, np.int64)
        self._pieces = np.zeros((3, 0), np.int32)  # by chunk and token: its text, start and end

    def tokens(self, text: str, opens: Bools) -> Tokens:
        tokens = self._pieces_of(text.encode(), opens)
        if self._joiner:
            firsts = self._joiner.word_starts(tokens.as_atoms(text, opens))
            tokens = Tokens.between(text, *grouped(tokens.starts, tokens.ends, firsts), tokens.lines[firsts])
        return rejoined(tokens, opens, self.splitter) if "-\n" in text or "\xad\n" in text else tokens

    def _pieces_of(self, data: bytes, opens: Bools) -> Tokens:
        starts, ends, firsts, _ = _scan.split(data, b"", False)
        lines = segment_ids(firsts)
        passages = np.cumsum(opens.astype(np.int32)).take(lines)
        with self._lock:
            if len(self._chunks) > _REMEMBERED_CHUNKS:
                self._forget()
            numbers = self._numbers(data, starts, ends)
            last = np.flatnonzero(np.diff(passages, append=-1) if len(self._dotted) else [])
            last = last[self._dotted[self._pieces[0, self._chunk_starts[numbers[last] + 1] - 1]]]
            closing = [f"{self._chunks[chunk]}\n".encode() for chunk in numbers[last].tolist()]
            bounds = starts_of(list(map(len, closing))).astype(np.int32)
            numbers[last] = self._numbers(b"".join(closing), bounds[:-1], bounds[1:])
            token_starts, cells = ragged_take(self._chunk_starts, numbers.astype(np.intp))
            (texts, fronts, backs), names = self._pieces.take(cells, axis=1), self._names
        chunk_of, texts = segment_ids(token_starts), texts.astype(np.intp)
        if not data.isascii():
            continuing = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
            starts = starts - np.searchsorted(continuing, starts)
        used, origins = np.bincount(texts, minlength=len(names)) > 0, starts.take(chunk_of)
        first, after = origins + fronts, origins + backs
        ids = (np.cumsum(used, dtype=np.int32) - 1).take(texts)
        return Tokens(names[used].tolist(), ids, first, after, lines.take(chunk_of))

    def _numbers(self, data: bytes, starts: Ints, ends: Ints) -> Ints:
        """Each chunk's number. Those that are new are split."""
        chunks, numbers = self._numbering.add(data, starts, ends)
        if not chunks:
            return numbers
        spans = list(map(self._closing_spans if chunks[0][-1] == "\n" else self.splitter.spans, chunks))
        texts = intern(
            [chunk[start:end] for chunk, numbers in zip(chunks, spans, strict=True) for start, end in numbers],
            self._texts,
        )
        bounds = np.fromiter(chain.from_iterable(chain.from_iterable(spans)), np.int32).reshape(-1, 2)
        names = list(islice(self._texts, len(self._names), None))
        self._chunks += chunks
        self._chunk_starts = np.append(
            self._chunk_starts, starts_of(list(map(len, spans)))[1:] + self._chunk_starts[-1]
        )
        self._pieces = np.append(self._pieces, np.vstack([texts, bounds.T]), axis=1)
        self._names = np.append(self._names, np.array(names, object))
        self._dotted = np.append(
            self._dotted, np.array([n[-1] == "." and bool(_DOTTED.fullmatch(n)) for n in names], bool)
        )
        return numbers

    def _closing_spans(self, chunk: str) -> list[Span]:
        """A chunk that ends in a line feed ends a passage, where a period serves the sentence."""
        if spans := self.splitter.spans(chunk[:-1]):
            start, end = spans.pop()
            spans += [(start, cut), (cut, end)] if (cut := chunk.rfind(".", start, end)) > start else [(start, end)]
        return spans
