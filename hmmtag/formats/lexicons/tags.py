"""The usual layout: a word, then its tags and perhaps their counts, in one cell or several."""

import re
from collections.abc import Collection

from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.text import sample
from hmmtag.formats.tables import headers

from .counts import NUMBER, are_counted, count_in
from .decorations import plain_cell
from .rows import Cells, Diagnostics, Rows, once_each, spread
from .table import Table

# Each is a tag by itself, so "noun verb" is two tags even in a list that never has either alone.
_WORD_CLASSES = {"noun", "verb", "adjective", "adverb", "pronoun", "preposition", "conjunction", "interjection"}
_LONGEST_CODE = 3  # letters; a longer part that never stands alone is a word of a phrase, as in "Transitive verb"
_WITH_COUNT = re.compile(r"([^:]+):(\d{1,15})")
_SURE_COUNT, _MANY_TAGS = 100, 30
_FEWEST_MERGED = 3  # rows without a word; a single one may be that of a comma


def columns_of_tags(table: Table, word: int | None) -> list[int]:
    """Return the columns that the header names so, and the other ones that hold the same tags."""
    header = table.header
    assert header
    tags = header.columns("tag")
    unnamed = [column for column, title in enumerate(header.names) if not headers.role_of(title)]
    named = {cell for column in tags for cell in table.column(column)}

    def holds_tags(column: int) -> bool:
        values = [cell for cell in spread(table.column(column)) if cell]
        return not tags or not header.names[column] or 2 * sum(value in named for value in values) > len(values)

    return tags + [column for column in unnamed if column != word and holds_tags(column)]


def under_header(table: Table, word: int, diagnostics: Diagnostics) -> Rows:
    """Return each row's word, and the cells of the columns that hold tags or counts."""
    header = table.header
    assert header
    tags, counts = columns_of_tags(table, word), header.columns("count")
    for column in counts:
        for cell, line in dict(zip(reversed(table.column(column)), reversed(table.lines), strict=True)).items():
            if cell:
                count_in(cell, line, diagnostics)
    wanted = sorted(tags + counts) if len(counts) > 1 else sorted(tags) + counts
    chosen = zip(*map(table.column, wanted), strict=True) if wanted else [()] * len(table.lines)
    width = len(header.names) - 1
    cells = [row + rest[width:] for row, rest in zip(chosen, table.rests, strict=True)]
    words = table.column(word)
    if sum(not text and any(row) for text, row in zip(words, cells, strict=True)) >= _FEWEST_MERGED:
        diagnostics.warn(
            table.lines[words.index("")], "rows without a word, as merged cells give, go with the word above"
        )
        above = ""
        words = [above := text or above for text in words]
    return Rows(table.lines, words, cells)


def split_cells(rows: Rows, diagnostics: Diagnostics, whole_tags: Collection[str] = ()) -> Rows:
    """One tag or number a cell. "N V", "N,V" and "N|V" are split where the parts are tags in their own right."""
    cells = {cell for row in set(rows.cells) for cell in row}
    whole_tags = {*whole_tags, *_with_features(cells)}
    phrases = {cell: _phrases(plain_cell(cell), whole_tags) for cell in cells}
    alone = {phrase for found in phrases.values() for phrase in found if " " not in phrase}
    parts = {
        cell: [part for phrase in found for part in ([phrase] if phrase in whole_tags else _words(phrase, alone))]
        for cell, found in phrases.items()
    }
    alone = {part for found in parts.values() for part in found}
    doubtful = set()
    has_counts = _end_in_counts(alone, whole_tags, diagnostics)

    def tags_in(text: str) -> list[str]:
        if has_counts:
            return text.split(":")
        if text.upper() in ("N/A", "#N/A") and text not in whole_tags and not alone.issuperset(text.split("/")):
            return []
        pieces = [piece.strip(" ") for piece in re.split("[,|;/]", text.rstrip(",;") or text)]
        if text in ",|;/" or text in whole_tags or "=" in text or "" in pieces or NUMBER.fullmatch(text):
            return [text]
        known = [piece in alone for piece in pieces]
        if all(known) or ("," in text and (any(known) or len(pieces) == 1)):
            return pieces
        if any(known) or "," in text:
            doubtful.add(text)
        return [text]

    parts = {cell: [tag for part in found for tag in tags_in(part)] for cell, found in parts.items()}
    if doubtful:
        diagnostics.warn(
            None, f"each of {sample(sorted(doubtful))} is read as one tag; to list several, separate them with tabs"
        )
    split: list[Cells] = once_each(lambda row: tuple(tag for cell in row for tag in parts[cell]), rows.cells)
    words = rows.words.copy()
    for row in [row for row, tags in enumerate(split) if not tags] if () in split else ():
        if len(typed := words[row].split()) > 1 and alone.issuperset(typed[1:]):  # spaces typed among tabs
            words[row], split[row] = typed[0], tuple(typed[1:])
    return rows._replace(words=words, cells=split, counted=are_counted(split))


def split_lists(rows: Rows) -> Rows:
    """Split the tags of a dictionary of records at commas and semicolons, unless what follows is a feature."""
    cells = {cell for row in set(rows.cells) for cell in row}
    whole = _with_features(cells)
    parts = {
        cell: [cell] if cell in whole else [*filter(None, map(str.strip, re.split("[,;]", cell)))] for cell in cells
    }
    if all(found == [cell] for cell, found in parts.items()):
        return rows
    pairs = zip(rows.cells, rows.lemmas, strict=False)
    lemmas = [tuple(lemma for cell, lemma in zip(*pair, strict=True) for _ in parts[cell]) for pair in pairs]
    return rows._replace(cells=[tuple(tag for cell in row for tag in parts[cell]) for row in rows.cells], lemmas=lemmas)


def _with_features(cells: set[str]) -> set[str]:
    """Return the cells that are one category with features, as `Noun, common` is and `noun, verb` is not."""
    split = {cell: re.split(r"[,:] +", cell) for cell in cells}
    leading = {parts[0].casefold() for parts in split.values()}

    def is_feature(part: str, category: Category) -> bool:
        if not part[:1].isalpha():
            return True
        is_own_tag = part.casefold() in leading or (part.isupper() and part.isascii())
        return not is_own_tag and categories_by_name([part])[0] in (None, category, Category.NAME)

    def is_described(cell: str, head: str, *others: str) -> bool:
        category = categories_by_name([head])[0] if others and "\n" not in cell else None
        if category is None:
            return False
        return cell.startswith(f"{head}: ") or all(is_feature(part, category) for part in others)

    return {cell for cell, parts in split.items() if is_described(cell, *parts) and not NUMBER.fullmatch(parts[-1])}


def _end_in_counts(tags: set[str], whole_tags: Collection[str], diagnostics: Diagnostics) -> bool:
    """As in `N:8 V:2`. Small numbers may as well be noun classes or persons."""
    found = [match for tag in tags if tag not in whole_tags and (match := _WITH_COUNT.fullmatch(tag))]
    if not found or len(found) < len(tags):
        return False
    if max(int(match[2]) for match in found) >= _SURE_COUNT:
        return True
    if len(tags) > _MANY_TAGS:
        diagnostics.warn(
            None, f"{sample(sorted(tags))} are read as tags; if the numbers are counts, put a tab for each colon"
        )
    return False


def _phrases(cell: str, whole_tags: Collection[str]) -> list[str]:
    """A cell's items, where a comma or the like and a space part them as in a sentence."""
    if cell in whole_tags or NUMBER.fullmatch(cell):
        return [cell]
    return [
        " ".join(phrase.split())
        for phrase in re.split(r"(?<=\w|\.)[,;] +|(?<=\w|\.) (?:/|or) (?=\w)|\n", cell)
        if phrase.strip()
    ]


def _words(phrase: str, alone: set[str]) -> list[str]:
    """Several tags, or one whose name has spaces in it."""
    parts = phrase.split()
    if NUMBER.fullmatch(phrase) and not re.fullmatch(r"\d+( \d\d?)+", phrase):
        return [phrase]

    def is_tag(part: str) -> bool:
        code = len(part) <= _LONGEST_CODE and part.isascii() and not part.endswith(".")
        return (
            part in alone
            or code
            or part.lower() in _WORD_CLASSES
            or not re.fullmatch(r"\(?[^\W\d_]+\W*", part)
            or part.isupper()
        )

    return parts if all(map(is_tag, parts)) else [phrase]
