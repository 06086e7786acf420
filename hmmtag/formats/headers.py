"""Recognising a table's header row and delimiter, for corpora and lexicons alike."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_ROLES = {
    "word": r"words?|tokens?|(word|surface)?forms?|terms?|entry|text|lexeme|headword",
    "tag": r"(pos|ner|ne|chunk|gold|allowed|possible|predicted)?(tags?|labels?)\d*|[ux]?pos\d*|[ux]postag|partsofspeech"
    r"|partofspeech|category|categories|(word)?class(es)?|ner|chunk",
    "count": r"counts?|freq|frequency|n|total|weight",
    "sentence": r"sent(ence)?(id|no|number|idx|index)?",
}
_TITLE_LINES = 8
_FIELD = re.compile(r"[^ \t\v\f]+")


class Header(NamedTuple):
    line: int  # its index; lines above it are a title
    separator: str  # empty for blanks
    names: list[str]

    def columns(self, role: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if role_of(name) == role]


def role_of(name: str) -> str | None:
    letters = re.sub(r"[\W_]", "", name.lower())
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, letters)), None)


def cells_of(line: str, separator: str, quoted: bool = True) -> list[str]:
    """A line's trimmed cells, without the empty ones at its end."""
    if not separator:
        return _FIELD.findall(line)
    if quoted and '"' in line:
        mark = re.escape(separator)
        cells = [
            unquote(cell) for cell in re.findall(rf' *("(?:[^"]|"")*" *(?={mark})|[^{mark}]*){mark}', line + separator)
        ]
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def unquote(cell: str) -> str:
    cell = cell.strip(" ")
    return cell[1:-1].replace('""', '"').strip(" ") if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def has_quoted_cells(lines: Sequence[str]) -> bool:
    """Whether a spreadsheet quoted these tab-separated cells. Elsewhere a quote is just a character."""
    cells = [cell for line in lines if '"' in line for cell in line.split("\t") if '"' in cell]
    quoted = [cell for cell in cells if re.fullmatch(r'"([^"]|"")+"|""', cell)]
    needed = len(quoted) == len(cells) and all(re.search(r'""|[,;]', cell[1:-1]) for cell in cells)
    return bool(quoted) and (needed or 2 * len(quoted) >= len(lines))


def find_header(lines: Sequence[str]) -> Header | None:
    """The first line that names a word column and a tag column, if only a title stands above it."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for separator in ("\t", ",", ";", "|", ""):
            header = Header(index, separator, cells_of(line[:500], separator))
            if not header.columns("word") or not header.columns("tag"):
                continue
            if separator:
                # Rows of data above it would make it a row of data too.
                if sum(len(cells_of(above, separator)) > 1 for above in lines[:index]) <= (separator in ",;"):
                    return header
            elif all(map(role_of, header.names)) and not (index and lines[index - 1].strip()):
                return header
    return None


def is_unnamed_header(first_tags: Sequence[str], other_tags: Sequence[str]) -> bool:
    """Whether a first row is a header in another language: its "tags" are words, where all others are codes."""
    return (
        len(other_tags) >= 8
        and bool(first_tags)
        and all(len(tag) > 2 and tag[1:].islower() for tag in first_tags)
        and not any(character.islower() for tag in set(other_tags) for character in tag)
    )


def csv_separator(lines: Sequence[str], share: float = 0.9) -> str | None:
    """The comma or semicolon that splits at least that share of the lines, or all but one."""
    shares = {mark: sum(len(cells_of(line, mark)) > 1 for line in lines) for mark in ";,"}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] and shares[best] >= min(share * len(lines), len(lines) - 1) else None
