"""Telling a corpus file's format from its first lines."""

import re

from hmmtag.errors import HmmtagError
from hmmtag.formats import headers

from .columns import column_layout
from .layout import CONLLU_COLUMNS, Layout, Prose, ReadOptions, Tags
from .sample import Sample, are_capitals, has_letter

_CONLLU_NUMBERS = {str(number): (number - 1,) for number in range(3, 11)}


def says_nothing(start: bytes) -> bool:
    """Whether the lines so far are only comments and markers, which fit several formats and need no answer."""
    return bool(
        re.fullmatch(
            rb"(?:(?:%%[^\n]*|-DOCSTART-[^\n]*|###/###|# ?\S+ =[^\n]*|# new(?:doc|par)[^\n]*|[ \t]*)\n)+",
            start[:100_000],
        )
    )


def detect_layout(start: bytes, options: ReadOptions, name: str, complete: bool) -> Layout:
    sample = Sample(start, options, complete)
    chosen = "auto" if options.format == "chars" and options.side_file and sample.has_tabs else options.format
    running = Layout("prose" if options.prose is Prose.ALWAYS else "text")
    if chosen in ("chars", "text"):
        return Layout("chars") if chosen == "chars" else running
    if chosen == "conllu" or (chosen == "auto" and _is_conllu(sample)):
        return _conllu(sample, name)
    if chosen == "auto" and re.match(r'\s*\[?\s*\{\s*"[^"\s]+": ?\S', "".join(sample.rows[:3])[:200]):
        raise HmmtagError(f"{name}:1: looks like JSON, not a corpus; if it really is text, give --format text")
    header = headers.find_header(sample.lines)
    if header and not header.separator and sample.usual_width[0] != len(header.names):
        header = None
    joiner, share = _joiner(sample)
    if chosen == "slash" or (chosen == "auto" and not header and share >= 0.9):
        return _slash(sample, joiner)
    separator = header.separator if header else _separator(sample, name)
    if chosen == "auto" and separator is None:
        if share > (0 if options.needs_tags else 0.6):
            return _slash(sample, joiner)
        if running.format == "prose" or (options.prose is not Prose.NEVER and sample.spacing > 0):
            return Layout("prose")
        if not _is_word_per_line(sample):
            return Layout("prose") if options.prose is Prose.UNLESS_TOKENISED and sample.spacing == 0 else running
    return column_layout(sample, "\t" if separator is None else separator, header, name)


def _is_conllu(sample: Sample) -> bool:
    rows = [line for line in sample.rows if not line.startswith("#")]
    comment = r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$"
    commented = any(re.match(comment, line) for line in sample.rows[:50])
    if not rows or not re.match(r"[01]([-.]\d+)?\s", rows[0]):
        return commented and not rows
    if "\t" in rows[0]:
        return rows[0].count("\t") == 9 or (commented and rows[0].count("\t") < 9)
    return len(rows[0].split()) == 10 and (commented or "_" in rows[0].split())


def _conllu(sample: Sample, name: str) -> Layout:
    options = sample.options
    known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
    if options.tag_column and options.tag_column not in known and not options.side_file:
        raise HmmtagError(
            f"{name}: is CoNLL-U, which has no tag column {options.tag_column}; use upos, xpos or upos+feats"
        )
    usual = options.usual_tag_column if options.usual_tag_column in CONLLU_COLUMNS else "upos"
    column = str(options.tag_column if options.tag_column in known else usual)
    column = {"4": "upos", "5": "xpos"}.get(column, column)
    rows = [line for line in sample.rows if not line.startswith("#")]
    separator = "\t" if not rows or "\t" in rows[0] else ""
    other = "upos" if column == "xpos" else "xpos"
    cells = (headers.cells_of(row, separator, quoted=False)[CONLLU_COLUMNS[other][0] :][:1] for row in rows[:50])
    return Layout(
        "conllu",
        separator,
        word_column=options.word_column - 1 if options.word_column and not options.side_file else 1,
        tag_columns=known[column],
        tag_column_name=column,
        other_tags=other if any(cell not in ([], ["_"]) for cell in cells) else None,
        token_per_line=True,
    )


def _joiner(sample: Sample) -> tuple[str, float]:
    """The character likeliest to join words to tags, and the share of tokens that it credibly does so in."""
    options, tokens = sample.options, [token for cells in sample.fields for token in cells]

    def share(joiner: str) -> float:
        if f"###{joiner}###" in tokens:
            return 1.0
        joined = [token for token in tokens if joiner in token[1:-1] and "://" not in token[:10]]
        tags = [token[token.rfind(joiner, 1, -1) + 1 :] for token in joined if token not in options.known_words]
        found = len(tags) / max(1, len(tokens))
        # TCP/IP and max_size look the same, so a lone token counts only if its tag is known, or wanted.
        capitals = are_capitals(tags) and (options.needs_tags or len(tags) >= 3 - (not are_capitals(joined)))
        lettered = len(tags) >= 3 and 2 * sum(map(has_letter, tags)) >= len(tags)
        credible = capitals or sample.are_known_tags(tags) or (found >= 0.9 and (lettered or options.needs_tags))
        return found if credible or (options.needs_tags and joiner == "/") else 0.0

    return max(((joiner, share(joiner)) for joiner in "/_"), key=lambda found: found[1])


def _slash(sample: Sample, joiner: str) -> Layout:
    boundary, rows = f"###{joiner}###", sample.rows
    single = sum(len(cells) == 1 for cells in sample.fields) >= 0.9 * len(rows)
    per_line = single and (boundary in rows or sample.in_blocks or len(rows) > 50)
    return Layout("slash", joiner=joiner, token_per_line=per_line, boundary=boundary)


def _separator(sample: Sample, name: str) -> str | None:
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
    if width < 2 or share < (0.5 if options.needs_tags else 0.9):
        return None
    plenty = options.format == "columns" and len(table) >= 50
    return "" if told or plenty or sample.has_tag_column(table, sample.in_blocks) else None


def _is_word_per_line(sample: Sample) -> bool:
    sizes = list(map(len, sample.fields))
    if max(sizes, default=0) == 1:
        ended = "" in sample.data[sample.data.index(sample.rows[0]) :]
        return ended or len(sizes) > (1 if sample.complete else 20)
    # Some words have spaces in them.
    return (
        sample.in_blocks
        and 2 * sizes.count(1) > len(sizes) > 2 * sample.data.count("")
        and sum(sizes) < 1.75 * len(sizes)
    )
