"""From a corpus in any form to batches of sentences."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from hmmtag.common.files import is_stream
from hmmtag.common.sentences import Sentences, Token, batches_of
from hmmtag.common.stages import stage
from hmmtag.common.tag_columns import columns_of
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layout import Layout
from hmmtag.formats.corpora.messages import Messages
from hmmtag.formats.corpora.options import Prose, ReadOptions, Tags
from hmmtag.formats.corpora.reader import CorpusReader, layout_of
from hmmtag.formats.prose.known_words import KnownWords
from hmmtag.formats.prose.shared import SharedTokenizer
from hmmtag.formats.source.text import TextSource
from hmmtag.model.hmm import Kind
from hmmtag.model.inference import short_log_likelihoods
from hmmtag.model.lexicon import Lexicon

from .arrays import array_batches
from .inputs import CorpusFile, CorpusInput, corpus_files, with_folders_opened

if TYPE_CHECKING:
    from hmmtag.model.words.model import WordModel

_NAMED_FILES = 5


class Reading:
    """One pass over a corpus in any form. `options` hold what the command knows; each file adds what the user said.

    `beside` is the gold corpus that this one is a tagged copy of.
    """

    def __init__(
        self,
        corpus: CorpusInput,
        options: ReadOptions,
        beside: "Reading | None" = None,
    ) -> None:
        self._corpus, self._options, self._beside = corpus, options, beside
        given = corpus_files(corpus)
        self._files = given and with_folders_opened(given, options.split)
        self._readers: list[CorpusReader] = []
        names = ["stdin" if file.path == "-" else os.fspath(file.path) for file in given or []] or ["sentences"]
        self.name = ", ".join(names) if len(names) <= _NAMED_FILES else f"{names[0]} and {len(names) - 1:,} more"

    def __iter__(self) -> Iterator[Sentences]:
        tag_map = self._options.tag_map
        return (batch.with_mapped_tags(tag_map) if tag_map else batch for batch in self._batches())

    def watched(self, work: str = "reading") -> Iterator[Sentences]:
        """The same, as a stage of work. Someone who is typing the input is not kept waiting by it."""
        if self._files is None or self.is_typed:
            yield from self
            return
        with stage(work, self.size, "B") as progress:
            for batch in self:
                yield batch
                progress.done = self.position

    def _batches(self) -> Iterator[Sentences]:
        if self._files is None and self._options.measures:
            labelled = self._options.tags is not Tags.IGNORED
            yield from array_batches(self._corpus, len(self._options.measures), self.name, labelled)
        elif self._files is None:
            yield from batches_of(cast("Iterable[Iterable[Token]]", self._corpus), self.name)
        messages = Messages(self.name, len(self._files or []))
        for number, file in enumerate(self._files or [], 1):
            self._readers.append(CorpusReader(os.fspath(file.path), self._options_for(file, number), messages))
            yield from self._readers[-1]
        messages.sum_up()

    def _options_for(self, file: CorpusFile, number: int) -> ReadOptions:
        return replace(
            self._options,
            format=file.format,
            tag_column=None if file.tag_column is None else str(file.tag_column),
            word_column=file.word_column,
            tiers=tuple(file.tier),
            text_column=file.text_column,
            sequence_column=None if file.sequence_column is None else str(file.sequence_column),
            encoding=file.encoding,
            joiner=file.joiner,
            skip_bad=file.skip_bad,
            lines=file.lines,
            tokenised=file.tokenize is False,
            prose=self._prose_for(file),
            file_number=number,
            followed=number < len(self._files or []),
            gold_width=getattr(self._beside.layout, "width", None) if self._beside else None,
        )

    def mixes_layouts(self) -> bool:
        """Whether the files differ in their format, separator or columns. A pipe cannot be looked into."""
        files = self._files or []
        if len(files) < 2 or self._options.measures:
            return False
        if not all(os.path.isfile(file.path) for file in files):  # noqa: PTH113
            return True
        layouts = filter(None, (layout_of(os.fspath(file.path), self._options_for(file, 1)) for file in files))
        traits = ("format", "separator", "header", "width")
        return len({tuple(getattr(layout, trait, None) for trait in traits) for layout in layouts}) > 1

    def _prose_for(self, file: CorpusFile) -> Prose:
        if file.tokenize is None and not file.lines:
            return self._options.prose if file.format == "auto" else Prose.NEVER
        return Prose.NEVER if file.tokenize is False else Prose.ALWAYS

    @property
    def formats(self) -> set[str]:
        """Of the files that have been read. A document counts as prose, and FASTA as characters too."""
        layouts = [reader.layout for reader in self._readers if reader.layout]
        kinds = {layout.format if layout.format == "jsonl" or not layout.tokenises else "prose" for layout in layouts}
        return kinds | {"chars"} if "fasta" in kinds else kinds

    @property
    def layout(self) -> Layout | None:
        """Of the first file that has any text, once reading has begun."""
        return next((reader.layout for reader in self._readers if reader.layout), None)

    @property
    def tag_column(self) -> str | None:
        return self.layout.tag_column_name if self.layout else None

    @property
    def is_typed(self) -> bool:
        return self.size is None and os.isatty(0)

    @property
    def has_ended(self) -> bool:
        """Whether nothing more is awaited: the file being read is on disk, or its writer has finished."""
        return bool(self._readers) and self._readers[-1].source.stream.ready()

    @property
    def position(self) -> int:
        return sum(reader.source.stream.position for reader in self._readers)

    @property
    def size(self) -> int | None:
        """In bytes, if that can be known."""
        paths = [Path(file.path) for file in self._files or []]
        return sum(path.stat().st_size for path in paths) if all(map(os.path.isfile, paths)) else None


def starts_of_files(files: Sequence[CorpusFile], size: int) -> str:
    """Return about `size` bytes of text from the starts of the files. A pipe cannot be looked into."""
    on_disk = [file for file in files if not is_stream(file.path)]
    starts = []
    for file in on_disk if size > 0 else ():
        data, share = b"", size // len(on_disk)
        with closing(TextSource(os.fspath(file.path), file.encoding).blocks()) as blocks, suppress(HmmtagError):
            while len(data) <= share and (more := next(blocks, b"")):  # a fault is reported when the file is read
                data += more
        text = data[:share].decode(errors="ignore")
        starts.append(re.sub(r"<[^<>]*>", "", text) if text.lstrip().startswith("<") else text)
    return "\n".join(["", *starts])


def known_words_of(model: "WordModel", lexicon: Lexicon | None = None, text: str = "") -> KnownWords:
    """`text` adds the abbreviations that it bears out."""
    weights, reserve = model.word_weights(), model.vocabulary.rules.out_of_vocabulary
    if lexicon:
        weights = dict.fromkeys(lexicon.entries, max(weights.values(), default=1)) | weights
    if text:
        from hmmtag.formats.prose.abbreviations import new_abbreviations

        weights |= dict.fromkeys(new_abbreviations(weights, text), 1.0)
    return KnownWords(
        weights,
        reserve.table if reserve else (),
        multiwords=model.multiwords,
        has_ends=model.has_end and model.guesser is not None,
        segmentation=model.segmentation,
        likelihoods=partial(short_log_likelihoods, model, lexicon),
    )


def options_for(model: "WordModel", tags: Tags, lexicon: Lexicon | None = None) -> ReadOptions:
    """Reading with a model at hand, whose words, tags and column settle what a file leaves open."""
    unspaced = model.segmentation.unspaced
    prose = Prose.IF_UNSPACED if unspaced else Prose.IF_PLAIN if model.kind is Kind.SMOOTHED else Prose.NEVER
    return ReadOptions(
        tags=tags,
        usual_tag_column=model.tag_column,
        model_columns=columns_of(model.tags, model.tag_column),
        usual_word_column=model.word_column,
        usual_text_column=model.text_column,
        known_words=model.vocabulary.ids,
        known_tags=model.tag_ids,
        prose=Prose.UNLESS_TOKENISED if model.prose else prose,
        splits_unspaced=unspaced,
        joins_words=bool(model.segmentation.words) and not unspaced,
        tokenizer=SharedTokenizer(lambda sample: known_words_of(model, lexicon)),
    )
