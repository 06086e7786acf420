"""Running text to tokens and sentences. Python runs once for each distinct stretch between spaces."""

import threading
from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np
import regex

from hmmtag.common.arrays import Bools, Ints, look_up, owners, select, starts_of
from hmmtag.common.words import plain_form
from hmmtag.formats import _scan

from .chunks import ChunkSplitter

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
    Sort.STOP: r"[\p{Sentence_Terminal}…]+",
    Sort.ASCII_STOP: r"[.!?]+",
    Sort.ELLIPSIS: r"\.\.+",
    Sort.CLOSER: r"[\p{Pe}\p{Quotation_Mark}]|''",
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
        self._chunks: dict[str, int] = {}
        self._texts: dict[str, int] = {}
        self._names: list[str] = []
        self._sorts = np.zeros(0, np.int32)  # by text
        self._chunk_starts = np.zeros(1, np.int64)
        self._pieces = np.zeros((0, 3), np.int32)  # by chunk and token: its text, start and end

    def split(self, data: bytes, opens: Bools) -> Tokens:
        """`opens` tells, by line, whether it starts a passage. No sentence runs from one passage into the next."""
        starts, ends, firsts, _ = _scan.split(data, b"", False)
        chunks, chunk_ids = _scan.intern(data, starts, ends)
        lines = owners(firsts)
        passages = np.cumsum(opens.astype(np.int32))[lines]
        with self._lock:
            if len(self._chunks) > _REMEMBERED_CHUNKS:
                self._forget()
            own = self._learn(chunks)[chunk_ids]
            last = np.flatnonzero(np.diff(passages, append=-1))
            last = (
                last[self._sorts[self._pieces[self._chunk_starts[own[last] + 1] - 1, 0]] & Sort.DOTTED > 0]
                if len(self._pieces)
                else last[:0]
            )
            own[last] = self._learn([chunks[chunk] + "\n" for chunk in chunk_ids[last].tolist()])
            token_starts, cells = select(self._chunk_starts, own)
            pieces, sorts, names = self._pieces.take(cells, axis=0), self._sorts, self._names
        chunk_of = owners(token_starts)
        if not data.isascii():
            continuing = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
            starts = starts - np.searchsorted(continuing, starts)
        used = np.bincount(pieces[:, 0], minlength=len(sorts)) > 0
        first, after = starts[chunk_of] + pieces[:, 1], starts[chunk_of] + pieces[:, 2]
        offsets = _sentence_offsets(sorts[pieces[:, 0]], first, after, passages[chunk_of])
        texts = [names[text] for text in np.flatnonzero(used).tolist()]
        return Tokens(
            texts, (np.cumsum(used, dtype=np.int32) - 1)[pieces[:, 0]], first, after, lines[chunk_of], offsets
        )

    def _learn(self, chunks: list[str]) -> Ints:
        """Each chunk's number. One that ends in a line feed ends a passage, where a period serves the sentence."""
        known, texts, sizes, pieces = self._chunks, self._texts, [], list[int]()
        numbers = look_up(chunks, known)
        for index in np.flatnonzero(numbers < 0).tolist():
            if (chunk := chunks[index]) in known:
                numbers[index] = known[chunk]
                continue
            numbers[index] = known[chunk] = len(known)
            spans = self.splitter.spans(chunk.removesuffix("\n"))
            if chunk[-1] == "\n" and spans:
                start, end = spans.pop()
                spans += [(start, cut), (cut, end)] if (cut := chunk.rfind(".", start, end)) > start else [(start, end)]
            sizes.append(len(spans))
            for start, end in spans:
                pieces += texts.setdefault(chunk[start:end], len(texts)), start, end
        if sizes:
            self._chunk_starts = np.append(self._chunk_starts, starts_of(sizes)[1:] + self._chunk_starts[-1])
            self._pieces = np.append(self._pieces, np.array(pieces, np.int32).reshape(-1, 3), axis=0)
            self._names = list(texts)
            self._sorts = np.append(
                self._sorts, np.array(list(map(self._sort_of, self._names[len(self._sorts) :])), np.int32)
            )
        return numbers

    def _sort_of(self, text: str) -> int:
        if text.isalpha() and text.islower():
            return _LOWER * text[0].islower()
        text = plain_form(text) if text not in "“”„‘’" else text
        sort = 0 if text.isalpha() else sum(sort for sort, matches in _MATCHERS if matches(text))
        if text[0].isupper():
            return sort | _CAPITAL | _OPENER * (text.isalpha() and self.splitter.is_usually_lower_case(text))
        return sort | _LOWER * text[0].islower()


_LOWER, _CAPITAL, _OPENER = int(Sort.LOWER), int(Sort.CAPITAL), int(Sort.OPENER)  # plain ints are far faster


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
    number = np.maximum(stop - 1, 0)
    ordinal = glued[stop] & are(Sort.ASCII_STOP, stop) & (previous == stop) & are(Sort.NUMBER, number)
    ordinal &= are(Sort.LOWER, token) | (are(Sort.SMALL_NUMBER, number) & are(Sort.CAPITAL, token) & ~opener)
    breaks = np.where(are(Sort.STOP, stop), breaks & ~ordinal, opener)
    opens = np.append(True, np.append(passages[1:] != passages[:-1], True))
    opens[token[breaks]] = True
    return np.flatnonzero(opens)
