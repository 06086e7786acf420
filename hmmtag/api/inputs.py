"""The forms in which callers give corpora and lexicons, and their way to batches and Lexicons."""

import logging
import os
from collections import ChainMap
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from hmmtag.common.entries import Entries, Entry, add_entries, mapped_entry, words_by_tag
from hmmtag.common.files import StrPath, files_in
from hmmtag.common.sentences import Sentences, Token, batches_of
from hmmtag.common.stages import stage
from hmmtag.common.text import canonical, sample
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.formats.corpora.conllu import have_features
from hmmtag.formats.corpora.layout import FORMATS, KnownWords, Layout, Prose, ReadOptions, Tags
from hmmtag.formats.corpora.messages import Messages
from hmmtag.formats.corpora.reader import CorpusReader
from hmmtag.model.inference import Inference
from hmmtag.model.words.lexicon import Lexicon

from .arrays import array_batches

if TYPE_CHECKING:
    from hmmtag.formats.lexicons import WordList
    from hmmtag.model.words.model import WordModel

log = logging.getLogger("hmmtag")

_NAMED_FILES = 5


@dataclass(frozen=True)
class CorpusFile:
    """A corpus file and how to read it. The fields are the command line's options of the same names."""

    path: StrPath
    _: KW_ONLY
    format: str = "auto"
    tag_column: str | int | None = None
    word_column: int | None = None
    encoding: str | None = None
    tokenize: bool | None = None
    joiner: str | None = None
    skip_bad: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise UsageError(f"the format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.joiner is not None and self.joiner.split() != [self.joiner]:
            raise UsageError("--joiner needs one or more characters other than spaces")
        if self.tokenize and self.format not in ("auto", "text", "jsonl"):
            raise UsageError(f"--tokenize is for running text, and does not go with --format {self.format}")
        if str(self.tag_column).lstrip("-0") != str(self.tag_column) or (
            self.word_column is not None and self.word_column < 1
        ):
            raise UsageError("columns are numbered from 1")


@dataclass(frozen=True)
class LexiconFile:
    """A word list and how to read it: `format` is --lexicon-format, and `encoding` applies if it is not Unicode."""

    path: StrPath
    _: KW_ONLY
    format: str = "auto"
    encoding: str | None = None


CorpusInput = StrPath | CorpusFile | Sequence[StrPath | CorpusFile] | Iterable[Sequence[Token]] | Iterable[Any]
OneLexicon = StrPath | LexiconFile | Mapping[str, Iterable[str] | Mapping[str, float]]
LexiconInput = OneLexicon | Sequence[OneLexicon]
TagMapInput = StrPath | Mapping[str, str]


def corpus_files(corpus: CorpusInput) -> list[CorpusFile] | None:
    """The files that a corpus consists of, or None if it is sentences in memory."""
    items: Any = [corpus] if isinstance(corpus, str | os.PathLike | CorpusFile) else corpus
    if not isinstance(items, list | tuple) or not items or not isinstance(items[0], str | os.PathLike | CorpusFile):
        return None
    if isinstance(items[0], str) and items is corpus and items[0] != "-" and not os.path.lexists(items[0]):
        raise HmmtagError(f"{items[0][:80]!r} is not a file; give file names, or sentences as lists of words")
    return [item if isinstance(item, CorpusFile) else CorpusFile(item) for item in items]


def with_folders_opened(files: list[CorpusFile]) -> list[CorpusFile]:
    return [replace(file, path=path) for file in files for path in files_in(file.path)]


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
        self._files = given and with_folders_opened(given)
        self._readers: list[CorpusReader] = []
        names = ["stdin" if file.path == "-" else os.fspath(file.path) for file in given or []] or ["sentences"]
        self.name = ", ".join(names) if len(names) <= _NAMED_FILES else f"{names[0]} and {len(names) - 1:,} more"

    def __iter__(self) -> Iterator[Sentences]:
        tag_map = self._options.tag_map
        return (batch.with_mapped_tags(tag_map) if tag_map else batch for batch in self._batches())

    def watched(self) -> Iterator[Sentences]:
        """The same, as a stage of work. Someone who is typing the input is not kept waiting by it."""
        if self._files is None or (self.size is None and os.isatty(0)):
            yield from self
            return
        with stage("reading", self.size, "B") as progress:
            for batch in self:
                yield batch
                progress.done = self.position

    def _batches(self) -> Iterator[Sentences]:
        if self._files is None and self._options.measures:
            labelled = self._options.tags is not Tags.IGNORED
            yield from array_batches(self._corpus, len(self._options.measures), self.name, labelled)
        elif self._files is None:
            yield from batches_of(cast("Iterable[Iterable[Token]]", self._corpus), self.name)
        messages, prose_words = Messages(self.name, len(self._files or [])), cache(self._options.prose_words)
        for number, file in enumerate(self._files or [], 1):
            options = replace(
                self._options,
                format=file.format,
                tag_column=None if file.tag_column is None else str(file.tag_column),
                word_column=file.word_column,
                encoding=file.encoding,
                joiner=file.joiner,
                skip_bad=file.skip_bad,
                prose_words=prose_words,
                tokenised=file.tokenize is False,
                prose=self._prose_for(file),
                file_number=number,
                followed=number < len(self._files or []),
                gold_width=self._beside.layout.width if self._beside and self._beside.layout else None,
            )
            self._readers.append(CorpusReader(os.fspath(file.path), options, messages))
            yield from self._readers[-1]
        messages.sum_up()

    def _prose_for(self, file: CorpusFile) -> Prose:
        if file.tokenize is None:
            return self._options.prose if file.format == "auto" else Prose.NEVER
        return Prose.ALWAYS if file.tokenize else Prose.NEVER

    @property
    def formats(self) -> set[str]:
        """Of the files that have been read."""
        return {reader.layout.format for reader in self._readers if reader.layout}

    @property
    def layout(self) -> Layout | None:
        """Of the first file that has any text, once reading has begun."""
        return next((reader.layout for reader in self._readers if reader.layout), None)

    @property
    def tag_column(self) -> str | None:
        return self.layout.tag_column_name if self.layout else None

    @property
    def position(self) -> int:
        return sum(reader.source.stream.position for reader in self._readers)

    @property
    def size(self) -> int | None:
        """In bytes, if that can be known."""
        paths = [Path(file.path) for file in self._files or []]
        return sum(path.stat().st_size for path in paths) if all(map(os.path.isfile, paths)) else None


def options_for(model: "WordModel", tags: Tags, lexicon: Lexicon | None = None) -> ReadOptions:
    """Reading with a model at hand, whose words, tags and column settle what a file leaves open."""

    def prose_words() -> KnownWords:
        weights, reserve = model.word_weights(), model.vocabulary.rules.reserve
        listed = dict.fromkeys(lexicon.entries, max(weights.values(), default=1)) if lexicon else {}
        return KnownWords(
            listed | weights,
            reserve.table if reserve else (),
            multiwords=model.multiwords,
            likelihoods=lambda batch: Inference(model, batch, lexicon).log_likelihoods(),
        )

    return ReadOptions(
        tags=tags,
        usual_tag_column=model.tag_column,
        with_features=have_features(model.tags),
        known_words=model.vocabulary.ids,
        known_tags=model.tag_ids,
        prose=Prose.UNLESS_TOKENISED if model.prose else Prose.NEVER,
        prose_words=prose_words,
    )


def tag_map_of(given: TagMapInput | None) -> dict[str, str]:
    if isinstance(given, str | os.PathLike):
        from hmmtag.formats.lexicons.tag_map import read_tag_map

        return read_tag_map(os.fspath(given))
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(t, str) and t.strip() for pair in given.items() for t in pair
    ):
        raise HmmtagError(f"a tag map is a file, or a mapping from tags to tags, not {given!r:.60}")
    return {canonical(old): canonical(new) for old, new in given.items()}


class LexiconReading:
    """Lexicons read in two steps, because the corpus is the best evidence for a lexicon's encoding and vice versa.

    A word may take the tags that any of the lexicons gives it; an entry in `corrections` replaces those, and any
    in earlier corrections.
    """

    def __init__(
        self,
        lexicon: LexiconInput | Lexicon | None,
        corrections: LexiconInput | None = None,
        tag_map: Mapping[str, str] | None = None,
        known_tags: Collection[str] = (),
        may_be_missing: bool = False,
    ) -> None:
        """`known_tags` help to read the corrections, whose files `may_be_missing` before the first answer."""
        self.tag_map = tag_map or {}
        lists = [(source, _word_list(source, (), self.tag_map)) for source in lexicon_sources(lexicon)]
        self.tags = {tag for _, read in lists for tag in words_by_tag(read.entries)}
        self._known_tags = {*known_tags, *self.tags}
        present = [
            s
            for s in lexicon_sources(corrections)
            if not (may_be_missing and isinstance(s, LexiconFile)) or os.path.lexists(s.path)
        ]
        fixes = [(source, _word_list(source, (), self.tag_map, self._known_tags)) for source in present]
        self.tags |= {tag for _, read in fixes for tag in words_by_tag(read.entries)}
        self.skipped = [word for _, read in fixes for word in read.skipped]
        self.undone = {word for _, read in fixes for word in read.undone}
        self.correction_files = {
            Path(s.path).name: list(read.entries) for s, read in fixes if isinstance(s, LexiconFile)
        }
        self._groups = lists, fixes
        tables = [read.entries for _, read in (*lists, *fixes)]
        self.words: Mapping[str, Entry] = tables[0] if len(tables) == 1 else ChainMap(*tables)

    def settle(self, known_words: Container[str]) -> Lexicon | None:
        merged, lemmas = [], []
        for group, known_tags in zip(self._groups, (None, self._known_tags), strict=True):
            lists = [
                _word_list(source, known_words, self.tag_map, known_tags)
                if read.guessed and Path(source.path).is_file()
                else read
                for source, read in group
            ]
            if known_tags is None and len(lists) == 1 and getattr(group[0][0], "format", None) == "auto":
                lists = [lists[0].in_case_of(known_words)]
            for notes in (read.notes for read in lists):
                if notes.layout:
                    log.info(f"{notes.name}: {notes.layout}")
                for warning in notes.warnings:
                    log.warning(warning)
            lemmas += [row for read in lists for row in read.lemmas]
            merged.append([read.entries for read in lists])
        given = [source for source, _ in self._groups[0] if isinstance(source, Lexicon)]
        lexicon = Lexicon(merged[0], like=given[0] if given else None)
        lexicon.lemmas = lemmas
        if answers := {word: entry for entries in merged[1] for word, entry in entries.items()}:
            lexicon.correct(answers)
            lexicon.answer_files = self.correction_files
        return lexicon if lexicon.entries else None


def lexicon_sources(lexicon: LexiconInput | Lexicon | None) -> list[Any]:
    items: Any = lexicon if isinstance(lexicon, list | tuple) else [] if lexicon is None else [lexicon]
    return [LexiconFile(item) if isinstance(item, str | os.PathLike) else item for item in items]


def _word_list(
    source: Any, known_words: Container[str], tag_map: Mapping[str, str], known_tags: set[str] | None = None
) -> "WordList":
    """With `known_tags`, the source holds corrections."""
    from hmmtag.formats.lexicons import WordList, read_corrections, read_lexicon
    from hmmtag.formats.lexicons.rows import Notes

    if isinstance(source, Lexicon):
        return WordList(source.entries, Notes("lexicon"), guessed=False, lemmas=source.lemmas)
    if isinstance(source, LexiconFile) and known_tags is not None and source.format == "auto":
        return read_corrections(os.fspath(source.path), source.encoding, known_words, tag_map, known_tags)
    if isinstance(source, LexiconFile):
        return read_lexicon(os.fspath(source.path), source.format, source.encoding, known_words, tag_map)
    if not isinstance(source, Mapping) or not source:
        raise HmmtagError(f"a lexicon is a file, or a mapping from words to their tags, not {source!r:.60}")
    shared: dict[object, Entry] = {}
    checked = ((word, _entry(word, tags)) for word, tags in source.items())
    mapped = ((canonical(word), mapped_entry(entry.items(), tag_map)) for word, entry in checked)
    entries: Entries = {}
    add_entries(entries, ((word, shared.setdefault(tuple(entry.items()), entry)) for word, entry in mapped))
    return WordList(entries, Notes("lexicon"), guessed=False)


def _in_order(tags: Any) -> Any:
    """A set's own order differs from run to run."""
    return [tags] if isinstance(tags, str) else sorted(tags, key=str) if isinstance(tags, Set) else tags


def _entry(word: Any, tags: Any) -> dict[str, float]:
    entry = dict(tags) if isinstance(tags, Mapping) else dict.fromkeys(_in_order(tags), 0.0)
    if (
        not entry
        or not all(isinstance(text, str) and text for text in (word, *entry))
        or not all(0 <= n < 1e15 for n in entry.values())
    ):
        raise HmmtagError(f"the lexicon's entry for {word!r} must be tags, or tags with counts from 0 up")
    return entry


def warn_of_lacking_tags(lexicon: Lexicon | None, tags: Container[str]) -> None:
    if lexicon and (lacking := sorted(tag for tag in lexicon.tags if tag not in tags)):
        advice = "; a list in another tagset helps training as --dictionary" * (2 * len(lacking) > len(lexicon.tags))
        log.warning(f"the lexicon has tags that the model lacks, and they are ignored: {sample(lacking)}{advice}")
