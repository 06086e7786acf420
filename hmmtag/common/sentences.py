"""Sentences as arrays: what readers produce and what training, tagging and scoring consume."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError

from .arrays import Floats, Ints, appended, intern, ragged_take, starts_of
from .cohorts import Cohorts

Token = str | tuple[str, str | None] | tuple[str, str | None, str | None]  # a word, its tag and its lemma
Item = TypeVar("Item")
Kind = TypeVar("Kind", bound="Sentences")

_BATCH_TOKENS = 50_000
_SMALL_TOKENS = 1000
_TEXT = (str, type(None))


@dataclass(frozen=True, eq=False, repr=False)
class Sentences:
    """A batch of sentences. Sentence i is `tokens[offsets[i]:offsets[i + 1]]`, and may be empty."""

    words: list[str]  # distinct spellings, as the user wrote them
    tokens: Ints  # indices into words
    offsets: Ints
    tags: list[str]
    token_tags: Ints  # indices into tags; -1 for a token without one
    source: str
    lines: Ints  # by token
    values: Floats | None = field(default=None, kw_only=True)  # of measurements, by token; NaN if missing
    cohorts: Cohorts | None = field(default=None, kw_only=True)  # if an analyser has offered readings
    lemmas: list[str] | None = field(default=None, kw_only=True)  # by token, if a program gave any; `_` for none

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def is_small(self) -> bool:
        return len(self.tokens) < _SMALL_TOKENS

    def place(self, token: int) -> str:
        return f"{self.source}:{self.lines[token]}"

    def by_sentence(self, items: list[Item]) -> list[list[Item]]:
        """One item per token, cut into sentences."""
        return [items[start:end] for start, end in pairwise(self.offsets.tolist())]

    def with_mapped_tags(self: "Kind", tag_map: Mapping[str, str]) -> "Kind":
        ids: dict[str, int] = {}
        mapped = (tag_map.get(tag, tag) for tag in self.tags)
        new_ids = np.array([*(-1 if tag == "_" else ids.setdefault(tag, len(ids)) for tag in mapped), -1], np.int32)
        return replace(self, tags=list(ids), token_tags=new_ids[self.token_tags])

    def first(self) -> "Sentences | None":
        """The first sentence that is not empty, by itself."""
        if not len(self.tokens):
            return None
        end = int(self.offsets[self.offsets > 0][0])
        ids: dict[str, int] = {}
        tokens = intern((self.words[word] for word in self.tokens[:end].tolist()), ids)
        values = None if self.values is None else self.values[:end]
        tags, lines = self.token_tags[:end], self.lines[:end]
        sentence = Sentences(list(ids), tokens, np.array([0, end]), self.tags, tags, self.source, lines, values=values)
        return replace(sentence, cohorts=self.cohorts.at(slice(end))) if self.cohorts else sentence

    def take(self, sentences: Ints) -> "Sentences":
        """These sentences alone, with only the words and tags that they have."""
        offsets, places = ragged_take(self.offsets, sentences)
        words, tokens = np.unique(self.tokens[places], return_inverse=True)
        tags, token_tags = np.unique(appended(-1, self.token_tags[places]), return_inverse=True)
        return Sentences(
            [self.words[word] for word in words.tolist()],
            tokens.astype(np.int32),
            offsets,
            [self.tags[tag] for tag in tags[1:].tolist()],
            (token_tags[1:] - 1).astype(np.int32),
            self.source,
            self.lines[places],
            values=None if self.values is None else self.values[places],
            cohorts=self.cohorts.at(places) if self.cohorts else None,
            lemmas=self.lemmas and [self.lemmas[place] for place in places.tolist()],
        )

    def spellings(self) -> list[str]:
        return list(map(self.words.__getitem__, self.tokens.tolist()))


def batches_of(sentences: Iterable[Iterable[Token]], source: str) -> Iterator[Sentences]:
    """Batches from lists of words, of (word, tag) or of (word, tag, lemma). A sentence's number stands for its line."""
    if isinstance(sentences, str | bytes):
        raise HmmtagError(f"{source}: expected sentences, each a list of tokens, not a string")
    pending: list[Sequence[Token]] = []
    size, done = 0, 0
    for sentence in sentences:
        if isinstance(sentence, Sentences):  # it has been read already
            yield sentence
            continue
        if isinstance(sentence, str | bytes):
            raise HmmtagError(
                f"{source}:{done + len(pending) + 1}: a sentence is a string; split it into a list of words"
            )
        pending.append(list(sentence))
        size += len(pending[-1])
        if size >= _BATCH_TOKENS:
            yield batch_from(pending, source, range(done + 1, done + 1 + len(pending)))
            pending, size, done = [], 0, done + len(pending)
    if pending:
        yield batch_from(pending, source, range(done + 1, done + 1 + len(pending)))


def batch_from(sentences: Sequence[Sequence[Token]], source: str, numbers: Sequence[int]) -> Sentences:
    words: list[str] = []
    token_tags: list[int] = []
    tag_ids: dict[str, int] = {}
    lemmas: dict[int, str] = {}  # by token
    for line, sentence in zip(numbers, sentences, strict=True):
        for token in sentence:
            word: object = token
            tag = lemma = None
            if isinstance(token, tuple | list):
                if len(token) == 2:
                    word, tag = token
                elif len(token) == 3:
                    word, tag, lemma = token
                    lemmas[len(words)] = lemma or "_"
            if not isinstance(word, str) or not word or not isinstance(tag, _TEXT) or not isinstance(lemma, _TEXT):
                raise HmmtagError(f"{source}:{line}: {token!r} is not a word, (word, tag) or (word, tag, lemma)")
            if len(word) > limits.TOKEN_CHARACTERS:
                raise token_too_long(f"{source}:{line}", word)
            words.append(word)
            token_tags.append(tag_ids.setdefault(tag, len(tag_ids)) if tag and tag != "_" else -1)
    word_ids: dict[str, int] = {}
    tokens, lengths = intern(words, word_ids), list(map(len, sentences))
    lines = np.repeat(np.array(numbers, int), lengths)
    tags = np.array(token_tags, np.int32)
    all_lemmas = [lemmas.get(token, "_") for token in range(len(words))] if lemmas else None
    return Sentences(list(word_ids), tokens, starts_of(lengths), list(tag_ids), tags, source, lines, lemmas=all_lemmas)


def one_sentence(words: list[str]) -> Sentences:
    """Return a batch of untagged words that have been checked. Each token is a word of its own."""
    tokens, offsets, untagged, lines = _arrays_of_sentence(len(words))
    return Sentences(words, tokens, offsets, [], untagged, "sentence", lines)


@lru_cache(256)
def _arrays_of_sentence(length: int) -> tuple[Ints, Ints, Ints, Ints]:
    return np.arange(length, dtype=np.int32), np.array([0, length]), np.full(length, -1, np.int32), np.ones(length, int)


def token_too_long(place: str, word: str) -> HmmtagError:
    return HmmtagError(
        f"{place}: a token has {len(word):,} characters, over the limit of {limits.TOKEN_CHARACTERS:,}; "
        "check that tokens are separated by spaces or line ends"
    )
