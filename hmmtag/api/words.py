"""Strings in, and sentences of words out."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.errors import HmmtagError
from hmmtag.formats.prose.texts import Passage, tokenised_texts

from .annotator import Annotator

_BATCH_CHARACTERS = 1 << 18


class Word(NamedTuple):
    """`start` and `end` are offsets in the string. A word that is no part of its token's spelling has the token's."""

    text: str
    tag: str
    lemma: str | None  # None if the model has no lemmas
    start: int
    end: int
    multiword: str | None = None  # the token that it is one of several words of


Word.__module__ = "hmmtag"  # pickles name it


def in_batches(texts: Iterable[str], source: str) -> Iterator[list[Passage]]:
    batch, size = list[Passage](), 0
    for number, text in enumerate(texts, 1):
        if not isinstance(text, str):
            raise HmmtagError(f"{source}:{number}: expected a string, not {text!r:.60}")
        batch.append(Passage(text, number, is_file=True))
        if (size := size + len(text) + 1) >= _BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def annotated(annotator: Annotator, passages: list[Passage], source: str, decoder: str) -> list[list[list[Word]]]:
    try:
        _, batch, firsts, _ = tokenised_texts(passages, annotator.prose_words, source)
    except UnicodeEncodeError:
        raise HmmtagError(f"{source}: has a lone surrogate, which is no character; decode the text properly") from None
    running, tags = batch.running, annotator.infer(batch).decode(decoder)
    assert running
    multiwords: list[str | None] = [None] * len(tags)
    for first, size, form, _ in running.ranges:
        multiwords[first : first + size] = [form] * size
    words = list(
        map(
            Word,
            batch.spellings(),
            map(annotator.names.__getitem__, tags.tolist()),
            annotator.lemmas(batch, tags) if annotator.has_lemmas else [None] * len(tags),
            (running.starts + running.shifts[:, 0]).tolist(),
            (running.ends + running.shifts[:, 1]).tolist(),
            multiwords,
        )
    )
    sentences = batch.by_sentence(words)
    return [sentences[start:end] for start, end in pairwise(np.searchsorted(batch.offsets, firsts).tolist())]
