"""Measurements in memory: an array for each sequence, alone or paired with its labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats, intern, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.errors import HmmtagError


def _is_labelled(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], np.ndarray)


def _sequences(corpus: Any) -> list[Any]:
    """One array is one sequence, unless it has three dimensions."""
    return [corpus] if _is_labelled(corpus) or (isinstance(corpus, np.ndarray) and corpus.ndim < 3) else list(corpus)


def default_measures(corpus: Any) -> list[str]:
    """The columns' numbers, if the corpus is arrays of floats."""
    first = next(iter(_sequences(corpus)), None) if isinstance(corpus, np.ndarray | list | tuple) else None
    values = first[0] if first is not None and _is_labelled(first) else first
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
        return []
    return [str(column + 1) for column in range(values.shape[1] if values.ndim == 2 else 1)]


def _rows(given: Any, size: int, place: str) -> Floats:
    try:
        values: Floats = np.ascontiguousarray(np.ma.array(given, float).filled(np.nan))
    except (TypeError, ValueError):
        raise HmmtagError(f"{place}: is not an array of numbers, {size} in a row") from None
    values = values.reshape(-1, size) if values.ndim == 1 and (size == 1 or not len(values)) else values
    if values.shape[1:] != (size,) or (np.abs(values) > limits.MEASUREMENT).any():
        raise HmmtagError(f"{place}: needs rows of {size} finite numbers or NaN, and has the shape {values.shape}")
    return values


def _label(tag: Any) -> str:
    missing = tag is None or tag is np.ma.masked or (isinstance(tag, float | np.floating) and np.isnan(tag))
    return "_" if missing else str(tag)


def array_batches(corpus: Any, size: int, source: str, with_labels: bool = True) -> Iterator[Sentences]:
    arrays, labels, tag_ids = [], [], {"_": 0}
    for line, item in enumerate(_sequences(corpus), 1):
        given, given_labels = item if _is_labelled(item) else (item, None)
        arrays.append(values := _rows(given, size, f"{source}:{line}"))
        if given_labels is not None and len(given_labels) != len(values):
            raise HmmtagError(f"{source}:{line}: has {len(values):,} rows and {len(given_labels):,} labels")
        names = None if given_labels is None or not with_labels else list(map(_label, given_labels))
        labels.append(np.zeros(len(values), np.int32) if names is None else intern(names, tag_ids))
    if arrays:
        lengths, values = list(map(len, arrays)), np.concatenate(arrays)
        lines, tokens = np.repeat(np.arange(1, len(arrays) + 1), lengths), np.zeros(len(values), np.int32)
        tags = np.concatenate(labels) - 1
        yield Sentences(["row"], tokens, starts_of(lengths), list(tag_ids)[1:], tags, source, lines, values=values)
