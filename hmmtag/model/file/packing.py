"""Arrays inside JSON, as base64 of little-endian numbers, and the checks that they pass on the way back."""

from typing import Any

import numpy as np
import pybase64

from hmmtag.common.arrays import Bools, Floats, Ints, segment_ids, starts_of
from hmmtag.errors import HmmtagError
from hmmtag.model.words.guesser.word_table import BLOCK_WORDS, WordTable

_INTEGER_TYPES = ("u1", "u2", "u4", "u8")
_TYPES = (*_INTEGER_TYPES, "f4", "f8")


def pack(values: Ints | Floats | Bools) -> dict[str, str]:
    """The values in the narrowest type that holds them exactly."""
    values = values.ravel()
    whole = values.dtype.kind != "f" or (values.min(initial=0) >= 0 and (values == np.floor(values)).all())
    if whole:
        kind = next(kind for kind in _INTEGER_TYPES if values.max(initial=0) <= np.iinfo(kind).max)
    else:
        with np.errstate(over="ignore", under="ignore"):
            kind = "f4" if (values.astype(np.float32) == values).all() else "f8"
    return {"type": kind, "base64": pybase64.b64encode_as_string(values.astype(f"<{kind}").tobytes())}


def pack_words(table: WordTable) -> dict[str, Any]:
    return {
        "firsts": table.firsts,
        "block_sizes": pack(np.diff(table.starts)),
        "blocks": pack(np.frombuffer(table.data, np.uint8)),
        "values": pack(table.values),
    }


class Section:
    """A JSON object whose every value is checked as it is read."""

    def __init__(self, values: Any, path: str = "") -> None:
        if not isinstance(values, dict):
            raise HmmtagError(f'the model is damaged: "{path}" must be an object')
        self._values, self._path = values, path

    def fault(self, key: str, problem: str) -> HmmtagError:
        return HmmtagError(f'the model is damaged: "{self._name(key)}" {problem}')

    def _name(self, key: str) -> str:
        return f"{self._path}.{key}".lstrip(".")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __len__(self) -> int:
        return len(self._values)

    def section(self, key: str) -> "Section":
        return Section(self._values.get(key), self._name(key))

    def flag(self, key: str) -> bool:
        value = self._values.get(key)
        if not isinstance(value, bool):
            raise self.fault(key, "must be true or false")
        return value

    def number(self, key: str, low: float, high: float) -> float:
        value: Any = self._values.get(key)
        if type(value) not in (int, float) or not low <= value <= high:
            raise self.fault(key, f"must be a number from {low:g} to {high:g}")
        return float(value)

    def strings(self, key: str) -> list[str]:
        value = self._values.get(key)
        if not isinstance(value, list) or set(map(type, value)) - {str}:
            raise self.fault(key, "must be a list of strings")
        return value

    def _array(self, key: str, types: tuple[str, ...], size: int | None) -> Any:
        packed = self.section(key)._values
        if packed.get("type") not in types or not isinstance(text := packed.get("base64"), str):
            raise self.fault(key, "is not an array of the right type")
        try:
            values = np.frombuffer(pybase64.b64decode(text), f"<{packed['type']}")
        except ValueError:
            raise self.fault(key, "is not a whole array in base64") from None
        if size is not None and len(values) != size:
            raise self.fault(key, f"has {len(values):,} values instead of {size:,}")
        return values

    def data(self, key: str, size: int | None = None) -> bytes:
        return bytes(self._array(key, ("u1",), size).tobytes())

    def integers(self, key: str, bound: int, size: int | None = None, dtype: type = np.int32) -> Ints:
        values = self._array(key, _INTEGER_TYPES, size)
        if len(values) and int(values.max()) >= bound:
            raise self.fault(key, "has a value out of range")
        return np.asarray(values.astype(dtype))

    def reals(self, key: str, low: float, high: float, size: int, dtype: type = np.float64) -> Floats:
        values = self._array(key, _TYPES, size)
        if len(values) and not low <= float(values.min()) <= float(values.max()) <= high:
            raise self.fault(key, "has a value that is NaN, negative or out of range")
        return np.asarray(values.astype(dtype))

    def ascending(self, key: str, bound: int) -> Ints:
        """Distinct ascending integers, stored as their differences."""
        steps = self.integers(key, bound, dtype=np.int64)
        if len(steps) and (steps.sum(dtype=np.float64) >= 2 * bound or steps.sum() >= bound or not steps[1:].all()):
            raise self.fault(key, "is out of order or out of range")
        return np.cumsum(steps)

    def lists(
        self,
        sizes_key: str,
        key: str,
        count: int | None,
        bound: int,
        *,
        may_be_empty: bool = False,
        ordered: bool = True,
    ) -> tuple[Ints, Ints]:
        """The starts and values of `count` lists of indices below `bound`."""
        sizes = self.integers(sizes_key, bound + 1, count)
        if not may_be_empty and not sizes.all():
            raise self.fault(sizes_key, "has an empty list")
        starts = starts_of(sizes)
        values = self.integers(key, bound, int(starts[-1]))
        if ordered and (np.diff(segment_ids(starts) * bound + values) <= 0).any():
            raise self.fault(key, "is out of order")
        return starts, values

    def words(self, bound: int) -> WordTable:
        """This section as a table whose numbers are below `bound`. Each block is checked when it is opened."""
        values, firsts = self.integers("values", bound), self.strings("firsts")
        if len(firsts) != -(-len(values) // BLOCK_WORDS) or firsts != sorted(firsts):
            raise self.fault("firsts", "does not fit the values")
        starts = starts_of(self.integers("block_sizes", 1 << 31, len(firsts)))
        return WordTable(firsts, starts, self.data("blocks", int(starts[-1])), values)
