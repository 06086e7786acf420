"""Running text as batches of tokenised sentences."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import regex

from hmmtag import limits
from hmmtag.common.arrays import Bools
from hmmtag.common.sentences import token_too_long
from hmmtag.formats.corpora.blocks import Batch, Running
from hmmtag.formats.corpora.layout import KnownWords, Layout
from hmmtag.formats.corpora.structure import is_markup
from hmmtag.formats.source.text import TextSource, sentence_too_long

from .abbreviations import with_abbreviations
from .chunks import ChunkSplitter
from .expansion import expanded
from .tokenizer import Tokenizer

_NARROWEST, _WIDEST = 40, 120  # the margins at which people wrap text
_FULL_LINE = 0.85  # of the margin
_FINISHED = regex.compile(r"[\p{Sentence_Terminal}…:][\p{Pe}\p{Quotation_Mark}\p{Cf}]*$")
_STOP = regex.compile(r"[\p{Sentence_Terminal}…,]")


def tokenizer_for(known: KnownWords, sample: str = "") -> Tokenizer:
    """One serves all the files of a corpus. A word list learns its abbreviations from the `sample`."""
    if known.tokenizer is None:
        weights = known.weights if known.counted else with_abbreviations(known.weights, sample)
        known.tokenizer = Tokenizer(ChunkSplitter(weights, known.listed, known.multiwords))
    return known.tokenizer


class _Wrapping:
    """Tells a line break that only wraps the text from one that ends a passage."""

    def __init__(self, known: KnownWords) -> None:
        self._known, self._before = known, ""
        self.margin, self._punctuated = 0, False  # until a sentence has a stop, each line is one

    def opens(self, lines: list[str]) -> list[bool]:
        texts = [line.strip() for line in lines]
        if not self.margin and (lengths := sorted(len(text) for text in texts[:200] if text)):
            self.margin = lengths[len(lengths) * 95 // 100]
        self._punctuated = self._punctuated or any(map(_STOP.search, texts))
        befores, self._before = [self._before, *texts], texts[-1]
        if self.margin > _WIDEST or not self._punctuated:
            return [True] * len(texts)
        return [
            not (before and text and self._continues(before, text))
            for before, text in zip(befores, texts, strict=False)
        ]

    def _continues(self, before: str, after: str) -> bool:
        full = self.margin >= _NARROWEST and len(before) + len(after.split(None, 1)[0]) >= _FULL_LINE * self.margin
        if not before[-1].isalnum() and _FINISHED.search(before[-20:]):
            last = before.rsplit(None, 1)[-1]
            return (
                full and last[0].isupper() and last[-1] == "." and tokenizer_for(self._known).splitter.weight(last) > 0
            )
        return full or after[0].islower() or before[-1] in ",;"


class ProseReader:
    def __init__(self, source: TextSource, known: KnownWords, line: int, position: int) -> None:
        """Any lines before `line` were blank, and had `position` characters."""
        assert source.line_shifts
        self._source, self._known, self._line, self._position = source, known, line, position
        self._shifts, self._sentences, self._after_blank = source.line_shifts, 0, True
        self._shifts.take(line - 1)
        self._wrapping = _Wrapping(known)

    def batches(self, blocks: Iterator[bytes]) -> Iterator[Batch]:
        start = next(blocks)
        tokenizer_for(self._known, start.decode())
        lines, opens, size = list[str](), list[bool](), 0
        for block in chain([start], blocks):
            new = block.decode().split("\n")[:-1]
            flags = self._wrapping.opens(["" if "<" in line[:20] and is_markup(line) else line for line in new])
            lines, opens = lines + new, opens + flags
            size = size + len(block) if True not in flags else 0
            if size > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{self._source.name}:{self._line}")
            # The last passage may go on in the next block, unless the writer is waiting for its answer.
            cut = len(lines)
            if self._source.stream.ready():
                cut -= flags[::-1].index(True) + 1 if True in flags else cut
            if cut:
                yield self._batch(lines[:cut], opens[:cut])
                lines, opens = lines[cut:], opens[cut:]
        if lines:
            yield self._batch(lines, opens)

    def _batch(self, lines: list[str], opens: list[bool]) -> Batch:
        markup = {row: line for row, line in enumerate(lines) if "<" in line[:20] and is_markup(line)}
        lines = [" " * len(line) if row in markup else line for row, line in enumerate(lines)] if markup else lines
        batch = _in_tokens(lines, np.array(opens), self._known, self._source.name, self._line)
        assert batch.running
        rows = batch.lines - self._line
        firsts, befores = rows[batch.offsets[:-1]], np.append(-1, rows)[batch.offsets[:-1]]
        after_blank = np.array([self._after_blank, *(not line.strip() for line in lines)])
        running = batch.running._replace(
            shifts=self._position + self._shifts.take(len(lines))[rows],
            asides=[(int(np.searchsorted(rows, row)), line) for row, line in markup.items()],
            paragraphs=(befores < firsts) & (after_blank[firsts] | (self._wrapping.margin > _WIDEST)),
            sentences_before=self._sentences,
        )
        self._line, self._position = self._line + len(lines), self._position + len(running.text)
        self._sentences, self._after_blank = self._sentences + len(batch), bool(after_blank[-1])
        return replace(batch, running=running)


def tokenised(lines: list[str], opens: Bools, known: KnownWords, source: str, first_line: int) -> Batch:
    """`opens` tells, by line, whether it starts a passage."""
    return _in_tokens(lines, opens, known, source, first_line).finished()


def _in_tokens(lines: list[str], opens: Bools, known: KnownWords, source: str, first_line: int) -> Batch:
    """Its multiword tokens are still whole."""
    text, tokenizer = "\n".join(lines) + "\n", tokenizer_for(known)
    found = tokenizer.split(text.encode(), opens)
    if (long := found.ends - found.starts > limits.TOKEN_CHARACTERS).any():
        raise token_too_long(f"{source}:{first_line + found.lines[long][0]}", found.texts[found.ids[long][0]])
    paragraphs = np.zeros(len(found.offsets) - 1, bool)
    running = Running(text, found.starts, found.ends, np.zeros(len(found.ids), int), [], [], paragraphs)
    untagged, places = np.full(len(found.ids), -1, np.int32), found.lines + first_line
    batch = Batch(found.texts, found.ids, found.offsets, [], untagged, source, places, Layout("prose"), running=running)
    if not known.multiwords:
        return batch
    return replace(batch, finish=partial(expanded, analyse=tokenizer.splitter.analysis, likelihoods=known.likelihoods))
