"""`review`'s sheet of sentences to check: a row a token. Its checked sentences are a tagged corpus."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.common.sentences import batch_from
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, Text, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of, whole_rows

_AS_ASKED = "original guess"  # beside which an edit to the guess shows
HEADER = ("sentence_id", "word", "guess", "confidence", "tag", "lemma", "checked", "lemma guess", "token_id", _AS_ASKED)
WIDTHS = (11, 20, 14, 11, 14, 18, 9, 18, 9, 14)
_NEEDED = {"sentence_id", "word", "guess", "tag", "checked"}
UNKNOWN = "_"


class SheetRow(NamedTuple):
    word: str
    guess: str
    confidence: float | None = None
    lemma_guess: str = ""
    tag: str = ""  # these two are the person's
    lemma: str = ""
    line: int = 0


class SheetSentence(NamedTuple):
    name: str  # its sentence_id
    rows: list[SheetRow]
    is_checked: bool = False

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(row.word for row in self.rows)


def cells_in(sentence: SheetSentence) -> Iterator[list[str | float]]:
    """Yield the sentence's rows, in the order of HEADER."""
    for number, row in enumerate(sentence.rows, 1):
        confidence = "" if row.confidence is None else round(row.confidence, 2)
        mark = "x" if sentence.is_checked and number == 1 else ""
        name = int(sentence.name) if sentence.name.isdecimal() else sentence.name
        yield [name, row.word, row.guess, confidence, row.tag, row.lemma, mark, row.lemma_guess, number, row.guess]


def header_of(lines: Sequence[str]) -> headers.Header | None:
    found = headers.possible_headers(lines, "\t,;")
    return next((header for header in found if {name.lower() for name in header.names} >= _NEEDED), None)


def sentences_in(
    lines: Sequence[str], name: str, known_tags: Container[str], first_line: int = 1
) -> list[SheetSentence]:
    """Return all of a sheet's sentences, even if its rows were sorted. Of a token's rows, the last counts."""
    tokens: dict[str, dict[int, tuple[SheetRow, bool]]] = {}
    records = list(_records(lines, name, first_line))
    guesses = {record.get(_AS_ASKED) or record["guess"] for _, record in records}
    sentence = ""
    for line, record in records:
        sentence = record["sentence_id"] or sentence
        asked = record.get(_AS_ASKED) or record["guess"]
        typed = record["tag"] or (record["guess"] if record["guess"] != asked else "")
        if not record["word"] or not sentence:
            lacking = "word" if sentence else "sentence_id"
            raise HmmtagError(f"{name}:{line}: has no {lacking}; put it back, or delete the sentence's rows")
        if not (asked or typed):
            raise HmmtagError(
                f"{name}:{line}: has neither a guess nor a tag; type a tag, or {UNKNOWN} if it is unknown"
            )
        tag, lemma = _known_spelling(typed, guesses, known_tags), record.get("lemma", "")
        row = SheetRow(record["word"], asked, None, record.get("lemma guess", ""), tag, lemma, line)
        rows, number = tokens.setdefault(sentence, {}), record.get("token_id", "")
        rows[int(number) if number.isdecimal() else len(rows) + 1] = row, bool(tag or lemma or record["checked"])

    sentences = []
    for sentence, rows in tokens.items():
        is_checked = any(is_marked for _, is_marked in rows.values())
        sentences.append(SheetSentence(sentence, [rows[number][0] for number in sorted(rows)], is_checked))
    return sentences


def _records(lines: Sequence[str], name: str, first_line: int) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row that has anything, with its line, as cells by the names of their columns."""
    header = header_of(lines)
    if header is None:
        raise HmmtagError(f"{name}: is no sheet of sentences, whose header has {', '.join(sorted(_NEEDED))}")
    names, line = [name.lower() for name in header.names], first_line + header.line + 1
    for row in whole_rows(lines[header.line + 1 :], header.separator):
        cells = [canonical(re.sub("[ \t\n]+", " ", cell)) for cell in cells_of(row.text, header.separator)]
        if len(cells) > len(names) and _AS_ASKED in names[-1:]:
            raise HmmtagError(f"{name}:{line}: has more cells than the header; quote a cell that holds the separator")
        if cells and cells != header.names:
            yield line, dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
        line += row.line_count


def _known_spelling(tag: str, guesses: Container[str], known_tags: Container[str]) -> str:
    """A tag may be typed in any case, and `?` says that it is unknown."""
    spellings = (tag, tag.upper(), tag.lower(), tag.capitalize(), f"{tag.upper()}|_")
    found = next((spelling for spelling in spellings if spelling in guesses or spelling in known_tags), None)
    return found or (UNKNOWN if tag == "?" else tag)


def gold_of(rows: Iterable[SheetRow]) -> list[tuple[str, str]]:
    """Return a checked sentence's words and tags. An empty tag accepts the guess."""
    return [(row.word, row.tag or row.guess) for row in rows]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sheet(Layout):
    """A batch's `origin` has each token's lemma."""

    format = "sheet"

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.options.tags is not Tags.IGNORED and header_of(sample.lines) is not None

    def describe(self) -> str:
        return "a sheet of sentences, of which the checked ones count"

    def batches(self, text: Text, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts = None
        yield self.batch_of(b"".join(text.blocks).decode().split("\n"), text.source.name, options, text.line)

    def batch_of(self, lines: Sequence[str], name: str, options: ReadOptions, first_line: int = 1) -> Batch:
        checked = [
            found.rows for found in sentences_in(lines, name, options.known_tags, first_line) if found.is_checked
        ]
        if not checked:
            raise none_checked(name)
        rows = [row for sentence in checked for row in sentence]
        fields = vars(batch_from(list(map(gold_of, checked)), name, [sentence[0].line for sentence in checked]))
        fields |= {"lines": np.array([row.line for row in rows])}
        return Batch(**fields, layout=self, origin=[row.lemma or UNKNOWN for row in rows])

    def lemmas(self, batch: Batch) -> Column | None:
        return deduplicated(batch.origin, np.arange(len(batch.origin))) if set(batch.origin) != {UNKNOWN} else None

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        raise HmmtagError(f"{batch.source}: a sheet cannot be tagged in place; give an --output-format")


def none_checked(name: str) -> HmmtagError:
    return HmmtagError(
        f"{name}: no sentence is checked yet; type the right tag beside each wrong guess, "
        "and mark a sentence that is right with an x under `checked`"
    )
