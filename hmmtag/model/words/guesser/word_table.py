"""A number for each of very many words, in little room and with nothing to unpack until a word is asked for."""

import zlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Ints, starts_of
from hmmtag.errors import HmmtagError

BLOCK_WORDS = 256
_BLOCK_BYTES = BLOCK_WORDS * (4 * limits.TOKEN_CHARACTERS + 1)
_SEPARATOR = b"\xff"  # never part of UTF-8


@dataclass(frozen=True, eq=False, repr=False)
class WordTable:
    """The words are sorted and cut into blocks, each compressed by itself."""

    firsts: list[str]  # by block
    starts: Ints  # of the blocks in `data`
    data: bytes
    values: Ints  # by word
    _opened: dict[int, dict[bytes, int]] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(values: Mapping[str, int]) -> "WordTable":
        words = sorted(values)
        return WordTable.of_sorted(words, np.fromiter(map(values.__getitem__, words), np.int32, len(words)))

    @staticmethod
    def of_sorted(words: list[str], numbers: Ints) -> "WordTable":
        starts = range(0, len(words), BLOCK_WORDS)
        blocks = [zlib.compress(_joined(words[start : start + BLOCK_WORDS]), 1) for start in starts]
        return WordTable(words[::BLOCK_WORDS], starts_of(list(map(len, blocks))), b"".join(blocks), numbers)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and self.get(word) >= 0

    def get(self, word: str) -> int:
        """The word's number, or -1."""
        block = bisect_right(self.firsts, word) - 1
        if block < 0:
            return -1
        if block not in self._opened:
            self._opened[block] = self._open(block)
        return self._opened[block].get(word.encode("utf-8", "surrogatepass"), -1)

    def items(self) -> Iterator[tuple[str, int]]:
        for block in range(len(self.firsts)):
            yield from ((word.decode(errors="replace"), value) for word, value in self._open(block).items())

    def _open(self, block: int) -> dict[bytes, int]:
        values = self.values[block * BLOCK_WORDS : (block + 1) * BLOCK_WORDS].tolist()
        stream = zlib.decompressobj()
        try:
            words = stream.decompress(self.data[self.starts[block] : self.starts[block + 1]], _BLOCK_BYTES).split(
                _SEPARATOR
            )
        except zlib.error:
            words = []
        if not stream.eof or len(words) != len(values) or not all(words):
            raise HmmtagError("the model is damaged: a block of its word list cannot be read; copy or train it again")
        return dict(zip(words, values, strict=True))


def _joined(words: list[str]) -> bytes:
    data = "\n".join(words).encode("utf-8", "surrogatepass")
    if data.count(b"\n") == len(words) - 1:
        return data.replace(b"\n", _SEPARATOR)
    return _SEPARATOR.join(word.encode("utf-8", "surrogatepass") for word in words)
