"""Finding a table's header row, and the roles that its names give to the columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .cells import cells_of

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
_TRANSLATION = r"(free|english)?(translations?|translatedtext|trans|ft)(e|en|eng|n)?|english|texten|texteng"
_LABEL = r"(state|regime|activity|phase)s?"
TITLE_LINES = 8
_LONGEST_HEADER = 500  # characters, in a table of words
_EVIDENCE_ROWS = 200  # below a row, which show whether it is a header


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


def names_translation(name: str) -> bool:
    """Whether a column, key, tier or marker of this name holds a text's free translation."""
    return re.fullmatch(_TRANSLATION, re.sub(r"[\W_]", "", name.lower())) is not None


def possible_headers(
    lines: Sequence[str],
    separators: Sequence[str] | Callable[[str], Sequence[str]],
    title_lines: int = TITLE_LINES,
    longest: int | None = _LONGEST_HEADER,
) -> Iterator[Header]:
    """Yield each of the first lines as a header, under each separator in turn. Each kind of table knows its own."""
    for index, line in enumerate(lines[:title_lines]):
        for separator in separators(line) if callable(separators) else separators:
            yield Header(index, separator, cells_of(line[:longest], separator))


def find_header(lines: Sequence[str]) -> Header | None:
    """Return the first line that names a word column and others, if no more than a title stands above it."""
    for header in possible_headers(lines, ("\t", ",", ";", "|", "")):
        if not header.columns("word") or len(header.names) < 2:
            continue
        separator = header.separator
        above = [line for line in lines[: header.line] if not line.startswith("%%")]
        rows_above = sum(len(cells_of(line, separator)) > 1 for line in above)
        names_more = header.columns("tag") or header.columns("sentence")
        if rows_above <= 1 and names_more and (separator or all(map(role_of, header.names))):
            return header
        if not rows_above and separator and _names_are_titles(header, lines):
            is_prose = separator != "\t" and lines[header.line].count(" ") >= 2
            return None if is_prose else header
    return None


def _names_are_titles(header: Header, lines: Sequence[str]) -> bool:
    """Whether the names beside the words' are short phrases that recur nowhere below, unlike a tag."""
    others = {name for name in header.names if role_of(name) != "word"}
    below = {cell for line in lines[header.line + 1 : _EVIDENCE_ROWS] for cell in cells_of(line, header.separator)}
    are_phrases = all(len(name) > 3 and name[1:].islower() and name.count(" ") < 2 for name in others)
    return bool(below) and others.isdisjoint(below) and are_phrases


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
