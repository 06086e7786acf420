"""A token a line, with its tags and other fields in columns."""

import re

import numpy as np

from hmmtag.common.arrays import Bools, Ints
from hmmtag.formats import headers
from hmmtag.formats.headers import as_cell

from .answers import Answers, aside_pieces, endings, notes
from .blocks import Batch, Block, deduplicated, equal_to, rows_batch, used_only
from .layout import Tags
from .sample import MANY_ROWS, Sample
from .splicing import Edit, Pieces, each, interleaved

_EVEN_SHARE, _EVEN_IF_TAGGED = 0.9, 0.5  # of the lines have the same number of fields
_WAITING_LINES = 20  # fewer lines of one word, from a writer who is waiting, may be sentences
_OLD_EXTRA = re.compile(r"\S+:[01]\.\d{4}|lexicon|corpus|guess")
_MOST_PARTS = 1.75  # on average, in a word with spaces in it


def separator_of(sample: Sample, name: str) -> str | None:
    """What parts the columns, or None if the lines do not look like rows of a table."""
    options = sample.options
    if sample.has_tabs:
        return "\t"
    told = bool(options.word_column and options.word_column > 1) or (
        not options.side_file and options.needs_tags and (options.format == "columns" or bool(options.tag_column))
    )
    if mark := headers.csv_separator(sample.rows):
        table = sample.table(mark)
        if ".csv" in name.lower() or (
            not any(" " in cells[1] for cells in table if len(cells) > 1)
            and (told or options.needs_tags or sample.has_tag_column(table, sample.in_blocks or mark in sample.rows))
        ):
            return mark
    width, share = sample.usual_width
    table = [cells for cells in sample.fields if len(cells) == width]
    if options.tags is Tags.SOME and max(map(len, sample.fields), default=0) == 2:  # some words lack their tag
        table, width, share = [cells for cells in sample.fields if len(cells) == 2], 2, 1
    if width < 2 or share < (_EVEN_IF_TAGGED if options.needs_tags else _EVEN_SHARE):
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


def parse(block: Block, wanted: Tags) -> Batch:
    layout = block.layout
    rows = block.filled_rows()
    rows = rows[(rows + block.first_line > layout.title_lines) & ~block.structure[rows]]
    if layout.id_column is not None:
        names, ids = block.column(rows, layout.id_column)
        rows = rows[~np.array([bool(re.fullmatch(r"\d+[-.]\d+", name)) for name in names], bool)[ids]]
    if (comments := block.begins_with(rows, b"%%")).any():
        rows = rows[~comments | _is_percent_token(block, rows)]
    words = block.column(rows, layout.word_column)
    structure = equal_to(*words, layout.boundary)
    if layout.boundary == "EOS":
        structure &= block.widths[rows] == 1
    structure |= block.begins_with(rows, b"-DOCSTART-")
    if len(layout.header) > max(layout.word_column, layout.tag_columns[0]):  # files joined by cat repeat it
        repeated = equal_to(*words, layout.header[layout.word_column])
        structure |= repeated & equal_to(
            *block.column(rows, layout.tag_columns[0]), layout.header[layout.tag_columns[0]]
        )
    breaks = block.widths == 0
    if structure.any():
        breaks[rows[structure]] = True
        rows, words = rows[~structure], used_only(words[0], words[1][~structure])
    block.require(
        equal_to(*words, ""),
        rows,
        f"there is no word in column {layout.word_column + 1}; repair the line, or give --word-column",
    )
    if layout.first_id:
        breaks[rows[equal_to(*block.column(rows, 0), layout.first_id)]] = True
    for column in (column for column in (layout.sentence_column, layout.document_column) if column is not None):
        breaks[block.changes(rows, column)] = True
    tags = None if wanted is Tags.IGNORED else block.column(rows, layout.tag_columns[0])
    if tags and layout.boundary == "EOS":  # MeCab's features go on to the lemma and its reading
        tags = deduplicated([features.partition(",")[0] or features for features in tags[0]], tags[1])
    if tags and wanted is Tags.ALL:
        message = f"there is no tag in column {layout.tag_columns[0] + 1}; add one (_ if unknown), or give --tag-column"
        block.require(equal_to(*tags, ""), rows, message)
    if not layout.separator and layout.width:
        message = (
            f"found more than the usual {layout.width} fields; if a word has a space in it, use tabs between columns"
        )
        block.require(block.widths[rows] > layout.width, rows, message)
    return rows_batch(block, words, tags, rows, breaks)


def _is_percent_token(block: Block, rows: Ints) -> Bools:
    """Rows that begin with %% and yet are tokens, because a tab and a tag follow."""
    return np.asarray((block.widths[rows] > 1) & (block.layout.separator == "\t") & ~block.begins_with(rows, b"%% "))


def edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    layout = batch.layout
    separator = layout.separator or " "

    def cell(text: str) -> str:
        return separator + (as_cell(text, separator) if layout.quoted else text)

    def appended(rows: Ints, pieces: Pieces) -> Edit:
        starts, ends = block.ends.take(block.firsts[1:][rows] - (1 + stale)), block.line_ends[rows]
        if len(empty := np.flatnonzero(block.widths[rows] == 0)):
            starts[empty] = np.append(0, block.line_ends + 1)[rows[empty]]
        return starts, ends, pieces

    rows = batch.lines - block.first_line
    stale = _earlier_answers(block, rows, answers)
    missing = np.maximum((layout.width or 0) - np.maximum(block.widths[rows], 1), 0)
    pieces: Pieces = [cell(tag) for tag in answers.tags], answers.token_tags
    if missing.any() or answers.extras:
        filler = separator if layout.separator else " _"
        extras = ["".join(map(cell, row)) for row in zip(*answers.extras.values(), strict=True)] or [""] * len(rows)
        cells = zip(missing.tolist(), answers.token_tags.tolist(), extras, strict=True)
        pieces = each([filler * gap + pieces[0][tag] + extra for gap, tag, extra in cells])
    edits = [appended(rows, pieces)]
    header_row = layout.title_lines - block.first_line
    if layout.header and 0 <= header_row < len(block.widths) and block.widths[header_row]:
        names = "".join(map(cell, ["predicted_tag", *answers.extras]))
        edits.append(appended(np.array([header_row]), each([names])))
    return edits


def _earlier_answers(block: Block, rows: Ints, answers: Answers) -> int:
    """How many columns at the end hold an earlier tagging's probabilities or sources, and its tag."""
    if not len(rows) or not _OLD_EXTRA.search(block.line(rows[0])) or np.ptp(block.widths[rows]):
        return 0
    width = column = int(block.widths[rows[0]])
    while column > block.layout.word_column + 2 and all(map(_OLD_EXTRA.fullmatch, block.column(rows, column - 1)[0])):
        column -= 1
    for tag_column in (column - 1, column - 2) if column < width else ():  # a lemma may stand between
        if tag_column > block.layout.word_column and set(block.column(rows, tag_column)[0]) <= set(answers.tags):
            return width - tag_column
    return width - column


def write(batch: Batch, answers: Answers) -> bytes:
    parts: list[Pieces] = [(batch.words, batch.tokens), ([f"\t{tag}" for tag in answers.tags], answers.token_tags)]
    parts += [each([f"\t{text}" for text in texts]) for texts in answers.extras.values()]
    ends = endings(batch, "\n", [f"\n{notes(answers, index, '%%')}\n" for index in range(len(batch))])
    leading, trailing = aside_pieces(batch)
    return interleaved([*leading, *parts, ends]) + trailing
