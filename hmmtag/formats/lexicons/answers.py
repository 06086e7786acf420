"""Reading a person's answers about words."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from hmmtag.common.entries import words_by_tag
from hmmtag.common.tag_matching import refuse_if_mistyped
from hmmtag.common.text import canonical, sample
from hmmtag.formats.tables import headers, workbook
from hmmtag.formats.tables.grid import grids_in, read_grids

from . import corrections, misreading, sheet, tags
from .entries import entries_of
from .parsing import parse, rows_of_sheets
from .reader import WordList, read_lines
from .rows import Diagnostics, Rows
from .text_words import TextWords


class Corrections(NamedTuple):
    """Answers whose tags are still as they were typed."""

    rows: Rows
    diagnostics: Diagnostics
    skipped: tuple[str, ...] = ()  # in a review
    undone: tuple[str, ...] = ()

    def with_known_tags(self, tag_map: Mapping[str, str], known_tags: Collection[str]) -> WordList:
        """As at the prompt, a known tag may be typed in any case. One that is known is not mapped again."""
        diagnostics = self.diagnostics.copy()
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


def _without_lemmas(rows: Rows, known_tags: Collection[str]) -> tuple[Rows, dict[str, str]]:
    """Return the rows with only their tags, and the lemma of each word whose answer gives one."""
    lemma_of, cells = {}, []
    for word, row in zip(rows.words, rows.cells, strict=True):
        parts = [part for cell in row for part in re.split(f" +(?={corrections.LEMMA_MARK})", cell)]
        given = [part for part in parts if corrections.is_lemma(part) and part not in known_tags]
        if given:
            lemma_of[canonical(word)] = canonical(given[-1].removeprefix(corrections.LEMMA_MARK).strip())
        cells.append(tuple(part for part in parts if part not in given) if given else row)
    return rows._replace(cells=cells), lemma_of


def read_corrections(name: str, encoding: str | None, text: TextWords, known_tags: Collection[str]) -> Corrections:
    """A word list that may be empty, or a sheet of questions that is only partly filled in."""
    if workbook.is_workbook(name):
        diagnostics = Diagnostics(name)
        if grids := read_grids(name, None, sheet.is_header):
            return Corrections(Rows.joined([sheet.read(grid, diagnostics) for grid in grids]), diagnostics)
        rows = rows_of_sheets(workbook.read(name), "auto", diagnostics, known_tags, text)
        return Corrections(rows.where([bool(cells) for cells in rows.cells]), diagnostics)

    lines, diagnostics = read_lines(name, encoding)
    undone, lines = tuple(corrections.undone_words(lines)), corrections.without_undone(lines)
    grids = grids_in(lines, diagnostics.name, sheet.is_header)
    found = sheet.read(grids[0], diagnostics) if grids else corrections.read(lines)
    if found is None:
        blocks = ["\n".join(lines).encode()]
        found = parse([(diagnostics.name, blocks)], "auto", diagnostics, known_tags).rows(diagnostics, text)
    if headers.find_header(lines):  # a row that is not filled in is no fault
        found = found.where([bool(cells) for cells in found.cells])
    return Corrections(found, diagnostics, tuple(corrections.skipped_words(lines)), undone)
