"""The start, transitions, end and empty moves of a model, as tables that a person can read and type."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.empty_moves import EmptyMoves
from hmmtag.model.hmm import Model

_SECTIONS = ("start", "transitions", "end", "empty")
_MOST_ROUNDING = 0.011  # by which a row's sum may exceed one
_NEGLIGIBLE_EXCESS = 1e-6
_FLOAT_ERROR = 1e-9
_MOST_DECIMALS = 6

Rows = dict[str, dict[str, float]]  # by state, then by the state that it leads to


def _state_ids(tags: Sequence[str], silent: Sequence[str]) -> dict[str, int]:
    """Number the states. The sentence boundary, which has no name, stands between the tags and the silent states."""
    return {state: at for at, state in enumerate([*tags, "", *silent]) if state}


def encode_chain(model: Model) -> dict[str, Any]:
    empty = model.empty
    boundary = len(model.tags)
    ids = _state_ids(model.tags, empty.silent if empty else ())
    moves = empty.moves if empty else model.transitions

    def by_state(row: Floats) -> dict[str, float]:
        return {state: float(row[at]) for state, at in ids.items() if row[at]}

    sections: dict[str, Any] = {
        "start": by_state(moves[boundary]),
        "transitions": {state: by_state(moves[at]) for state, at in ids.items()},
    }
    if model.has_end:
        sections["end"] = by_state(moves[:, boundary])
    if empty:
        rows = {state: by_state(empty.empty[at]) for state, at in ids.items()}
        sections["empty"] = {state: row for state, row in rows.items() if row}
    return sections


def decode_chain(sections: dict[str, Any], outputs: Mapping[str, Any], others: Collection[str]) -> dict[str, Any]:
    """Check the sections of the chain, and return the fields of a Model.

    `outputs` are what each state emits, and `others` are the sections that the caller reads.
    """
    _check_sections(sections, others)
    start = _row(sections["start"], "start")
    end = _row(sections.get("end", {}), "end")
    moves = rows_of(sections["transitions"], "transitions")
    empty = {} if _is_comment(sections.get("empty")) else rows_of(sections.get("empty", {}), "empty")

    entered = {*start, *_targets(moves)}
    with_empty_moves = {*empty, *_targets(empty)}
    if any(outputs.values()):
        silent = sorted(state for state in with_empty_moves if not outputs.get(state))
    else:  # no outputs are given, so a state emits if an ordinary move enters it
        silent = sorted(with_empty_moves - entered)
    tags = sorted({*entered, *end, *moves, *outputs, *with_empty_moves}.difference(silent))
    check_tags(tags)
    check_tags([*tags, *silent])

    ids = _state_ids(tags, silent)
    check_sum(list(start.values()), "start")
    names = "transitions"
    if end:
        names += " and end"
    if empty:
        names += " and empty"
    for state in ids:
        leaving = [*moves.get(state, {}).values(), *empty.get(state, {}).values(), end.get(state, 0.0)]
        check_sum(leaving, f"{names} of {state!r}")

    boundary = len(tags)
    transitions = _matrix(moves, ids)
    transitions[boundary, [ids[state] for state in start]] = list(start.values())
    transitions[[ids[state] for state in end], boundary] = list(end.values())
    fields = {"tags": tags, "transitions": transitions, "has_end": "end" in sections}
    if not empty:
        return fields
    empty_moves = EmptyMoves(silent, transitions, _matrix(empty, ids))
    is_trapped = empty_moves.trapped()
    trapped = [state for state, at in ids.items() if is_trapped[at]]
    if trapped or not empty_moves.converges():
        raise HmmtagError(f"the empty moves among {sample(trapped or sorted(empty))} form a cycle that cannot be left")
    return fields | {"transitions": empty_moves.transitions, "empty": empty_moves}


def _is_comment(section: Any) -> bool:
    return isinstance(section, str)


def _check_sections(sections: dict[str, Any], others: Collection[str]) -> None:
    for name in ("start", "transitions"):
        if name not in sections:
            raise HmmtagError(f'the model lacks "{name}"')
    known = {*_SECTIONS, *others, *(["tags"] if isinstance(sections.get("tags"), list) else [])}
    strange = [name for name, section in sections.items() if name not in known and not _is_comment(section)]
    if strange:
        raise HmmtagError(f"{sample(strange)} is no section of a model; those are {sample(sorted(known), 10)}")


def _targets(rows: Rows) -> set[str]:
    return {target for row in rows.values() for target in row}


def _matrix(rows: Rows, ids: Mapping[str, int]) -> Floats:
    """Return the rows as a square array, in which the boundary's row and column are zero."""
    matrix = np.zeros((len(ids) + 1, len(ids) + 1))
    for state, row in rows.items():
        matrix[ids[state], [ids[target] for target in row]] = list(row.values())
    return matrix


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


def rows_of(table: Any, name: str) -> Rows:
    if not isinstance(table, dict):
        raise HmmtagError(f'"{name}" must be an object with a row for each tag')
    return {tag: _row(row, f"{name} of {tag[:40]!r}") for tag, row in table.items()}


def _row(row: Any, name: str) -> dict[str, float]:
    if not isinstance(row, dict):
        raise HmmtagError(f"{name} must be an object of probabilities")
    for key, value in row.items():
        is_number = type(value) in (int, float)  # and no bool
        if not is_number or not 0 <= value <= 1:
            kind = "negative" if is_number and value < 0 else "not a probability from 0 to 1"
            raise HmmtagError(f"in {name}, {key[:40]!r} has {value!r:.40}, which is {kind}")
    return row


def check_sum(values: list[float], name: str) -> None:
    """Refuse a row that exceeds one by more than rounding to its own number of decimals explains."""
    excess = sum(values) - 1
    if excess <= _NEGLIGIBLE_EXCESS:
        return
    rounding = np.count_nonzero(values) * 0.5 * 10.0 ** -_decimals(values)  # half a unit in the last place, for each
    if excess + _FLOAT_ERROR >= min(_MOST_ROUNDING, rounding):
        raise HmmtagError(f"the probabilities in {name} sum to {sum(values):.6g}, more than 1")


def _decimals(values: list[float]) -> int:
    """Return how many decimal places these values were written with."""
    for places in range(_MOST_DECIMALS):
        if all(round(value, places) == value for value in values):
            return places
    return _MOST_DECIMALS
