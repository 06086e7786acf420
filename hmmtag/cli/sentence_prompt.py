"""Checking tagged sentences at a terminal."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.formats.corpora.checked_file import CheckedFile
from hmmtag.formats.corpora.layouts.sheet import UNKNOWN, SheetRow, SheetSentence
from hmmtag.formats.lexicons.corrections import LEMMA_MARK, is_lemma
from hmmtag.reporting.tables import as_shown, clipped, width_of
from hmmtag.review.rounds import Key
from hmmtag.review.sentences import is_doubtful

from .prompt import DIM, MORE, Terminal, columns, show_line, typed_tags

HELP = (
    "Enter accepts a sentence. Doubtful tags have a ?.",
    "To correct one, type its number or word, a tag and any lemma: 3 VERB =go",
    "Tab lists tags, ↓ skips, ↑ goes back, Ctrl-D retrains and quits",
)
_DOUBT, _CORRECTED = "bold fg:ansiyellow", "bold fg:ansigreen"
_GAP = 2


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
                key = self._edit(f"{place + 1} of {len(sentences)}")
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

    def _edit(self, heading: str) -> Key | None:
        """Take corrections until the sentence is accepted, or a key leaves it."""
        _show(heading, self._rows)
        text = ""
        while True:
            reply = self._terminal.read("correct [Enter if all right]: ", self._tags, text)
            if isinstance(reply, Key):
                return reply
            if reply is MORE:
                continue
            if not reply.strip():
                return None
            corrections = re.split(r"[;,] +(?=\d+ )", reply.strip())
            text = "" if all(map(self._correct, corrections)) else reply
            if not text:
                _show(heading, self._rows)

    def _correct(self, text: str) -> bool:
        """Make one correction, or say why it cannot be made."""
        name, _, rest = text.partition(" ")
        places = [place for place, row in enumerate(self._rows) if row.word.casefold() == name.casefold()]
        if name.isdecimal() and 0 < int(name) <= len(self._rows):
            places = [int(name) - 1]
        chosen = [UNKNOWN] if rest.strip() in ("?", UNKNOWN) and rest.strip() not in self._tags else None
        chosen = chosen or typed_tags(rest, self._tags)
        tags = [cell for cell in chosen if not is_lemma(cell)]
        if len(places) != 1 or len(tags) > 1 or not chosen:
            cause = f"{name} is there {len(places)} times. " if len(places) > 1 else ""
            self._terminal.tell(f"{cause}Type a word's number, from 1 to {len(self._rows)}, and then one tag.")
            return False
        if not self._terminal.confirm(tags, [*self._tags, UNKNOWN]):
            return False
        self._tags += [tag for tag in tags if tag not in (*self._tags, UNKNOWN)]
        row = self._rows[places[0]]
        lemma = chosen[-1].removeprefix(LEMMA_MARK) if is_lemma(chosen[-1]) else row.lemma
        self._rows[places[0]] = row._replace(tag=tags[0] if tags else row.tag, lemma=lemma)
        return True


def _column_of(number: int, row: SheetRow) -> list[_Cell]:
    """Return a token's number, word, tag and lemma. A lemma that is only the word is not shown."""
    tag = _Cell(_CORRECTED, as_shown(row.tag)) if row.tag else _Cell("", as_shown(row.guess))
    if not row.tag and is_doubtful(row):
        tag = _Cell(_DOUBT, as_shown(row.guess) + "?")
    lemma = _Cell(DIM, "" if row.lemma_guess.casefold() in ("", row.word.casefold()) else LEMMA_MARK + row.lemma_guess)
    if row.lemma:
        lemma = _Cell(_CORRECTED, LEMMA_MARK + row.lemma)
    cells = [_Cell(DIM, str(number)), _Cell("bold", row.word), tag, lemma]
    return [_Cell(cell.style, clipped(cell.text, columns() - 1 - _GAP)) for cell in cells]


def _show(heading: str, rows: Sequence[SheetRow]) -> None:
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
