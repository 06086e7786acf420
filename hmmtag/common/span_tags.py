"""Tagsets that mark spans, such as B-NP I-NP O, and the tag sequences that they allow."""

from collections.abc import Sequence

import numpy as np

from .arrays import Bools, Ints

# BILOU's and BMES's letters mean the same as BIOES's.
_ROLES = {"B": "B", "I": "I", "M": "I", "E": "E", "L": "E", "S": "S", "U": "S", "W": "S"}


def split_tag(tag: str) -> tuple[str, str]:
    """A tag's role (B, I, E, S, O, or empty if it has none) and its kind of span."""
    if tag == "O":
        return "O", ""
    if tag[:1] in _ROLES and (len(tag) == 1 or (len(tag) > 2 and tag[1] in "-_")):
        return _ROLES[tag[0]], tag[2:]
    return "", tag


def marks_spans(tags: Sequence[str]) -> bool:
    roles = {split_tag(tag)[0] for tag in tags}
    return "" not in roles and ("B" in roles or any(tag.startswith("I-") for tag in tags))


def stray_tags(tags: Sequence[str]) -> list[str]:
    """The few tags, such as a 0 typed for O, that keep a tagset from being one of spans."""
    strays = [tag for tag in tags if not split_tag(tag)[0]]
    few = set(strays) <= {"0", "o"} or ("O" in tags and 4 * len(strays) <= len(tags))
    return strays if few and any(split_tag(tag)[0] and tag[1:2] == "-" for tag in tags) else []


def can_open_all(tags: Sequence[str]) -> bool:
    """Whether each kind of span that can be continued has a tag to begin it, unlike in IO and IOE."""
    parts = set(map(split_tag, tags))
    return all(("B", kind) in parts for role, kind in parts if role in ("I", "E"))


def well_formed_steps(tags: Sequence[str]) -> Bools:
    """Which [from, to] pairs may be adjacent; the last index is the sentence boundary."""
    roles, kinds = (np.array(values) for values in zip(*map(split_tag, [*tags, "O"]), strict=True))
    unfinished, continuing = np.isin(roles, ["B", "I"])[:, None], np.isin(roles, ["I", "E"])
    allowed: Bools = ~continuing | (unfinished & (kinds[:, None] == kinds))
    if "E" in roles:
        allowed &= continuing | ~unfinished
    return allowed


def opening_tags(tags: Sequence[str]) -> Ints:
    """For each tag, one that can stand for it in any place, or the tag itself if there is none."""
    ids = {split_tag(tag): index for index, tag in enumerate(tags)}
    role = "S" if any(role == "E" for role, _ in ids) else "B"
    return np.array(
        [
            ids.get((role, kind), index) if its_role != "O" else index
            for index, (its_role, kind) in enumerate(map(split_tag, tags))
        ]
    )
