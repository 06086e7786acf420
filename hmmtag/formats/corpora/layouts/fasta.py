"""FASTA: each record is a sequence of letters. It comes back as word/TAG."""

import re
from collections.abc import Iterator
from string import ascii_letters

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Ints, starts_of
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.interned import used_only
from hmmtag.formats.source.text import count_lines

from .slash import Slash

_BATCH_LETTERS = 1 << 18
_LINE_LETTERS = 60
_LETTERS = f"{ascii_letters}*.- \t\n".encode()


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

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts, source = None, text.source.name
        names: list[str] = []
        sizes: list[int] = []
        stretches: list[tuple[int, bytes]] = []  # lines of letters, each stretch with the number of its first
        size = 0
        for number, lines in _stretches(text):
            if lines.startswith(b">"):
                if size >= _BATCH_LETTERS:
                    yield self._batch(names, stretches, sizes, options, source)
                    names, sizes, stretches, size = [], [], [], 0
                names.append(next(iter(lines[1:].decode().split()), f"line{number}"))
                sizes.append(0)
            elif not lines.startswith(b";") and lines.strip():
                _check_letters(lines, bool(names), source, number)
                stretches.append((number, lines.translate(None, b" \t")))
                letters = len(stretches[-1][1]) - count_lines(lines)
                sizes[-1], size = sizes[-1] + letters, size + letters
                if sizes[-1] > limits.FASTA_LETTERS:
                    raise HmmtagError(
                        f"{source}: the record {names[-1]!r} runs past the limit of {limits.FASTA_LETTERS:,} letters; "
                        "split it into several"
                    )
        yield self._batch(names, stretches, sizes, options, source)

    def _batch(
        self, names: list[str], stretches: list[tuple[int, bytes]], sizes: list[int], options: ReadOptions, source: str
    ) -> Batch:
        """Lower case only marks repeats, so a letter is a capital unless the model knows it otherwise."""
        known = options.known_words
        codes = np.frombuffer(b"".join(lines.replace(b"\n", b"") for _, lines in stretches), np.uint8)
        spelled = [
            next((letter for letter in (c, c.upper(), c.lower()) if letter in known), c.upper())
            for c in map(chr, range(128))
        ]
        words, tokens = used_only(list(map(chr, range(128))), np.array(list(map(ord, spelled)), np.int32)[codes])
        numbers = np.concatenate([np.zeros(0, np.int32), *(_line_numbers(*stretch) for stretch in stretches)])
        untagged = np.full(len(tokens), -1, np.int32)
        return Batch(words, tokens, starts_of(sizes), [], untagged, source, numbers, layout=self, origin=names)

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return dict(enumerate(batch.origin))

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)


def _stretches(text: RunningText) -> Iterator[tuple[int, bytes]]:
    """Each line with a name or a comment, and the lines between those, with the number of the first."""
    number = text.line
    for block in text.blocks:
        for lines in re.split(rb"(?m)(^[>;].*\n)", block) if b">" in block or b";" in block else [block]:
            yield number, lines
            number += count_lines(lines)


def _check_letters(lines: bytes, in_record: bool, source: str, first_line: int) -> None:
    if in_record and not lines.translate(None, _LETTERS):
        return
    for number, line in enumerate(lines.split(b"\n"), first_line):
        if line.translate(None, _LETTERS) if in_record else line.strip():
            fault = "holds more than letters" if in_record else "has no line with > and a name before it"
            raise HmmtagError(f"{source}:{number}: {line.decode()[:40]!r} {fault}; repair it, or give --format")


def _line_numbers(first_line: int, lines: bytes) -> Ints:
    """By letter."""
    is_end = np.frombuffer(lines, np.uint8) == ord("\n")
    numbers: Ints = np.cumsum(is_end, dtype=np.int32)[~is_end] + first_line
    return numbers


def record(name: str, letters: str) -> str:
    return f">{name}\n" + "".join(
        f"{letters[at : at + _LINE_LETTERS]}\n" for at in range(0, len(letters), _LINE_LETTERS)
    )
