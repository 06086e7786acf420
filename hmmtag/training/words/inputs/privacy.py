"""Keeping a text's addresses and long numbers out of a model, which may be shared.

Each becomes a made-up word of the same shape, so the guesser still learns how such words are tagged.
"""

import re
from collections.abc import Container, Iterable
from dataclasses import replace
from itertools import count, filterfalse

from hmmtag.errors import HmmtagError
from hmmtag.reading.checked import CheckedSentence

from .data import TrainingData

_PRIVATE = re.compile(r"\w@\w|://|^www\.|(?:\d\D*){7}")
# The parts that say what kind of address it is stay, and each other letter or digit is replaced.
_KEPT_OR_REPLACED = re.compile(r"(^\w+://|^mailto:|\bwww\.|\.(?:com|org|net|edu|gov|html?)\b)|([^\W_])")
_MOST_PRIVATE = 0.5  # of the tokens


def without_private_words(data: TrainingData) -> TrainingData:
    """A word that a list or an earlier model has is no secret of the text's, and stays."""
    listed = data.lexicon.entries if data.lexicon and not data.lexicon_is_implied else {}
    known = data.init.vocabulary.ids if data.init else {}
    checked_words = (token.word for sentence in data.checked for token in sentence)
    private = [word for word in _private([*data.words, *checked_words]) if word not in listed and word not in known]
    if not private:
        return data
    stand_ins = _stand_ins(private, {*data.words, *listed})
    _refuse_if_mostly_private(data, stand_ins)

    for corpus in filter(None, (data.corpus, data.tagged)):
        corpus.rename(stand_ins)
    data.annotations.forget(stand_ins)
    lexicon = data.lexicon
    if lexicon and data.lexicon_is_implied:
        lexicon = lexicon.with_entries({stand_ins.get(word, word): entry for word, entry in lexicon.entries.items()})
        lexicon.lemmas = [row for row in lexicon.lemmas if row[0] not in stand_ins]

    def renamed(sentence: CheckedSentence) -> CheckedSentence:
        return tuple(t._replace(word=stand_ins[t.word], lemma="") if t.word in stand_ins else t for t in sentence)

    words = [stand_ins.get(word, word) for word in data.words]
    return replace(data, words=words, lexicon=lexicon, checked=list(map(renamed, data.checked)))


def _private(words: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(_PRIVATE.search, filterfalse(str.isalpha, words))))


def _stand_ins(words: list[str], taken: set[str]) -> dict[str, str]:
    """Return a different stand-in for each word, so that every word keeps its count."""
    stand_ins = {}
    serials: dict[str, count[int]] = {}  # by shape
    for word in words:
        numbers = serials.setdefault(_in_shape_of(word, 0), count())
        stand_ins[word] = next(found for found in (_in_shape_of(word, n) for n in numbers) if found not in taken)
        taken.add(stand_ins[word])
    return stand_ins


def _in_shape_of(word: str, serial: int) -> str:
    """Spell a serial number in a word's letters and digits, from the left. What does not fit goes at the end."""

    def replacement(match: re.Match[str]) -> str:
        nonlocal serial
        if match[1]:
            return match[1]
        serial, digit = divmod(serial, 10)
        letter = "xqzjkvwybf"[digit]
        return str(digit) if match[2].isdigit() else letter.upper() if match[2].isupper() else letter

    spelled = _KEPT_OR_REPLACED.sub(replacement, word)
    return f"{spelled}{serial or ''}"


def _refuse_if_mostly_private(data: TrainingData, private: Container[str]) -> None:
    counts = data.corpus.word_counts(len(data.words))
    if counts[[word in private for word in data.words]].sum() > _MOST_PRIVATE * counts.sum():
        raise HmmtagError(
            f"{data.corpus.name}: most of its tokens are addresses or long numbers, which the default model does not "
            "keep; to model them, list them in a --lexicon, or give --textbook"
        )
