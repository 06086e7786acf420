"""What a model said of a batch, and the parts of it that every layout writes alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Floats, Ints

from .blocks import Batch, Block
from .splicing import Edit, Pieces, each
from .structure import OLD_ANSWER

Distribution = dict[str, float]


SOURCES = ("lexicon", "corpus", "guess")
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


def note_edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    """This tagging's comment lines in, and an earlier one's out."""
    edits: list[Edit] = []
    if b" nbest_" in block.data or b" predict_" in block.data:
        old = np.array([match.span() for match in OLD_ANSWER.finditer(block.data)], int).reshape(-1, 2)
        edits.append((old[:, 0], old[:, 1], ([""], np.zeros(len(old), int))))
    if not answers.nbest and not answers.predictions:
        return edits
    filled = np.flatnonzero(np.diff(batch.offsets))
    rows = batch.lines[batch.offsets[filled]] - block.first_line
    line_starts = np.append(0, block.line_ends + 1)
    if batch.layout.format == "conllu":  # comments go above a range such as 1-2
        rows = rows - [row > 0 and block.data.startswith((b"1-", b"0."), line_starts[row - 1]) for row in rows.tolist()]
    mark = "#" if batch.layout.format == "conllu" else "%%"
    return [(line_starts[rows], line_starts[rows], each([notes(answers, at, mark) for at in filled.tolist()])), *edits]


def aside_pieces(batch: Batch) -> tuple[list[Pieces], bytes]:
    """The lines of markup in prose: those before each token, and those after the last."""
    before: dict[int, str] = {}
    for token, line in batch.running.asides if batch.running else ():
        before[token] = f"{before.get(token, '')}{line}\n"
    trailing = before.pop(len(batch.tokens), "").encode()
    if not before:
        return [], trailing
    ids = np.zeros(len(batch.tokens), np.int64)
    ids[list(before)] = np.arange(1, len(before) + 1)
    return [(["", *before.values()], ids)], trailing


def endings(batch: Batch, within: str, after: Sequence[str]) -> Pieces:
    """What follows each token: `within`, or for a sentence's last token that sentence's `after`."""
    ids = np.zeros(len(batch.tokens), np.int64)
    filled = np.flatnonzero(np.diff(batch.offsets))
    ids[batch.offsets[filled + 1] - 1] = filled + 1
    return [within, *after], ids
