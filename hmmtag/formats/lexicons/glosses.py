"""What a dictionary says that its headwords mean. Only `review` asks for this, and reads the file again to get it."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from hmmtag.common.text import canonical
from hmmtag.formats.source.text import TextSource
from hmmtag.formats.tables import workbook
from hmmtag.formats.tables.grid import read_grids

from . import fields, toolbox, wiktionary
from .field_choice import role_of_field, tag_field
from .fields import Fields
from .folder import dictionary_files
from .headword_cells import pieces_of, possible_cut
from .parsing import is_json, is_structured
from .rows import Cells, Diagnostics
from .table import read_table, table_of_cells
from .text_words import TextWords, skeletons

# Names of fields, the best first: a gloss is shorter than a definition.
# `ge` and `de` are Toolbox's, and `g_Eng` is FLEx's.
_MEANINGS = (
    r"gloss(es)?(en|eng|english)?|g(e|eng?|eeng?)|gl",
    r"trans|translations?|translationequivalent|english|eng|en|meanings?",
    r"def|definitions?|d(e|eng?|eeng?)|description|senses?",
    r"g[nr]|d[nr]|gloss\w+",
)
_ASIDES = r"(?i)example|etym|note|usage|usg|gram|bibl|xr|@(?!val)"  # within an entry, what is about something else
_HEADWORDS = r"(?i)lexical-unit|citation|^(lc|se|key)$"
_CLDF_SENSES = "senses.csv"


class Sense(NamedTuple):
    headword: str
    tag: str
    gloss: str


def read_senses(name: str, layout: str, encoding: str | None, words: Collection[str]) -> list[Sense]:
    """Return the senses of the headwords that are these words, marks and case aside."""
    wanted, text = set(skeletons(words)) - {""}, TextWords(words)
    return [
        sense
        for records in _records(name, layout, encoding, wanted)
        for sense in _senses(records, layout, text, wanted)
    ]


def _records(name: str, layout: str, encoding: str | None, wanted: set[str]) -> Iterator[Fields]:
    """Yield each file or sheet as records of named fields, whatever its format."""
    diagnostics = Diagnostics(name)
    if workbook.is_workbook(name):
        yield from (fields.of_table(table_of_cells(rows, diagnostics, True)) for rows in workbook.read(name).values())
        return
    for file in dictionary_files(name):
        blocks = TextSource(file, encoding, is_shared=True).blocks()
        start, records = next(blocks, b""), Fields("records")
        all_blocks = chain([start], blocks)
        if wiktionary.is_wiktionary(start):
            for line, entry in wiktionary.entries_in(all_blocks, layout.partition(":")[2], diagnostics):
                if skeletons([str(entry["word"])])[0] in wanted:
                    kept = {key: entry.get(key) for key in ("word", "pos", "senses")}
                    fields.add_json(records, json.dumps([kept]), Diagnostics(f"{name}:{line}"))
        elif is_json(start):
            fields.add_json(records, b"".join(all_blocks).decode(), diagnostics)
        elif is_structured(start):
            _add_xml(records, all_blocks, file)
        elif toolbox.has_markers(lines := b"".join(all_blocks).decode().split("\n")):
            fields.add_markers(records, toolbox.fields_in(lines))
        else:
            records = _with_cldf_senses(fields.of_table(read_table(lines, diagnostics)), Path(file), encoding)
        yield records


def _add_xml(records: Fields, blocks: Iterator[bytes], name: str) -> None:
    from hmmtag.formats.xml.parsing import XmlFile

    file = XmlFile(blocks, name)
    fields.add_xml(records, file, "entry" if file.start().find(".//{*}entry") is not None else None)


def _with_cldf_senses(entries: Fields, file: Path, encoding: str | None) -> Fields:
    """A CLDF dictionary keeps its meanings in a table of their own, which names the entries by their ids."""
    beside = file.with_name(_CLDF_SENSES)
    if "ID" not in entries.by_name or beside == file or not beside.is_file():
        return entries
    by_id = defaultdict[str, list[str]](list)
    for grid in read_grids(str(beside), encoding, lambda names: {"entryid", "description"} <= set(names)):
        for _, cells in grid.rows:
            sense = dict(zip(grid.names, cells, strict=False))
            by_id[sense.get("entryid", "")] += filter(None, [sense.get("description")])
    meanings = entries.by_name["gloss"] = fields.Field.empty()
    for record, entry_id in zip(*entries.by_name["ID"], strict=True):
        meanings.records.extend([record] * len(by_id[entry_id]))
        meanings.values.extend(by_id[entry_id])
    return entries


def _column(records: Fields, name: str | None) -> list[Cells]:
    return records.by_name[name].by_record(len(records.lines)) if name else [()] * len(records.lines)


def _senses(records: Fields, layout: str, words: TextWords, wanted: set[str]) -> Iterator[Sense]:
    meanings = _meaning_fields(records)
    if not meanings:
        return
    tag = tag_field(records)
    tags, glosses = _column(records, tag), [_column(records, name) for name in meanings]
    for name in _headword_fields(records, layout, words, {*meanings, tag}):
        field = records.by_name[name]
        cut = possible_cut(field.values)
        spellings = [pieces_of(cell, cut)[0] if cut else cell for cell in field.values]
        for record, spelling, skeleton in zip(field.records, spellings, skeletons(spellings), strict=False):
            if skeleton in wanted and (found := next((texts[record] for texts in glosses if texts[record]), None)):
                yield Sense(canonical(spelling), "".join(tags[record][:1]), ", ".join(dict.fromkeys(found)))


def _meaning_fields(records: Fields) -> list[str]:
    """Return those whose names say that they hold meanings, the best first."""

    def rank(name: str) -> int | None:
        parts = [re.sub(r"[\W_]", "", part.lower()) for part in re.split(r"[/\[\]]", name)]
        if len(name.split("/")) > 1 or "[" in name:  # in a path, these are a container and a language
            parts = [part for part in parts if part not in ("sense", "senses", "en", "eng", "de")]
        ranks = (at for at, names in enumerate(_MEANINGS) if any(re.fullmatch(names, part) for part in parts))
        return None if re.search(_ASIDES, name) else next(ranks, None)

    ranked = [
        (found, -len(field.values), name)
        for name, field in records.by_name.items()
        if (found := rank(name)) is not None
    ]
    return [name for _, _, name in sorted(ranked)]


def _headword_fields(records: Fields, layout: str, words: TextWords, taken: set[str | None]) -> list[str]:
    """Return the field that was named; or those whose names say so; or else the one that has most of the words."""
    if "," in layout and (named := records.named(layout.partition(",")[0])):
        return [named]
    others = [name for name in records.by_name if name not in taken and not re.search(_ASIDES, name)]
    named_so = [name for name in others if role_of_field(name) in ("word", "lemma") or re.search(_HEADWORDS, name)]
    if found := [name for name in named_so if "/" not in name or re.search(r"(?i)form|lexical-unit|citation", name)]:
        return found
    best = max(others, key=lambda name: words.coverage(records.by_name[name].values), default=None)
    return [best] if best else []
