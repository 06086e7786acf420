"""A tag that stands for several of CoNLL-U's columns, as `NOUN|XPOS=NNS|Number=Plur` does for all three."""

from collections.abc import Sequence
from functools import cache
from itertools import permutations

COLUMNS = ("upos", "xpos", "feats")
ALL = "all"
UNIVERSAL_TAGS = {
    *("ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM"),
    *("PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X"),
}
_XPOS_KEY = "XPOS="
_EMPTY = "_"
# Each name that --tag-column takes, with its columns in the order of CoNLL-U.
NAMES: dict[str, tuple[str, ...]] = {"upos": ("upos",), "xpos": ("xpos",), ALL: COLUMNS} | {
    "+".join(names): tuple(column for column in COLUMNS if column in names)
    for size in (2, 3)
    for names in permutations(COLUMNS, size)
}


def usual_name(columns: Sequence[str]) -> str:
    return ALL if len(columns) == len(COLUMNS) else "+".join(columns)


def joined(values: dict[str, str]) -> str:
    """Return the tag for a token's values, by column. It is `_` if the token has none in the first."""
    first = next(iter(values.values()))
    return first if first == _EMPTY else joined_parts(values)


def joined_parts(values: dict[str, str]) -> str:
    """The same, but it is `_` only if the token has no value at all."""
    if len(values) == 1 or set(values.values()) == {_EMPTY}:
        return next(iter(values.values()))
    parts = [values["upos"]] if "upos" in values else []
    if "xpos" in values:
        parts.append(_XPOS_KEY * bool(parts) + values["xpos"].replace("%", "%25").replace("|", "%7C"))
    if "feats" in values and (values["feats"] != _EMPTY or len(parts) == 1):
        parts.append(values["feats"])
    return "|".join(parts)


def values_of(tag: str, columns: Sequence[str]) -> dict[str, str]:
    """Return a tag's value in each of the columns that it stands for."""
    if len(columns) == 1:
        return {columns[0]: tag}
    first, *others = tag.split("|")
    xpos = first
    if "upos" in columns:
        xpos = others.pop(0).removeprefix(_XPOS_KEY) if others and others[0].startswith(_XPOS_KEY) else _EMPTY
    values = {"upos": first, "xpos": xpos.replace("%7C", "|").replace("%25", "%"), "feats": "|".join(others)}
    return {column: values[column] or _EMPTY for column in columns}


def projected(tag: str, columns: Sequence[str], wanted: Sequence[str]) -> str:
    """Return the tag for some of its columns."""
    values = values_of(tag, columns)
    return joined({column: values[column] for column in wanted})


def given_values(tag: str, columns: Sequence[str]) -> dict[str, str]:
    return {column: value for column, value in values_of(tag, columns).items() if value != _EMPTY}


def completed(part: str, whole: str, columns: Sequence[str]) -> str:
    """Return a tag that has the values of `part`, and those of `whole` in the columns that it leaves empty."""
    return joined(values_of(whole, columns) | given_values(part, columns))


class CompoundTags:
    """A tagset whose tags can be found by some of their columns."""

    def __init__(self, tags: Sequence[str], columns: Sequence[str]) -> None:
        self._columns, self._values = columns, [values_of(tag, columns) for tag in tags]
        self.agreeing = cache(self._agreeing)

    def have_an_empty_column(self, tags: Sequence[str]) -> bool:
        return len({column for tag in tags for column in given_values(tag, self._columns)}) < len(self._columns)

    def _agreeing(self, part: str) -> list[int]:
        """Return the tags that have all its values or, if none has its features, those that share the most."""
        given = given_values(part, self._columns)
        features = set(given.pop("feats", "").split("|")) - {""}
        fits = {
            at: _features_fit(features, values.get("feats", ""))
            for at, values in enumerate(self._values)
            if given.items() <= values.items()
        }
        best = max(fits.values(), default=0)
        return [at for at, fit in fits.items() if fit == best] if given or best else []


def _features_fit(given: set[str], features: str) -> int:
    own = set(features.split("|"))
    return len(given & own) + (given == own)


def columns_of(tags: Sequence[str], name: str | None) -> tuple[str, ...]:
    """Return the columns that a model's tags stand for, if it was trained on `name`. Features count in any case."""
    columns = NAMES.get(name or "", ("upos",))
    if columns != ("upos",):
        return columns
    parts = [tag.split("|")[1] for tag in tags if "|" in tag[1:-1]]
    if any(part.startswith(_XPOS_KEY) for part in parts):
        return COLUMNS
    return ("upos", "feats") if any(part == _EMPTY or "=" in part[1:-1] for part in parts) else columns
