"""A large tagset, shown by its categories."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, intern, normalise_rows, segment_sum
from hmmtag.common.compound_tags import CompoundTag, are_compound
from hmmtag.model.hmm import Model


class Chain(NamedTuple):
    """The states that a model is shown by: its tags or, if those are compound, their categories."""

    names: list[str]
    of_tag: Ints
    frequencies: Floats
    transitions: Floats  # [from, to], with the boundary last


def grouped(tags: list[str]) -> tuple[list[str], Ints]:
    """Return the categories of compound tags, or else the tags themselves; and each tag's place among those."""
    if not are_compound(tags):
        return tags, np.arange(len(tags))
    ids: dict[str, int] = {}
    of_tag = intern((CompoundTag.of(tag).category for tag in tags), ids)
    return list(ids), of_tag


def summed(matrix: Floats, groups: Ints) -> Floats:
    size = int(groups.max()) + 1
    return segment_sum((groups[:, None] * size + groups).ravel(), matrix.ravel(), size * size).reshape(size, size)


def chain_of(model: Model) -> Chain:
    names, of_tag = grouped(model.tags)
    if len(names) == len(model.tags):
        return Chain(names, of_tag, model.tag_frequencies, model.transitions)
    flows = model.transitions * appended(model.tag_frequencies, 1)[:, None]
    transitions = normalise_rows(summed(flows, appended(of_tag, len(names))))
    return Chain(names, of_tag, segment_sum(of_tag, model.tag_frequencies, 0), transitions)
