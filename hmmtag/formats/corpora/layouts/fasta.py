"""FASTA: each record is a sequence of letters. It comes back as word/TAG."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.common.arrays import starts_of
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, Text, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.interned import used_only

from .slash import Slash

_BATCH_LETTERS = 1 << 18
_LINE_LETTERS = 60


class Fasta(Layout):
    """A batch's `origin` has its records' names."""

    format, holds_tags = "fasta", False

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        rows = [row for row in sample.rows if row[0] not in ">;"]
        named = re.search(r"\.(fa|fasta|fna|faa)(\.\w+)?$", sample.name.lower())
        return bool(named or (rows and all(re.fullmatch(r"[A-Z*-]{2,}|[acgtunACGTUN-]+", row) for row in rows)))

    def describe(self) -> str:
        return "FASTA, a sequence of letters for each record"

    def batches(self, text: Text, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts, source = None, text.source.name
        names, lines, sizes, size = list[str](), list[tuple[int, bytes]](), list[int](), 0
        for number, line in enumerate((line for block in text.blocks for line in block.split(b"\n")[:-1]), text.line):
            if line.startswith(b">"):
                if size >= _BATCH_LETTERS:
                    yield self._batch(names, lines, sizes, options, source)
                    names, lines, sizes, size = [], [], [], 0
                names.append(next(iter(line[1:].decode().split()), f"line{number}"))
                sizes.append(0)
            elif not line.startswith(b";") and (letters := line.translate(None, b" \t")):
                if not names or not re.fullmatch(rb"[A-Za-z*.-]+", letters):
                    fault = "holds more than letters" if names else "has no line with > and a name before it"
                    raise HmmtagError(f"{source}:{number}: {line.decode()[:40]!r} {fault}; repair it, or give --format")
                lines.append((number, letters))
                sizes[-1], size = sizes[-1] + len(letters), size + len(letters)
        yield self._batch(names, lines, sizes, options, source)

    def _batch(
        self, names: list[str], lines: list[tuple[int, bytes]], sizes: list[int], options: ReadOptions, source: str
    ) -> Batch:
        """Lower case only marks repeats, so a letter is a capital unless the model knows it otherwise."""
        known, codes = options.known_words, np.frombuffer(b"".join(letters for _, letters in lines), np.uint8)
        spelled = [
            next((letter for letter in (c, c.upper(), c.lower()) if letter in known), c.upper())
            for c in map(chr, range(128))
        ]
        words, tokens = used_only(list(map(chr, range(128))), np.array(list(map(ord, spelled)), np.int32)[codes])
        numbers = np.repeat(np.array([number for number, _ in lines], int), [len(letters) for _, letters in lines])
        untagged = np.full(len(tokens), -1, np.int32)
        return Batch(words, tokens, starts_of(sizes), [], untagged, source, numbers, layout=self, origin=names)

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return dict(enumerate(batch.origin))

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)


def record(name: str, letters: str) -> str:
    return f">{name}\n" + "".join(
        f"{letters[at : at + _LINE_LETTERS]}\n" for at in range(0, len(letters), _LINE_LETTERS)
    )
