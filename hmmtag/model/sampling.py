"""Drawing sequences from a plain model."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, appended
from hmmtag.errors import HmmtagError, UsageError

from .plain import Parameters

_ROUNDING = 0.011
_DRAWN_AT_ONCE = 1 << 12
_LONGEST_MEAN = 1e8  # tokens


class Sampler:
    """The same seed gives the same sequences, in any release of numpy."""

    def __init__(self, parameters: Parameters, length: int | None, seed: int) -> None:
        if (length is None) == (parameters.end is None):
            raise UsageError(
                "the model has no end state, so give the sequences' --length"
                if length is None
                else "the model's end state decides how long a sequence is, so --length does not go with it"
            )
        self._parameters, self._length = parameters, length
        self._paths, self._outputs = (np.random.RandomState([seed, stream]) for stream in (0, 1))
        ends = np.zeros(len(parameters.tags)) if parameters.end is None else parameters.end
        moves = np.column_stack([np.vstack([parameters.transitions, parameters.start]), appended(ends, 0)])
        reached = parameters.start > 0
        for _ in range(min(len(reached), (length or len(reached)) - 1)):
            reached = reached | (parameters.transitions[reached] > 0).any(axis=0)
        leaving = appended(reached & (length != 1), True)
        _require_sums(
            moves, leaving, [f"the transitions of {tag!r}" for tag in parameters.tags] + ["the start probabilities"]
        )
        if parameters.emissions is not None:
            _require_sums(parameters.emissions, reached, [f"the emissions of {tag!r}" for tag in parameters.tags])
        self._moves = _cumulative(moves).tolist()
        staying = np.diff(_cumulative(moves), prepend=0)[:-1, :-1][np.ix_(reached, reached)]
        if length is None and np.abs(np.linalg.eigvals(staying)).max() > 1 - 1 / _LONGEST_MEAN:
            raise HmmtagError("a sequence might never reach the model's end state, so none can be drawn")
        self._emissions = None if parameters.emissions is None else _cumulative(parameters.emissions)
        self._factors = None if parameters.covariances is None else np.linalg.cholesky(parameters.covariances)
        self._uniforms = self._stream()

    def _stream(self) -> Iterator[float]:
        while True:
            yield from self._paths.random_sample(_DRAWN_AT_ONCE).tolist()

    def path(self) -> Ints:
        boundary = state = len(self._moves) - 1
        states: list[int] = []
        while (
            len(states) != self._length
            and (state := bisect_right(self._moves[state], next(self._uniforms))) != boundary
        ):
            states.append(state)
        return np.array(states, int)

    def words(self, path: Ints) -> Ints:
        assert self._emissions is not None
        uniforms, words = self._outputs.random_sample(len(path)), np.zeros(len(path), int)
        for tag in set(path.tolist()):
            words[path == tag] = np.searchsorted(self._emissions[tag], uniforms[path == tag], "right")
        return words

    def rows(self, path: Ints) -> Floats:
        means, factors = self._parameters.means, self._factors
        assert means is not None and factors is not None
        rows: Floats = self._outputs.standard_normal((len(path), means.shape[1]))
        for tag in set(path.tolist()):
            rows[path == tag] = means[tag] + rows[path == tag] @ factors[tag].T
        return rows


def _cumulative(rows: Floats) -> Floats:
    sums = np.cumsum(rows, axis=1)
    return np.asarray(sums / np.where(sums[:, -1:] > 0, sums[:, -1:], 1))


def _require_sums(rows: Floats, used: Bools, names: list[str]) -> None:
    for row in np.flatnonzero(used & (rows.sum(axis=1) < 1 - _ROUNDING)).tolist():
        raise HmmtagError(
            f"{names[row]} sum to {rows[row].sum():.4g} and not 1, so the model cannot be sampled; complete it"
        )
