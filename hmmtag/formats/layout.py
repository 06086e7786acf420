"""Working out a corpus file's format and columns from its first lines."""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import pairwise

from hmmtag.errors import HmmtagError

from . import headers

FORMATS = ("auto", "conllu", "columns", "slash", "text", "chars")
CONLLU_COLUMNS = {"upos": (3,), "xpos": (4,), "upos+feats": (3, 5)}
_CONLLU_NUMBERS = {"3": (2,), "4": (3,), "5": (4,), "6": (5,), "7": (6,), "8": (7,), "9": (8,), "10": (9,)}
_SAMPLE_BYTES = 1 << 15
_SAMPLE_LINES = 1000


class Tags(Enum):
    """What a command wants of a file's tags."""

    IGNORED = "ignored"
    OPTIONAL = "optional"
    SOME = "some"  # partly tagged text
    ALL = "all"  # `_` is the only way to leave a token untagged


@dataclass(frozen=True)
class ReadOptions:
    format: str = "auto"
    tags: Tags = Tags.OPTIONAL
    tag_column: str | None = None
    usual_tag_column: str | None = None  # the model's, used where it suits the format
    word_column: int | None = None
    encoding: str | None = None
    side_file: bool = False  # the options were given for the main input, and bind this file only where they fit
    known_words: Container[str] = ()
    known_tags: Container[str] = ()
    gold_width: int | None = None  # of the table that this one is a tagged copy of
    word_weights: Mapping[str, float] | None = field(default=None, repr=False)  # given, prose is tokenised by them

    @property
    def needs_tags(self) -> bool:
        return self.tags in (Tags.SOME, Tags.ALL)


@dataclass(frozen=True)
class Layout:
    format: str
    separator: str = ""  # between fields; empty for runs of blanks
    quoted: bool = False
    width: int | None = None  # of columns
    word_column: int = 0
    tag_columns: tuple[int, ...] = ()
    tag_column_name: str | None = None  # as a user would give it
    sentence_column: int | None = None
    header: tuple[str, ...] = ()
    title_lines: int = 0  # lines before the data, the header included
    joiner: str = ""  # between a word and its tag, in word/TAG text
    token_per_line: bool = False
    boundary: str | None = None  # a token that ends a sentence

    def describe(self) -> str:
        if self.format == "conllu":
            return "CoNLL-U"
        if self.format == "columns":
            kind = {"\t": "tab", "": "space", ",": "comma", ";": "semicolon", "|": "bar"}[self.separator]
            return f"{kind}-separated columns{' with a header' if self.header else ''}, words in {self.word_column + 1}"
        if self.format == "slash":
            return f"word{self.joiner}TAG, a {'token' if self.token_per_line else 'sentence'} a line"
        return {"text": "text, a sentence a line", "chars": "words as sequences of characters", "prose": "prose"}[
            self.format
        ]


def detect_layout(start: bytes, options: ReadOptions, name: str, complete: bool) -> Layout:
    """The layout that the first block shows. Unless it is `complete`, a writer may be waiting for an answer."""
    lines = (
        start[: start.find(b"\n", _SAMPLE_BYTES) + 1 or None][: 4 * _SAMPLE_BYTES].decode(errors="ignore").split("\n")
    )
    lines = [line.rstrip(" \t") for line in (lines[:-1] or lines)[:_SAMPLE_LINES]]
    chosen = options.format
    if chosen == "chars" and options.side_file and _has_tabs(lines):
        chosen = "auto"
    if chosen == "chars":
        return Layout("chars")
    if chosen == "conllu" or (chosen == "auto" and _is_conllu(lines)):
        return _conllu(lines, options, name)
    if options.word_weights is not None and chosen in ("auto", "text"):
        return Layout("prose")
    if chosen == "text":
        return Layout("text")
    data = [line for line in lines if not line.lstrip().startswith(("%%", "-DOCSTART-"))]
    if chosen == "auto" and _is_json(data):
        raise HmmtagError(f"{name}:1: looks like JSON, not a corpus; if it really is text, give --format text")
    header = headers.find_header(lines)
    joiner = _joiner(data, options)
    if chosen == "slash" or (chosen == "auto" and joiner and not header and not _has_tabs(data)):
        return _slash(data, joiner or "/", options)
    separator = header.separator if header else _separator(data, options, name)
    if chosen == "auto" and separator is None and not _is_word_per_line(data, complete):
        return Layout("text")
    return _columns(lines, "\t" if separator is None else separator, header, options, name)


def _is_json(lines: Sequence[str]) -> bool:
    return bool(re.match(r'\s*\[?\s*\{\s*"[^"\s]+": ?\S', "".join(lines[:3])[:200]))


def _is_conllu(lines: Sequence[str]) -> bool:
    rows = [line for line in lines if line and not line.startswith("#")]
    commented = any(
        re.match(r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$", line) for line in lines[:50]
    )
    if not rows or not re.match(r"[01]([-.]\d+)?\s", rows[0]):
        return commented and not rows
    if "\t" in rows[0]:
        return rows[0].count("\t") == 9 or (commented and rows[0].count("\t") < 9)
    return len(rows[0].split()) == 10 and (commented or "_" in rows[0].split())


def _conllu(lines: Sequence[str], options: ReadOptions, name: str) -> Layout:
    known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
    if options.tag_column and options.tag_column not in known and not options.side_file:
        raise HmmtagError(
            f"{name}: is CoNLL-U, which has no tag column {options.tag_column}; use upos, xpos or upos+feats"
        )
    usual = options.usual_tag_column if options.usual_tag_column in CONLLU_COLUMNS else "upos"
    column = str(options.tag_column if options.tag_column in known else usual)
    rows = [line for line in lines if line and not line.startswith("#")]
    separator = "\t" if not rows or "\t" in rows[0] else ""
    word_column = options.word_column - 1 if options.word_column and not options.side_file else 1
    column = {"4": "upos", "5": "xpos"}.get(column, column)
    return Layout("conllu", separator, False, None, word_column, known[column], column, token_per_line=True)


def _has_tabs(lines: Sequence[str]) -> bool:
    """Whether tabs part columns here, rather than stray through running text."""
    rows = [line.strip() for line in lines if line.strip()]
    tabbed = [row for row in rows if "\t" in row]
    return bool(tabbed) and 2 * (len(tabbed) + sum(len(row.split()) == 1 for row in rows)) > len(rows)


def _joiner(lines: Sequence[str], options: ReadOptions) -> str | None:
    """The character that joins words to tags, if the text has them."""
    tokens = [token for line in lines for token in line.split()]
    for joiner in "/_":
        tags = [
            token.rpartition(joiner)[2]
            for token in tokens
            if joiner in token[1:-1] and token not in options.known_words
        ]
        if joiner == "_":  # segmented text joins syllables with it
            tags = [tag for tag in tags if tag in options.known_tags or not any(map(str.islower, tag))]
        share = len(tags) / max(1, len(tokens))
        tag_like = sum(tag in options.known_tags for tag in tags) > len(tags) / 2 or _are_codes(tags)
        if share > 0.6 and (tag_like or options.needs_tags):
            return joiner
        if tags and options.needs_tags:  # partly tagged, unless the lines are a table's rows
            rows = _filled(lines)
            if (share > 0.1 and tag_like) or not (
                len(rows) > 1 and (_field_count(rows) or headers.csv_separator(rows))
            ):
                return joiner
    return None


def _are_codes(values: Sequence[str]) -> bool:
    """Whether values look like tags: in capitals, or drawn from a small set."""
    lettered = [value for value in values if any(map(str.isalpha, value))]
    capitals = sum(value.split("|")[0].isupper() for value in lettered)
    return 2 * len(lettered) > len(values) and (
        capitals > 0.9 * len(lettered) or len(values) >= 3 * len(set(values)) + 5
    )


def _filled(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if line.strip(" \t,;") or len(line.strip()) == 1]


def _slash(lines: Sequence[str], joiner: str, options: ReadOptions) -> Layout:
    rows = _filled(lines)
    boundary = f"###{joiner}###"
    single = all(len(row.split()) == 1 for row in rows)
    broken = single and len(rows) > 1 and (boundary in rows or "" in lines[lines.index(rows[0]) :] or len(rows) > 50)
    return Layout("slash", joiner=joiner, token_per_line=broken, boundary=boundary)


def _field_count(lines: Sequence[str]) -> int | None:
    """The number of blank-separated fields, two or more, that nearly every line has."""
    counts = Counter(len(headers.cells_of(line, "")) for line in lines if line.strip())
    common, times = counts.most_common(1)[0] if counts else (0, 0)
    return common if common > 1 and times >= 0.9 * counts.total() else None


def _separator(lines: Sequence[str], options: ReadOptions, name: str) -> str | None:
    """What parts the columns, or None if the lines do not look like rows of a table."""
    if _has_tabs(lines):
        return "\t"
    rows = _filled(lines)
    wanted = options.needs_tags or bool(options.word_column and options.word_column > 1)
    mark = headers.csv_separator(rows)
    if mark:
        table = [headers.cells_of(row, mark) for row in rows]
        second = [cells[1] for cells in table if len(cells) > 1]
        if ".csv" in name.lower() or (
            not any(" " in cell for cell in second) and (wanted or _is_tag_column(table, options))
        ):
            return mark
    table = [headers.cells_of(row, "") for row in rows]
    if _field_count(lines) or (options.tags is Tags.SOME and max(map(len, table), default=0) == 2):
        broken = "" in lines[lines.index(rows[0]) :]
        if (wanted and (broken or options.format == "columns" or len(table[0]) <= 4)) or _is_tag_column(table, options):
            return "" if broken or len(rows) > 1 or wanted else None
        if options.format == "columns" and len(rows) >= 50:
            return ""
    return None


def _is_tag_column(table: Sequence[Sequence[str]], options: ReadOptions) -> bool:
    """Whether some column holds tags: values of their own, unlike the words in the first."""
    first = {row[0] for row in table if row}
    for column in range(1, min(6, max(map(len, table)))):
        values = [row[column] for row in table if len(row) > column]
        apart = sum(value not in first and value not in options.known_words for value in values) > 0.6 * len(values)
        if apart and (sum(value in options.known_tags for value in values) > 0.8 * len(values) or _are_codes(values)):
            return True
    return False


def _is_word_per_line(lines: Sequence[str], complete: bool) -> bool:
    sizes = [len(headers.cells_of(line, "")) for line in lines]
    filled = [size for size in sizes if size]
    broken = bool(filled) and 0 in sizes[sizes.index(filled[0]) :]
    if max(filled, default=0) == 1:
        return broken or len(filled) > (1 if complete else 20)
    # Some words have spaces in them.
    return (
        broken
        and filled.count(1) > len(filled) / 2
        and sum(filled) < 1.75 * len(filled)
        and len(filled) > 2 * sizes.count(0)
    )


def _columns(
    lines: Sequence[str], separator: str, header: headers.Header | None, options: ReadOptions, name: str
) -> Layout:
    quoted = separator in (",", ";") or (separator == "\t" and headers.has_quoted_cells(_filled(lines)))
    layout = Layout("columns", separator, quoted, token_per_line=True, boundary="###" if lines[0] == "###" else None)
    table = [headers.cells_of(line, separator, quoted) for line in lines if not line.startswith(("%%", "-DOCSTART-"))]
    width = max(map(len, table), default=0)
    word = next((column for column in range(width) if any(row[column] for row in table if len(row) > column)), 0)
    tag = None
    if header:
        word, tag = header.columns("word")[-1 if header.names[0].lower() == "text" else 0], header.columns("tag")[0]
        sentence = next(iter(header.columns("sentence")), None)
        layout = replace(layout, header=tuple(header.names), title_lines=header.line + 1, sentence_column=sentence)
    elif width > 2 and _is_numbered(table):
        word, tag = 1, 4 if width >= 12 else 3 if width == 10 else 2
    elif table and headers.is_unnamed_header(table[0][1:2], [row[1] for row in table[1:] if len(row) > 1]):
        layout = replace(layout, header=tuple(table[0]), title_lines=1)
    if options.word_column and not (options.side_file and (header or options.word_column >= width)):
        word = options.word_column - 1
    names = [cell.lower() for cell in layout.header]
    for given in (options.usual_tag_column if tag is None else None, options.tag_column):
        binding = given is options.tag_column and not options.side_file
        if given and given.lower() in names:
            tag = names.index(given.lower())
        elif given and given.isdigit() and (binding or word + 1 != int(given) <= width):
            tag = int(given) - 1
        elif given and binding and options.needs_tags and given not in CONLLU_COLUMNS:
            raise HmmtagError(f"{name}: has no column named {given!r}; give --tag-column as a number from 1")
        elif given and binding and options.needs_tags and width > 2:
            raise HmmtagError(
                f"{name}: is not CoNLL-U, so it has no {given} column; give --tag-column as a number from 1"
            )
    tag = word + 1 if tag is None else tag
    if options.gold_width and width > options.gold_width:  # the column that tagging added
        tag = options.gold_width
    if tag == word and options.tags is not Tags.IGNORED:
        raise HmmtagError(f"{name}: column {word + 1} would be both the word and the tag; check --tag-column")
    return replace(layout, width=width, word_column=word, tag_columns=(tag,), tag_column_name=str(tag + 1))


def _is_numbered(table: Sequence[Sequence[str]]) -> bool:
    """Whether the first column counts the tokens."""
    numbers = [row[0] for row in table if row]
    if len(numbers) < 2 or not all(number.isascii() and number.isdigit() and len(number) < 12 for number in numbers):
        return False
    values = list(map(int, numbers))
    return values[0] <= 1 and all(now in (values[0], before + 1) for before, now in pairwise(values))
