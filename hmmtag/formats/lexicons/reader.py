"""Reading and writing word lists. Each layout has a module, which gives `Rows` for a file that is its own."""

import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from hmmtag.common.entries import Entries, add_entries, mapped_entry, shared_entries, words_by_tag
from hmmtag.common.tag_matching import refuse_if_mistyped
from hmmtag.common.text import canonical, sample
from hmmtag.common.words import lower_case
from hmmtag.formats.source.text import TextSource
from hmmtag.formats.tables import headers, workbook
from hmmtag.formats.tables.grid import grids_in, read_grids

from . import bare, corrections, decorations, lemmas, letters, misreading, pairs, sheet, tags, toolbox, wiktionary
from .entries import entries_of
from .records import Record, rows_of
from .rows import Diagnostics, Rows, spread
from .table import Table, read_table, table_of_cells

# Layouts that are not tables. Each function gives None for a file that is not its own.
_FREE_LAYOUTS = (letters.read, pairs.read)
_TEXT_ROOTS = ("document", "ANNOTATION_DOCUMENT", "TEI")
_FEWEST_CAPITALISED, _STRAY_SHARE = 20, 0.05


class WordList(NamedTuple):
    entries: Entries
    diagnostics: Diagnostics
    lemmas: Sequence[tuple[str, str, str]] = ()  # word, tag, lemma
    of_headwords: bool = False  # although it gives some of their forms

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
    known_words: Container[str] = (),
    tag_map: Mapping[str, str] | None = None,
    may_be_bare: bool = False,
) -> WordList:
    """`layout` is auto, tags (auto without the guards), wiktionary, a key of lemmas.LAYOUTS, or columns as in "1,3"."""
    tag_map = tag_map or {}
    if workbook.is_workbook(name):
        sheets, diagnostics = workbook.read(name), Diagnostics(name)
        if _is_table(sheets):
            rows = _rows_of_sheets(sheets, layout, diagnostics, tag_map)
            return _word_list(rows, diagnostics, tag_map, guarded=layout == "auto", of_headwords=False)
        lines = _typed_lines(sheets)
    else:
        source = TextSource(name, encoding, is_shared=True)
        blocks, diagnostics = source.blocks(), Diagnostics(source.name)
        start = next(blocks, b"")
        kind, _, language = layout.partition(":")
        if kind == wiktionary.LAYOUT or (layout == "auto" and wiktionary.is_wiktionary(start)):
            rows, complete = wiktionary.read(chain([start], blocks), language, diagnostics, known_words)
            return _word_list(rows, diagnostics, tag_map, guarded=False, of_headwords=not complete)
        lines = b"".join([start, *blocks]).decode().split("\n")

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
    misreading.check_tags(entries, diagnostics, guarded)
    if guarded:
        misreading.refuse_strays(rows, list(words_by_tag(entries)), diagnostics)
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

    def with_known_tags(self, tag_map: Mapping[str, str], known_tags: Collection[str]) -> WordList:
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
        cells = [
            tuple(refuse_if_mistyped(tag, known, f"{diagnostics.name}:{line}") for tag in row)
            for line, row in zip(rows.lines, rows.cells, strict=True)
        ]
        rows = rows._replace(cells=cells)
        entries = entries_of(rows, diagnostics, tag_map, literal=True)
        if new := sorted(set(words_by_tag(entries)) - {*known_tags, *tag_map.values()}):
            misreading.check_tags(entries, diagnostics, guarded=True)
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
    if workbook.is_workbook(name):
        diagnostics = Diagnostics(name)
        if grids := read_grids(name, None, sheet.is_header):
            return Corrections(Rows.joined([sheet.read(grid, diagnostics) for grid in grids]), diagnostics)
        rows = _rows_of_sheets(workbook.read(name), "auto", diagnostics, known_tags)
        return Corrections(rows.where([bool(cells) for cells in rows.cells]), diagnostics)

    lines, diagnostics = read_lines(name, encoding)
    undone, lines = tuple(corrections.undone_words(lines)), corrections.without_undone(lines)
    grids = grids_in(lines, diagnostics.name, sheet.is_header)
    found = sheet.read(grids[0], diagnostics) if grids else corrections.read(lines)
    if found is None:
        records = _records(lines, diagnostics, known_words, ())
        found = rows_of(records, diagnostics, known_words) if records else _rows(lines, "auto", diagnostics, known_tags)
    if headers.find_header(lines):  # a row that is not filled in is no fault
        found = found.where([bool(cells) for cells in found.cells])
    return Corrections(found, diagnostics, tuple(corrections.skipped_words(lines)), undone)


def read_lines(name: str, encoding: str | None) -> tuple[list[str], Diagnostics]:
    source = TextSource(name, encoding, is_shared=True)
    return b"".join(source.blocks()).decode().split("\n"), Diagnostics(source.name)


Sheets = dict[str, list[list[str]]]  # of a workbook: rows of cells, by title


def _is_table(sheets: Sheets) -> bool:
    return any(len(row) > 1 for rows in sheets.values() for row in rows)


def _typed_lines(sheets: Sheets) -> list[str]:
    """Return the cells of a workbook of one column, each of which is a line as a person typed it."""
    return ["".join(row) for rows in sheets.values() for row in rows]


def _rows_of_sheets(sheets: Sheets, layout: str, diagnostics: Diagnostics, whole_tags: Container[str]) -> Rows:
    """Read each sheet that names a column of tags, or that goes on with the tags of one that was read."""
    tables = {title: table_of_cells(rows, diagnostics, layout == "auto") for title, rows in sheets.items()}
    headed = [title for title, table in tables.items() if table.header and table.header.columns("tag")]
    chosen = headed or [title for title, table in tables.items() if any(table.rests)][:1]
    found = {title: _rows_of_table(tables[title], layout, diagnostics, whole_tags) for title in chosen}
    known = {tag for rows in found.values() for cells in set(rows.cells) for tag in cells}
    for title, rows in sheets.items():
        if title not in found and 2 * sum(not known.isdisjoint(row) for row in rows) > sum(map(bool, rows)):
            table = table_of_cells(rows, diagnostics, False, tables[chosen[0]].header)
            found[title] = _rows_of_table(table, layout, diagnostics, whole_tags)
    if len(sheets) > 1:
        left_out = [title for title in sheets if title not in found]
        diagnostics.layout = f"a workbook, with words and tags on {sample(list(found), 10)}"
        diagnostics.layout += f" and none on {sample(left_out)}" if left_out else ""
    return Rows.joined(list(found.values()))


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
    return _rows_of_table(read_table(lines, diagnostics, guessing=layout == "auto"), layout, diagnostics, whole_tags)


def _rows_of_table(table: Table, layout: str, diagnostics: Diagnostics, whole_tags: Container[str]) -> Rows:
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
