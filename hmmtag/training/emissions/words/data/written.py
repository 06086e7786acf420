"""Tagged text as it was written, from which the ends of words and sentences are learnt."""

from collections.abc import Iterable, Iterator

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical_words
from hmmtag.formats.corpora.annotations import ranges_of
from hmmtag.formats.corpora.layout import Batch
from hmmtag.segmentation.characters import Kind, code_points, kinds_of

MOST_TOKENS = 400_000


class WrittenText:
    """A multiword token is one token here, with the tag of its first word."""

    def __init__(self) -> None:
        self.token_ids: dict[str, int] = {}
        self.tag_ids: dict[str, int] = {"": 0}
        self.shows_spacing = False
        self._columns: list[tuple[Ints, Ints, Bools, Bools, Bools, Bools]] = []
        self._size = 0

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            if self._size < MOST_TOKENS and len(batch.tokens):
                self._add(batch)
            yield batch

    def _add(self, batch: Sentences) -> None:
        words, kept = canonical_words(batch.words), np.ones(len(batch.tokens), bool)
        tokens, (sentences, paragraphs) = (
            intern(words, self.token_ids)[batch.tokens],
            np.zeros((2, len(kept) + 1), bool),
        )
        for first, size, form, _ in ranges_of(batch):
            tokens[first], kept[first + 1 : first + size] = self.token_ids.setdefault(form, len(self.token_ids)), False
        sentences[batch.offsets] = True
        if spacing := batch.layout.spacing(batch) if isinstance(batch, Batch) else None:
            glued, self.shows_spacing = spacing[0], True
            paragraphs[batch.offsets[:-1][spacing[1]]] = True
        else:
            glued = np.zeros(len(kept), bool)
        tags = np.append(intern(batch.tags, self.tag_ids), 0)[batch.token_tags]
        unshown = np.full(np.count_nonzero(kept), not spacing)
        self._columns.append(
            (tokens[kept], tags[kept], glued[kept], sentences[:-1][kept], paragraphs[:-1][kept], unshown)
        )
        self._size += len(kept)

    def sample(self, size: int) -> list[str]:
        """At most so many tokens, evenly spaced."""
        tokens = np.concatenate([columns[0] for columns in self._columns])
        return list(map(list(self.token_ids).__getitem__, tokens[:: len(tokens) // size + 1].tolist()))

    def columns(self) -> tuple[Ints, Ints, Bools, Bools, Bools]:
        """By token: its id; its tag; whether no space follows; whether it opens a sentence; and a paragraph."""
        tokens, tags, glued, sentences, paragraphs, unshown = (
            np.concatenate(column) for column in zip(*self._columns, strict=True)
        )
        if unshown.any():  # a script without spaces has none beside its letters
            edges = (kinds_of(code_points("".join((name or " ")[at] for name in self.token_ids))) for at in (0, -1))
            opening, closing = (kinds[tokens] >= Kind.IDEOGRAPH for kinds in edges)
            glued |= unshown & (closing | np.roll(opening, -1))
        return tokens, tags, glued, sentences, paragraphs
