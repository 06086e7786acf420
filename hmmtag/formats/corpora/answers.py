"""What a model said of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from hmmtag.common.arrays import Floats, Ints
from hmmtag.common.distributions import Distributions
from hmmtag.formats.interned import Column

Item = TypeVar("Item")

SOURCES = ("lexicon", "corpus", "guess", "headword")
_ESCAPES = str.maketrans({mark: f"%{ord(mark):02X}" for mark in "%,:[] "})


class Predictions(NamedTuple):
    """Each sentence that has words has so many positions, one after another."""

    distributions: Distributions
    starts: list[int]  # by sentence, its first position
    positions: int

    def by_sentence(self, items: list[Item]) -> list[list[Item]]:
        return [items[start:end] for start, end in pairwise(self.starts)]


@dataclass(frozen=True, eq=False, repr=False)
class Answers:
    """What was asked about a batch."""

    tags: Sequence[str]
    token_tags: Ints
    log_probabilities: Floats | None = None
    probabilities: Distributions | None = None  # by token
    nbest: list[list[tuple[list[str], float]]] | None = None  # by sentence
    predictions: Predictions | None = None
    sources: Ints | None = None  # by token, indices into SOURCES
    lemmas: Column | None = None
    most_paths: int = 0  # that were asked for
    confidence: Floats | None = None  # by token
    warning: str | None = None
    readings: Ints | None = None  # by token, which of an analyser's readings was chosen
    reading_probabilities: list[list[float]] | None = None  # by token

    @cached_property
    def extras(self) -> dict[str, Column]:
        """What stands beside each token's tag, as text, under the name of its column."""
        found = {} if self.lemmas is None else {"lemma": self.lemmas}
        if self.confidence is not None:
            found["confidence"] = _thousandths(), np.rint(1000 * self.confidence).astype(np.int32)
        if self.probabilities is not None:
            found["probabilities"] = self.probabilities.as_texts(escaped), np.arange(len(self.token_tags))
        return found | ({} if self.sources is None else {"source": (list(SOURCES), self.sources)})

    @cached_property
    def predicted_texts(self) -> list[list[str]] | None:
        """By sentence."""
        return self.predictions and self.predictions.by_sentence(self.predictions.distributions.as_texts(escaped))


@cache
def _thousandths() -> list[str]:
    return [f"{count / 1000:.3f}" for count in range(1001)]


def escaped(text: str) -> str:
    return text if text.isalnum() else text.translate(_ESCAPES)


def cells(answers: Answers, offsets: Ints) -> dict[str, Column]:
    """All that stands beside the tags in a table. A sentence's paths and predictions are in its last row."""
    if not answers.nbest and not answers.predictions:
        return answers.extras
    names = [f"nbest_{rank + 1}" for rank in range(answers.most_paths)]
    names += [f"predict_{ahead + 1}" for ahead in range(answers.predictions.positions if answers.predictions else 0)]
    columns = {name: [""] * len(answers.token_tags) for name in names}
    for sentence, (start, end) in enumerate(pairwise(offsets.tolist())):
        for name, text in _sentence_answers(answers, sentence) if end > start else ():
            columns[name][end - 1] = text
    return answers.extras | {name: (texts, np.arange(len(texts))) for name, texts in columns.items()}


def notes(answers: Answers, sentence: int, mark: str) -> str:
    """A sentence's best paths and predictions, as comment lines."""
    return "".join(f"{mark} {name} = {text}\n" for name, text in _sentence_answers(answers, sentence))


def _sentence_answers(answers: Answers, sentence: int) -> list[tuple[str, str]]:
    paths = answers.nbest[sentence] if answers.nbest else []
    predictions = answers.predicted_texts[sentence] if answers.predicted_texts else []
    return [(f"nbest_{rank}", f"{score:.4f} {' '.join(tags)}") for rank, (tags, score) in enumerate(paths, 1)] + [
        (f"predict_{ahead}", text) for ahead, text in enumerate(predictions, 1)
    ]
