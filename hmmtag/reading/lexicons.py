"""From word lists and corrections in any form to a Lexicon."""

import logging
import os
from collections import ChainMap, Counter
from collections.abc import Collection, Container, Iterable, Mapping, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hmmtag.common.entries import Entries, Entry, add_entries, mapped_entry, words_by_tag
from hmmtag.common.tag_matching import one_spelling
from hmmtag.common.text import canonical, canonical_words, sample
from hmmtag.errors import HmmtagError
from hmmtag.model.lexicon import Lexicon

from .inputs import LexiconFile, LexiconInput, lexicon_sources

if TYPE_CHECKING:
    from hmmtag.formats.lexicons.answers import Corrections
    from hmmtag.formats.lexicons.reader import WordList

log = logging.getLogger("hmmtag")

_SOME_TAGS: Entry = {}  # of an answer, until the other inputs show what they are


class LexiconReading:
    """Lexicons read in two steps, because a lexicon helps to read the corpus, and the corpus shows its writing system.

    A word may take the tags that any of the lexicons gives it; an entry in `corrections` replaces those, and any
    in earlier corrections.
    """

    def __init__(
        self,
        lexicon: LexiconInput | Lexicon | None,
        corrections: LexiconInput | None = None,
        tag_map: Mapping[str, str] | None = None,
        bare: bool = False,
    ) -> None:
        """A `bare` list need have no tags."""
        self._bare = bare
        self.tag_map = tag_map or {}
        self._lists = [(source, _word_list(source, (), self.tag_map, bare)) for source in lexicon_sources(lexicon)]
        self._tag_sizes = sum((words_by_tag(read.entries) for _, read in self._lists), Counter[str]())
        self.tags = set(self._tag_sizes)
        self.other_tags: set[str] = set()  # of checked sentences and token classes, which the corrections may use too
        self._corrections = [
            (source, _corrections(source, (), {*self.tags, *self.tag_map})) for source in lexicon_sources(corrections)
        ]
        answered = [dict.fromkeys(canonical_words(read.rows.words), _SOME_TAGS) for _, read in self._corrections]
        self.skipped = [word for _, read in self._corrections for word in read.skipped]
        self.undone = {word for _, read in self._corrections for word in read.undone}
        self.answered_words = [
            (source, list(words)) for (source, _), words in zip(self._corrections, answered, strict=True)
        ]
        tables = [*(read.entries for _, read in self._lists), *answered]
        self.words: Mapping[str, Entry] = tables[0] if len(tables) == 1 else ChainMap(*tables)

    def add(self, lexicon: Lexicon) -> None:
        """Add a list that was not known until the corpus had been read."""
        read = _word_list(lexicon, (), {})
        if self.tag_map:
            entries = {word: mapped_entry(entry.items(), self.tag_map) for word, entry in read.entries.items()}
            read = read._replace(entries={word: entry for word, entry in entries.items() if entry})
        self._lists.append((None, read))
        self.tags |= set(words_by_tag(read.entries))

    def build_lexicon(self, known_words: Collection[str], known_tags: Iterable[str] = ()) -> Lexicon | None:
        """`known_words` are the text's, best with their counts. The corrections may use the `known_tags` too."""
        lists = self._in_one_spelling(self._lists_beside(known_words), set(known_tags))
        answers = self._answers_beside(known_words, {*self.tags, *self.other_tags, *known_tags})
        for read in (*lists, *answers):
            read.diagnostics.report()
        lexicon = self._joined(lists)
        _correct(lexicon, answers)
        return lexicon if lexicon.entries else None

    def _lists_beside(self, known_words: Collection[str]) -> "list[WordList]":
        """Return the lists. One whose reading depends on the text is read again."""
        if not self._lists:
            return []
        from hmmtag.formats.lexicons.text_words import TextWords

        text = TextWords(known_words)
        lists = [read.beside(text) if read.beside and text else read for _, read in self._lists]
        if len(lists) == 1 and getattr(self._lists[0][0], "format", None) == "auto":
            return [lists[0].in_case_of(known_words)]
        return lists

    def _answers_beside(self, known_words: Collection[str], tags: set[str]) -> "list[WordList]":
        found = [
            _corrections(source, known_words, tags)
            if read.diagnostics.needs_text and Path(source.path).is_file()
            else read
            for source, read in self._corrections
        ]
        return [read.with_known_tags(self.tag_map, tags) for read in found]

    def _joined(self, lists: "list[WordList]") -> Lexicon:
        given = next((source for source, _ in self._lists if isinstance(source, Lexicon)), None)
        lexicon = Lexicon([read.entries for read in lists], like=given)
        lexicon.spellings = given.spellings if given else []
        lexicon.lemmas = [row for read in lists for row in read.lemmas]
        lexicon.of_headwords = any(read.of_headwords for read in lists)
        return lexicon

    def _in_one_spelling(self, lists: "list[WordList]", settled: set[str]) -> "list[WordList]":
        """`NOUN`, `Noun` and `NOUN.` are one tag, unless the user has said that all are tags."""
        if any(getattr(source, "format", None) == "tags" for source, _ in self._lists):
            return lists
        renamed = one_spelling(self._tag_sizes, settled)
        if not renamed:
            return lists
        log.info("in the list, " + ", ".join(f"{old} is taken as {new}" for old, new in sorted(renamed.items())))
        self.tags = {renamed.get(tag, tag) for tag in self.tags}
        return [read.with_tags(renamed) for read in lists]


def _correct(lexicon: Lexicon, answers: "list[WordList]") -> None:
    """A later answer about a word replaces an earlier one."""
    if entries := {word: entry for read in answers for word, entry in read.entries.items()}:
        lexicon.correct(entries)
        lemmas = {word: [row for row in read.lemmas if row[0] == word] for read in answers for word in read.entries}
        lexicon.answer_lemmas = [row for rows in lemmas.values() for row in rows]


def _corrections(source: Any, known_words: Collection[str], known_tags: Collection[str]) -> "Corrections":
    from hmmtag.formats.lexicons.answers import Corrections, read_corrections
    from hmmtag.formats.lexicons.rows import Rows
    from hmmtag.formats.lexicons.text_words import TextWords

    if isinstance(source, LexiconFile) and source.format == "auto":
        return read_corrections(os.fspath(source.path), source.encoding, TextWords(known_words), known_tags)
    entries, diagnostics, *_ = _word_list(source, known_words, {})
    counted = any(any(entry.values()) for entry in entries.values())
    cells = [tuple(str(cell) for pair in entry.items() for cell in pair[: 1 + counted]) for entry in entries.values()]
    return Corrections(Rows([0] * len(entries), list(entries), cells, counted), diagnostics)


def _word_list(source: Any, known_words: Collection[str], tag_map: Mapping[str, str], bare: bool = False) -> "WordList":
    from hmmtag.formats.lexicons.reader import WordList, read_lexicon
    from hmmtag.formats.lexicons.rows import Diagnostics

    if isinstance(source, Lexicon):
        return WordList(
            source.entries,
            Diagnostics("lexicon"),
            lemmas=source.lemmas,
            of_headwords=source.of_headwords,
        )
    if isinstance(source, LexiconFile):
        return read_lexicon(os.fspath(source.path), source.format, source.encoding, known_words, tag_map, bare)
    if not isinstance(source, Mapping) or not source:
        raise HmmtagError(f"a lexicon is a file, or a mapping from words to their tags, not {source!r:.60}")
    shared: dict[object, Entry] = {}
    checked = ((word, _entry(word, tags)) for word, tags in source.items())
    mapped = ((canonical(word), mapped_entry(entry.items(), tag_map)) for word, entry in checked)
    entries: Entries = {}
    add_entries(entries, ((word, shared.setdefault(tuple(entry.items()), entry)) for word, entry in mapped))
    return WordList(entries, Diagnostics("lexicon"))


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
        if len(lacking) == len(lexicon.tags):
            raise HmmtagError(f"the lexicon's tags ({sample(lacking)}) are none of the model's{advice}")
        log.warning(f"the lexicon has tags that the model lacks, and they are ignored: {sample(lacking)}{advice}")
