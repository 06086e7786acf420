"""One tokeniser for all the files of a corpus. Most corpora are tokenised already, so it is made only on demand."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from .known_words import KnownWords

if TYPE_CHECKING:
    from .passages import ProseTokenizer

LEARNING_BYTES = 16 << 20  # of raw text, as UTF-8
TAGGING_SAMPLE_BYTES = 1 << 18  # of a text that is being tagged, to learn its abbreviations from


class SharedTokenizer:
    def __init__(self, known_words: Callable[[str], KnownWords] | None = None, learns: bool = False) -> None:
        """`known_words` takes a sample of the first prose that is met, which matters to it only if it `learns`."""
        self._known_words, self._learns = known_words, learns
        self.made: ProseTokenizer | None = None

    @property
    def wants_sample(self) -> bool:
        return self._learns and self.made is None

    def get(self, sample: str = "") -> "ProseTokenizer":
        if self.made is None:
            from .passages import ProseTokenizer

            self.made = ProseTokenizer(self._known_words(sample) if self._known_words else KnownWords({}))
        return self.made
