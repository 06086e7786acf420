"""The first lines of a corpus, and the questions that format detection asks of them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from hmmtag.common.words import WORD_SIGNS
from hmmtag.formats.tables.cells import cells_of
from hmmtag.segmentation.characters import unspaced_runs, unspaced_share

from .options import Prose, ReadOptions, Tags
from .structure import ends_sentence, is_comment, is_markup, is_opening

_BYTES = 1 << 15
_LINES = 1000
MANY_ROWS = 50  # so many sentences are never equally long by chance
FEWEST_TO_RECUR = 8
_KNOWN_TAG_SHARE = 0.7
_CAPITAL_SHARE = 0.8
_MOSTLY = 0.6
_ATTACHED_SHARE = 0.01  # of the tokens; abbreviations alone are fewer
_LONGEST_WORD = 8  # bases, in a script without spaces
_MOST_COLUMNS, _WIDEST_SHORT_TABLE = 6, 3  # in which tags are looked for
_CLOSERS = "\"')]”’»"
_SPACED_IN_FRENCH = ("!", "?", ":", ";")
Table = list[list[str]]


class Sample:
    def __init__(
        self, start: bytes, options: ReadOptions, complete: bool, name: str = "", presumed: Tags = Tags.OPTIONAL
    ) -> None:
        """Unless the sample is `complete`, more may follow, or a writer may be waiting for an answer.

        If tags are `presumed`, weaker signs of them will do.
        """
        self.presumes_tags, self.presumes_gaps = presumed in (Tags.SOME, Tags.ALL), presumed is Tags.SOME
        lines = start[: start.find(b"\n", _BYTES) + 1 or None][: 4 * _BYTES].decode(errors="ignore").split("\n")
        lines = [line.rstrip(" \t") for line in (lines[:-1] or lines)[:_LINES]]
        markup = {line for line in set(lines) if "<" in line and (is_markup(line) or is_opening(line, start))}
        self.comments = [line for line in lines if line.startswith("#") and is_comment(line)]
        asides = {*markup, *self.comments}
        self.start, self.first_line = start[: 4 * _BYTES], lines[0]
        self.markup = markup
        self.lines = ["" if line in asides else line for line in lines]
        self.data = [
            "" if line in asides else line
            for line in lines
            if (line not in asides or (line in markup and ends_sentence(line)))
            and not line.lstrip().startswith(("%%", "-DOCSTART-"))
        ]
        self.rows = [line for line in self.data if line]
        self.options, self.complete, self.name = options, complete, name

    def table(self, separator: str, quoted: bool = True) -> Table:
        return [cells for row in self.rows if (cells := cells_of(row, separator, quoted))]

    @cached_property
    def fields(self) -> Table:
        return self.table("")

    @cached_property
    def has_inline_markup(self) -> bool:
        """Whether elements enclose each sentence on its line, as in `<s> the dog </s>`."""
        return bool(self.fields) and all(cells[0] == "<s>" and cells[-1] == "</s>" for cells in self.fields)

    @cached_property
    def has_sentence_elements(self) -> bool:
        return any(re.search(r"<s[\s>]", line) for line in self.markup)

    @cached_property
    def root(self) -> str:
        """The name of the first element, if the file starts as XML does."""
        text = re.sub(rb"(?s)<!--.*?-->", b"", self.start)
        found = re.search(rb"<(?![?!])(?:[\w.-]+:)?([^\s/>]+)", text) if text.lstrip().startswith(b"<") else None
        doctype = re.match(rb"\s*(?:<\?.*?\?>\s*)*<!DOCTYPE\s+(?:[\w.-]+:)?([\w.-]+)", text)
        return first[1].decode(errors="ignore") if (first := doctype or found) else ""

    @cached_property
    def usual_width(self) -> tuple[int, float]:
        """The commonest number of blank-separated fields, and the share of lines that have it."""
        width, lines = max(Counter(map(len, self.fields)).items(), key=lambda item: (item[1], -item[0]), default=(0, 0))
        return width, lines / max(1, len(self.fields))

    @cached_property
    def in_blocks(self) -> bool:
        """Whether blank lines end groups of several lines, as they end sentences of a token a line."""
        steps = {(bool(line), bool(after)) for line, after in pairwise(self.data)}
        return {(True, True), (True, False)} <= steps

    @cached_property
    def has_tabs(self) -> bool:
        """Whether tabs part columns here, rather than stray through running text."""
        tabbed = sum("\t" in row.strip(" \t") for row in self.rows)
        running = sum(row.count(" ") for row in self.rows if "\t" not in row and row[0] not in "#%")
        if self.options.prose is Prose.ALWAYS and running > len(self.rows):
            return False
        return tabbed > 0 and 2 * (tabbed + sum(len(cells) == 1 for cells in self.fields)) > len(self.rows)

    @cached_property
    def spacing(self) -> int:
        """1 if stops and commas are attached to words, as in prose; -1 if they stand apart; 0 if there are none."""
        tokens = Counter(token for cells in self.fields for token in cells)
        apart = attached = 0
        for token, count in tokens.items():
            word = token.rstrip(_CLOSERS)
            if word and unicodedata.category(word[-1]) == "Po" and word[-1] not in WORD_SIGNS:
                if len(word) == 1:
                    apart += count * (word not in _SPACED_IN_FRENCH)
                elif unicodedata.category(word[-2])[0] in "LM" and "." not in word[:-1] and len(word) > 2:
                    attached += count * (token not in self.options.known_words)
        if attached > apart and attached >= _ATTACHED_SHARE * tokens.total():
            return 1
        return -1 if apart or (not attached and not tokens.keys().isdisjoint(_SPACED_IN_FRENCH)) else 0

    def is_prose(self, only_unspaced: bool) -> bool:
        text = "\n".join(self.rows)
        runs = unspaced_runs(text) if not text.isascii() else np.zeros(0, int)
        if only_unspaced and runs.sum() > 2 and len(self.rows) < FEWEST_TO_RECUR:
            tokens = (token for cells in self.fields for token in cells if token in self.options.known_words)
            if not any(map(unspaced_share, tokens)):  # too little text to judge by, but for its words
                return True
        if unspaced_share(text) < _MOSTLY and not (only_unspaced and runs.max(initial=0) > 2 * _LONGEST_WORD):
            return not only_unspaced and self.spacing > 0
        return self.spacing > 0 or 2 * runs[runs > _LONGEST_WORD].sum() > runs.sum()

    def are_known_tags(self, values: Sequence[str]) -> bool:
        given = [value for value in values if value != "_"]
        return sum(value in self.options.known_tags for value in given) > _KNOWN_TAG_SHARE * len(given)

    def are_known_words(self, values: Sequence[str]) -> bool:
        words = [value for value in values if value.islower()]
        return sum(word in self.options.known_words for word in words) > _MOSTLY * max(len(words), len(values) / 2)

    def has_tag_column(self, table: Table, in_blocks: bool) -> bool:
        """Whether these are rows of a table, and not sentences that happen to be equally long."""
        if len(table) < 2 and not (self.presumes_tags or in_blocks):
            return False
        words, columns = [row[0] for row in table], _columns_unlike_the_first(table)
        if any(self.are_known_tags(values) and any(map(has_letter, values)) for values in columns):
            return True
        for values in columns:
            if are_capitals(values) and not are_capitals(words) and (in_blocks or self.presumes_tags or _recur(values)):
                return True
            if in_blocks and self._may_be_lower_case_tags(table, values):
                return len(table) >= MANY_ROWS or not self.are_known_words([cell for row in table for cell in row[1:]])
            if self.presumes_tags and _recur(values) and len(table[0]) == 2:
                return True
        return False

    def _may_be_lower_case_tags(self, table: Table, values: Sequence[str]) -> bool:
        """Such tags look like words, so the table must be narrow or long as well."""
        is_table = len(table[0]) <= _WIDEST_SHORT_TABLE or len(table) >= MANY_ROWS
        repeats = len(set(values)) < len(values)
        return is_table and any(value[:1].isalnum() for value in values) and (self.presumes_tags or repeats)


def _columns_unlike_the_first(table: Table) -> list[list[str]]:
    """In sentences of equal length, the later words are those of the first column again."""
    words, width = {row[0] for row in table}, min(_MOST_COLUMNS, max(map(len, table), default=0))
    columns = ([row[at] for row in table if len(row) > at] for at in range(1, width))
    return [values for values in columns if sum(value not in words for value in values) > _MOSTLY * len(values)]


def _recur(values: Sequence[str]) -> bool:
    return len(values) >= FEWEST_TO_RECUR and 2 * len(set(values)) <= len(values)


def has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))


def are_capitals(values: Sequence[str]) -> bool:
    """Whether values are written as tags mostly are."""
    lettered = list(filter(has_letter, values))
    return 2 * len(lettered) >= max(1, len(values)) and sum(
        v.split("|")[0].isupper() for v in lettered
    ) > _CAPITAL_SHARE * len(lettered)
