"""Words as sequences of characters."""

import numpy as np

from hmmtag.common.arrays import segment_ids, starts_of
from hmmtag.common.text import canonical
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.line_layout import LineLayout
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import deduplicated
from hmmtag.formats.tables.cells import cells_of

from .slash import Slash, split_token


class Characters(LineLayout):
    format = "chars"

    def describe(self) -> str:
        return "words as sequences of characters"

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        """Each word is a sentence. Tags come as `tipa/CVCV`, or as a line of `t/C i/V p/C a/V`."""
        sequences: list[list[tuple[str, str | None]]] = []
        rows: list[int] = []
        for row, line in enumerate(block.data.decode().split("\n")):
            texts = [canonical(text) for text in cells_of(line, "")]
            pairs = [split_token(text, "/") for text in texts]
            if pairs and all(len(word) == 1 and tag for word, tag in pairs):
                found: list[list[tuple[str, str | None]]] = [list(pairs)]
            else:
                found = [
                    list(zip(word, tags, strict=True))
                    if len(word) == len(tags)
                    else [(letter, None) for letter in text]
                    for text, (word, tags) in zip(texts, pairs, strict=True)
                ]
            if options.tags is Tags.ALL and any(sequence[0][1] is None for sequence in found):
                raise block.error(
                    row, "a word lacks tags; write a tag for each letter, as in tipa/CVCV or t/C i/V p/C a/V"
                )
            sequences += found
            rows += [row] * len(found)
        offsets = starts_of(list(map(len, sequences)))
        letters = [letter for sequence in sequences for letter, _ in sequence]
        tags = [tag or "" for sequence in sequences for _, tag in sequence]
        everything = np.arange(len(letters))
        return self.batch_of(
            block,
            deduplicated(letters, everything),
            deduplicated(tags, everything),
            np.array(rows, int)[segment_ids(offsets)],
            offsets,
        )

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)
