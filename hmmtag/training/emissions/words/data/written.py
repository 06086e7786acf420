"""Tagged text as it was written, from which the ends of words and sentences are learnt."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical_words
from hmmtag.formats.corpora.annotations import ranges_of
from hmmtag.formats.corpora.layout import Batch
from hmmtag.segmentation.characters import Kind, code_points, kinds_of

MOST_TOKENS = 400_000


class _Stretch(NamedTuple):
    """A batch, with the forms of its multiword tokens after its words. Each array is by token."""

    words: list[str]
    forms: list[str]
    tokens: Ints
    tags: Ints
    glued: Bools
    opens_sentence: Bools
    opens_paragraph: Bools
    unshown: Bools  # the layout does not say where the spaces were


class WrittenText:
    """A multiword token is one token here, with the tag of its first word. It is read whole before it is used."""

    def __init__(self) -> None:
        self.tag_ids: dict[str, int] = {"": 0}
        self.shows_spacing = False
        self._stretches: list[_Stretch] = []
        self._size = 0

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            if self._size < MOST_TOKENS and len(batch.tokens):
                self._add(batch)
            yield batch

    def _add(self, batch: Sentences) -> None:
        tokens, kept, forms = batch.tokens.copy(), np.ones(len(batch.tokens), bool), list[str]()
        for first, size, form, _ in ranges_of(batch):
            tokens[first], kept[first + 1 : first + size] = len(batch.words) + len(forms), False
            forms.append(form)
        sentences, paragraphs = np.zeros((2, len(kept) + 1), bool)
        sentences[batch.offsets] = True
        glued = np.zeros(len(kept), bool)
        if spacing := batch.layout.spacing(batch) if isinstance(batch, Batch) else None:
            glued, self.shows_spacing = spacing[0], True
            paragraphs[batch.offsets[:-1][spacing[1]]] = True
        tags = np.append(intern(batch.tags, self.tag_ids), 0)[batch.token_tags]
        columns: tuple[Any, ...] = tokens, tags, glued, sentences[:-1], paragraphs[:-1], np.full(len(kept), not spacing)
        self._stretches.append(_Stretch(batch.words, forms, *(column[kept] for column in columns)))
        self._size += len(kept)

    @cached_property
    def _numbered(self) -> tuple[dict[str, int], Ints]:
        ids: dict[str, int] = {}
        parts = [intern([*canonical_words(part.words), *part.forms], ids)[part.tokens] for part in self._stretches]
        return ids, np.concatenate(parts)

    @property
    def token_ids(self) -> dict[str, int]:
        return self._numbered[0]

    def sample(self, size: int) -> list[str]:
        """At most so many tokens, evenly spaced."""
        ids, tokens = self._numbered
        return list(map(list(ids).__getitem__, tokens[:: len(tokens) // size + 1].tolist()))

    def columns(self) -> tuple[Ints, Ints, Bools, Bools, Bools]:
        """By token: its id; its tag; whether no space follows; whether it opens a sentence; and a paragraph."""
        ids, tokens = self._numbered
        tags, glued, sentences, paragraphs, unshown = map(
            np.concatenate, zip(*(part[3:] for part in self._stretches), strict=True)
        )
        if unshown.any():  # a script without spaces has none beside its letters
            edges = (kinds_of(code_points("".join((token or " ")[at] for token in ids))) for at in (0, -1))
            opening, closing = (kinds[tokens] >= Kind.IDEOGRAPH for kinds in edges)
            glued |= unshown & (closing | np.roll(opening, -1))
        return tokens, tags, glued, sentences, paragraphs
