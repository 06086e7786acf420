"""How far lines move when their ends become plain line feeds, so that words can be found again in the file."""

import re

import numpy as np

from hmmtag.common.arrays import Ints, starts_of


class LineShifts:
    def __init__(self) -> None:
        self.dropped = 0  # characters so far
        self._pending: list[Ints] = []

    def add(self, block: bytes) -> None:
        """Whole lines, with the ends that the file has."""
        if b"\r" in block:
            shifts = starts_of([len(end) - 1 for end in re.findall(rb"\r\r\n|\r\n|[\r\n]", block)])
        else:
            shifts = np.zeros(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1, np.int64)
        self._pending.append(self.dropped + shifts[:-1])
        self.dropped += int(shifts[-1])

    def take(self, count: int) -> Ints:
        """For each of the next lines, how many characters were dropped before it."""
        pending = np.concatenate(self._pending)
        self._pending = [pending[count:]]
        return pending[:count]
