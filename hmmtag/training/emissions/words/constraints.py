"""--freeze and --tie."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, find, look_up, normalise_rows, ragged_take, run_starts
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import Tally
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel

from .data.counts import Counts


@dataclass(frozen=True)
class Constraints:
    frozen: str | None = None  # "transitions" or "emissions"
    ties: tuple[tuple[int, ...], ...] = ()  # disjoint groups of tags that share their outgoing transitions

    def tied_mask(self, allowed: Bools) -> Bools:
        """A step that is forbidden to one tag of a group is forbidden to all."""
        allowed = allowed.copy()
        for group in self.ties:
            allowed[list(group)] = allowed[list(group)].all(axis=0)
        return allowed

    def tied_start(self, transitions: Floats) -> Floats:
        transitions = transitions.copy()
        for group in map(list, self.ties):
            transitions[group] = normalise_rows(transitions[group].sum(axis=0) * (transitions[group] > 0).all(axis=0))
        return transitions

    def applied(self, new: WordModel, old: WordModel) -> WordModel:
        """An update, with what is tied tied again and what is frozen put back. Every update passes through here."""
        if self.ties and new.kind is Kind.SMOOTHED:
            # Smoothing by a tag's parts, and a word's own transitions, would untie the rows.
            new = replace(
                new, transitions=self.tied_start(new.transitions), next_tag_counts=None, lexicalised_trigram_counts=None
            )
        if self.frozen == "emissions":
            return replace(
                old,
                transitions=new.transitions,
                empty=new.empty,
                trigrams=new.trigrams,
                lexicalised_trigram_counts=old.lexicalised_trigram_counts if new.trigrams else None,
            )
        if self.frozen == "transitions":
            return _with_transitions_of(old, new)
        return new

    def tied_counts(self, counts: Counts) -> Counts:
        """Give each tag of a group the transition counts of the whole group."""
        if not self.ties:
            return counts
        transitions = counts.transitions.copy()
        leaders = np.arange(counts.width)
        for group in map(list, self.ties):
            transitions[group], leaders[group] = transitions[group].sum(axis=0), group[0]
        return replace(
            counts, transitions=transitions, trigrams=counts.trigrams and _tied_trigrams(counts.trigrams, leaders)
        )


def _with_transitions_of(old: WordModel, new: WordModel) -> WordModel:
    """The transitions that see words move to the new entries. Both models have the same shape classes."""
    new = replace(
        new,
        transitions=old.transitions,
        empty=old.empty,
        trigrams=old.trigrams,
        next_tag_counts=None,
        lexicalised_trigram_counts=None,
    )
    if old.next_tag_counts is None:
        return new
    own, other = old.vocabulary, new.vocabulary
    classes = np.arange(len(other.words), len(other.starts) - 1)
    words = np.append(look_up(own.words, other.ids), classes)[own.entry_words]
    moved = np.append(other.lists(new.emissions).positions(words, own.tags), len(other.tags))
    entries, tags = np.divmod(old.next_tag_counts.tally.keys, old.width)
    kept = moved[entries] >= 0
    after = Tally.of((moved[entries] * old.width + tags)[kept], old.next_tag_counts.tally.counts[kept])
    histories = old.lexicalised_trigram_counts and HistoryKeys(old.width, len(moved)).moved(
        old.lexicalised_trigram_counts.tally, moved
    )
    return replace(
        new,
        next_tag_counts=old.next_tag_counts._replace(tally=after),
        lexicalised_trigram_counts=old.lexicalised_trigram_counts._replace(tally=histories)
        if old.lexicalised_trigram_counts and histories
        else None,
    )


def _tied_trigrams(trigrams: Tally, leaders: Ints) -> Tally:
    width = len(leaders)
    previous = trigrams.keys // width % width
    pooled = Tally.of(trigrams.keys + (leaders[previous] - previous) * width, trigrams.counts)
    members = np.argsort(leaders, kind="stable")
    groups = run_starts(leaders[members])
    leader = pooled.keys // width % width
    starts, cells = ragged_take(groups, find(leaders[members][groups[:-1]], leader))
    copies = np.diff(starts)
    return Tally.of(
        np.repeat(pooled.keys - leader * width, copies) + members[cells] * width, np.repeat(pooled.counts, copies)
    )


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
