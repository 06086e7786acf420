"""The start, transitions, end and empty moves of a model, as tables that a person can read and type."""

import logging
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.empty_moves import EmptyMoves
from hmmtag.model.hmm import Model

log = logging.getLogger("hmmtag")

_SECTIONS = ("start", "transitions", "end", "empty")
_MOST_ROUNDING = 0.011


def encode_chain(model: Model) -> dict[str, Any]:
    empty, boundary = model.empty, len(model.tags)
    states = {name: at for at, name in enumerate([*model.tags, "", *(empty.silent if empty else ())]) if name}
    moves = empty.moves if empty else model.transitions

    def by_state(row: Floats) -> dict[str, float]:
        return {name: float(row[at]) for name, at in states.items() if row[at]}

    return {
        "start": by_state(moves[boundary]),
        "transitions": {name: by_state(moves[at]) for name, at in states.items()},
        **({"end": by_state(moves[:, boundary])} if model.has_end else {}),
        **(
            {"empty": {name: row for name, at in states.items() if (row := by_state(empty.empty[at]))}} if empty else {}
        ),
    }


def decode_chain(sections: dict[str, Any], outputs: Mapping[str, Any], others: Collection[str]) -> dict[str, Any]:
    """The fields of a Model. `outputs` are by state, and `others` the sections that the caller reads."""
    for name in ("start", "transitions"):
        if name not in sections:
            raise HmmtagError(f'the model lacks "{name}"')
    if strange := [key for key in sections if key not in (*_SECTIONS, *others) and not isinstance(sections[key], str)]:
        log.warning(f"the model's {sample(strange)} means nothing to hmmtag and is ignored")
    start, end = _row(sections["start"], "start"), _row(sections.get("end", {}), "end")
    comment = isinstance(sections.get("empty"), str)
    moves, empty = (
        rows_of(sections["transitions"], "transitions"),
        rows_of({} if comment else sections.get("empty", {}), "empty"),
    )
    entered = {*start, *(tag for row in moves.values() for tag in row)}
    quiet = {*empty, *(tag for row in empty.values() for tag in row)}
    silent = sorted(
        state for state in quiet if not outputs.get(state) and (any(outputs.values()) or state not in entered)
    )
    tags = sorted({*entered, *end, *moves, *outputs, *quiet}.difference(silent))
    check_tags(tags)
    check_tags([*tags, *silent])
    check_sum(list(start.values()), "start")
    ids = {state: at for at, state in enumerate([*tags, "", *silent]) if state}
    tables = np.zeros((1 + bool(empty), len(ids) + 1, len(ids) + 1))
    tables[0, len(tags), [ids[state] for state in start]] = list(start.values())
    tables[0, [ids[state] for state in end], len(tags)] = list(end.values())
    names = f"transitions{' and end' if end else ''}{' and empty' if empty else ''}"
    for state, at in ids.items():
        rows = moves.get(state, {}), empty.get(state, {})
        for table, row in zip(tables, rows, strict=False):
            table[at, [ids[target] for target in row]] = list(row.values())
        check_sum([*rows[0].values(), *rows[1].values(), end.get(state, 0.0)], f"{names} of {state!r}")
    fields = {"tags": tags, "transitions": tables[0], "has_end": "end" in sections}
    if not empty:
        return fields
    found = EmptyMoves(silent, *tables)
    stuck = found.trapped()
    if (trapped := [state for state, at in ids.items() if stuck[at]]) or not found.converges():
        raise HmmtagError(f"the empty moves among {sample(trapped or sorted(empty))} form a cycle that cannot be left")
    return fields | {"transitions": found.transitions, "empty": found}


def check_tags(tags: list[str]) -> None:
    if not 0 < len(tags) <= limits.TAGS:
        raise HmmtagError(f"the model has {len(tags):,} tags, and the limit is 1 to {limits.TAGS:,}")
    check_words(tags)
    if strange := [tag for tag in tags if "\t" in tag or "\n" in tag or "\r" in tag]:
        raise HmmtagError(f"the tag {sample(strange, 1)} holds a tab or a line break")


def check_words(words: list[str]) -> None:
    if not all(words):
        raise HmmtagError("the model has an empty word or tag")
    try:
        "".join(words).encode()
    except UnicodeEncodeError:
        raise HmmtagError("the model has a word or tag that is not valid Unicode") from None


def rows_of(table: Any, name: str) -> dict[str, dict[str, float]]:
    if not isinstance(table, dict):
        raise HmmtagError(f'"{name}" must be an object with a row for each tag')
    return {tag: _row(row, f"{name} of {tag[:40]!r}") for tag, row in table.items()}


def _row(row: Any, name: str) -> dict[str, float]:
    if not isinstance(row, dict):
        raise HmmtagError(f"{name} must be an object of probabilities")
    for key, value in row.items():
        if type(value) not in (int, float) or not 0 <= value <= 1:
            kind = "negative" if type(value) in (int, float) and value < 0 else "not a probability from 0 to 1"
            raise HmmtagError(f"in {name}, {key[:40]!r} has {value!r:.40}, which is {kind}")
    return row


def check_sum(values: list[float], name: str) -> None:
    """A row may exceed one by no more than rounding to its own number of decimals explains."""
    excess = sum(values) - 1
    if excess > 1e-6:
        decimals = next((places for places in range(6) if all(round(value, places) == value for value in values)), 6)
        if excess + 1e-9 >= min(_MOST_ROUNDING, np.count_nonzero(values) * 0.5 * 10.0**-decimals):
            raise HmmtagError(f"the probabilities in {name} sum to {sum(values):.6g}, more than 1")
