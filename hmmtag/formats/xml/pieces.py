"""A passage of XML as a row of pieces: its text, and the markup between, each with its place in the document."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from .elements import ANY_ADDED

_HYPHENS = "-\xad¬‐‑⸗=֊"  # at the end of a line


class PieceKind(IntEnum):
    TEXT = 0  # it reads as it is written, and so can be cut anywhere
    ATOM = 1
    START_TAG = 2
    END_TAG = 3
    ASIDE = 4


class Piece(NamedTuple):
    kind: PieceKind
    start: int  # in the document
    end: int
    reading: str
    allowed: int = ANY_ADDED  # the added elements that its parent may hold
    fits: int = ANY_ADDED  # those that may hold it


class MarkedWord(NamedTuple):
    """A `<w>`, or the parts of one."""

    first: int  # piece
    after: int
    tag: str | None
    lemma: str
    start_tags: list[tuple[int, bool]]  # where each can take another attribute, and whether it has a lemma's
    inner: tuple[tuple[str, "MarkedWord"], ...] = ()  # the words of a multiword token, each with its form


@dataclass
class XmlPassage:
    line: int
    prefix: str  # of the elements around it
    in_sentence: bool
    pieces: list[Piece] = field(default_factory=list)
    words: list[MarkedWord] = field(default_factory=list)
    has_text: bool = False
    is_listed: bool = False

    def reading_of(self, word: MarkedWord) -> str:
        return "".join(piece.reading for piece in self.pieces[word.first : word.after]).strip()

    def add_word(self, word: MarkedWord, continues: bool) -> None:
        """If it continues the word before, and no text stands between, the two become one."""
        if continues and self.words:
            between = range(self.words[-1].after, word.first)
            if all(self.pieces[at].kind is PieceKind.ASIDE or not self.pieces[at].reading for at in between):
                for at in between:
                    self.pieces[at] = self.pieces[at]._replace(reading="")
                before = self.words.pop()
                word = before._replace(after=word.after, start_tags=before.start_tags + word.start_tags)
        self.words.append(word)

    def close_up(self, drops_hyphen: bool) -> None:
        """Stop reading the white space at the end, whatever markup stands in it, and perhaps a hyphen before that."""
        for at in reversed(range(len(self.pieces))):
            piece = self.pieces[at]
            kept = piece.reading.rstrip()
            if drops_hyphen and kept and kept[-1] in _HYPHENS:
                kept, drops_hyphen = kept[:-1].rstrip(), False
            end = piece.start + len(kept) if piece.kind is PieceKind.TEXT else piece.end
            self.pieces[at] = piece._replace(end=end, reading=kept)
            if kept:
                break
        if self.words and not self.reading_of(self.words[-1]):  # the hyphen was marked as punctuation
            self.words.pop()
