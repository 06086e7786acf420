"""A word list's lines as a table of cells, without its title, header and comments."""

import re
from collections import Counter
from functools import cache
from itertools import compress, count, repeat
from typing import NamedTuple

from hmmtag.common.text import sample
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of, csv_separator, has_quoted_cells, whole_rows
from hmmtag.formats.tables.headers import Header

from .rows import Cells, Diagnostics, is_comment, spread, starting_with

_CSV_SHARE = 0.7  # of the lines, which a comma or semicolon must split
_HEADER_EVIDENCE = 2000  # rows below a first row, which show whether that is a header
_TRAILING_COMMENT = re.compile(r"[ \t]+# .*[a-z].*")


class Table(NamedTuple):
    lines: list[int]
    heads: list[str]  # each row's first cell
    rests: list[Cells]  # and its others
    header: Header | None

    def column(self, index: int) -> list[str]:
        if index == 0:
            return self.heads
        return [rest[index - 1] if index <= len(rest) else "" for rest in self.rests]

    def without(self, rows: set[int]) -> "Table":
        if not rows:
            return self
        kept = [row for row in range(len(self.lines)) if row not in rows]
        return Table(
            [self.lines[r] for r in kept], [self.heads[r] for r in kept], [self.rests[r] for r in kept], self.header
        )


def read_table(lines: list[str], diagnostics: Diagnostics, headed: bool = True, guessing: bool = True) -> Table:
    """Unless the table may be `headed`, its first row is data. Without `guessing`, a header must name its words."""
    lines = lines.copy()
    for row in starting_with(lines, "#%;"):
        if is_comment(lines[row]) or re.match(r"#+ [^\t]*\t", lines[row]):
            lines[row] = ""
    header = headers.find_header(lines) if headed else None
    if not guessing and header and not header.columns("tag"):
        header = None
    guessing = guessing and headed
    header = header or (_header_without_word(lines) if guessing else None)
    first = header.line + 1 if header else 0
    examples = [line.strip(" \t") for line in spread(lines[first:]) if line.strip(" \t,;") and line[:2] != "# "]
    separator = header.separator if header else _separator(examples)
    quotes = [line for line in lines[first:] if '"' in line]
    quoted = bool(separator and (quotes or header)) and (
        separator != "\t" or has_quoted_cells(quotes, sum(map(bool, lines[first:])))
    )
    if quoted and quotes:
        lines = _with_whole_rows(lines, first, separator, diagnostics)
    return _without_asides(_split(lines, first, separator, quoted, header), separator, diagnostics, guessing)


def table_of_cells(
    rows: list[list[str]], diagnostics: Diagnostics, guessing: bool, header: Header | None = None
) -> Table:
    """Return a sheet of a workbook as a table. If it has no header of its own, it has the one given."""
    first_lines = ["\t".join(row) for row in rows[:_HEADER_EVIDENCE]]
    own = headers.find_header(first_lines) or (_header_without_word(first_lines) if guessing else None)
    first = own.line + 1 if own else 0
    filled = [(line, row) for line, row in enumerate(rows[first:], first + 1) if row and not is_comment("\t".join(row))]
    lines, heads, rests = (
        [line for line, _ in filled],
        [row[0] for _, row in filled],
        [tuple(row[1:]) for _, row in filled],
    )
    return _without_asides(Table(lines, heads, rests, own or header), "\t", diagnostics, guessing)


def _without_asides(table: Table, separator: str, diagnostics: Diagnostics, guessing: bool) -> Table:
    """Leave out comments, further headers, and empty columns at the left."""
    header = table.header
    table = table.without(_comment_rows(table, separator) | _repeated_headers(table))
    while not header and table.lines and not any(table.heads):
        table = Table(table.lines, table.column(1), [rest[1:] for rest in table.rests], None)
    if guessing and table.lines and not header and _is_foreign_header(table):
        diagnostics.warn(None, f"the first row, {sample([table.heads[0], *table.rests[0]])}, is taken to be a header")
        table = table.without({0})
    return table


def _header_without_word(lines: list[str]) -> Header | None:
    """Find a header that names only its tags' column as we know it, such as `Wolof, English, Part of speech`."""
    for header in headers.possible_headers(lines, "\t,;"):
        named = [header.names[column] for column in header.columns("tag")]
        others = [name for name in header.names if name and name not in named]
        if not named or not any(re.fullmatch(r"[^\W\d]\D{2,}", name) for name in others):
            continue
        above = [cells for line in lines[: header.line] if len(cells := cells_of(line, header.separator)) > 1]
        rows_below = lines[header.line + 1 : _HEADER_EVIDENCE]
        below = {cell for line in rows_below for cell in cells_of(line, header.separator)[1:]}
        in_first_column = header.columns("tag") == [0] and not all(name[1:].islower() for name in others)
        # In `dog's POS` or `'s POS VBZ`, the codes are tags like those below, and the word is no title.
        codes = all(map(str.isupper, header.names[1:])) and any(map(str.isupper, below))
        is_entry = (codes and not header.names[0].istitle()) or not below.isdisjoint([*named, *others[1:]])
        if all("".join(cells).isdigit() for cells in above) and not (is_entry or in_first_column):
            return header
    return None


def _is_foreign_header(table: Table) -> bool:
    """Whether the first row's "tags" are words that recur nowhere, unlike the short codes below them."""
    first, others = table.rests[0], [cell for rest in table.rests[1:_HEADER_EVIDENCE] for cell in rest]
    if headers.is_unnamed_header(first, others):
        return True
    longest = max(map(len, others), default=0)
    return len(others) >= 20 and len(first) == 1 and first[0].isalpha() and len(first[0]) > max(longest, 5)


def _separator(lines: list[str]) -> str:
    if 3 * sum("\t" in line for line in lines) >= max(1, len(lines)):
        return "\t"
    mark = csv_separator(lines, _CSV_SHARE)
    if mark:
        # In "fish N,V" the comma parts tags; then what precedes it is a tag on other lines too.
        table = [cells_of(line, mark) for line in lines]
        tags = {cell for cells in table for cell in cells[1:]}
        spaced = [cells[0].split() for cells in table if cells and " " in cells[0]]
        if 2 * len(spaced) < len(table) or not any(parts[-1] in tags or parts[-1].isupper() for parts in spaced):
            return mark
    return "|" if lines and all("|" in line and " " not in line for line in lines) else ""


def _with_whole_rows(lines: list[str], first: int, separator: str, diagnostics: Diagnostics) -> list[str]:
    """A spreadsheet's cell may hold line breaks. From `first` on, each such row moves, whole, to its first line."""
    result = lines[:first]
    for row in whole_rows(lines[first:], separator):
        if row.unclosed:
            message = "a cell opens with a quote that is never closed; close it or remove it"
            raise diagnostics.error(len(result) + 1, message)
        result += [row.text, *[""] * (row.line_count - 1)]
    return result


def _split(lines: list[str], first: int, separator: str, quoted: bool, header: Header | None) -> Table:
    blank = f" \t\v\f{separator}"
    filled = list(map(bool, map(str.strip, lines[first:], repeat(blank))))
    numbers, texts = list(compress(count(first + 1), filled)), list(compress(lines[first:], filled))
    if not separator:
        texts = [text.replace("\t", " ").lstrip(" ") for text in texts]

    @cache  # a large list has few distinct rows of tags
    def cells_in(rest: str) -> Cells:
        return tuple(cells_of(_TRAILING_COMMENT.sub("", rest) if "# " in rest else rest, separator, quoted))

    heads, rests = [], []
    for head, _, rest in map(str.partition, texts, repeat(separator or " ")):
        heads.append(head.strip(" \t"))
        rests.append(cells_in(rest))
    empty = set()
    for row in (row for row, head in enumerate(heads) if '"' in head or head[:1] == "'") if quoted else ():
        cells = cells_of(texts[row], separator)
        heads[row], rests[row] = "".join(cells[:1]), tuple(cells[1:])
        empty |= set() if cells else {row}
    return Table(numbers, heads, rests, header).without(empty)


def _comment_rows(table: Table, separator: str) -> set[int]:
    """Rows that start with `#` and are not the entry of `#` or of a hashtag."""
    marked = starting_with(table.heads, "#")
    uses = Counter(cell for rest in set(table.rests) for cell in rest) if marked else Counter()

    def is_entry(head: str, rest: Cells) -> bool:
        if not rest or head.startswith("# "):
            return False
        return separator == "\t" or all(uses[cell] > 1 or cell == head or cell == cell.upper() for cell in rest)

    return {row for row in marked if not is_entry(table.heads[row], table.rests[row])}


def _repeated_headers(table: Table) -> set[int]:
    """As in files that were joined by cat."""
    if not table.header:
        return set()
    first, *others = table.header.names
    return {row for row, head in enumerate(table.heads) if head == first and list(table.rests[row]) == others}
