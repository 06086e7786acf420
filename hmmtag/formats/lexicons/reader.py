"""Reading and writing word lists. Each layout has a module, which gives `Rows` for a file that is its own."""

import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from hmmtag.common.entries import Entries, add_entries, words_by_tag
from hmmtag.common.text import canonical, sample
from hmmtag.common.words import lower_case
from hmmtag.formats.source.text import TextSource
from hmmtag.formats.tables import headers, workbook

from . import bare, corrections, decorations, lemmas, letters, misreading, pairs, sheet, tags, toolbox, wiktionary
from .entries import entries_of
from .records import Record, rows_of
from .rows import Diagnostics, Rows, spread
from .table import read_table

# Layouts that are not tables. Each function gives None for a file that is not its own.
_FREE_LAYOUTS = (letters.read, pairs.read)
_TEXT_ROOTS = ("document", "ANNOTATION_DOCUMENT", "TEI")
_FEWEST_CAPITALISED, _STRAY_SHARE = 20, 0.05


class WordList(NamedTuple):
    entries: Entries
    diagnostics: Diagnostics
    lemmas: Sequence[tuple[str, str, str]] = ()  # word, tag, lemma
    of_headwords: bool = False  # although it gives some of their forms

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
    known_words: Container[str] = (),
    tag_map: Mapping[str, str] | None = None,
    may_be_bare: bool = False,
) -> WordList:
    """`layout` is auto, tags (auto without the guards), wiktionary, a key of lemmas.LAYOUTS, or columns as in "1,3"."""
    tag_map = tag_map or {}
    if workbook.is_workbook(name):
        lines, diagnostics = read_lines(name, encoding)
    else:
        source = TextSource(name, encoding, is_shared=True)
        blocks = source.blocks()
        start = next(blocks, b"")
        kind, _, language = layout.partition(":")
        if kind == wiktionary.LAYOUT or (layout == "auto" and wiktionary.is_wiktionary(start)):
            diagnostics = Diagnostics(source.name)
            rows, complete = wiktionary.read(chain([start], blocks), language, diagnostics, known_words)
            return _word_list(rows, diagnostics, tag_map, guarded=False, of_headwords=not complete)
        lines, diagnostics = _lines_of(source, chain([start], blocks))

    records = _records(lines, diagnostics, known_words, tag_map) if layout == "auto" else None
    if records is not None:
        rows = rows_of(records, diagnostics, known_words)
        return _word_list(rows, diagnostics, tag_map, guarded=False, of_headwords=bool(rows.lemmas))
    if may_be_bare and layout == "auto" and (words := bare.read(lines)):
        return WordList(words, replace(diagnostics, layout="words without tags"))
    rows = _rows(lines, layout, diagnostics, tag_map)
    return _word_list(rows, diagnostics, tag_map, guarded=layout == "auto", of_headwords=False)


def _word_list(
    rows: Rows, diagnostics: Diagnostics, tag_map: Mapping[str, str], guarded: bool, of_headwords: bool
) -> WordList:
    entries = entries_of(rows, diagnostics, tag_map)
    misreading.check_tags(rows, entries, diagnostics, guarded)
    given = list(lemmas.lemma_rows(rows, tag_map))
    if all(word == lemma for word, _, lemma in given):  # such a column says nothing, and would teach that none inflects
        given = []
    return WordList(entries, diagnostics, given, of_headwords)


class Corrections(NamedTuple):
    """Answers whose tags are still as they were typed."""

    rows: Rows
    diagnostics: Diagnostics
    skipped: tuple[str, ...] = ()  # in a review
    undone: tuple[str, ...] = ()

    def settled(self, tag_map: Mapping[str, str], known_tags: Collection[str]) -> WordList:
        """As at the prompt, a known tag may be typed in any case. One that is known is not mapped again."""
        diagnostics = replace(self.diagnostics, warnings=list(self.diagnostics.warnings))
        tag_map = {old: new for old, new in tag_map.items() if old not in known_tags}
        known = sorted({*tag_map, *known_tags})
        spellings = {tag.casefold(): tag for tag in known} | {tag: tag for tag in known}

        def tags_in(cell: str) -> list[str]:
            for parts in ([cell], re.split("[ ,;]+", cell.strip(" ,;"))):
                if all(found := [spellings.get(part) or spellings.get(part.casefold(), "") for part in parts]):
                    return found
            return [cell]

        def respelt(rows: Rows) -> Rows:
            return rows._replace(cells=[tuple(tag for cell in cells for tag in tags_in(cell)) for cells in rows.cells])

        rows, lemma_of = _without_lemmas(self.rows, known_tags)
        rows = rows if rows.counted else respelt(tags.split_cells(respelt(rows), diagnostics, spellings))
        entries = entries_of(rows, diagnostics, tag_map, literal=True)
        if new := sorted(set(words_by_tag(entries)) - {*known_tags, *tag_map.values()}):
            misreading.check_tags(rows, entries, diagnostics, guarded=True)
            diagnostics.warn(None, f"adds tags that nothing else has: {sample(new)}; if one is a slip, correct it")
        given = [(word, tag, lemma) for word, lemma in lemma_of.items() for tag in entries.get(word, ())]
        return WordList(entries, diagnostics, given)


def _without_lemmas(rows: Rows, known_tags: Container[str]) -> tuple[Rows, dict[str, str]]:
    """Return the rows with only their tags, and the lemma of each word whose answer gives one."""
    lemma_of, cells = {}, []
    for word, row in zip(rows.words, rows.cells, strict=True):
        parts = [part for cell in row for part in re.split(f" +(?={corrections.LEMMA_MARK})", cell)]
        given = [part for part in parts if corrections.is_lemma(part) and part not in known_tags]
        if given:
            lemma_of[canonical(word)] = canonical(given[-1].removeprefix(corrections.LEMMA_MARK).strip())
        cells.append(tuple(part for part in parts if part not in given) if given else row)
    return rows._replace(cells=cells), lemma_of


def read_corrections(
    name: str, encoding: str | None, known_words: Container[str], known_tags: Container[str]
) -> Corrections:
    """A word list that may be empty, or a sheet of questions that is only partly filled in."""
    lines, diagnostics = read_lines(name, encoding)
    undone, lines = tuple(corrections.undone_words(lines)), corrections.without_undone(lines)
    rows = sheet.read(lines, diagnostics) or corrections.read(lines)
    if rows is None:
        records = _records(lines, diagnostics, known_words, ())
        rows = rows_of(records, diagnostics, known_words) if records else _rows(lines, "auto", diagnostics, known_tags)
    if headers.find_header(lines):  # a row that is not filled in is no fault
        rows = rows.where([bool(cells) for cells in rows.cells])
    return Corrections(rows, diagnostics, tuple(corrections.skipped_words(lines)), undone)


def read_lines(name: str, encoding: str | None) -> tuple[list[str], Diagnostics]:
    """Return a text file's lines or a workbook's rows, and the diagnostics so far."""
    if workbook.is_workbook(name):
        diagnostics = Diagnostics(name)
        return workbook.lines(name, diagnostics.warnings), diagnostics
    source = TextSource(name, encoding, is_shared=True)
    return _lines_of(source, source.blocks())


def _lines_of(source: TextSource, blocks: Iterable[bytes]) -> tuple[list[str], Diagnostics]:
    return b"".join(blocks).decode().split("\n"), Diagnostics(source.name)


def _records(
    lines: list[str], diagnostics: Diagnostics, known_words: Container[str], mapped: Container[str]
) -> list[Record] | None:
    """The entries, if the file is a dictionary of records. `mapped` are the tags that --tag-map names."""
    start = "\n".join(lines[:200]).lstrip()
    if not re.match(r"<(\?xml|!|lift|(\w+:)?TEI)", start):
        return toolbox.records(lines, diagnostics)
    from hmmtag.formats.xml.parsing import XmlFile, local_name

    from . import lift, tei

    if re.search(r"(?i)<html", start):
        return None
    file = XmlFile(["\n".join(lines).encode()], diagnostics.name)
    if (root := local_name(file.root)) == "lift":
        return lift.records(file, diagnostics, known_words, mapped)
    found = tei.records(file, diagnostics)
    if any(record.forms for record in found):
        return found
    advice = f"make one from it with `hmmtag lexicon {diagnostics.name}`"
    advice = advice if root in _TEXT_ROOTS else "export it as one, or as CSV"
    raise diagnostics.error(
        None,
        f"looks like XML, but is no LIFT or TEI dictionary; {advice}",
    )


def _rows(lines: list[str], layout: str, diagnostics: Diagnostics, whole_tags: Container[str]) -> Rows:
    if layout == "auto":
        misreading.refuse_other_files(lines, diagnostics)
        for read in _FREE_LAYOUTS:
            if rows := read(lines, diagnostics):
                return rows
        lines = decorations.plain_lines(lines)
    table = read_table(lines, diagnostics, guessing=layout == "auto")
    if layout == "auto" and not table.header:
        layout = lemmas.detect(table, diagnostics) or layout
    if layout not in ("auto", "tags"):
        return lemmas.read(table, layout, diagnostics, whole_tags)
    rows = tags.under_header(table, diagnostics)
    if layout == "auto" and not (table.header and table.header.columns("tag")):
        misreading.refuse_lemmas(rows, diagnostics, whole_tags)
    rows = tags.split_cells(rows, diagnostics, whole_tags)
    if table.header and table.header.columns("word") and (columns := table.header.columns("lemma")):
        return rows._replace(lemmas=[(lemma,) for lemma in table.column(columns[0])])
    return rows


def format_lexicon(entries: Iterable[tuple[str, Mapping[str, float]]], counts: bool = False) -> str:
    lines = []
    for word, entry in entries:
        cells = [f"{tag}\t{count:.10g}" for tag, count in entry.items()] if counts else entry
        lines.append("\t".join([word, *cells]) + "\n")
    return "".join(lines)
