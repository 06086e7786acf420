"""All that a model knows of where words and sentences end, besides its vocabulary."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .clitics import CliticSplitter
    from .sentences import SentenceEnds
    from .words import WordSplitter


class LetterMarks(NamedTuple):
    """The marks that are letters of an orthography, by their place in a word."""

    initial: str = ""
    medial: str = ""
    final: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    words: "WordSplitter | None" = None
    sentences: "SentenceEnds | None" = None
    letters: LetterMarks = LetterMarks()  # noqa: RUF009
    clitics: "CliticSplitter | None" = None

    def __bool__(self) -> bool:
        return bool(self.words or self.sentences or self.clitics or any(self.letters))

    @property
    def unspaced(self) -> bool:
        return bool(self.words and self.words.unspaced)

    def contents(self) -> list[bytes]:
        if not self:
            return []
        parts = [ascii(tuple(self.letters)).encode()]
        if self.sentences:
            parts += [self.sentences.places.tobytes(), self.sentences.weights.tobytes()]
            parts += [b"after commas"] * self.sentences.after_commas
        if self.words:
            parts += self.words.contents()
        if self.clitics:
            parts += [*self.clitics.lattice.contents(), bytes([self.clitics.makes_ranges])]
        return parts
