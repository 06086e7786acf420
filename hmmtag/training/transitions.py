"""The M-step of first-order transitions, which every kind of emission shares."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import Bools, Floats
from hmmtag.model.hmm import M

# EM drives some probabilities towards zero without end. Arithmetic on the tiniest is very slow, and changes nothing.
VANISHING = 1e-100


def all_transitions(tag_count: int, has_end: bool) -> Bools:
    allowed = np.ones((tag_count + 1, tag_count + 1), bool)
    allowed[:, -1] = has_end
    allowed[-1, -1] = False  # no sentence is empty
    return allowed


def with_counted_transitions(model: M, counts: Floats) -> M:
    """A state with no counts keeps its row."""
    if model.empty:
        empty = model.empty.reestimated(counts)
        return replace(model, transitions=empty.transitions, empty=empty)
    sums = counts.sum(axis=1, keepdims=True)
    unseen = sums[:, 0] <= VANISHING
    transitions = flushed(counts / np.maximum(sums, VANISHING))
    transitions[unseen] = model.transitions[unseen]
    return replace(model, transitions=transitions)


def flushed(probabilities: Floats) -> Floats:
    np.putmask(probabilities, probabilities < VANISHING, 0)
    return probabilities
