"""Reading and writing word lists. Each layout has a module, which gives `Rows` for a file that is its own."""

import re
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from hmmtag.common.entries import Entries, add_entries, mapped_entry, shared_entries, words_by_tag
from hmmtag.common.files import is_stream
from hmmtag.common.words import lower_case
from hmmtag.errors import UsageError
from hmmtag.formats.source.text import TextSource
from hmmtag.formats.tables import workbook

from . import bare, lemmas, misreading, wiktionary
from .entries import entries_of, without_placeholders
from .folder import dictionary_files
from .headword_cells import with_cells_cut, without_signs
from .parsing import Parsed, is_structured, parse, rows_of_sheets
from .rows import Diagnostics, Rows, spread
from .text_words import TextWords

_FEWEST_CAPITALISED, _STRAY_SHARE = 20, 0.05


class WordList(NamedTuple):
    entries: Entries
    diagnostics: Diagnostics
    lemmas: Sequence[tuple[str, str, str]] = ()  # word, tag, lemma
    of_headwords: bool = False  # although it gives some of their forms
    beside: "Callable[[TextWords], WordList] | None" = None  # reads it again, if that depends on the text

    def with_tags(self, renamed: Mapping[str, str]) -> "WordList":
        shared, kinds = shared_entries(list(self.entries.values()))
        mapped = [mapped_entry(entry.items(), renamed) for entry in shared]
        entries = dict(zip(self.entries, map(mapped.__getitem__, kinds.tolist()), strict=True))
        rows = [(word, renamed.get(tag, tag), lemma) for word, tag, lemma in self.lemmas]
        return self._replace(entries=entries, lemmas=rows)

    def in_case_of(self, known_words: Container[str]) -> "WordList":
        """A list that capitalises all its words, unlike the text, is read in lower case."""
        words = [word for word in spread(list(self.entries)) if word[0].lower() != word[0].upper()]
        if len(words) < _FEWEST_CAPITALISED or sum(word[0].islower() for word in words) > _STRAY_SHARE * len(words):
            return self
        lower, as_given = (sum(form in known_words for form in forms) for forms in (map(lower_case, words), words))
        if lower < max(_FEWEST_CAPITALISED, 2 * as_given) or len(words_by_tag(self.entries)) == 1:  # it lists names
            return self
        entries: Entries = {}
        add_entries(entries, ((lower_case(word), entry) for word, entry in self.entries.items()))
        warning = f"{self.diagnostics.name}: capitalises its words, unlike the text, so they are read in lower case"
        warning += "; to keep the capitals, give --lexicon-format tags"
        return self._replace(
            entries=entries, diagnostics=replace(self.diagnostics, warnings=[*self.diagnostics.warnings, warning])
        )


def read_lexicon(
    name: str,
    layout: str = "auto",
    encoding: str | None = None,
    known_words: Collection[str] = (),
    tag_map: Mapping[str, str] | None = None,
    may_be_bare: bool = False,
) -> WordList:
    """`layout` is auto, tags (auto without the guards), wiktionary, a key of lemmas.LAYOUTS, or WORD,TAG[,LEMMA]."""
    _check_layout(layout)
    tag_map, text = tag_map or {}, TextWords(known_words)
    if workbook.is_workbook(name):
        sheets, diagnostics = workbook.read(name), Diagnostics(name)
        if any(len(row) > 1 for rows in sheets.values() for row in rows):
            parsed = Parsed(lambda found, text: rows_of_sheets(sheets, layout, found, tag_map, text), layout == "auto")
            return _word_list(parsed, diagnostics, layout, tag_map, text)
        # Each cell of a workbook of one column is a line, as a person typed it.
        blocks: Iterator[bytes] = iter(["\n".join("".join(row) for rows in sheets.values() for row in rows).encode()])
        sources = []
    else:
        sources = [TextSource(file, encoding, is_shared=True) for file in dictionary_files(name)]
        blocks, diagnostics = sources[0].blocks(), Diagnostics(sources[0].name if len(sources) == 1 else name)
    start = next(blocks, b"")
    files = [(sources[0].name if sources else name, chain([start], blocks))]
    files += [(source.name, chain(source.blocks())) for source in sources[1:]]

    if layout.startswith(wiktionary.LAYOUT) or (layout == "auto" and wiktionary.is_wiktionary(start)):
        all_blocks = chain.from_iterable(blocks for _, blocks in files)
        rows = wiktionary.read(all_blocks, layout.partition(":")[2], diagnostics, text)
        found = _entries_of(rows, diagnostics, tag_map, guarded=False)
        if diagnostics.needs_text and Path(name).exists() and not is_stream(name):
            return found._replace(beside=lambda text: read_lexicon(name, layout, encoding, text.words, tag_map))
        return found
    if may_be_bare and layout == "auto" and not is_structured(start):
        data = b"".join(block for _, blocks in files for block in blocks)
        if words := bare.read(data.decode().split("\n")):
            return WordList(words, replace(diagnostics, layout="words without tags"))
        files = [(diagnostics.name, chain([data]))]
    return _word_list(parse(files, layout, diagnostics, tag_map), diagnostics, layout, tag_map, text)


def _check_layout(layout: str) -> None:
    is_known = layout in ("auto", "tags", *lemmas.LAYOUTS) or layout.partition(":")[0] == wiktionary.LAYOUT
    if not is_known and not re.fullmatch(r"[^,0][^,]*(,[^,0][^,]*){1,2}", layout):
        raise UsageError(
            f"--lexicon-format: {layout!r} is not auto, tags, wiktionary, {', '.join(lemmas.LAYOUTS)}, "
            "or the fields WORD,TAG[,LEMMA], as in 1,3"
        )


def _word_list(
    parsed: Parsed, of_file: Diagnostics, layout: str, tag_map: Mapping[str, str], text: TextWords
) -> WordList:
    diagnostics = of_file.copy()
    rows = parsed.rows(diagnostics, text)
    if layout not in ("tags", *lemmas.LAYOUTS):
        rows = without_signs(with_cells_cut(rows, diagnostics, text), diagnostics, text)
    found = _entries_of(rows, diagnostics, tag_map, parsed.is_guessed, literal=layout == "tags")
    if text or not diagnostics.needs_text:
        return found
    return found._replace(beside=partial(_word_list, parsed, of_file, layout, tag_map))


def _entries_of(
    rows: Rows, diagnostics: Diagnostics, tag_map: Mapping[str, str], guarded: bool, literal: bool = False
) -> WordList:
    entries = entries_of(rows if literal else without_placeholders(rows, tag_map), diagnostics, tag_map)
    misreading.check_tags(entries, diagnostics, guarded)
    if guarded:
        misreading.refuse_strays(rows, list(words_by_tag(entries)), diagnostics)
    given = [row for row in lemmas.lemma_rows(rows, tag_map) if row[1] in entries.get(row[0], ())]
    return WordList(entries, diagnostics, given, rows.of_headwords)


def read_lines(name: str, encoding: str | None) -> tuple[list[str], Diagnostics]:
    source = TextSource(name, encoding, is_shared=True)
    return b"".join(source.blocks()).decode().split("\n"), Diagnostics(source.name)


def format_lexicon(entries: Iterable[tuple[str, Mapping[str, float]]], counts: bool = False) -> str:
    lines = []
    for word, entry in entries:
        cells = [f"{tag}\t{count:.10g}" for tag, count in entry.items()] if counts else entry
        lines.append("\t".join([word, *cells]) + "\n")
    return "".join(lines)
