"""Layouts whose files hold passages of prose, perhaps with some words marked, tagged and lemmatised already."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import intern
from hmmtag.common.text import canonical
from hmmtag.formats.interned import Column, spelled_out
from hmmtag.formats.prose.running import Range
from hmmtag.formats.prose.shared import LEARNING_BYTES
from hmmtag.formats.prose.texts import GivenWord, Passage, Texts, tokenised_texts

from .answers import Answers
from .layout import Batch, Layout
from .options import ReadOptions, Tags

_BATCH_CHARACTERS = 1 << 18


class DocumentOrigin(NamedTuple):
    texts: Texts
    state: Any  # the layout's


class AnsweredWord(NamedTuple):
    text: str
    tag: str
    lemma: str | None
    given: GivenWord | None
    token: int  # in the batch


class DocumentLayout(Layout):
    """A batch's `origin` is an DocumentOrigin."""

    tokenises = holds_analyses = True

    def batch_of(self, passages: Sequence[Passage], options: ReadOptions, source: str, state: Any = None) -> Batch:
        texts = tokenised_texts(passages, options.tokenizer, source)
        batch = Batch(**vars(texts.sentences), layout=self, origin=DocumentOrigin(texts, state))
        tags = _column(texts, "tag")
        if tags is None or options.tags is Tags.IGNORED:
            return replace(batch, held=tags)
        return replace(batch, tags=tags[0][1:], token_tags=tags[1] - 1)

    def lemmas(self, batch: Batch) -> Column | None:
        column = _column(batch.origin.texts, "lemma")
        return column and (["_", *column[0][1:]], column[1])

    def translations(self, batch: Batch) -> dict[int, str]:
        """Each sentence of a passage has the whole passage's."""
        texts: Texts = batch.origin.texts
        passages = np.searchsorted(texts.firsts, batch.offsets[:-1], "right") - 1
        owners = (texts.passages[min(at, len(texts.passages) - 1)] for at in passages.tolist())
        return {sentence: passage.translation for sentence, passage in enumerate(owners) if passage.translation}

    @classmethod
    def ignored_options(cls, options: ReadOptions) -> Iterator[str]:
        yield from super().ignored_options(options)
        if options.tokenised:
            yield "is a document, whose text is always split into words, so --no-tokenize is ignored"


def batch_size(options: ReadOptions) -> int:
    """In characters. Training learns how to split the text from its first batch."""
    return LEARNING_BYTES // 4 if options.tokenizer.wants_sample else _BATCH_CHARACTERS


def _column(texts: Texts, field: str) -> Column | None:
    """The first of its texts is empty."""
    values = {place: value for place, word in texts.given.items() if (value := getattr(word, field)) not in ("", "_")}
    if not values:
        return None
    names, ids = {"": 0}, np.zeros(len(texts.sentences.tokens), np.int32)
    cleaned = {value: canonical(" ".join(value.split())) for value in set(values.values())}
    ids[list(values)] = intern(map(cleaned.__getitem__, values.values()), names)
    return list(names), ids


def answered_passages(batch: Batch, answers: Answers) -> Iterator[tuple[Passage, list[AnsweredWord]]]:
    texts: Texts = batch.origin.texts
    tags = [answers.tags[tag] for tag in answers.token_tags.tolist()]
    lemmas: Sequence[Any] = spelled_out(answers.lemmas) if answers.lemmas else [None] * len(tags)
    tokens = range(len(tags))
    rows = zip(batch.spellings(), tags, lemmas, map(texts.given.get, tokens), tokens, strict=True)
    words = list(map(tuple.__new__, repeat(AnsweredWord), rows))
    dropped = set[int]()
    for first, size, form, _ in fused_tokens(batch):
        parts, lemma = words[first : first + size], answers.lemmas and "+".join(lemmas[first : first + size])
        words[first] = AnsweredWord(form, "+".join(part.tag for part in parts), lemma or None, None, first)
        dropped.update(range(first + 1, first + size))
    for passage, first, end in zip(texts.passages, texts.firsts[:-1].tolist(), texts.firsts[1:].tolist(), strict=True):
        yield passage, [word for word in words[first:end] if word.token not in dropped] if dropped else words[first:end]


def fused_tokens(batch: Batch) -> list[Range]:
    """The multiword tokens whose words do not spell them. A document keeps each as one word, with joined tags."""
    ranges = batch.running.ranges if batch.running else []
    return [
        multiword
        for multiword in ranges
        if "".join(batch.words[word] for word in batch.tokens[multiword.first : multiword.first + multiword.size])
        != multiword.form
    ]


def joined(words: Sequence[tuple[str, str, str, Any]], line: int, handle: Any) -> Passage:
    """One sentence from its words, each with its tag, lemma and handle."""
    text, given = "", []
    for word, tag, lemma, word_handle in words:
        if word.isalpha() or (word := " ".join(word.split())):
            if text and word[0] not in ".,;:!?)]":
                text += " "
            start = len(text)
            text += word
            given.append(tuple.__new__(GivenWord, (start, len(text), tag, lemma, word_handle, ())))  # twice as fast
    return Passage(text, line, given, is_sentence=True, handle=handle)


def ids_by_sentence(batch: Batch, ids: dict[int, str]) -> dict[int, str]:
    """From the id of each document by its first passage."""
    sentences = np.searchsorted(batch.offsets, batch.origin.texts.firsts[list(ids)]).tolist()
    return {sentence: name for sentence, name in zip(sentences, ids.values(), strict=True) if sentence < len(batch)}
