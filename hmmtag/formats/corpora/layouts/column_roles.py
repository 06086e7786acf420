"""Telling whether lines are a table, and which of its columns hold the words, the tags and the sentence numbers."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, Tags
from hmmtag.formats.corpora.sample import FEWEST_TO_RECUR, MANY_ROWS, Sample, Table, are_capitals, has_letter
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import csv_separator, has_quoted_cells

from .columns import Columns

_CONLL_X_WIDTH, _CONLL_2009_WIDTH = 10, 12
_SENTENCE_SPACES = 3
_SENTENCE_SHARE = 0.8  # of the "words" have spaces in them
_REPEATED_SHARE = 0.9
_EVEN_SHARE, _EVEN_IF_TAGGED = 0.9, 0.5  # of the lines have the same number of fields
_WAITING_LINES = 20  # fewer lines of one word, from a writer who is waiting, may be sentences
_MOST_PARTS = 1.75  # on average, in a word with spaces in it


def separator_of(sample: Sample) -> str | None:
    """What parts the columns, or None if the lines do not look like rows of a table."""
    options = sample.options
    if sample.has_tabs:
        return "\t"
    told = bool(options.word_column and options.word_column > 1) or (
        not options.side_file and sample.presumes_tags and (options.format == "columns" or bool(options.tag_column))
    )
    if mark := csv_separator(sample.rows):
        table = sample.table(mark)
        if ".csv" in sample.name.lower() or (
            not any(" " in cells[1] for cells in table if len(cells) > 1)
            and (told or sample.presumes_tags or sample.has_tag_column(table, sample.in_blocks or mark in sample.rows))
        ):
            return mark
    width, share = sample.usual_width
    table = [cells for cells in sample.fields if len(cells) == width]
    if sample.presumes_gaps and max(map(len, sample.fields), default=0) == 2:  # some words lack their tag
        table, width, share = [cells for cells in sample.fields if len(cells) == 2], 2, 1
    if width < 2 or share < (_EVEN_IF_TAGGED if sample.presumes_tags else _EVEN_SHARE):
        return None
    plenty = options.format == "columns" and len(table) >= MANY_ROWS
    return "" if told or plenty or sample.has_tag_column(table, sample.in_blocks) else None


def is_word_per_line(sample: Sample) -> bool:
    sizes = list(map(len, sample.fields))
    if max(sizes, default=0) == 1:
        ended = "" in sample.data[sample.data.index(sample.rows[0]) :]
        return ended or len(sizes) > (1 if sample.complete else _WAITING_LINES)
    # Some words have spaces in them.
    return (
        sample.in_blocks
        and 2 * sizes.count(1) > len(sizes) > 2 * sample.data.count("")
        and sum(sizes) < _MOST_PARTS * len(sizes)
    )


class _Grid(NamedTuple):
    """A sample's rows as cells, with the header apart."""

    rows: Table
    header: headers.Header | None
    is_numeric_table: bool
    has_ranges: bool  # rows such as `1-2`, which stand for multiword tokens and are left out


def column_layout(sample: Sample, separator: str, header: headers.Header | None) -> Columns:
    """For each role an option wins, then the header, and then what the cells show."""
    quoted = separator in (",", ";", " ") or (separator == "\t" and has_quoted_cells(sample.rows, len(sample.rows)))
    grid = _grid_of(sample, separator, quoted, header)
    layout, usual_tag_column = _by_content(_dialect(sample, grid, separator, quoted), sample, grid.rows)
    layout = replace(layout, id_column=_id_column(layout, grid))
    layout, usual_tag_column = _by_header(layout, grid, usual_tag_column)
    if grid.is_numeric_table:
        _refuse_measurements(sample, usual_tag_column)
    layout = replace(layout, word_column=_word_column(layout, sample, grid))

    requested = _requested_tag_column(layout, sample, grid.rows, usual_tag_column)
    tag_column = _first_given(requested, usual_tag_column, layout.word_column + 1)
    names_its_words = grid.is_numeric_table or (grid.header and grid.header.columns("word"))
    if not (names_its_words or sample.options.word_column) and sample.options.format == "auto":
        _refuse_ids(grid.rows, layout.word_column, sample.name)
    is_guessed = requested is None and not grid.header
    _refuse_misreading(sample, grid.rows, layout.word_column, tag_column, sample.name, is_guessed)

    lemmas = (
        grid.header.columns("lemma") if grid.header else _lemma_columns(grid.rows, layout.word_column, layout.width)
    )
    lemma_column = next((column for column in lemmas if column != tag_column), None)
    return replace(layout, lemma_column=lemma_column, tag_columns=(tag_column,), tag_column_name=str(tag_column + 1))


def _first_given(*columns: int | None) -> int:
    return next(column for column in columns if column is not None)


def _grid_of(sample: Sample, separator: str, quoted: bool, header: headers.Header | None) -> _Grid:
    rows = sample.table(separator, quoted)
    is_numeric_table = not header and _is_numeric_table(rows)
    if header:
        rows = rows[sum(map(bool, sample.lines[: header.line + 1])) :]
    elif is_numeric_table or (rows and headers.is_unnamed_header(rows[0][1:2], _values(rows[1:], 1))):
        header, rows = headers.Header(sample.lines.index(sample.rows[0]), separator, rows[0]), rows[1:]
    if header and _has_row_names(header, rows):
        header = header._replace(names=["", *header.names])
    words = [row for row in rows if header or len(row) <= 2 or not re.fullmatch(r"\d+-\d+", row[0])]
    return _Grid(words, header, is_numeric_table, has_ranges=len(words) < len(rows))


def _dialect(sample: Sample, grid: _Grid, separator: str, quoted: bool) -> Columns:
    """Return the layout, before any column has been given its role."""
    header = grid.header
    names = header.names if header else []
    width = max([len(names), *map(len, grid.rows)]) if separator else sample.usual_width[0]
    if not separator and sample.presumes_gaps:
        width = max(width, 2)
    is_mecab = separator == "\t" and "EOS" in sample.rows and sample.has_tabs
    return Columns(
        separator=separator,
        quoted=quoted,
        width=width,
        header=tuple(names),
        title_lines=header.line + 1 if header else 0,
        boundary="###" if sample.lines[0] == "###" else "EOS" if is_mecab else None,
        document_column=next(iter(header.columns("document")), None) if header else None,
    )


def _id_column(layout: Columns, grid: _Grid) -> int | None:
    named = (at for at, cell in enumerate(layout.header) if re.fullmatch(r"(token|word)?_?id|tid", cell.lower()))
    return next(named, 0 if layout.first_id and grid.has_ranges else None)


def _by_header(layout: Columns, grid: _Grid, tag_column: int | None) -> tuple[Columns, int | None]:
    """Return the layout and the tags' column as the header names them, if it does."""
    header = grid.header
    if header and grid.is_numeric_table:
        return replace(layout, word_column=0, first_id=None, sentence_column=None), next(
            iter(header.label_columns()), None
        )
    if not header or not (words := header.columns("word")):
        return layout, tag_column
    word_column = words[-1 if header.names[0].lower() == "text" else 0]
    sentence_column = next(iter(header.columns("sentence")), layout.sentence_column)
    return replace(layout, word_column=word_column, sentence_column=sentence_column), next(
        iter(header.columns("tag")), None
    )


def _refuse_measurements(sample: Sample, label_column: int | None) -> None:
    options = sample.options
    if not options.tag_column and options.needs_tags and (options.tags is Tags.ALL or label_column is None):
        raise HmmtagError(
            f"{sample.name}: looks like a table of measurements; "
            "name them with --measure, or its tags with --tag-column"
        )


def _word_column(layout: Columns, sample: Sample, grid: _Grid) -> int:
    """That of --word-column; or the one that the model was trained on, if it has more known words."""
    options = sample.options
    if options.word_column and not (options.side_file and (grid.header or options.word_column >= layout.width)):
        return options.word_column - 1
    if grid.header or not options.usual_word_column or options.usual_word_column > layout.width:
        return layout.word_column

    def known_words(column: int) -> int:
        return sum(cell in options.known_words for cell in _values(grid.rows, column))

    return max(layout.word_column, options.usual_word_column - 1, key=known_words)


def _requested_tag_column(layout: Columns, sample: Sample, rows: Table, usual: int | None) -> int | None:
    """The column that an option names, or that `score` needs of a table which tagging has widened."""
    options = sample.options
    requested = _given_tag_column(layout, sample, sample.name, usual)
    own = _first_given(requested, usual, layout.word_column + 1)
    if options.gold_width and layout.width > options.gold_width and _holds_tags_too(rows, options.gold_width, own):
        requested = options.gold_width
    if options.paired and (pair := _gold_and_predicted(rows, layout.word_column, layout.width, requested)):
        return pair[options.paired == "predicted"]
    return requested


def _lemma_columns(table: Table, word: int, width: int) -> list[int]:
    """Those whose cells mostly begin as their words do."""
    rows = [row for row in table if len(row) == width > word and row[word].isalpha() and len(row[word]) > 2]
    return [
        column
        for column in range(word + 1, width)
        if sum(headers.is_lemma_of(row[column], row[word]) for row in rows) > len(rows) / 2
    ]


def _is_numeric_table(table: Table) -> bool:
    """A row of names, and under the first two only numbers."""
    numbers = [cell for row in table[1:] for cell in row[:2] if cell not in ("", "NA")]
    named = len(table) > FEWEST_TO_RECUR and len(table[0]) > 2 and all(map(has_letter, table[0]))
    return named and not any(map(has_letter, numbers))


def _has_row_names(header: headers.Header, table: Table) -> bool:
    """As R writes them: a number before each row, and no cell for it in the header."""
    return bool(table) and max(map(len, table)) == len(header.names) + 1 and all(row[0].isdigit() for row in table)


def _gold_and_predicted(table: Table, word: int, width: int, gold: int | None) -> tuple[int, int] | None:
    """The last two columns that share a tagset, as conlleval takes them."""
    values = [set(_values(table, column)) - {"_"} for column in range(width)]
    for predicted in range(width - 1, word + 1, -1):
        for column in range(predicted - 1, word, -1):
            if gold in (None, column) and not values[column].isdisjoint(values[predicted]):
                return column, predicted
    return None


def _values(table: Table, column: int) -> list[str]:
    return [row[column] for row in table if len(row) > column and row[column]]


def _by_content(layout: Columns, sample: Sample, table: Table) -> tuple[Columns, int | None]:
    """The words are in the first column that is neither empty nor a counter. Also the tags' column, if that shows."""
    width, first, second = layout.width, _values(table, 0), _values(table, 1)
    numbers = [int(text) for text in first if text.isascii() and text.isdigit() and len(text) < 12]
    if len(first) < 2 or len(numbers) < len(first) or numbers[0] > 1 or not any(map(has_letter, second)):
        return replace(layout, word_column=next((column for column in range(width) if _values(table, column)), 0)), None
    if (sample.are_known_tags(second) or are_capitals(second)) or (width == 2 and sample.presumes_tags):
        return layout, None  # the numbers are the words, as in the ice-cream examples
    steps = list(pairwise(numbers))
    if all(now == before + 1 or (now == numbers[0] != before) for before, now in steps):
        return replace(
            layout, word_column=1, first_id=first[0]
        ), 4 if width >= _CONLL_2009_WIDTH else 3 if width == _CONLL_X_WIDTH else None
    if all(now - before in (0, 1) for before, now in steps):
        return replace(layout, word_column=1, sentence_column=0), None
    return replace(layout, word_column=int(width > 2)), 4 if width >= _CONLL_2009_WIDTH else None


def _given_tag_column(layout: Columns, sample: Sample, name: str, found: int | None) -> int | None:
    """The column that --tag-column names; for a side file, or from the model's memory, only if it fits."""
    options, names = sample.options, [cell.lower() for cell in layout.header]
    for given in (options.tag_column, options.usual_tag_column if found is None else None):
        binding = given is options.tag_column and not options.side_file
        if given and given.lower() in names:
            return names.index(given.lower())
        if given and given.isdecimal() and (binding or layout.word_column + 1 != int(given) <= layout.width):
            return int(given) - 1
        if given and binding and options.needs_tags and (given not in CONLLU_COLUMNS or layout.width > 2):
            raise HmmtagError(f"{name}: has no column named {given!r}; give --tag-column as a number from 1")
    return None


def _holds_tags_too(table: Table, column: int, tag_column: int) -> bool:
    values = _values(table, column)
    tags = set(_values(table, tag_column))
    probabilities = any(re.search(r":[01]\.\d{4}$", value) for value in values)
    shared = 3 * sum(value in tags for value in values) > len(values)
    return column == tag_column or (not probabilities and (are_capitals(values) or shared))


def _refuse_misreading(sample: Sample, table: Table, word: int, tag: int, name: str, guessed: bool) -> None:
    words = _values(table, word)
    if (
        sample.options.format == "auto"
        and len(words) > 1
        and sum(text.count(" ") >= 2 for text in words) > _SENTENCE_SHARE * len(words)
    ):
        raise HmmtagError(
            f"{name}: column {word + 1} holds whole sentences, such as {words[0][:40]!r}; "
            f"name it with --text-column, or give --format columns if each really is one token"
        )
    others = _values(table, tag)
    recurring = (
        len(words) >= FEWEST_TO_RECUR and 2 * len(set(words)) <= len(words) and len(set(others)) > len(set(words))
    )
    if guessed and not sample.options.word_column and recurring and are_capitals(words) and not are_capitals(others):
        raise HmmtagError(
            f"{name}: column {word + 1} looks like tags and column {tag + 1} like words; "
            f"give --word-column {tag + 1} --tag-column {word + 1}, or --word-column {word + 1} if it is not so"
        )
    if sample.options.tags is Tags.IGNORED:
        return
    if tag == word:
        raise HmmtagError(f"{name}: column {word + 1} would be both the word and the tag; check --tag-column")
    if guessed and sum(text.count(" ") >= _SENTENCE_SPACES for text in others) > max(1, len(others) / 2):
        raise HmmtagError(
            f"{name}: column {tag + 1} holds whole sentences, such as {others[0][:40]!r}, and not tags; "
            "name it with --text-column, or name the tags' column with --tag-column"
        )
    rows = [row for row in table if len(row) > max(word, tag + 1)]
    lemmas = [row[tag] for row in rows if headers.is_lemma_of(row[tag], row[word])]
    if guessed and len(lemmas) > max(1, len(table) / 2):
        raise HmmtagError(
            f"{name}: column {tag + 1} holds lemmas, such as {lemmas[0]!r}; name the tags' column with --tag-column"
        )


def _refuse_ids(table: Table, word: int, name: str) -> None:
    """The column that was taken for the words names each sentence, or each row's document."""
    words, following = _values(table, word), _values(table, word + 1)
    sentences = sum(text.count(" ") >= 2 for text in following) > max(1, len(following) / 2)
    if sentences and len(set(words)) == len(words) and all(any(map(str.isdigit, text)) for text in words):
        raise HmmtagError(
            f"{name}: column {word + 2} holds whole sentences, such as {following[0][:40]!r}, after their ids; "
            "add a header, and name that column with --text-column"
        )
    repeated = sum(before == now for before, now in pairwise(words))
    if len(words) >= MANY_ROWS and len(table[0]) > 2 and repeated > _REPEATED_SHARE * len(words):
        raise HmmtagError(
            f"{name}: column {word + 1} repeats {words[0][:40]!r}, so it does not hold the words; "
            "give --word-column and --tag-column"
        )
