"""The forms in which callers give corpora, lexicons and tag maps."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from hmmtag.common.files import StrPath, files_in
from hmmtag.common.sentences import Token
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.formats.corpora.layouts.table import FORMATS, layout_named
from hmmtag.formats.corpora.options import LINES
from hmmtag.model.lexicon import Lexicon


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
    tier: str | Sequence[str] = ()
    text_column: str | None = None
    sequence_column: str | None = None
    lines: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tier", (self.tier,) if isinstance(self.tier, str) else tuple(self.tier))
        if self.format not in FORMATS:
            raise UsageError(f"the format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.lines not in (None, *LINES):
            raise UsageError(f"--lines must be {' or '.join(LINES)}, not {self.lines!r}")
        if self.lines and (self.tokenize is False or self.format not in ("auto", "text")):
            raise UsageError("--lines is for plain prose that is tokenised; leave out --no-tokenize and --format")
        if self.joiner is not None and self.joiner.split() != [self.joiner]:
            raise UsageError("--joiner needs one or more characters other than spaces")
        if self.tokenize and self.format not in ("auto", "text") and not layout_named(self.format).tokenises:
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


def with_folders_opened(files: list[CorpusFile], split: str | None = None) -> list[CorpusFile]:
    """A treebank's folder gives only the files of this split."""
    return [
        replace(file, path=path) for file in files for path in treebank_files(file.path, split) or files_in(file.path)
    ]


def treebank_files(name: StrPath, split: str | None) -> list[StrPath]:
    """Return the files of one split if this is a treebank's folder, as Universal Dependencies lays them out."""
    folder = Path(name)
    if not split or name == "-" or not folder.is_dir() or not any(folder.glob("README*")):
        return []
    found = sorted(folder.glob(f"*-ud-{split}*.conllu*"))
    if not found and (others := sorted(folder.glob("*-ud-*.conllu*"))):
        raise HmmtagError(f"{name}: is a treebank without a {split} split; name a file, such as {others[0]}")
    if found:
        logging.getLogger("hmmtag").info(f"{name}: is a treebank's folder, so only its {split} split is read")
    return [*found]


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


def lexicon_sources(lexicon: LexiconInput | Lexicon | list[Lexicon] | None) -> list[Any]:
    items: Any = lexicon if isinstance(lexicon, list | tuple) else [] if lexicon is None else [lexicon]
    return [LexiconFile(item) if isinstance(item, str | os.PathLike) else item for item in items]
