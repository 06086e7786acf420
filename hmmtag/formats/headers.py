"""Recognising a table's header row and delimiter, for corpora and lexicons alike."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_ROLES = {
    "word": r"words?|tokens?|(word|surface)?forms?|terms?|entry|text|lexeme|headword",
    "tag": r"(pos|ner|ne|chunk|gold|allowed|possible|predicted)?(tags?|labels?)\d*|[ux]?pos\d*|[ux]postag|partsofspeech"
    r"|partofspeech|wordtype|(grammatical|lexical)(category|class|info)|category|categories|(word)?class(es)?|ner|chunk",
    "count": r"counts?|freq|frequency|n|total|weight",
    "sentence": r"sent(ence)?(id|no|number|idx|index)?",
    "document": r"doc(ument)?(id|no|number|name)?|file(id|name)",
    "lemma": r"lemmas?|stem",
    "other": r"(token|word|language|entry)?(id|index)|notes?|comments?|gloss|meaning|source"
    r"|guess|occurrences|examples?\d*",
}
_LABEL = r"(state|regime|activity|phase)s?"
TITLE_LINES = 8
_FORMULA = re.compile(r"=.|[-+@].*[(!|]")
_FIELD = re.compile(r"[^ \t\v\f]+")


class Header(NamedTuple):
    line: int  # its index; lines above it are a title
    separator: str  # empty for blanks
    names: list[str]

    def columns(self, role: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if role_of(name) == role]

    def label_columns(self) -> list[int]:
        """Of a table of measurements. What tagging added comes last."""
        found = [at for at, name in enumerate(self.names) if re.fullmatch(_LABEL, name.lower())]
        return sorted([*self.columns("tag"), *found], key=lambda at: self.names[at] == "predicted_tag")


def role_of(name: str) -> str | None:
    letters = re.sub(r"[\W_]", "", name.lower())
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, letters)), None)


def cells_of(line: str, separator: str, quoted: bool = True, guarded: bool = True) -> list[str]:
    """A line's trimmed cells, without the empty ones at its end."""
    if not separator:
        return _FIELD.findall(line)
    if quoted and '"' in line:
        line = line.replace('"\\""', '"' * 4) if guarded else line
        mark = re.escape(separator)
        cells = [
            unquote(cell, guarded)
            for cell in re.findall(rf' *("(?:[^"]|"")*" *(?={mark})|[^{mark}]*){mark}', line + separator)
        ]
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def unquote(cell: str, guarded: bool = True) -> str:
    """If the cell is `guarded`, an apostrophe before a formula is dropped."""
    cell = cell.strip(" ")
    if guarded and cell == '"\\""':  # as R writes a quotation mark
        return '"'
    cell = cell[1:-1].replace('""', '"').strip(" ") if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
    return cell[1:] if guarded and cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def as_cell(text: str, separator: str) -> str:
    """The text as a spreadsheet's cell, which is never taken for a formula."""
    return quoted("'" + text if _FORMULA.match(text) else text, separator)


def quoted(text: str, separator: str) -> str:
    return '"' + text.replace('"', '""') + '"' if separator in text or '"' in text or "\n" in text else text


def has_quoted_cells(lines: Sequence[str], total: int) -> bool:
    """Whether a spreadsheet quoted cells in these tab-separated lines, of `total`. Elsewhere a quote is a character."""
    cells = [cell for line in lines if '"' in line for cell in line.split("\t") if '"' in cell]
    quoted = [cell for cell in cells if re.fullmatch(r'"([^"]|"")+"|""', cell)]
    needed = len(quoted) == len(cells) and all(re.search(r'""|[,;]', cell[1:-1]) for cell in cells)
    return bool(quoted) and (needed or 2 * len(quoted) >= total)


def find_header(lines: Sequence[str]) -> Header | None:
    """The first line that names a word column and others, if no more than a title stands above it."""
    for index, line in enumerate(lines[:TITLE_LINES]):
        for separator in ("\t", ",", ";", "|", ""):
            header = Header(index, separator, cells_of(line[:500], separator))
            if not header.columns("word") or len(header.names) < 2:
                continue
            above = [text for text in lines[:index] if len(cells_of(text, separator)) > 1 and not text.startswith("%%")]
            named = header.columns("tag") or header.columns("sentence")
            if len(above) <= 1 and named and (separator or all(map(role_of, header.names))):
                return header
            # With no tag column named, the other names must be words that recur nowhere, unlike a tag.
            others = {name for name in header.names if role_of(name) != "word"}
            below = (
                {cell for text in lines[index + 1 : 200] for cell in cells_of(text, separator)} if separator else set()
            )
            if (
                not above
                and below
                and others.isdisjoint(below)
                and all(len(n) > 3 and n[1:].islower() and n.count(" ") < 2 for n in others)
            ):
                return header if separator == "\t" or line.count(" ") < 2 else None
    return None


def is_lemma_of(text: str, word: str) -> bool:
    return len(text) > 1 and text[0].isalpha() and not text.isupper() and word.lower().startswith(text[:3].lower())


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
    for mark in sorted(";,", key=lambda mark: -sum(mark in line for line in lines)):
        rows = [line for line in lines if line.strip(mark + " ")]
        if any(len(cells_of(row, mark)) > 1 for row in rows) and sum(mark in row for row in rows) >= min(
            share * len(rows), len(rows) - 1
        ):
            return mark
    return None
