"""What a model said of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hmmtag.common.arrays import Floats, Ints

Distribution = dict[str, float]


SOURCES = ("lexicon", "corpus", "guess", "headword")
_ESCAPES = str.maketrans({mark: f"%{ord(mark):02X}" for mark in "%,:[] "})
_SMALLEST_SHOWN = 5e-5  # the text formats print four decimals


@dataclass(frozen=True, eq=False)
class Answers:
    """What was asked about a batch."""

    tags: Sequence[str]
    token_tags: Ints
    log_probabilities: Floats | None = None
    probabilities: list[Distribution] | None = None  # by token
    nbest: list[list[tuple[list[str], float]]] | None = None  # by sentence
    predictions: list[list[Distribution]] | None = None
    sources: Ints | None = None  # by token, indices into SOURCES
    lemmas: list[str] | None = None  # by token

    @cached_property
    def extras(self) -> dict[str, list[str]]:
        """What stands beside each token's tag, as text, under the name of its column."""
        found = {} if self.lemmas is None else {"lemma": self.lemmas}
        found |= {} if self.probabilities is None else {"probabilities": list(map(shown, self.probabilities))}
        return found | ({} if self.sources is None else {"source": [SOURCES[at] for at in self.sources.tolist()]})


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def shown(distribution: Distribution) -> str:
    return ",".join(f"{escaped(tag)}:{p:.4f}" for tag, p in distribution.items() if p >= _SMALLEST_SHOWN)


def notes(answers: Answers, sentence: int, mark: str) -> str:
    """A sentence's best paths and predictions, as comment lines."""
    paths = answers.nbest[sentence] if answers.nbest else []
    predictions = answers.predictions[sentence] if answers.predictions else []
    return "".join(
        [f"{mark} nbest_{rank} = {score:.4f} {' '.join(tags)}\n" for rank, (tags, score) in enumerate(paths, 1)]
        + [f"{mark} predict_{ahead} = {shown(distribution)}\n" for ahead, distribution in enumerate(predictions, 1)]
    )
