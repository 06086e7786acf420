"""Checking tagged sentences at a terminal."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.checked_file import CheckedFile
from hmmtag.formats.corpora.layouts.sheet import SheetRow, SheetSentence
from hmmtag.formats.corpora.layouts.sheet_cells import (
    SPLIT_EXAMPLE,
    UNKNOWN,
    spelled_in_full,
    split_in,
    tags_in,
    with_tags,
)
from hmmtag.formats.lexicons.corrections import LEMMA_MARK
from hmmtag.reporting.tables import as_shown, clipped, width_of
from hmmtag.review.rounds import Key
from hmmtag.review.sentences import is_doubtful

from .prompt import DIM, MORE, Terminal, columns, show_line, show_wrapped, typed_tags

HELP = (
    "Enter accepts a sentence. Doubtful tags have a ?.",
    "To correct one, type its number or word, a tag and any lemma: 3 VERB =go",
    f"To split one, type its words with their tags: 3 {SPLIT_EXAMPLE}",
    "Tab lists tags, → shows glosses in full, ↓ skips, ↑ goes back, Ctrl-D quits",
)
_DOUBT, _CORRECTED = "bold fg:ansiyellow", "bold fg:ansigreen"
_GAP = 2
_GLOSS_WIDTH = 14  # at least; a wider word has room for more


class _Cell(NamedTuple):
    style: str
    text: str


class SentenceChecker:
    """Each sentence is in the file as soon as it is accepted. So are the corrections to one that is left half done."""

    def __init__(self, terminal: Terminal, file: CheckedFile, tags: Sequence[str]) -> None:
        self._terminal, self._file, self._tags = terminal, file, list(tags)
        self.checked: dict[str, SheetSentence] = {}  # by name
        self._rows: list[SheetRow] = []  # of the sentence in hand

    def run(self, sentences: Sequence[SheetSentence]) -> None:
        for line in HELP:
            self._terminal.tell(line)
        sentences, place = list(sentences), 0
        while place < len(sentences):
            sentence = sentences[place]
            key: Key | None = Key.QUIT
            self._rows = list(sentence.rows)
            try:
                key = self._edit(f"{place + 1} of {len(sentences)}", sentence.translation)
            finally:
                sentences[place] = sentence._replace(rows=self._rows)
                self._keep(sentences[place], is_accepted=key is None, is_changed=self._rows != sentence.rows)
            if key is Key.QUIT:
                return
            place = max(0, place - 1) if key is Key.UNDO else place + 1

    def _keep(self, sentence: SheetSentence, is_accepted: bool, is_changed: bool) -> None:
        earlier = self.checked.get(sentence.name)
        if not (is_accepted or is_changed):
            return
        if not is_accepted and (earlier is None or any(row.tag == UNKNOWN for row in earlier.rows)):
            rows = [row if row.tag or row.lemma else row._replace(tag=UNKNOWN) for row in sentence.rows]
            sentence = sentence._replace(rows=rows)
        sentence = sentence._replace(is_checked=True)
        if sentence != earlier:
            self._file.keep([sentence], self._tags)
            self.checked[sentence.name] = sentence

    def _edit(self, heading: str, translation: str) -> Key | None:
        """Take corrections until the sentence is accepted, or a key leaves it."""
        _show(heading, self._rows, translation)
        text = ""
        while True:
            reply = self._terminal.read("correct [Enter if all right]: ", self._tags, text)
            if isinstance(reply, Key):
                return reply
            if reply is MORE:
                _show_glosses(self._rows)
                continue
            if not reply.strip():
                return None
            corrections = re.split(r"[;,] +(?=\d+ )", reply.strip())
            text = "" if all(map(self._correct, corrections)) else reply
            if not text:
                _show(heading, self._rows, translation)

    def _correct(self, text: str) -> bool:
        """Make one correction, or say why it cannot be made."""
        name, _, rest = text.partition(" ")
        places = [place for place, row in enumerate(self._rows) if row.word.casefold() == name.casefold()]
        if name.isdecimal() and 0 < int(name) <= len(self._rows):
            places = [int(name) - 1]
        cell, *lemma = re.split(r"(?:^|[ ,]+)=(?=\w)", rest.strip(), maxsplit=1)
        if len(places) != 1 or not (cell or lemma):
            cause = f"{name} is there {len(places)} times. " if len(places) > 1 else ""
            self._terminal.tell(f"{cause}{self._how_to_correct}")
            return False
        row = self._rows[places[0]]
        if cell:
            shown = row.tag or row.guess
            try:
                tag = with_tags(spelled_in_full(cell, shown, self._tags, name), self._one_tag)
            except HmmtagError as error:
                self._terminal.tell(str(error))
                return False
            is_split_otherwise = len(split_in(tag)) != len(split_in(shown))
            row = row._replace(tag=tag, lemma="" if is_split_otherwise else row.lemma)
        if lemma:
            row = row._replace(lemma=lemma[0].strip())
        if not row.lemmas:
            self._terminal.tell(f"Type a lemma for each of its {len(row.gold)} words, or {UNKNOWN} to leave one.")
            return False
        tags = tags_in(row.tag) if cell else []
        if not self._terminal.confirm(tags, [*self._tags, UNKNOWN]):
            return False
        self._tags += [tag for tag in dict.fromkeys(tags) if tag not in (*self._tags, UNKNOWN)]
        self._rows[places[0]] = row
        return True

    @property
    def _how_to_correct(self) -> str:
        return f"Type a word's number, from 1 to {len(self._rows)}, and then one tag."

    def _one_tag(self, text: str) -> str:
        if text in ("?", UNKNOWN):
            return UNKNOWN
        tags = typed_tags(text, self._tags)
        if len(tags) != 1:
            raise HmmtagError(self._how_to_correct)
        return tags[0]


def _column_of(number: int, row: SheetRow) -> list[_Cell]:
    """Return a token's number, word, tag, lemma and gloss. A lemma that is only the word is not shown."""
    tag = _Cell(_CORRECTED, as_shown(row.tag)) if row.tag else _Cell("", as_shown(row.guess))
    if not row.tag and is_doubtful(row):
        tag = _Cell(_DOUBT, as_shown(row.guess) + "?")
    words = " ".join(word for word, _ in row.guessed)
    lemma = _Cell(DIM, "" if row.lemma_guess.casefold() in ("", words.casefold()) else LEMMA_MARK + row.lemma_guess)
    if row.lemma:
        lemma = _Cell(_CORRECTED, LEMMA_MARK + row.lemma)
    cells = [_Cell(DIM, str(number)), _Cell("bold", row.word), tag, lemma]
    room = max(_GLOSS_WIDTH, *(width_of(cell.text) for cell in cells))
    cells.append(_Cell(DIM, clipped(row.gloss, room)))
    return [_Cell(cell.style, clipped(cell.text, columns() - 1 - _GAP)) for cell in cells]


def _show(heading: str, rows: Sequence[SheetRow], translation: str) -> None:
    """Show the sentence interlinearly, in as many bands as the terminal's width calls for."""
    show_line()
    show_line((DIM, f"Sentence {heading}"))
    bands: list[list[tuple[int, list[_Cell]]]] = [[]]
    for number, row in enumerate(rows, 1):
        cells = _column_of(number, row)
        width = max(width_of(cell.text) for cell in cells) + _GAP
        if sum(used for used, _ in bands[-1]) + width >= columns():
            bands.append([])
        bands[-1].append((width, cells))
    for band in filter(None, bands):
        for level in range(len(band[0][1])):
            line = [(width, cells[level]) for width, cells in band]
            if any(cell.text for _, cell in line):
                show_line(*((cell.style, cell.text + " " * (width - width_of(cell.text))) for width, cell in line))
        show_line()
    if translation:
        show_wrapped(f"‘{translation}’")
        show_line()


def _show_glosses(rows: Sequence[SheetRow]) -> None:
    for number, row in enumerate(rows, 1):
        if row.gloss:
            show_wrapped(f"{number} {row.lemma_guess or row.word}: {row.gloss}")
