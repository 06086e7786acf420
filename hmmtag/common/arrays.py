"""Array types, and helpers for ragged lists stored flat: list i is `values[starts[i]:starts[i + 1]]`."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

Floats = np.ndarray[Any, np.dtype[np.floating[Any]]]
Ints = np.ndarray[Any, np.dtype[np.integer[Any]]]
Bools = np.ndarray[Any, np.dtype[np.bool_]]
Key = TypeVar("Key")


def starts_of(lengths: Ints | Bools | Sequence[int]) -> Ints:
    """Where each list starts, plus the end of the last."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def appended(first: Any, second: Any) -> np.ndarray[Any, Any]:
    """As `np.append`, in which a Python number widens the result to 64 bits. NumPy 2.6 warns that this will change."""
    return np.concatenate((np.ravel(first), np.ravel(second)))


def segment_ids(starts: Ints) -> Ints:
    """For each value, the list it belongs to."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def ragged_take(starts: Ints, lists: Ints) -> tuple[Ints, Ints]:
    """The starts of the chosen lists laid end to end, and the index of each of their values."""
    lengths = starts[lists + 1] - starts[lists]
    chosen = starts_of(lengths)
    return chosen, np.arange(chosen[-1]) + np.repeat(starts[lists] - chosen[:-1], lengths)


def segment_sum(groups: Ints, values: Floats | Bools, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def find(sorted_keys: Ints, keys: Ints) -> Ints:
    """The position of each key, or -1."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    positions = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[positions] == keys, positions, -1)


def run_starts(sorted_keys: Ints) -> Ints:
    """The starts of the runs of equal keys."""
    changes = np.ones(len(sorted_keys) + 1, bool)
    changes[1:-1] = sorted_keys[1:] != sorted_keys[:-1]
    return np.flatnonzero(changes)


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """Division in which anything over zero is zero."""
    result = np.zeros(np.broadcast_shapes(numerator.shape, denominator.shape))
    np.divide(numerator, denominator, out=result, where=denominator != 0)
    return result


def normalise_rows(matrix: Floats) -> Floats:
    """Scale each row to sum to one. A row of zeros stays so."""
    return divide(matrix, matrix.sum(axis=-1, keepdims=True))


def normalise_groups(groups: Ints, values: Floats) -> Floats:
    """Scale the values of each group to sum to one. A group of zeros stays so."""
    sums = segment_sum(groups, values, 0)
    return np.asarray(values / np.where(sums > 0, sums, 1.0)[groups])


def single_precision(values: Floats) -> Floats:
    """Return the values rounded to 24 bits.

    Processors differ in the last of the 53 bits of `exp`, `log` and powers, and sums differ in it with their order.
    Rounding removes that before such a value is sorted, compared with a threshold or built upon.
    """
    return values.astype(np.float32).astype(np.float64)


def intern(items: Iterable[str], ids: dict[str, int]) -> Ints:
    """The id of each item, giving new items the next free ones."""
    sizes = map(len, repeat(ids))  # each is taken just before its item goes in
    return np.fromiter(map(ids.setdefault, items, sizes), np.int32)


def look_up(items: Iterable[Key], ids: Mapping[Key, int]) -> Ints:
    """The id of each item, or -1."""
    return np.fromiter(map(ids.get, items, repeat(-1)), np.int32)


def distinct(keys: Ints, bound: int) -> tuple[Ints, Ints]:
    """Of keys from zero to below `bound`: the distinct ones in order, and each key's index among them."""
    if bound > 16 * len(keys):
        found, ids = np.unique(keys, return_inverse=True)
        return found, ids
    used, numbers = np.zeros(bound, bool), np.empty(bound, np.int32)
    used[keys] = True
    found = np.flatnonzero(used)
    numbers[found] = np.arange(len(found))
    return found, numbers.take(keys)


def ragged_cells(firsts: Ints, sizes: Ints) -> Ints:
    """The places in runs of these sizes that start at `firsts`."""
    starts = starts_of(sizes)
    return np.asarray(np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], sizes))
