"""A table's rows as words and tags: by the layout that was named, by its header, or by what its columns hold."""

from collections.abc import Collection

from hmmtag.formats.tables.headers import Header

from . import lemmas, misreading, tags
from .counts import NUMBER
from .field_choice import (
    Choice,
    category_share,
    choose_fields,
    named_fields,
    role_of_field,
    rows_of_fields,
    tag_field,
    with_other_fields,
)
from .fields import Fields, column_names, of_table
from .rows import Diagnostics, Rows, spread
from .table import Table
from .text_words import TextWords, are_alike

_FEWEST_ROWS = 8  # to judge a column by


def rows_of_table(
    table: Table, layout: str, diagnostics: Diagnostics, whole_tags: Collection[str], text: TextWords
) -> Rows:
    if layout == "auto" and not table.header:
        layout = lemmas.detect(table, diagnostics) or layout
    if layout in lemmas.LAYOUTS:
        return lemmas.read(table, layout, diagnostics)
    if layout not in ("auto", "tags"):
        return _by_names(table, layout, diagnostics, whole_tags)
    if layout == "auto" and not (table.header and table.header.columns("tag")) and _has_other_columns(table):
        fields = of_table(_with_own_header(table))
        if (tag := tag_field(fields)) and (table.header or not _has_lemma_column(table)):
            return rows_of_records(fields, tag, diagnostics, whole_tags, text)
    if table.header:
        return _by_header(table, layout == "auto", diagnostics, whole_tags, text)
    rows = Rows(table.lines, table.heads, table.rests)
    if layout == "auto":
        misreading.refuse_lemmas(rows, diagnostics, whole_tags)
    return tags.split_cells(rows, diagnostics, whole_tags)


def rows_of_records(
    fields: Fields, tag: str, diagnostics: Diagnostics, whole_tags: Collection[str], text: TextWords
) -> Rows:
    others = [name for name in fields.by_name if name != tag]
    return rows_of_choice(fields, choose_fields(fields, tag, text, diagnostics, others), diagnostics, whole_tags)


def rows_of_choice(fields: Fields, choice: Choice, diagnostics: Diagnostics, whole_tags: Collection[str]) -> Rows:
    diagnostics.describe(f"{fields.kind}, with {choice}")
    rows = tags.split_cells(rows_of_fields(fields, choice), diagnostics, whole_tags)._replace(counted=False)
    rows = with_other_fields(rows, fields, choice)
    diagnostics.left_out([line for line, word, cells in zip(*rows[:3], strict=True) if cells and not word])
    return rows.where(list(map(bool, rows.words)))


def _by_names(table: Table, layout: str, diagnostics: Diagnostics, whole_tags: Collection[str]) -> Rows:
    names = layout.split(",")
    if all(map(str.isdecimal, names)):
        lemmas.require_columns(table, max(map(int, names)), layout, diagnostics, everywhere=not table.header)
    table = _with_own_header(table, int(names[1]) - 1 if names[1].isdecimal() else None, not names[1].isdecimal())
    titles = dict(enumerate(column_names(table), 1))
    fields = of_table(table)
    wanted = [titles.get(int(name), name) if name.isdecimal() else name for name in names]
    return rows_of_choice(fields, named_fields(fields, wanted, diagnostics), diagnostics, whole_tags)


def _by_header(
    table: Table, guessing: bool, diagnostics: Diagnostics, whole_tags: Collection[str], text: TextWords
) -> Rows:
    """The header names the tags' columns, or else all but the words' are theirs."""
    assert table.header
    names, named = column_names(table), table.header.columns("tag")
    if not named or not table.lines:
        rows = tags.under_header(table, next(iter(table.header.columns("word")), 0), diagnostics)
        if guessing:
            misreading.refuse_lemmas(rows, diagnostics, whole_tags)
        rows = tags.split_cells(rows, diagnostics, whole_tags)
        lemma = next((at for at, name in enumerate(names) if role_of_field(name) == "lemma"), None)
        return rows if lemma is None else rows._replace(lemmas=[(cell,) for cell in table.column(lemma)])
    taken = {names[at] for at in (*tags.columns_of_tags(table, None), *table.header.columns("count"))}
    fields = of_table(table)
    others = [name for name in names[: len(table.header.names)] if name in fields.by_name and name not in taken]
    choice = choose_fields(fields, names[named[0]], text, diagnostics, others)
    if len(others) > 1 or not table.header.columns("word"):
        diagnostics.describe(f"a table, with {choice}")
    rows = tags.split_cells(tags.under_header(table, names.index(choice.word), diagnostics), diagnostics, whole_tags)
    return with_other_fields(rows, fields, choice) if choice.lemma or choice.forms else rows


def _has_other_columns(table: Table) -> bool:
    """Return whether a column after the first holds neither tags nor counts, as one of words or glosses does."""
    rests = spread(table.rests)
    for column in range(max(map(len, rests), default=0)):
        cells = [rest[column] for rest in rests if len(rest) > column and rest[column]]
        words = [cell for cell in cells if not (cell.isupper() or NUMBER.fullmatch(cell))]
        if len(words) >= _FEWEST_ROWS and 2 * len(set(words)) > len(cells) and category_share(words) < 0.5:
            return True
    return False


def _has_lemma_column(table: Table) -> bool:
    """Such a list does not show which column has the forms and which the lemmas, unless `lemmas.detect` can tell."""
    rows = list(zip(spread(table.heads), spread(table.rests), strict=True))[:200]
    alike = sum(any(are_alike(head, cell) for cell in rest[:3]) for head, rest in rows)
    return max(map(len, table.rests)) <= 2 and 2 * alike > len(rows)


def _with_own_header(table: Table, tag: int | None = None, is_named: bool = False) -> Table:
    """Take the first row for a header if it has a word of its own above a column of tags."""
    if table.header or len(table.lines) < 2:
        return table

    def is_title(column: int) -> bool:
        first, *others = table.column(column)
        recur = 2 * len(set(others)) <= len(others) or not any(other[-3:].islower() for other in others)
        is_word = len(first) > 3 and first[-3:].isalpha() and not first.isupper()
        return is_word and first not in others and recur and (tag is not None or category_share(others) > 0)

    if not (is_named or any(map(is_title, range(1 + len(table.rests[0])) if tag is None else [tag]))):
        return table
    return table.without({0})._replace(header=Header(table.lines[0] - 1, "", [table.heads[0], *table.rests[0]]))
