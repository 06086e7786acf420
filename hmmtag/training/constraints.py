"""--freeze and --tie."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic

from hmmtag.common.arrays import Bools, Floats, normalise_rows
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import M


@dataclass(frozen=True, eq=False, repr=False)
class Constraints(Generic[M]):
    frozen: str | None = None  # "transitions" or "emissions"
    ties: tuple[tuple[int, ...], ...] = ()  # disjoint groups of tags that share their outgoing transitions

    def tied_mask(self, allowed: Bools) -> Bools:
        """A transition that is forbidden to one tag of a group is forbidden to all."""
        allowed = allowed.copy()
        for group in self.ties:
            allowed[list(group)] = allowed[list(group)].all(axis=0)
        return allowed

    def tied_probabilities(self, transitions: Floats) -> Floats:
        transitions = transitions.copy()
        for group in map(list, self.ties):
            transitions[group] = normalise_rows(transitions[group].sum(axis=0) * (transitions[group] > 0).all(axis=0))
        return transitions

    def tied_transition_counts(self, counts: Floats) -> Floats:
        """Each tag of a group gets the counts of the whole group."""
        counts = counts.copy()
        for group in map(list, self.ties):
            counts[group] = counts[group].sum(axis=0)
        return counts

    def applied(self, new: M, old: M) -> M:
        """The result of an M-step, with what is frozen put back."""
        if self.frozen is None:
            return new
        emitting, chain = (old, new) if self.frozen == "emissions" else (new, old)
        return replace(emitting, transitions=chain.transitions, empty=chain.empty, trigrams=chain.trigrams)


def tie_groups(ties: Iterable[Sequence[str]], tags: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """Groups of tag ids; groups that share a tag become one."""
    groups: list[set[int]] = []
    for names in ties:
        if lacking := [name for name in names if name not in tags]:
            raise HmmtagError(
                f"--tie names {sample(lacking)}, which the model lacks; its tags are {sample(list(tags), 20)}"
            )
        group = {tags.index(name) for name in names}
        groups = [other for other in groups if not other & group] + [
            group.union(*(other for other in groups if other & group))
        ]
    return tuple(tuple(sorted(group)) for group in groups)
