"""Layouts that are read a block of lines at a time."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints
from hmmtag.common.sentences import token_too_long
from hmmtag.common.text import canonical
from hmmtag.formats.interned import Column, equal_to, used_only
from hmmtag.formats.source.text import count_lines, sentence_too_long

from .blocks import Block, Syntax, sentence_offsets
from .layout import Batch, Layout, RunningText
from .options import ReadOptions
from .structure import sentence_end


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LineLayout(Layout):
    token_per_line: bool = False
    boundary: str | None = None  # a token that ends a sentence
    sentence_elements: bool = False  # its sentences stand in <s>

    @property
    def syntax(self) -> Syntax:
        return Syntax(aside_marks=b"")

    @abstractmethod
    def parse(self, block: Block, options: ReadOptions) -> Batch: ...

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts, line = None, text.line
        syntax = self.syntax._replace(sentence_elements=self.sentence_elements)
        for data in self._whole_sentences(text, options.followed):
            block = Block(data, syntax, text.source.name, line, options.skip_bad)
            line += len(block.widths)
            yield self.parse(block, options)

    def cuts(self, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, int]]:
        """Each block, and where its last complete sentence ends, or 0."""
        for block in blocks:
            match = re.match(b"(?s).*" + self._breaks(), b"\n" + block) if self.token_per_line else None
            yield block, match.end() - 1 if match else 0 if self.token_per_line else len(block)

    def blank_line(self) -> str:
        return f"[ \\t{self.syntax.separator}]*"

    def _breaks(self) -> bytes:
        breaks = [self.blank_line(), "-DOCSTART-[^\n]*", sentence_end(self.sentence_elements)]
        breaks += map(re.escape, filter(None, [self.boundary]))
        return f"\n(?:{'|'.join(breaks)})\n".encode()

    def _whole_sentences(self, text: RunningText, followed: bool) -> Iterator[bytes]:
        pending: list[bytes] = []
        size, line = 0, text.line
        for block, cut in self.cuts(text.blocks):
            if cut and size and size + cut > limits.SENTENCE_BYTES:
                first = re.search(self._breaks(), b"\n" + block)
                if size + (first.start() if first else 0) > limits.SENTENCE_BYTES:
                    raise sentence_too_long(f"{text.source.name}:{line}")
            if cut:
                data = b"".join([*pending, block[:cut]]) if size else block[:cut]
                yield data
                pending, size, line = [], 0, line + count_lines(data)
            pending.append(block[cut:])
            size += len(block) - cut
            if size > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{text.source.name}:{line}")
        if size:
            yield b"".join(pending) + b"\n" * followed

    def batch_of(self, block: Block, words: Column, tags: Column | None, rows: Ints, offsets: Ints) -> Batch:
        spellings, tokens = words
        if max(map(len, spellings), default=0) > limits.TOKEN_CHARACTERS:
            longest = max(spellings, key=len)
            raise token_too_long(
                f"{block.source}:{block.first_line + rows[np.argmax(equal_to(*words, longest))]}", longest
            )
        tag_ids: dict[str, int] = {}
        token_tags = np.full(len(tokens), -1, np.int32)
        if tags:
            names = [canonical(tag) for tag in tags[0]]
            token_tags = np.array(
                [-1 if t in ("", "_") else tag_ids.setdefault(t, len(tag_ids)) for t in names], np.int32
            )[tags[1]]
        return Batch(
            spellings,
            tokens,
            offsets,
            list(tag_ids),
            token_tags,
            block.source,
            rows + block.first_line,
            layout=self,
            block=block,
        )

    def rows_batch(self, block: Block, words: Column, tags: Column | None, rows: Ints, breaks: Bools) -> Batch:
        """Of a token a line. `breaks` tells, by line, where a new sentence starts."""
        kept, offsets = sentence_offsets(block, np.cumsum(breaks | block.breaking, dtype=np.int32)[rows], rows)
        if block.skipped:
            words, tags = used_only(words[0], words[1][kept]), tags and used_only(tags[0], tags[1][kept])
        return self.batch_of(block, words, tags, rows[kept], offsets)
