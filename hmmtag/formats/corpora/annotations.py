"""The lemmas and multiword tokens of a batch, read only when they are asked for."""

import numpy as np

from hmmtag.common.sentences import Sentences
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.prose.running import PlacedSentences, Range

from .layout import Batch


def lemma_column(batch: Sentences) -> Column | None:
    if isinstance(batch, Batch):
        return batch.layout.lemmas(batch)
    return deduplicated(batch.lemmas, np.arange(len(batch.lemmas))) if batch.lemmas else None


def lemmas_to_learn(batch: Sentences) -> Column | None:
    return batch.layout.lemmas_to_learn(batch) if isinstance(batch, Batch) else lemma_column(batch)


def ranges_of(batch: Sentences) -> list[Range]:
    if isinstance(batch, Batch):
        return batch.layout.ranges(batch)
    return batch.running.ranges if isinstance(batch, PlacedSentences) and batch.running else []
