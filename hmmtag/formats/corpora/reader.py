"""Reading a corpus file as a stream of batches."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.shifts import LineShifts
from hmmtag.formats.source.text import TextSource, count_lines, sentence_too_long

from . import chars, columns, conllu, records, slash, text, trees
from .blocks import Batch, Block
from .detection import detect_layout, says_nothing
from .hints import hints, refuse_words_as_tags
from .layout import Layout, Prose, ReadOptions, Tags
from .messages import Messages
from .structure import SENTENCE_END

_PARSERS = {
    "conllu": conllu.parse,
    "columns": columns.parse,
    "slash": slash.parse,
    "trees": trees.parse,
    "text": text.parse,
    "chars": chars.parse,
}
_GRACE = 0.05  # seconds: a writer who is this slow after a single word is taken to be waiting for its tag
_LONGEST_PREAMBLE = 1 << 16


class CorpusReader:
    """One pass over a file. Each batch holds whole sentences, and comes as soon as they have arrived."""

    def __init__(self, name: str, options: ReadOptions, messages: Messages) -> None:
        self.source = TextSource(name, options.encoding, options.known_words, options.side_file)
        self.name, self.options, self._messages = self.source.name, options, messages
        self.layout: Layout | None = None
        self.source.line_shifts = LineShifts()

    def __iter__(self) -> Iterator[Batch]:
        tokens = tagged = 0
        for batch in self._series() if self.options.measures else self._batches():
            if self.source.guess:
                self._messages.warn(self.name, self.source.guess, self.source.guess_warning())
            for kind, hint in ({} if self.options.measures else hints(batch, self.options, tokens)).items():
                self._messages.warn(self.name, kind, hint)
            if not tokens and not self.options.measures:
                refuse_words_as_tags(batch, self.options)
            if batch.block and batch.block.skipped:
                self._messages.skip(batch.block.skipped, batch.block.first_fault)
            tokens += len(batch.tokens)
            tagged += bool(batch.tags)
            yield replace(batch if self.options.unfinished else batch.finished(), file_number=self.options.file_number)
        if tokens and not tagged:
            self._refuse_untagged()

    def _series(self) -> Iterator[Batch]:
        """A sequence may be as long as its file, so that is read whole."""
        from . import series

        self.source.line_shifts = None
        if self.options.prose is Prose.ALWAYS:
            self._messages.warn(self.name, "numbers", f"{self.name}: holds measurements, so --tokenize is ignored")
        if (data := b"".join(self.source.blocks())).strip():
            batch = series.read(data, self.options, self.name)
            self.layout = batch.layout
            yield batch

    def _batches(self) -> Iterator[Batch]:
        blocks, stream = self.source.blocks(), self.source.stream
        start = next(blocks, b"")
        line, position = 1, 0
        while start and not start.strip():
            yield text.parse(Block(start, Layout("text"), self.name, line), Tags.IGNORED)
            line, position = line + start.count(b"\n"), position + len(start)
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
        self._messages.layout(self.name, f"{layout.describe()}{f', tags in {column}' if column else ''}")
        for reason in _ignored_options(layout, self.options):
            self._messages.warn(self.name, reason, f"{self.name}: {reason}")
        if layout.format == "prose":
            from hmmtag.formats.prose.passages import ProseReader

            yield from ProseReader(self.source, self.options.prose_words(), line, position).batches(
                chain([start], blocks)
            )
            return
        self.source.line_shifts = None
        for data in self._whole_sentences(chain([start], blocks), layout, line):
            block = Block(data, layout, self.name, line, self.options.skip_bad)
            line += len(block.widths)
            if layout.format == "jsonl":
                yield records.parse(block, self.options)
            else:
                yield _PARSERS[layout.format](block, self.options.tags)

    def _whole_sentences(self, blocks: Iterator[bytes], layout: Layout, line: int) -> Iterator[bytes]:
        if not layout.token_per_line and layout.format != "trees":
            yield from blocks
            return
        pending: list[bytes] = []
        size = depth = 0
        for block in blocks:
            if layout.format == "trees":
                cut, depth = trees.after_last_tree(block, depth)
            else:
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


def _ignored_options(layout: Layout, options: ReadOptions) -> Iterator[str]:
    if options.prose is Prose.ALWAYS and layout.format not in ("prose", "jsonl"):
        yield "is tokenised already, so --tokenize is ignored; to insist, give --format text"
    if options.side_file:
        return
    if options.word_column and layout.format not in ("conllu", "columns"):
        yield "has no columns, so --word-column is ignored"
    if options.tag_column and options.needs_tags and not layout.tag_columns:
        yield "has no columns, so --tag-column is ignored"
    if options.joiner and layout.format != "slash":
        yield "is not read as word/TAG, so --joiner is ignored"


def _first_break(block: bytes, layout: Layout) -> int:
    match = re.search(_breaks(layout), b"\n" + block)
    return match.start() if match else 0


def _after_last_break(block: bytes, layout: Layout) -> int:
    """Where the block's last complete sentence ends, or 0."""
    match = re.match(b"(?s).*" + _breaks(layout), b"\n" + block)
    return match.end() - 1 if match else 0


def _breaks(layout: Layout) -> bytes:
    blank = f"[ \\t{layout.separator}]*"
    breaks = [
        "={5,} *" if layout.chunked else blank,
        "-DOCSTART-[^\n]*",
        SENTENCE_END,
        *([re.escape(layout.boundary)] if layout.boundary else []),
    ]
    return f"\n(?:{'|'.join(breaks)})\n".encode()
