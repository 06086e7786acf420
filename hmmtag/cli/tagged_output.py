"""Where `tag` writes, and in which format."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

import click

from hmmtag.common.files import StrPath, is_stream, suffix_of
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Frame, Layout, WriteOptions
from hmmtag.formats.corpora.layouts.conllu_output import why_invalid
from hmmtag.formats.corpora.layouts.table import layout_named, render
from hmmtag.formats.corpora.losses import Losses
from hmmtag.reading.corpora import Reading

from . import folders, options

log = logging.getLogger("hmmtag")

_BY_SUFFIX = {".conllu": "conllu", ".jsonl": "jsonl", ".vrt": "vertical", ".vert": "vertical", ".bed": "bed"}
_ONLY_FROM = {".eaf": "elan", ".flextext": "flextext", ".xlsx": ""}
_SPOOLED_BYTES = 16 << 20


class Written(NamedTuple):
    source: str
    file_number: int
    data: bytes
    frame: Frame | None  # if the batch has words
    from_xml: bool
    is_xml: bool
    warning: str | None


class TaggedOutput:
    def __init__(
        self, name: str, files: Sequence[str], output_format: str | None, inputs: Sequence[StrPath | None]
    ) -> None:
        self._name, self._inputs = name, inputs
        self._paths = folders.output_paths(name, files, output_format) if folders.is_folder(name) else None
        check_outputs({} if self._paths else {name: Output.TAGGED}, inputs)
        self._suffix = "" if self._paths else suffix_of(name)
        self._format = output_format or _BY_SUFFIX.get(self._suffix)
        self._first: Written | None = None
        self._framed: Written | None = None
        self._spool: IO[bytes] | None = None
        self._losses = Losses()
        self._joins_layouts = self._warned = self.is_terminal = False

    def plan_for(self, source: Reading) -> None:
        """Inputs of several layouts make one table only if all are written in ours."""
        if not self._paths and (self._format == "table" or (not self._format and self._suffix in (".csv", ".tsv"))):
            self._joins_layouts = source.mixes_layouts()
            self._format = "table" if self._joins_layouts else self._format

    def _format_of(self, batch: Batch) -> str | None:
        """None if the input is given back."""
        is_document = batch.layout.tokenises and batch.layout.format not in ("prose", "jsonl")
        tabular = (self._suffix == ".csv" and batch.layout.tokenises) or (self._suffix == ".tsv" and is_document)
        return self._format or ("table" if tabular else None)

    def layout_of(self, batch: Batch) -> type[Layout]:
        chosen = self._format_of(batch)
        return layout_named(chosen) if chosen else type(batch.layout)

    def written(self, batch: Batch, answers: Answers, asked: WriteOptions) -> Written:
        """Any thread may call it."""
        layout = self.layout_of(batch)
        if _ONLY_FROM.get(self._suffix, layout.format) != layout.format and len(batch.tokens):
            raise click.UsageError(f"{self._name} would not be written as its name says; choose another name.")
        asked = asked._replace(suffix=self._suffix, losses=self._losses, joins_layouts=self._joins_layouts)
        return Written(
            batch.source,
            batch.file_number,
            render(batch, answers, self._format_of(batch), asked),
            layout.frame(batch, answers, asked) if len(batch.tokens) else None,
            batch.layout.is_xml,
            layout.is_xml,
            answers.warning or self._warning(layout, batch, answers, asked),
        )

    def _warning(self, layout: type[Layout], batch: Batch, answers: Answers, asked: WriteOptions) -> str | None:
        if layout.format == "conllu" != batch.layout.format and (why := why_invalid(answers.tags, asked.tag_column)):
            return f"the CoNLL-U will not pass UD's validator: {why}"
        if layout.is_xml and (answers.extras.keys() - {"lemma"} or answers.nbest or answers.predictions):
            return (
                "a document has no place for --confidence, --probabilities, --sources, --nbest or --predict; "
                "give an --output-format"
            )
        if layout.offers_readings and (answers.sources is not None or answers.nbest or answers.predictions):
            return "a stream has no place for --sources, --nbest or --predict; give an --output-format"
        return None

    @contextlib.contextmanager
    def opened(self) -> Iterator[Callable[[Written], None]]:
        with contextlib.ExitStack() as self._stack:
            if self._paths:
                self._write_for = self._stack.enter_context(folders.writing_each(self._paths, self._inputs))
            else:
                self._stream = self._stack.enter_context(options.printing(self._name))
                self.is_terminal = self._stream.isatty()
            yield self._emit
            self._close_frame()
            if self._spool:
                self._spool.seek(0)
                while data := self._spool.read(_SPOOLED_BYTES):
                    self._stream.write(data)
        for warning in self._losses.warnings():
            log.warning(warning)

    def _emit(self, piece: Written) -> None:
        first = self._first = self._first or piece
        if not self._paths and piece.file_number != first.file_number and (piece.is_xml or first.is_xml):
            raise click.UsageError("An XML document needs a file of its own; give -o FOLDER/, or an --output-format.")
        if piece.warning and not self._warned:
            log.warning(piece.warning)
            self._warned = True
        if piece.from_xml and not self._paths and not self._spool and is_stream(self._name):
            from tempfile import SpooledTemporaryFile

            # A fault may yet come, and what has been printed cannot be taken back.
            self._spool = self._stack.enter_context(SpooledTemporaryFile(_SPOOLED_BYTES))  # noqa: SIM115
        if self._framed and self._framed.file_number != piece.file_number:
            self._close_frame()
        if piece.frame and not (self._framed and self._framed.frame):
            self._write(piece.source, piece.frame.header * bool(self._paths or not self._framed) + piece.frame.opening)
            self._framed = piece._replace(data=b"")
        self._write(piece.source, piece.data)

    def _close_frame(self) -> None:
        if self._framed and self._framed.frame:
            self._write(self._framed.source, self._framed.frame.closing)
            self._framed = self._framed._replace(frame=None)

    def _write(self, source: str, data: bytes) -> None:
        if self._paths:
            self._write_for(source, data)
        elif self._spool:
            self._spool.write(data)
        else:
            self._stream.write(data)
            self._stream.flush()
