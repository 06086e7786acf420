"""Strings in, and sentences of words out."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, repeat
from typing import NamedTuple

from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_columns import UNIVERSAL_TAGS
from hmmtag.errors import HmmtagError
from hmmtag.formats.interned import spelled_out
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

    @property
    def upos(self) -> str | None:
        """The tag's universal part of speech, or None if the tagset is another."""
        category = self.tag.partition("|")[0]
        return category if category in UNIVERSAL_TAGS else None

    @property
    def features(self) -> dict[str, str]:
        """Those of a tag such as `NOUN|Number=Plur`."""
        parts = (part.partition("=") for part in self.tag.split("|"))
        return {name: value for name, _, value in parts if name and value and name != "XPOS"}


Word.__module__ = "hmmtag"  # pickles name it


def in_batches(texts: Iterable[object], source: str) -> Iterator[list[Passage]]:
    batch, size = list[Passage](), 0
    for number, text in enumerate(texts, 1):
        if text is None or (isinstance(text, float) and math.isnan(text)):  # a table's empty cell
            text = ""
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
        _, batch, firsts, _ = tokenised_texts(passages, annotator.tokenizer, source)
    except UnicodeEncodeError:
        raise HmmtagError(f"{source}: has a lone surrogate, which is no character; decode the text properly") from None
    running, spellings, offsets = batch.running, batch.spellings(), batch.offsets.tolist()
    assert running
    tags = _tags(annotator, batch, spellings, offsets, decoder)
    multiwords: list[str | None] = [None] * len(tags)
    for first, size, form, _ in running.ranges:
        multiwords[first : first + size] = [form] * size
    starts, ends = running.offsets()
    lemmas = (
        annotator.lemma_memory.lemmas(list(zip(spellings, tags, strict=True))) if annotator.has_lemmas else repeat(None)
    )
    names = map(annotator.tag_map.get, tags, tags) if annotator.tag_map else tags
    rows = zip(spellings, names, lemmas, starts.tolist(), ends.tolist(), multiwords, strict=False)
    words = list(map(tuple.__new__, repeat(Word), rows))  # without a call of Python for each
    sentences = [words[start:end] for start, end in pairwise(offsets)]
    return [sentences[start:end] for start, end in pairwise(batch.offsets.searchsorted(firsts).tolist())]


def _tags(annotator: Annotator, batch: Sentences, spellings: list[str], offsets: list[int], decoder: str) -> list[str]:
    model, lexicon = annotator.model, annotator.lexicon
    if decoder == "viterbi" and batch.is_small():
        found = [model.tag_sentence(spellings[start:end], lexicon, model.tags) for start, end in pairwise(offsets)]
        if None not in found:
            return [tag for sentence in found for _, tag in sentence or ()]
    return spelled_out((model.tags, annotator.infer(batch).decode(decoder)))
