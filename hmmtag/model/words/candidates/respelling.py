"""Giving words the spelling under which a model knows them."""

import unicodedata
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.common.arrays import segment_ids
from hmmtag.common.sentences import Sentences
from hmmtag.common.words import is_emoji, is_punctuation, plain_form, same_word, visible
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.vocabulary import Vocabulary

if TYPE_CHECKING:
    from hmmtag.model.words.parameters import WordParameters

_LIKE_EMOJI = (":)", ":-)", "!", ".", "。")  # in a tagset that has no SYM
_BY_CATEGORY = {
    "Pd": ("—", "–", "--", "-", ","),
    "Ps": ("(", "-LRB-", "（", "["),
    "Pe": (")", "-RRB-", "）", "]"),
    "Pi": ("“", "``", "«", '"'),
    "Pf": ("”", "''", "»", '"'),
}
_BY_NAME = {
    "COMMA": (",", "，"),
    "COLON": (":", ";", "：", ",", "，"),
    "ELLIPSIS": ("...", "…", "."),
    "QUOTATION": ('"', "“", "''"),
    **dict.fromkeys(("FULL STOP", "DANDA", "QUESTION", "EXCLAMATION"), (".", "。", "।", "?", "!")),
}


@dataclass(frozen=True, eq=False, repr=False)
class AnyOf:
    parts: list[Container[str]]

    def __contains__(self, word: object) -> bool:
        return any(word in part for part in self.parts)


def known_spellings(vocabulary: Vocabulary, lexicon: Lexicon | None = None) -> Container[str]:
    reserve = vocabulary.rules.out_of_vocabulary
    if not lexicon and not reserve:
        return vocabulary.ids
    return AnyOf([vocabulary.ids, lexicon.entries if lexicon else (), reserve.table if reserve else ()])


def is_plainly_spelled(word: str) -> bool:
    """Whether it can be neither respelled nor stood in for, as is so of nearly all words."""
    return word.isascii() and (word.isalnum() or (word[:1].isalnum() and "_" not in word and "'" not in word))


def respelled(word: str, known: Container[str], vocabulary: Vocabulary) -> str:
    """An unknown word gets the marks that the guesser has learnt from."""
    if found := same_word(word, known):
        return found
    if "_" in word and (found := same_word(word.replace("_", " "), known)):  # as word/TAG writes a word with spaces
        return found
    if _is_guessed_mark(word, vocabulary):
        return word
    return word if word.isascii() else visible(word) if vocabulary.has_curly_marks else plain_form(word)


def stand_in(word: str, model: "WordParameters") -> int:
    """Return the id of a known mark whose tags a new mark of its kind takes, or -1."""
    vocabulary = model.vocabulary
    if not _is_guessed_mark(word, vocabulary):
        return -1
    marks = _LIKE_EMOJI if is_emoji(word) and not model.symbol_tags else _marks_like(word[0])
    return next((vocabulary.ids[mark] for mark in marks if mark in vocabulary.ids), -1)


def _is_guessed_mark(word: str, vocabulary: Vocabulary) -> bool:
    """Unless a token class holds it, a new mark would be guessed from its spelling, which says nothing."""
    if word[:1].isalnum() or not vocabulary.classes or vocabulary.rules.classes:
        return False
    return (len(set(word)) == 1 and is_punctuation(word)) or is_emoji(word)


def _marks_like(mark: str) -> tuple[str, ...]:
    name = unicodedata.name(mark, "")
    named = (marks for part, marks in _BY_NAME.items() if part in name and "INVERTED" not in name)
    return _BY_CATEGORY.get(unicodedata.category(mark)) or next(named, ())


def pairs_quotes(known: Container[str]) -> bool:
    return '"' not in known and bool(same_word("“", known) and same_word("”", known))


def with_paired_quotes(sentences: Sentences, known: Container[str]) -> Sentences:
    """If only opening and closing quotes are known, each straight one becomes that which its place calls for."""
    words = sentences.words
    if '"' not in words or not pairs_quotes(known):
        return sentences
    places = np.flatnonzero(sentences.tokens == words.index('"'))
    sentence = segment_ids(sentences.offsets)[places]
    first, after = (np.searchsorted(sentence, sentence, side) for side in ("left", "right"))
    # A quotation that began in an earlier sentence leaves an odd mark, after a stop or a comma.
    stops = np.array([word in (",", ".", "?", "!") for word in words])
    continued = ((after - first) % 2 == 1) & stops[sentences.tokens[places[first] - 1]]
    continued &= places[first] > sentences.offsets[sentence]
    closing = ((np.arange(len(places)) - first + continued) % 2 == 1) | (places + 1 == sentences.offsets[sentence + 1])
    tokens = sentences.tokens.copy()
    tokens[places] = len(words) + closing
    return replace(sentences, words=[*words, "“", "”"], tokens=tokens)
