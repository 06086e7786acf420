"""Reading a corpus file as a stream of batches."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.shifts import LineShifts
from hmmtag.formats.source.text import TextSource
from hmmtag.formats.tables.cells import on_single_lines

from .blocks import Block
from .detection import detect_layout, detect_stream, has_a_unit, says_nothing
from .hints import hints, refuse_words_as_tags
from .layout import Batch, Layout, Position, RunningText
from .layouts.table import layout_named
from .layouts.text import Tokenised
from .messages import Messages
from .options import CONLLU_COLUMNS, Prose, ReadOptions, Tags

_GRACE = 0.05  # seconds: a writer who is this slow after a single word is taken to be waiting for its tag
_HEAD_BYTES = 1 << 16  # of UTF-8; what is learnt from a file's start must not depend on its encoding


class CorpusReader:
    """One pass over a file. Each batch holds whole sentences, and comes as soon as they have arrived."""

    def __init__(self, name: str, options: ReadOptions, messages: Messages) -> None:
        self.source = TextSource(name, options.encoding, options.side_file)
        self.name, self.options, self._messages = self.source.name, options, messages
        self.layout: Layout | None = None
        self.source.line_shifts = LineShifts()
        self.source.damaged = {} if options.skip_bad else None

    def __iter__(self) -> Iterator[Batch]:
        tokens, tagged, position = 0, 0, Position()
        for batch in self._series() if self.options.measures else self._batches():
            may_be_misread = not (self.options.measures or batch.cohorts)
            for kind, hint in (hints(batch, self.options, tokens) if may_be_misread else {}).items():
                self._messages.warn(self.name, kind, hint)
            if may_be_misread and not tokens:
                refuse_words_as_tags(batch, self.options)
            if batch.block and batch.block.skipped:
                self._messages.skip(batch.block.skipped, batch.block.first_fault)
            if batch.skipped:
                self._messages.skip(len(batch.skipped), batch.skipped[0])
            self._refuse_damage()
            tokens += len(batch.tokens)
            tagged += bool(batch.tags)
            batch = replace(batch, file_number=self.options.file_number, position=position)
            position = _position_after(batch)
            yield batch if self.options.unfinished else batch.finished()
        self._refuse_damage()
        lacks_tags = tokens and not tagged and self.options.tags is not Tags.IGNORED
        if lacks_tags and self.layout and (fault := self.layout.fault_without_tags(self.options)):
            raise HmmtagError(f"{self.name}: {fault}")

    def _refuse_damage(self) -> None:
        """Only some layouts can leave out the record that an invalid byte is in."""
        if self.source.damaged and not (self.layout and self.layout.skips_damage):
            raise HmmtagError(next(iter(self.source.damaged.values())))

    def _series(self) -> Iterator[Batch]:
        """A sequence may be as long as its file, so that is read whole."""
        from hmmtag.formats.corpora.layouts import measurements

        self.source.line_shifts = None
        if self.options.prose is Prose.ALWAYS:
            option = "--lines" if self.options.lines else "--tokenize"
            self._messages.warn(self.name, "numbers", f"{self.name}: holds measurements, so {option} is ignored")
        for reason in () if self.options.side_file else measurements.Measurements.ignored_options(self.options):
            self._messages.warn(self.name, reason, f"{self.name}: {reason}")
        blocks, size = [], 0
        for block in self.source.blocks():
            blocks.append(block)
            size += len(block)
            if size > limits.TABLE_BYTES:
                raise HmmtagError(
                    f"{self.name}: a table of measurements runs past the limit of {limits.TABLE_BYTES >> 20:,} MiB; "
                    "split it into several files"
                )
        if (data := b"".join(blocks)).strip():
            batch = measurements.read(
                data, self.options, self.name, lambda text: self._messages.warn(self.name, text, text)
            )
            self.layout = batch.layout
            yield batch

    def _batches(self) -> Iterator[Batch]:
        if self.options.tags is not Tags.IGNORED and self.name.lower().endswith(".xlsx"):
            from hmmtag.formats.tables.grid import read_grids

            from .layouts.sheet import Sheet, is_header

            self.layout = sheet = Sheet()
            yield sheet.batch_of(read_grids(self.name, None, is_header), self.name, self.options)
            return
        if self.options.null_flush and self.options.format == "auto":
            yield from self._requests()
            return
        if layout := detect_stream(self.source.start, self.options):
            yield from self._batches_in(layout, RunningText(self.source, self.source.unbroken(), 1, 0))
            return
        blocks: Iterator[bytes] = self.source.blocks()
        start, stream = next(blocks, b""), self.source.stream
        line, position = 1, 0
        while start and not start.strip():
            yield Tokenised().parse(Block(start, Tokenised().syntax, self.name, line), self.options)
            line, position = line + start.count(b"\n"), position + len(start)
            start = next(blocks, b"")
        while (
            says_nothing(start)
            or start.rstrip().endswith(b"?>")
            or (len(start) < 200 and b" " not in start and stream.ready(_GRACE))
        ):
            if len(start) > _HEAD_BYTES or not (more := next(blocks, b"")):
                break
            start += more
        if not start:
            return
        while (
            (0 if stream.ended else _HEAD_BYTES // 8) < len(start) < _HEAD_BYTES
            and stream.ready()
            and (more := next(blocks, b""))
        ):
            start += more
        cut = _end_of_head(start)
        start, blocks = start[:cut], chain(filter(None, [start[cut:]]), blocks)
        layout = _detected(start, self.options, self.name, stream.ended)
        yield from self._batches_in(layout, RunningText(self.source, chain([start], blocks), line, position))

    def _requests(self) -> Iterator[Batch]:
        """Requests pass through until one has a word, which shows the kind of stream."""
        blocks, pending = self.source.unbroken(), b""
        for block in blocks:
            if has_a_unit(pending := pending + block) or len(pending) > _HEAD_BYTES:
                break
            answered, end, pending = pending.rpartition(b"\0")
            text = RunningText(self.source, iter([answered + end]), 1, 0)
            yield from layout_named("cg")().batches(text, self.options)
        if not (layout := detect_stream(pending, self.options)):
            raise HmmtagError(f"{self.name}: --null-flush needs a stream in UTF-8; leave out --encoding")
        yield from self._batches_in(layout, RunningText(self.source, chain([pending], blocks), 1, 0))

    def _batches_in(self, layout: Layout, text: RunningText) -> Iterator[Batch]:
        self.layout = layout
        if self.options.needs_tags and not layout.holds_tags:
            raise HmmtagError(
                f"{self.name}:{text.line}: found plain text without tags; if it is tagged, name the layout with "
                "--format, and if not, train on it with train-em"
            )
        column = layout.tag_column_name if self.options.needs_tags else None
        self._messages.layout(self.name, f"{layout.describe()}{f', tags in {column}' if column else ''}")
        if advice := layout.advice(self.options):
            self._messages.layout(self.name, advice)
        for reason in _ignored_options(layout, self.options):
            self._messages.warn(self.name, reason, f"{self.name}: {reason}")
        yield from layout.batches(text, self.options)


def layout_of(name: str, options: ReadOptions) -> Layout | None:
    """A file's layout, judged by its start alone."""
    source = TextSource(name, options.encoding)
    with closing(source.blocks()) as blocks:
        start = next((block for block in blocks if block.strip()), b"")
    return _detected(start[: _end_of_head(start)], options, name, complete=True) if start else None


def _end_of_head(start: bytes) -> int:
    """Return where the lines that a file is judged by end. The last may be long: lxml writes a document on one."""
    return start.find(b"\n", _HEAD_BYTES - 1) + 1 or len(start)


def _detected(start: bytes, options: ReadOptions, name: str, complete: bool) -> Layout:
    """A table whose cells hold line breaks is judged by its whole rows."""
    rows = b"".join(on_single_lines([start], ",;\t", filled=False))
    if rows != start:
        with suppress(HmmtagError):
            layout = detect_layout(rows, options, name, complete)
            if layout.format == "columns" and getattr(layout, "quoted", False):
                return layout
    return detect_layout(start, options, name, complete)


def _position_after(batch: Batch) -> Position:
    sentences, document, in_document = batch.position
    if documents := batch.layout.documents(batch):
        document, in_document = documents[max(documents)], -max(documents)
    return Position(sentences + len(batch), document, in_document + len(batch))


def _ignored_options(layout: Layout, options: ReadOptions) -> Iterator[str]:
    if options.lines and layout.format != "prose":
        yield "is not plain prose, so --lines is ignored"
    elif options.prose is Prose.ALWAYS and not layout.tokenises:
        yield "is tokenised already, so --tokenize is ignored; to insist, give --format text"
    if not options.side_file:
        yield from layout.ignored_options(options)
        column = options.tag_column if options.tags is not Tags.IGNORED and "tag-column" in layout.understands else None
        if column in CONLLU_COLUMNS and not layout.names_column(column):
            yield f"is not CoNLL-U, so --tag-column {column} does not say where its tags are"
