"""Reading a corpus file as a stream of batches."""

import logging
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.text import TextSource, count_lines, sentence_too_long

from . import chars, columns, conllu, slash, text
from .blocks import Batch, Block
from .detection import detect_layout, says_nothing
from .layout import Layout, Prose, ReadOptions, Tags

log = logging.getLogger("hmmtag")

_PARSERS = {
    "conllu": conllu.parse,
    "columns": columns.parse,
    "slash": slash.parse,
    "text": text.parse,
    "chars": chars.parse,
}
_GRACE = 0.05  # seconds: a writer who is this slow after a single word is taken to be waiting for its tag
_LONGEST_PREAMBLE = 1 << 16
_HINTED_TOKENS = 100_000  # hints come from the start of a file


class CorpusReader:
    """One pass over a file. Each batch holds whole sentences, and comes as soon as they have arrived."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.source = TextSource(name, options.encoding, options.known_words, options.side_file)
        self.name, self.options = self.source.name, options
        self.layout: Layout | None = None
        self._hinted = self._warned = False

    def __iter__(self) -> Iterator[Batch]:
        tokens = tagged = 0
        for batch in self._batches():
            if self.source.guess and not self._warned:
                log.warning(self.source.guess_warning())
                self._warned = True
            if tokens < _HINTED_TOKENS:
                self._hint(batch)
            tokens += len(batch.tokens)
            tagged += bool(batch.tags)
            yield batch
        if tokens and not tagged:
            self._refuse_untagged()

    def _batches(self) -> Iterator[Batch]:
        blocks, stream = self.source.blocks(), self.source.stream
        start = next(blocks, b"")
        line = 1
        while start and not start.strip():
            yield text.parse(Block(start, Layout("text"), self.name, line), Tags.IGNORED)
            line += start.count(b"\n")
            start = next(blocks, b"")
        while says_nothing(start) or (len(start) < 200 and b" " not in start and stream.ready(_GRACE)):
            if len(start) > _LONGEST_PREAMBLE or not (more := next(blocks, b"")):
                break
            start += more
        if not start:
            return
        self.layout = layout = detect_layout(start, self.options, self.name, stream.ended)
        if self.options.needs_tags and layout.format in ("text", "prose"):
            raise HmmtagError(
                f"{self.name}:{line}: found plain text without tags; if it is tagged, name the layout with --format, "
                "and if not, train on it with train-em"
            )
        column = layout.tag_column_name if self.options.needs_tags else None
        log.info(f"{self.name}: {layout.describe()}{f', tags in {column}' if column else ''}")
        if self.options.prose is Prose.ALWAYS and layout.format != "prose":
            log.warning(f"{self.name}: is tokenised already, so --tokenize is ignored; to insist, give --format text")
        if self.options.word_column and not self.options.side_file and layout.format not in ("conllu", "columns"):
            log.warning(f"{self.name}: has no columns, so --word-column is ignored")
        if (
            self.options.tag_column
            and self.options.needs_tags
            and not self.options.side_file
            and not layout.tag_columns
        ):
            log.warning(f"{self.name}: has no columns, so --tag-column is ignored")
        if layout.format == "prose":
            from hmmtag.formats.prose.passages import prose_batches

            yield from prose_batches(chain([start], blocks), self.source, self.options.prose_words(), line)
            return
        for data in self._whole_sentences(chain([start], blocks), layout, line):
            block = Block(data, layout, self.name, line)
            line += len(block.widths)
            yield _PARSERS[layout.format](block, self.options.tags)

    def _whole_sentences(self, blocks: Iterator[bytes], layout: Layout, line: int) -> Iterator[bytes]:
        if not layout.token_per_line:
            yield from blocks
            return
        pending: list[bytes] = []
        size = 0
        for block in blocks:
            cut = _after_last_break(block, layout)
            if (
                cut
                and size + cut > limits.SENTENCE_BYTES
                and size + _first_break(block, layout) > limits.SENTENCE_BYTES
            ):
                raise sentence_too_long(f"{self.name}:{line}")
            if cut:
                data = b"".join([*pending, block[:cut]])
                yield data
                pending, size, line = [], 0, line + count_lines(data)
            pending.append(block[cut:])
            size += len(block) - cut
            if size > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{self.name}:{line}")
        if size:
            yield b"".join(pending) + b"\n" * self.options.followed

    def _hint(self, batch: Batch) -> None:
        if self._hinted or not len(batch.tokens):
            return
        if batch.layout.format == "slash" and self.options.tags is not Tags.SOME and (batch.token_tags < 0).any():
            bare = int(np.argmax(batch.token_tags < 0))
            word = batch.words[batch.tokens[bare]]
            if batch.block and f"{word}{batch.layout.joiner}_".encode() not in batch.block.data:
                log.warning(f"{batch.place(bare)}: {word!r} has no tag and is read as a word of its own")
                self._hinted = True
        elif batch.layout.format == "text" and not self.options.tokenised:
            known = self.options.known_words
            glued = [
                word[-1] in ".,!?" and word[:-1].isalpha() and len(word) > 2 and word not in known
                for word in batch.words
            ]
            if 50 * np.count_nonzero(np.array(glued)[batch.tokens]) > len(batch.tokens):
                word = batch.words[glued.index(True)]
                log.warning(
                    f"{self.name}: tokens such as {word!r} are kept as given; for running prose, add --tokenize"
                )
                self._hinted = True

    def _refuse_untagged(self) -> None:
        layout, options = self.layout, self.options
        assert layout
        if options.tags is Tags.IGNORED or not (
            options.needs_tags or layout.other_tags or (options.tag_column and layout.tag_columns)
        ):
            return
        if layout.format == "conllu":
            other = layout.other_tags or ("upos" if layout.tag_column_name == "xpos" else "xpos")
            raise HmmtagError(f"{self.name}: the {layout.tag_column_name} column is all _; try --tag-column {other}")
        where = f" in column {layout.tag_column_name}; name another with --tag-column" if layout.tag_columns else ""
        raise HmmtagError(f"{self.name}: no token has a tag{where}")


def _first_break(block: bytes, layout: Layout) -> int:
    match = re.search(_breaks(layout), b"\n" + block)
    return match.start() if match else 0


def _after_last_break(block: bytes, layout: Layout) -> int:
    """Where the block's last complete sentence ends, or 0."""
    match = re.match(b"(?s).*" + _breaks(layout), b"\n" + block)
    return match.end() - 1 if match else 0


def _breaks(layout: Layout) -> bytes:
    blank = f"[ \\t{layout.separator}]*"
    breaks = [blank, "-DOCSTART-[^\n]*", *([re.escape(layout.boundary)] if layout.boundary else [])]
    return f"\n(?:{'|'.join(breaks)})\n".encode()
