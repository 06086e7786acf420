"""Running text to tokens and sentences. Python runs once for each distinct stretch between spaces."""

import threading
from enum import IntFlag, auto
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import regex

from hmmtag.common.arrays import Bools, Ints, intern, ragged_take, segment_ids, starts_of
from hmmtag.common.words import plain_form
from hmmtag.formats import _scan

from .chunks import ChunkSplitter, Span

_REMEMBERED_CHUNKS = 1 << 18


class Sort(IntFlag):
    """What a token says about the ends of sentences."""

    STOP = auto()
    ASCII_STOP = auto()
    ELLIPSIS = auto()
    CLOSER = auto()  # a closing bracket, or a quotation mark
    EMOTICON = auto()
    CONTINUES = auto()  # a comma or the like
    LOWER = auto()
    CAPITAL = auto()
    OPENER = auto()  # capitalised, though it is usually in lower case
    SMALL_NUMBER = auto()
    NUMBER = auto()
    DOTTED = auto()  # a word that kept its period
    ABBREVIATION = auto()  # one of those that may end a sentence, unlike a title or an initial


_PATTERNS = {
    Sort.STOP: r"([\p{Sentence_Terminal}…]\ufe0f?)+",
    Sort.ASCII_STOP: r"[.!?]+",
    Sort.ELLIPSIS: r"\.\.+",
    Sort.CLOSER: r"(?!\p{Ps})[\p{Pe}\p{Quotation_Mark}]|''",
    Sort.EMOTICON: r"[:;=]-?[()DPp]",
    Sort.CONTINUES: r"(?!-)[\p{Sentence_Break=SContinue};](?<!\p{Pd})",
    Sort.SMALL_NUMBER: r"\d\d?",
    Sort.NUMBER: r"\d+",
    Sort.DOTTED: r"[^.]*\w\.",
    Sort.ABBREVIATION: r"\p{Ll}{3,}\.|\d{3,}\.|(\p{L}\.){2,}",
}
_MATCHERS = [(int(sort), regex.compile(pattern).fullmatch) for sort, pattern in _PATTERNS.items()]


class Tokens(NamedTuple):
    texts: list[str]  # distinct
    ids: Ints
    starts: Ints  # in characters
    ends: Ints
    lines: Ints  # counted from zero
    offsets: Ints  # of the sentences


class Tokenizer:
    def __init__(self, splitter: ChunkSplitter) -> None:
        self.splitter = splitter
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._numbering = _scan.Numbering()
        self._chunks: list[str] = []
        self._texts: dict[str, int] = {}
        self._names = np.zeros(0, object)  # by text
        self._sorts = np.zeros(0, np.int32)
        self._chunk_starts = np.zeros(1, np.int64)
        self._pieces = np.zeros((3, 0), np.int32)  # by chunk and token: its text, start and end

    def split(self, data: bytes, opens: Bools) -> Tokens:
        """`opens` tells, by line, whether it starts a passage. No sentence runs from one passage into the next."""
        starts, ends, firsts, _ = _scan.split(data, b"", False)
        lines = segment_ids(firsts)
        passages = np.cumsum(opens.astype(np.int32)).take(lines)
        with self._lock:
            if len(self._chunks) > _REMEMBERED_CHUNKS:
                self._forget()
            own = self._numbers(data, starts, ends)
            last = np.flatnonzero(np.diff(passages, append=-1) if len(self._sorts) else [])
            last = last[self._sorts[self._pieces[0, self._chunk_starts[own[last] + 1] - 1]] & Sort.DOTTED > 0]
            closing = [f"{self._chunks[chunk]}\n".encode() for chunk in own[last].tolist()]
            bounds = starts_of(list(map(len, closing))).astype(np.int32)
            own[last] = self._numbers(b"".join(closing), bounds[:-1], bounds[1:])
            token_starts, cells = ragged_take(self._chunk_starts, own.astype(np.intp))
            (texts, fronts, backs), sorts, names = self._pieces.take(cells, axis=1), self._sorts, self._names
        chunk_of, texts = segment_ids(token_starts), texts.astype(np.intp)
        if not data.isascii():
            continuing = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
            starts = starts - np.searchsorted(continuing, starts)
        used, origins = np.bincount(texts, minlength=len(sorts)) > 0, starts.take(chunk_of)
        first, after = origins + fronts, origins + backs
        offsets = _sentence_offsets(sorts.take(texts), first, after, passages.take(chunk_of))
        ids = (np.cumsum(used, dtype=np.int32) - 1).take(texts)
        return Tokens(names[used].tolist(), ids, first, after, lines.take(chunk_of), offsets)

    def _numbers(self, data: bytes, starts: Ints, ends: Ints) -> Ints:
        """Each chunk's number. Those that are new are split."""
        chunks, numbers = self._numbering.add(data, starts, ends)
        if not chunks:
            return numbers
        spans = list(map(self._closing_spans if chunks[0][-1] == "\n" else self.splitter.spans, chunks))
        texts = intern(
            [chunk[start:end] for chunk, own in zip(chunks, spans, strict=True) for start, end in own], self._texts
        )
        bounds = np.fromiter(chain.from_iterable(chain.from_iterable(spans)), np.int32).reshape(-1, 2)
        names = list(islice(self._texts, len(self._names), None))
        self._chunks += chunks
        self._chunk_starts = np.append(
            self._chunk_starts, starts_of(list(map(len, spans)))[1:] + self._chunk_starts[-1]
        )
        self._pieces = np.append(self._pieces, np.vstack([texts, bounds.T]), axis=1)
        self._names = np.append(self._names, np.array(names, object))
        self._sorts = np.append(self._sorts, np.array(list(map(self._sort_of, names)), np.int32))
        return numbers

    def _closing_spans(self, chunk: str) -> list[Span]:
        """A chunk that ends in a line feed ends a passage, where a period serves the sentence."""
        if spans := self.splitter.spans(chunk[:-1]):
            start, end = spans.pop()
            spans += [(start, cut), (cut, end)] if (cut := chunk.rfind(".", start, end)) > start else [(start, end)]
        return spans

    def _sort_of(self, text: str) -> int:
        text = text if text.isascii() or text in "“”„‘’" else plain_form(text)
        # No pattern fits most words, nor a number with marks in it.
        plain = (text[0].isalpha() and text[-1] != ".") or (text[-1].isdecimal() and not text.isdecimal())
        sort = 0 if plain else sum([sort for sort, matches in _MATCHERS if matches(text, concurrent=False)])
        if text[0].isupper():
            sort |= _NUMBER * (len(text) > 1 and not text.strip("IVXL"))
            return sort | _CAPITAL | _OPENER * (text.isalpha() and self.splitter.is_usually_lower_case(text))
        return sort | _LOWER * text[0].islower()


# Plain ints are far faster.
_LOWER, _CAPITAL, _OPENER, _NUMBER = map(int, (Sort.LOWER, Sort.CAPITAL, Sort.OPENER, Sort.NUMBER))


def _sentence_offsets(sorts: Ints, starts: Ints, ends: Ints, passages: Ints) -> Ints:
    if not len(sorts):
        return np.zeros(1, np.int64)

    def are(sort: Sort, tokens: Ints) -> Bools:
        return np.asarray(sorts[tokens] & int(sort) > 0)

    glued = np.append(np.append(False, starts[1:] == ends[:-1]), False)  # to the token before
    # Closing marks and emoticons belong to the sentence that has just ended.
    trailing = (sorts & int(Sort.EMOTICON) > 0) | ((sorts & int(Sort.CLOSER) > 0) & (glued[:-1] | ~glued[1:]))
    others = np.flatnonzero(~trailing)
    possible = np.flatnonzero(are(Sort.STOP | Sort.ABBREVIATION, others[:-1]))
    stop, token = others[possible], others[possible + 1]
    previous, opener = token - 1, are(Sort.OPENER, token)
    before_lower_case = ~glued[token] & ~are(Sort.CLOSER | Sort.ELLIPSIS, previous)
    before_others = ~(
        glued[token]
        & are(Sort.ASCII_STOP | Sort.CLOSER, previous)
        & are(Sort.ASCII_STOP, stop)
        & ~are(Sort.CAPITAL, token)
    )
    breaks = np.where(are(Sort.LOWER, token), before_lower_case, before_others) & ~are(
        Sort.CONTINUES | Sort.STOP, token
    )
    before = np.maximum(stop - 1, 0)
    ordinal = glued[stop] & are(Sort.ASCII_STOP, stop) & (previous == stop) & are(Sort.NUMBER, before)
    ordinal &= are(Sort.LOWER, token) | (are(Sort.SMALL_NUMBER, before) & are(Sort.CAPITAL, token) & ~opener)
    breaks = np.where(are(Sort.STOP, stop), breaks & ~ordinal, opener)
    opens = np.append(True, np.append(passages[1:] != passages[:-1], True))
    opens[token[breaks]] = True
    return np.flatnonzero(opens)
