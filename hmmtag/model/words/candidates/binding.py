"""Which spelling a model knows a word by, and which tags it holds a word to that its vocabulary does not settle."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from hmmtag.common.text import canonical
from hmmtag.common.words import is_emoji, lower_case, same_in_lower_case
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser._guesser import word_case
from hmmtag.model.words.guesser.shapes import Case
from hmmtag.model.words.parameters import WordParameters

from .respelling import is_plainly_spelled, known_spellings, respelled
from .rules import NAME, token_class


class Origin(IntEnum):
    LEXICON = 0
    CORPUS = 1
    GUESS = 2
    HEADWORD = 3  # only on request: see Candidates.linked


class Binding(NamedTuple):
    tags: Mapping[int, float]  # ascending, with a lexicon's counts; empty if the word is free
    origin: Origin
    added: bool = False  # by the lexicon that was given beside the model
    reserved: bool = False


FREE = Binding({}, Origin.GUESS)


class Binder:
    def __init__(self, model: WordParameters, lexicon: Lexicon | None) -> None:
        vocabulary = model.vocabulary
        self._vocabulary, self._tag_ids, self._lexicon = vocabulary, model.tag_ids, lexicon
        self._guesses, self._folding = model.kind is not Kind.TEXTBOOK, model.folding
        self._own_spellings = known_spellings(vocabulary)
        self.spellings = known_spellings(vocabulary, lexicon)
        self._symbol_tags = model.symbol_tags
        self.respelling = model.respelling
        self.has_lexicon = bool(lexicon)
        self.binds = bool(lexicon or vocabulary.rules or vocabulary.has_listed or not self._guesses)

    def spelling(self, text: str) -> str:
        if self.respelling and (word := self.respelling(text)) != text:
            text = word
        if is_plainly_spelled(text):
            return text
        word = canonical(text)
        if word in self._vocabulary.ids:
            return word
        word = respelled(word, self.spellings, self._vocabulary)
        if self._folding and word not in self.spellings and lower_case(word) not in self.spellings:
            return self._folding.in_known_letters(word)
        return word

    def added_tags(self, word: str) -> list[int]:
        ids = self._tag_ids
        return sorted(ids[tag] for tag in self._lexicon.entry(word) if tag in ids) if self._lexicon else []

    def bind(self, word: str, opening: bool) -> Binding:
        """`opening` tells whether the word's place would explain a capital."""
        if not self.binds:
            return self._by_kind(word)
        if added := self.added_tags(word):
            return Binding(dict.fromkeys(added, 0.0), Origin.LEXICON, added=True)
        if reserved := self._reserved(word):
            return Binding(reserved, Origin.LEXICON, reserved=True)
        vocabulary, rules = self._vocabulary, self._vocabulary.rules
        variant = same_in_lower_case(word, self._own_spellings) or lower_case(word)
        lower, reserved = vocabulary.ids.get(variant, -1), self._reserved(variant) if variant != word else {}
        if vocabulary.covers_case or not self._guesses or (opening and rules.openers):
            if lower >= 0 and (vocabulary.listed[lower] or not self._guesses):
                tags = vocabulary.tags[vocabulary.starts[lower] : vocabulary.starts[lower + 1]].tolist()
                return Binding(dict.fromkeys(tags, 0.0), Origin.LEXICON if vocabulary.listed[lower] else Origin.GUESS)
            if reserved:
                return Binding(reserved, Origin.LEXICON)
        if not rules.classes:
            return self._by_kind(word)
        case = word_case(word)
        is_name = case in (Case.CAPITAL, Case.UPPER) and not opening and lower < 0 and not reserved
        return Binding(_list_of(rules.classes, NAME if is_name else token_class(word, case)), Origin.GUESS)

    def _by_kind(self, word: str) -> Binding:
        """An emoji's spelling says nothing to the guesser."""
        if self._guesses and self._symbol_tags and is_emoji(word):
            return Binding(dict.fromkeys(self._symbol_tags, 0.0), Origin.GUESS)
        return FREE

    def _reserved(self, word: str) -> dict[int, float]:
        reserve = self._vocabulary.rules.out_of_vocabulary
        return _list_of(reserve.lists, reserve.table.get(word)) if reserve else {}


def _list_of(lists: TagLists, index: int) -> dict[int, float]:
    if index < 0:
        return {}
    cells = slice(lists.starts[index], lists.starts[index + 1])
    return dict(zip(lists.tags[cells].tolist(), lists.values[cells].tolist(), strict=True))
