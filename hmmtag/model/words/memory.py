"""The candidates of the words in earlier batches, so that a long text's words are worked out about once each."""

from itertools import count
from operator import is_not
from threading import Lock
from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, look_up, ragged_take
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists

from .candidates import Candidates, find_candidates
from .parameters import WordParameters

REMEMBERED_WORDS = 1 << 17


class _Growing:
    """An array that is appended to. What it holds never changes, so one thread may read while another appends."""

    def __init__(self, dtype: type, filled: int = 0) -> None:
        self.values: np.ndarray[Any, Any] = np.zeros(filled, dtype)
        self.size = filled

    def extend(self, more: np.ndarray[Any, Any]) -> None:
        end = self.size + len(more)
        if end > len(self.values):
            larger = np.empty(2 * end, self.values.dtype)
            larger[: self.size] = self.values[: self.size]
            self.values = larger
        self.values[self.size : end], self.size = more, end


class WordMemory:
    """For one model and lexicon. It does not hold the model, which holds it. Threads may share it."""

    def __init__(self) -> None:
        self._lock, self._adding = Lock(), False
        self._places: dict[str | tuple[str], int] = {}  # a word whose place explains its capital is a tuple
        self._spellings: dict[int, str] = {}  # of the few that the model knows by another
        self._starts, self._origins = _Growing(np.int64, 1), _Growing(np.int64)
        self._known, self._spelled, self._respelled = _Growing(bool), _Growing(bool), _Growing(bool)
        self._tags, self._entries, self._weights = _Growing(np.int32), _Growing(np.int32), _Growing(np.float64)

    @property
    def is_spent(self) -> bool:
        """Whether it is full, or an interrupt left its arrays out of step."""
        with self._lock:
            return self._adding or self._known.size > REMEMBERED_WORDS

    def candidates(
        self, model: WordParameters, words: list[str], lexicon: Lexicon | None, opening: Bools | None
    ) -> Candidates:
        """As `find_candidates` gives them."""
        keys: list[str | tuple[str]] = list(words)
        for index in [] if opening is None else np.flatnonzero(opening).tolist():
            keys[index] = (words[index],)
        places = look_up(keys, self._places).astype(np.intp)
        if new := np.flatnonzero(places < 0).tolist():
            unmet = list(map(words.__getitem__, new))
            found = find_candidates(model, unmet, lexicon, None if opening is None else opening[new])
            with self._lock:
                if self._adding:  # another thread was interrupted here
                    return find_candidates(model, words, lexicon, opening)
                self._adding = True
                first = self._add(unmet, found)
                self._places.update(zip(map(keys.__getitem__, new), count(first)))
                self._adding = False
            places[places < 0] = np.arange(first, first + len(new))
        spellings = list(words)
        for index in np.flatnonzero(self._respelled.values[places]).tolist():
            spellings[index] = self._spellings[places[index]]
        starts, cells = ragged_take(self._starts.values, places)
        return Candidates(
            model.factors,
            TagLists(starts, self._tags.values[cells], self._weights.values[cells]),
            self._entries.values[cells],
            self._known.values[places],
            model,
            spellings,
            self._origins.values[places],
            self._spelled.values[places],
        )

    def _add(self, words: list[str], found: Candidates) -> int:
        """Returns the place of the first word."""
        first, respelled = self._known.size, np.fromiter(map(is_not, words, found.words), bool, len(words))
        self._spellings |= {first + index: found.words[index] for index in np.flatnonzero(respelled).tolist()}
        self._respelled.extend(respelled)
        self._starts.extend(found.lists.starts[1:] + self._tags.size)
        self._tags.extend(found.lists.tags)
        self._weights.extend(found.lists.values)
        self._entries.extend(found.entries)
        self._known.extend(found.known)
        self._origins.extend(found.origins)
        self._spelled.extend(found.spelled)
        return first
