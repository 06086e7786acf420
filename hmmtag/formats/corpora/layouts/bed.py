"""BED, which is only written: a line for each stretch of one tag, with its start from zero and its end."""

from collections.abc import Iterator

import numpy as np

from hmmtag.common.arrays import run_starts
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.writing import document_ids


class Bed(Layout):
    format = "bed"

    def describe(self) -> str:
        return "BED"

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        raise HmmtagError(f"{text.source.name}: BED has no words, so it can be written but not read")

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return self.write(batch, answers, options)

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        if answers.extras or answers.nbest or answers.predictions:
            raise HmmtagError("BED has room only for the tags; give another --output-format")
        if not len(batch.tokens):
            return b""
        # A document of several sentences would give one name to several sequences.
        ids = document_ids(batch) if batch.layout.format == "fasta" or batch.values is not None else None
        names = ["_".join(name.split()) for name in ids] if ids else range(batch.position.sentences + 1, 1 << 62)
        bounds = np.union1d(run_starts(answers.token_tags), batch.offsets)
        sequences = np.searchsorted(batch.offsets, bounds[:-1], "right") - 1
        columns = (
            sequences,
            bounds[:-1] - batch.offsets[sequences],
            bounds[1:] - batch.offsets[sequences],
            answers.token_tags[bounds[:-1]],
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return "".join(
            f"{names[sequence]}\t{start}\t{end}\t{answers.tags[tag]}\n" for sequence, start, end, tag in rows
        ).encode()
