"""The best tags of one sentence after another, without the set-up that a batch shares among its sentences."""

from typing import Any

from hmmtag import limits
from hmmtag.common.words import lower_case
from hmmtag.engine import Decoder
from hmmtag.model.lexicon import Lexicon

from .binding import Binder
from .candidates import unknown_word_candidates
from .memory import REMEMBERED_WORDS
from .model import WordModel
from .respelling import pairs_quotes
from .rules import explains_capital


class SentenceTagger:
    """It remembers the candidates of the new words that it meets. Threads may share it."""

    def __init__(self, model: WordModel, lexicon: Lexicon | None, names: list[str]) -> None:
        self._model, self._binder, self._decoder = model, Binder(model, lexicon), Decoder(model.lattice(), names)
        self._settled = {} if lexicon else model.vocabulary.ids
        self._met: dict[tuple[str, bool], int] = {}  # by word, and whether its place explains its capital
        self._tells_openers = model.vocabulary.rules.tell_openers
        self._pairs_quotes = pairs_quotes(self._binder.spellings)

    @property
    def is_full(self) -> bool:
        return len(self._met) > REMEMBERED_WORDS

    def tag(self, words: list[Any]) -> list[tuple[str, str]] | None:
        """None if the sentence needs a batch's care: it is faulty, impossible or huge, or has quotes to pair."""
        try:
            tokens: list[Any] = list(map(self._settled.get, words))
        except TypeError:
            return None
        if None in tokens:
            for place, word in enumerate(words):
                if tokens[place] is None:
                    if (
                        not isinstance(word, str)
                        or not 0 < len(word) <= limits.TOKEN_CHARACTERS
                        or (word == '"' and self._pairs_quotes)
                    ):
                        return None
                    tokens[place] = self._id_of(word, self._tells_openers and self._opens(words, place))
        return self._decoder.tagged(words, tokens)

    def _opens(self, words: list[str], place: int) -> bool:
        return words[place] != lower_case(words[place]) and (place == 0 or explains_capital(words[place - 1]))

    def _id_of(self, text: str, opening: bool) -> int:
        if (index := self._met.get((text, opening))) is None:
            word = self._binder.spelling(text)
            index = self._model.vocabulary.ids.get(word, -1)
            if index < 0 or self._binder.added_tags(word):
                lists, entries = unknown_word_candidates(
                    self._model, [word], [index], [self._binder.bind(word, opening)]
                )
                index = self._decoder.add_word(lists.tags, lists.values, entries)
            self._met[text, opening] = index
        return index
