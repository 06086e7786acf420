"""Reading and writing word lists."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from hmmtag import limits
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.sentences import token_too_long
from hmmtag.text import canonical, plural, sample

from . import headers
from .source import TextSource

# The word's column, and the slice of the row that holds its tags.
LAYOUTS = {
    "languagetool": (0, slice(2, 3)),
    "lefff": (0, slice(1, 2)),
    "treetagger": (0, slice(1, None)),
    "unimorph": (1, slice(2, 3)),
}
_NUMBER = re.compile(r"[-+]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?")
_SAMPLE_ROWS = 2000


class Row(NamedTuple):
    line: int
    word: str
    cells: list[str]


class WordList(NamedTuple):
    entries: dict[str, dict[str, float]]  # counts are zero where the file gives none
    warnings: list[str]
    guessed: bool  # its encoding


def read_lexicon(
    name: str, layout: str = "auto", encoding: str | None = None, known_words: Container[str] = ()
) -> WordList:
    """`layout` is auto, tags (auto without the guard against lemmas), a key of LAYOUTS, or columns as in "1,3"."""
    source = TextSource(name, encoding, known_words, prefer_utf8=True)
    lines = b"".join(source.blocks()).decode().split("\n")
    name, warnings = source.name, [source.guess_warning()] if source.guess else []
    table, header = _table(lines, name, warnings)
    if layout in ("auto", "tags"):
        rows = list(_rows_under(header, table, name))
        if layout == "auto":
            _refuse_other_files(rows, name)
        rows = _split_cells(rows, name, warnings)
    else:
        rows = list(_rows_in_layout(table, layout, name))
    entries = _entries(rows, name, warnings, counted=layout in ("auto", "tags") and _has_counts(rows))
    tags = list(dict.fromkeys(tag for entry in entries.values() for tag in entry))
    if not tags:
        raise HmmtagError(f"{name}: found no entries; write a word and its tags on each line, separated by tabs")
    if (
        layout == "auto"
        and all(tag.isdecimal() for tag in tags)
        and max(float(tag) for tag in tags) > 3 * len(tags) + 100
    ):
        raise HmmtagError(
            f"{name}: looks like a frequency list: its only tags are numbers ({sample(tags)}); "
            "add tags, or give --lexicon-format tags if the numbers are tags"
        )
    if strays := [tag for tag in tags if len(tag) > 2 and tag.isalpha() and tag[1:].islower()]:
        users = [row for row in rows if not set(strays).isdisjoint(row.cells)] if 2 * len(strays) <= len(tags) else []
        if (
            users
            and len(users) <= 2 * len(strays)
            and all(tag.isupper() or not tag.isalpha() for tag in set(tags) - set(strays))
        ):
            warnings.append(
                f"{name}:{users[0].line}: {sample(strays)} is read as a tag but looks like a word; "
                "if a word has a space in it, put a tab after the word"
            )
    if len(tags) > limits.TAGS:
        raise HmmtagError(
            f"{name}: has {len(tags):,} tags ({sample(tags)}), over the limit of {limits.TAGS:,}; "
            "if a column holds lemmas or ids, name the layout with --lexicon-format"
        )
    return WordList(entries, warnings, bool(source.guess))


def format_lexicon(entries: Iterable[tuple[str, Mapping[str, float]]], counts: bool = False) -> str:
    lines = []
    for word, tags in entries:
        cells = [f"{tag}\t{count:.10g}" for tag, count in tags.items()] if counts else tags
        lines.append("\t".join([word, *cells]) + "\n")
    return "".join(lines)


def _table(
    lines: list[str], name: str, warnings: list[str]
) -> tuple[list[tuple[int, list[str]]], headers.Header | None]:
    """The line number and cells of each row of data."""
    lines = ["" if line.startswith("%%") and (line[2:3] == " " or "\t" not in line) else line for line in lines]
    header = headers.find_header(lines)
    first = header.line + 1 if header else 0
    filled = [line.strip(" \t") for line in lines[first:] if line.strip(" \t,;")]
    examples = filled[:: len(filled) // _SAMPLE_ROWS + 1]
    separator = header.separator if header else _separator(examples)
    quoted = separator != "\t" or headers.has_quoted_cells(filled)
    table = [(line, headers.cells_of(text, separator, quoted)) for line, text in enumerate(lines[first:], first + 1)]
    table = [(line, cells) for line, cells in table if cells and not (header and cells == header.names)]
    for line, cells in table if quoted and separator else ():
        if broken := [cell for cell in cells if (cell.count('"') == 1 and cell[0] == '"' != cell) or "\t" in cell]:
            raise HmmtagError(f"{name}:{line}: the cell {broken[0][:40]!r} holds a tab or a line break; remove it")
    while not header and table and not any(cells[0] for _, cells in table):
        table = [(line, cells[1:]) for line, cells in table]
    others = [cell for _, cells in table[1:_SAMPLE_ROWS] for cell in cells[1:]]
    if table and not header and headers.is_unnamed_header(table[0][1][1:], others):
        warnings.append(f"{name}: the first row, {sample(table[0][1])}, is taken to be a header")
        del table[0]
    return table, header


def _separator(lines: list[str]) -> str:
    if 3 * sum("\t" in line for line in lines) >= max(1, len(lines)):
        return "\t"
    mark = headers.csv_separator(lines, 0.7)
    if mark:
        # In "fish N,V" the comma parts tags; then what precedes it is a tag on other lines too.
        table = [headers.cells_of(line, mark) for line in lines]
        tags = {cell for cells in table for cell in cells[1:]}
        spaced = [cells[0].split() for cells in table if cells and " " in cells[0]]
        if 2 * len(spaced) < len(table) or not any(parts[-1] in tags or parts[-1].isupper() for parts in spaced):
            return mark
    return "|" if lines and all("|" in line and " " not in line for line in lines) else ""


def _rows_under(header: headers.Header | None, table: list[tuple[int, list[str]]], name: str) -> Iterator[Row]:
    if header is None:
        yield from (Row(line, cells[0], cells[1:]) for line, cells in table)
        return
    word, tags, counts = header.columns("word")[0], header.columns("tag"), header.columns("count")
    named = {cells[column] for _, cells in table for column in tags if column < len(cells)}

    def holds_tags(column: int) -> bool:
        values = [cells[column] for _, cells in table if column < len(cells) and cells[column]]
        return not tags or not header.names[column] or 2 * sum(value in named for value in values) > len(values)

    tags += [column for column, title in enumerate(header.names) if not headers.role_of(title) and holds_tags(column)]
    wanted = sorted(tags + counts) if len(counts) > 1 else sorted(tags) + counts
    for line, cells in table:
        for cell in (cells[column] for column in counts if column < len(cells) and cells[column]):
            _count(cell, f"{name}:{line}")
        chosen = [cells[column] for column in wanted if column < len(cells)] + cells[len(header.names) :]
        yield Row(line, cells[word] if word < len(cells) else "", chosen)


def _rows_in_layout(table: list[tuple[int, list[str]]], layout: str, name: str) -> Iterator[Row]:
    if numbers := re.fullmatch(r"([1-9]\d?),([1-9]\d?)", layout):
        word, tags = int(numbers[1]) - 1, slice(int(numbers[2]) - 1, int(numbers[2]))
    elif layout in LAYOUTS:
        word, tags = LAYOUTS[layout]
    else:
        raise UsageError(
            f"--lexicon-format: {layout!r} is not auto, tags, {', '.join(LAYOUTS)}, or two columns as in 1,3"
        )
    for line, cells in table:
        if len(cells) <= max(word, tags.start):
            raise HmmtagError(
                f"{name}:{line}: found {plural(len(cells), 'column')}, too few for --lexicon-format {layout}"
            )
        chosen = cells[tags]
        if layout == "treetagger":  # "TAG lemma" in one cell, or in two
            chosen = [cell.split()[0] for cell in chosen if cell] if " " in chosen[0] else chosen[::2]
        yield Row(line, cells[word], chosen)


def _refuse_other_files(rows: list[Row], name: str) -> None:
    examples = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    if sum(row.word.isdigit() and len(row.cells) == 9 for row in examples) > len(examples) / 2:
        raise HmmtagError(f"{name}: looks like CoNLL-U, not a word list; make one from it with `hmmtag lexicon {name}`")
    if (
        rows
        and re.match(r'\{\s*("|$)', rows[0].word)
        and rows[-1].word.endswith("}") | "".join(rows[-1].cells).endswith("}")
    ):
        raise HmmtagError(f"{name}: looks like JSON, not a word list; write a word and its tags on each line")

    def lemma_in(row: Row) -> str | None:
        """A cell that resembles the word, or that is a plain word beside a tag in capitals."""
        parts = [part for cell in row.cells for part in cell.split()]
        mixed = any(part.isupper() for part in parts)
        return next(
            (p for p in parts if headers.is_lemma_of(p, row.word) or (mixed and p.isalpha() and p.islower())), None
        )

    lemmas = [(row, lemma) for row in examples if (lemma := lemma_in(row))]
    if len(lemmas) > max(0.3 * len(examples), len(examples) > 1):
        row, lemma = lemmas[0]
        raise HmmtagError(
            f"{name}:{row.line}: {lemma!r} looks like a lemma, not a tag; name the layout with --lexicon-format "
            f"({', '.join(LAYOUTS)}, the word and tag columns as in 1,3, or tags if all are tags)"
        )


def _split_cells(rows: list[Row], name: str, warnings: list[str]) -> list[Row]:
    """One tag or number a cell: "N V" always, and "N,V" or "N|V" where the parts are tags in their own right."""
    cells = {cell for row in rows for cell in row.cells}
    parts = {
        cell: [cell] if _NUMBER.fullmatch(cell) and not re.fullmatch(r"\d+( \d\d?)+", cell) else cell.split()
        for cell in cells
    }
    alone = {part for split in parts.values() for part in split}
    doubtful = []

    def tags_in(text: str) -> list[str]:
        pieces = re.split("[,|;/]", text.rstrip(",;") or text)
        if text in ",|;/" or "=" in text or "" in pieces or _NUMBER.fullmatch(text):
            return [text]
        known = [piece in alone for piece in pieces]
        if all(known) or ("," in text and (any(known) or len(pieces) == 1)):
            return pieces
        if any(known) or "," in text:
            doubtful.append(text)
        return [text]

    parts = {cell: [tag for part in split for tag in tags_in(part)] for cell, split in parts.items()}
    if doubtful:
        warnings.append(
            f"{name}: each of {sample(sorted(doubtful))} is read as one tag; to list several, separate them with tabs"
        )
    split_rows = []
    for row in rows:
        word, tags = row.word, [tag for cell in row.cells for tag in parts[cell]]
        if not tags and len(typed := word.split()) > 1 and alone.issuperset(typed[1:]):  # spaces typed among tabs
            word, tags = typed[0], typed[1:]
        split_rows.append(Row(row.line, word, tags))
    return split_rows


def _has_counts(rows: list[Row]) -> bool:
    """Numbers are counts, unless they are all that many rows have: then they name tags."""
    numbers = {cell for cell in {cell for row in rows for cell in row.cells} if _NUMBER.fullmatch(cell)}
    numbered = [row for row in rows if not numbers.isdisjoint(row.cells)] if numbers else []
    return 2 * sum(numbers.issuperset(row.cells) for row in numbered) < len(numbered)


def _entries(rows: list[Row], name: str, warnings: list[str], counted: bool) -> dict[str, dict[str, float]]:
    entries: dict[str, dict[str, float]] = {}
    bare = []
    dotted = (
        {cell for row in rows for cell in row.cells if "." in cell and _NUMBER.fullmatch(cell)} if counted else set()
    )
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) for cell in dotted):  # points that mark thousands
        rows = [
            row._replace(cells=[cell.replace(".", "") if cell in dotted else cell for cell in row.cells])
            for row in rows
        ]
    for line, word, cells in rows:
        if not word:
            raise HmmtagError(f'{name}:{line}: found tags but no word; add the word (in CSV, a comma is written ",")')
        if len(word) > limits.TOKEN_CHARACTERS:
            raise token_too_long(f"{name}:{line}", word)
        pairs = _counted(cells, f"{name}:{line}") if counted else [(cell, 0.0) for cell in cells]
        pairs = [(canonical(tag), count) for tag, count in pairs if tag not in ("", "_")]
        if not pairs:
            bare.append((line, word))
            continue
        entry = entries.setdefault(canonical(word), {})
        for tag, count in pairs:
            entry[tag] = entry.get(tag, 0.0) + count
    if len(bare) > 1 and len(bare) > 0.9 * len(rows):
        line, word = bare[0]
        raise HmmtagError(
            f"{name}:{line}: {word[:40]!r} has no tags, like most lines; follow each word with a tab and its tags"
        )
    if bare and entries:
        warnings.append(
            f"{name}:{bare[0][0]}: {bare[0][1][:40]!r} has no tags; skipped {plural(len(bare), 'such line')}"
        )
    return entries


def _counted(cells: list[str], place: str) -> list[tuple[str, float]]:
    """Tags with the counts that follow them. A leading number is the word's total, as TnT writes it."""
    pairs: list[tuple[str, float]] = []
    total = 0.0
    for cell in cells:
        if not _NUMBER.fullmatch(cell):
            pairs.append((cell, 0.0))
        elif pairs:
            pairs[-1] = (pairs[-1][0], _count(cell, place))
        else:
            total = _count(cell, place)
    return [(pairs[0][0], total)] if len(pairs) == 1 and not pairs[0][1] else pairs


def _count(cell: str, place: str) -> float:
    digits = re.sub(r"[' \xa0\u202f]", "", cell)
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        digits = digits.replace(",", "")
    elif "," in digits or digits.count(".") > 1:
        digits = digits.replace(".", "").replace(",", ".")
    try:
        count = float(digits)
    except ValueError:
        count = -1
    if not 0 <= count < 1e15:
        raise HmmtagError(f"{place}: {cell[:40]!r} is not a count; write a plain number from 0 up")
    return count
