"""Parsing a dictionary's files once. What depends on the text is left to a function, which gives the rows."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from hmmtag.common.text import sample

from . import decorations, fields, letters, misreading, pairs, tags, toolbox
from .field_choice import named_fields, tag_field
from .fields import Fields
from .lemmas import LAYOUTS
from .records import Record, rows_of
from .rows import Diagnostics, Rows
from .table import read_table, table_of_cells
from .table_rows import rows_of_choice, rows_of_records, rows_of_table
from .text_words import TextWords

Sheets = dict[str, list[list[str]]]  # of a workbook: rows of cells, by title

# Layouts that are not tables. Each function gives None for a file that is not its own.
_FREE_LAYOUTS = (letters.read, pairs.read)
_TEXT_ROOTS = ("document", "ANNOTATION_DOCUMENT", "TEI")
_XML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|[\w:.-]+(?:\s+[\w:.-]+\s*=[^<>]*)?>\s*<[\w!]|lift|(?:\w+:)?TEI)")
_HTML = re.compile(rb"(?is).{0,2000}?<html")
_JSON = re.compile(rb'\s*(?:\[\s*[\[{]\s*"|\{\s*"[^"\t\n]*"\s*:)')


class Parsed(NamedTuple):
    rows: Callable[[Diagnostics, TextWords], Rows]
    is_guessed: bool = False  # the layout, so the tags that it gives are checked


def is_json(start: bytes) -> bool:
    return _JSON.match(start) is not None


def is_structured(start: bytes) -> bool:
    return bool(is_json(start) or (_XML.match(start) and not _HTML.match(start)))


def parse(
    files: Iterable[tuple[str, Iterable[bytes]]], layout: str, diagnostics: Diagnostics, whole_tags: Collection[str]
) -> Parsed:
    """`files` are names with their blocks of UTF-8. `whole_tags` are those that --tag-map names."""
    records, named, lines = list[Record](), Fields("records"), list[str]()
    for name, source in files:
        blocks = iter(source)
        start = next(blocks, b"")
        blocks = chain([start], blocks)
        if layout in ("tags", *LAYOUTS) or not is_structured(start):
            lines += b"".join(blocks).decode().split("\n")
        elif is_json(start):
            named.kind = "JSON"
            fields.add_json(named, b"".join(blocks).decode(), Diagnostics(name))
        else:
            records += _parse_xml(name, blocks, layout, named, diagnostics, whole_tags)
    if layout not in ("tags", *LAYOUTS) and toolbox.has_markers(lines):
        markers, named.kind = toolbox.fields_in(lines), "Toolbox records"
        records += (layout == "auto" and toolbox.records(markers, diagnostics)) or []
        fields.add_markers(named, [] if records else markers)
    if any(record.forms for record in records):
        return Parsed(lambda diagnostics, text: tags.split_lists(rows_of(records, diagnostics, text)))
    if named.kind != "records":
        return _of_fields(named, layout, diagnostics, whole_tags)
    return _of_lines(lines, layout, diagnostics, whole_tags)


def _parse_xml(
    name: str, blocks: Iterator[bytes], layout: str, named: Fields, diagnostics: Diagnostics, mapped: Collection[str]
) -> list[Record]:
    """Return the entries of LIFT or TEI. Those of any other XML are added to `named`."""
    from hmmtag.formats.xml.parsing import XmlFile, local_name

    from . import lift, tei

    file, named.kind = XmlFile(blocks, name), "XML"
    root = local_name(file.start())
    if layout == "auto" and root == "lift":
        return lift.records(file, diagnostics, mapped)
    if layout == "auto" and tei.is_dictionary(file.root):
        return tei.records(file, diagnostics)
    if layout == "auto" and root in _TEXT_ROOTS and file.root.find(".//{*}entry") is None:
        raise diagnostics.error(None, f"is a text, and no dictionary; make one from it with `hmmtag lexicon {name}`")
    fields.add_xml(named, file)
    return []


def _of_fields(named: Fields, layout: str, diagnostics: Diagnostics, whole_tags: Collection[str]) -> Parsed:
    if layout != "auto":
        choice = named_fields(named, layout.split(","), diagnostics)
        return Parsed(lambda diagnostics, _: rows_of_choice(named, choice, diagnostics, whole_tags))
    if (tag := tag_field(named)) is None:
        raise diagnostics.error(
            None,
            f"holds {named.kind} without parts of speech that can be told from its other fields "
            f"({sample(list(named.by_name), 15)}); name the word's and the tag's, as in --lexicon-format WORD,TAG",
        )
    return Parsed(lambda diagnostics, text: rows_of_records(named, tag, diagnostics, whole_tags, text))


def _of_lines(lines: list[str], layout: str, diagnostics: Diagnostics, whole_tags: Collection[str]) -> Parsed:
    is_guessed = layout == "auto"
    if is_guessed:
        misreading.refuse_other_files(lines, diagnostics)
        if rows := next(filter(None, (read(lines, diagnostics) for read in _FREE_LAYOUTS)), None):
            return Parsed(lambda *_: rows, is_guessed)
        lines = decorations.plain_lines(lines)
    table = read_table(lines, diagnostics, guessing=is_guessed)
    return Parsed(lambda diagnostics, text: rows_of_table(table, layout, diagnostics, whole_tags, text), is_guessed)


def rows_of_sheets(
    sheets: Sheets, layout: str, diagnostics: Diagnostics, whole_tags: Collection[str], text: TextWords
) -> Rows:
    """Read each sheet that names a column of tags, or that goes on with the tags of one that was read."""
    tables = {title: table_of_cells(rows, diagnostics, layout == "auto") for title, rows in sheets.items()}
    headed = [title for title, table in tables.items() if table.header and table.header.columns("tag")]
    chosen = headed or [title for title, table in tables.items() if any(table.rests)][:1]
    found = {title: rows_of_table(tables[title], layout, diagnostics, whole_tags, text) for title in chosen}
    known = {tag for rows in found.values() for cells in set(rows.cells) for tag in cells}
    for title, rows in sheets.items():
        if title not in found and 2 * sum(not known.isdisjoint(row) for row in rows) > sum(map(bool, rows)):
            table = table_of_cells(rows, diagnostics, False, tables[chosen[0]].header)
            found[title] = rows_of_table(table, layout, diagnostics, whole_tags, text)
    if len(sheets) > 1:
        left_out = [title for title in sheets if title not in found]
        diagnostics.layout = f"a workbook, with words and tags on {sample(list(found), 10)}"
        diagnostics.layout += f" and none on {sample(left_out)}" if left_out else ""
    return Rows.joined(list(found.values()))
