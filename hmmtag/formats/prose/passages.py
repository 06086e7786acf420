"""Running text as batches of tokenised sentences."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import regex

from hmmtag import limits
from hmmtag.common.sentences import token_too_long
from hmmtag.formats.corpora.blocks import Batch, Running
from hmmtag.formats.corpora.layout import KnownWords, Layout
from hmmtag.formats.corpora.structure import is_markup
from hmmtag.formats.source.text import TextSource, sentence_too_long

from .abbreviations import with_abbreviations
from .chunks import ChunkSplitter
from .tokenizer import Tokenizer

_NARROWEST, _WIDEST = 40, 120  # the margins at which people wrap text
_FULL_LINE = 0.85  # of the margin
_FINISHED = regex.compile(r"[\p{Sentence_Terminal}…:][\p{Pe}\p{Quotation_Mark}\p{Cf}]*$")
_STOP = regex.compile(r"[\p{Sentence_Terminal}…,]")


def tokenizer_for(known: KnownWords, sample: str = "") -> Tokenizer:
    """One serves all the files of a corpus. A word list learns its abbreviations from the `sample`."""
    if known.tokenizer is None:
        weights = known.weights if known.counted else with_abbreviations(known.weights, sample)
        known.tokenizer = Tokenizer(ChunkSplitter(weights, known.listed))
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
    def __init__(self, source: TextSource, known: KnownWords, line: int) -> None:
        self._source, self._known, self._line = source, known, line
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
        name, markup = (
            self._source.name,
            {row: line for row, line in enumerate(lines) if "<" in line[:20] and is_markup(line)},
        )
        lines = [" " * len(line) if row in markup else line for row, line in enumerate(lines)] if markup else lines
        text = "\n".join(lines) + "\n"
        found = tokenizer_for(self._known).split(text.encode(), np.array(opens))
        if len(longest := max(found.texts, key=len, default="")) > limits.TOKEN_CHARACTERS:
            raise token_too_long(
                f"{name}:{self._line + found.lines[np.argmax(found.ids == found.texts.index(longest))]}", longest
            )
        asides = [(int(np.searchsorted(found.lines, row)), line) for row, line in markup.items()]
        running = Running(text, found.starts, found.ends, asides)
        untagged = np.full(len(found.ids), -1, np.int32)
        batch = Batch(
            found.texts,
            found.ids,
            found.offsets,
            [],
            untagged,
            name,
            found.lines + self._line,
            layout=Layout("prose"),
            running=running,
        )
        self._line += len(lines)
        return batch
