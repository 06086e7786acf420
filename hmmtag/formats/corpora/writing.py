"""What several layouts write alike."""

from collections.abc import Iterable

import numpy as np

from hmmtag.common.arrays import appended
from hmmtag.common.files import name_in_output

from .answers import Answers, notes
from .blocks import Block
from .layout import Batch
from .splicing import Edit, Pieces, each
from .structure import OLD_ANSWER, document_id


def note_edits(batch: Batch, block: Block, answers: Answers, mark: str = "%%") -> list[Edit]:
    """This tagging's comment lines in, and an earlier one's out."""
    edits: list[Edit] = []
    if b" nbest_" in block.data or b" predict_" in block.data:
        old = np.array([match.span() for match in OLD_ANSWER.finditer(block.data)], int).reshape(-1, 2)
        edits.append((old[:, 0], old[:, 1], ([""], np.zeros(len(old), int))))
    if not answers.nbest and not answers.predictions:
        return edits
    filled = np.flatnonzero(np.diff(batch.offsets))
    rows = batch.lines[batch.offsets[filled]] - block.first_line
    line_starts = appended(0, block.line_ends + 1)
    if mark == "#":  # CoNLL-U's comments go above a range such as 1-2
        rows = rows - [row > 0 and block.data.startswith((b"1-", b"0."), line_starts[row - 1]) for row in rows.tolist()]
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


def documents_at(batch: Batch, markup: Iterable[tuple[int, str]]) -> dict[int, str] | None:
    """From lines of markup, each with the word that follows it."""
    named = ((token, name) for token, line in markup if (name := document_id(line)))
    return {int(np.searchsorted(batch.offsets, token)): name for token, name in named} or None


def document_ids(batch: Batch) -> list[str] | None:
    """By sentence, if its file holds many texts."""
    documents, name = batch.layout.documents(batch) or {}, batch.position.document
    if not documents and name is None:
        return None
    names = []
    for sentence in range(len(batch)):
        name = documents.get(sentence, name)
        names.append(name or name_in_output(batch.source))
    return names


def endings(batch: Batch, within: str, after: str | list[str]) -> Pieces:
    """What follows each token: `within`, or for a sentence's last token `after`, which may be one for each."""
    ids = np.zeros(len(batch.tokens), np.int32)
    filled = np.flatnonzero(np.diff(batch.offsets))
    ids[batch.offsets[filled + 1] - 1] = 1 if isinstance(after, str) else filled + 1
    return [within, after] if isinstance(after, str) else [within, *after], ids
