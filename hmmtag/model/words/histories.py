"""The table of next tags after an entry and what stood before it: a tag, or another entry."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, appended
from hmmtag.model.sparse import Tally


class HistoryKeys(NamedTuple):
    """A key is (previous entry * span + older) * width + tag, where `older` is a tag, or width + an entry."""

    width: int  # tags, with the boundary
    entries: int  # with the boundary's

    @property
    def span(self) -> int:
        return self.width + self.entries

    @property
    def bound(self) -> int:
        return self.entries * self.span * self.width

    @property
    def fit(self) -> bool:
        return self.bound < 1 << 62

    def join(self, previous: Ints, older: Ints, tags: Ints) -> Ints:
        return np.asarray((previous * self.span + older) * self.width + tags)

    def split(self, keys: Ints) -> tuple[Ints, Ints, Ints]:
        rows, tags = np.divmod(keys, self.width)
        previous, older = np.divmod(rows, self.span)
        return previous, older, tags

    def moved(self, tally: Tally, places: Ints) -> Tally | None:
        """The counts under other entries. `places` has each entry's new number or -1, and ends with the boundary's."""
        new = HistoryKeys(self.width, int(places[-1]) + 1)
        previous, older, tags = self.split(tally.keys)
        previous, older = (
            places[previous],
            appended(np.arange(self.width), np.where(places < 0, -1, places + self.width))[older],
        )
        kept = (previous >= 0) & (older >= 0)
        keys = new.join(previous[kept], older[kept], tags[kept])
        if not new.fit or not len(keys):
            return None
        return Tally(keys, tally.counts[kept]) if (keys[1:] > keys[:-1]).all() else Tally.of(keys, tally.counts[kept])
