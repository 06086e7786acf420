"""The headword of a word that has no link: one that the dictionary lacks, or one whose stem changes."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from hmmtag.model.words.headwords.headwords import Change

from ._paradigms import AttestedForms, HeadwordSpelling, Neighbours

Ends = tuple[str, str]  # some letters at the front of a word, and some at its back
Rules = dict[Ends, dict[Ends, float]]  # P(rule | headword), by what the rule adds and then by what it removes

UNCHANGED = ("", "")

_MOST_SPELLINGS = 3000  # of a tag's headwords, to learn how they are spelt from

# Rules
_SHORTEST_STEM = 2
_LONGEST_ADDED = 12
_MOST_FRONT_CUT = 2
_MOST_BACK_CUT = 4
_LEAST_COUNT = 1.2
_DISCOUNT = 0.8
_PSEUDO_COUNT = 1
_UNCHANGED_COUNT = 2  # so that a word can always be its own headword
_JOINTS = 60  # that are combined with every ending
_JOINT_GROWTH = 1  # a joint adds at most this many letters more than it removes
_SUPPORTING_RULES = 20  # the commonest, by which a headword's other forms are looked for
_SUPPORT_ODDS = 4  # for each of those that the text has

# Edits of one letter in a stem
_FIRST_EDIT = 5e-3  # the probability of any edit, before they are counted
_UNSEEN_EDIT = 5e-6
_EDIT_WEIGHT = 3
_MOST_EDIT_EXAMPLES = 1000  # unlinked words
_MOST_EDITED = 50_000  # headwords; a larger dictionary has a neighbour for any string


class Example(NamedTuple):
    """A form that the text has, as the changes that make it from its headword."""

    headword: str
    front: Change
    back: Change
    weight: float


def best_shares(scores: Mapping[str, float], most: int) -> dict[str, float]:
    total = sum(scores.values()) or 1
    return {key: scores[key] / total for key in sorted(scores, key=scores.__getitem__, reverse=True)[:most]}


class Paradigms:
    """One tag's rules, applied backwards. A headword scores P(headword) P(rule | headword) (1 + support)."""

    def __init__(
        self, examples: list[Example], headwords: list[str], forms: Iterable[str], unlinked: list[str], odds: float
    ) -> None:
        """Learn the rules from `examples`, and the edits that stems undergo from the `unlinked` words.

        `forms` are the words of the text, and `odds` are those against a headword's being listed.
        """
        stride = len(headwords) // _MOST_SPELLINGS + 1
        self._spelling = HeadwordSpelling(headwords[::stride])
        self._neighbours = Neighbours(headwords if len(headwords) <= _MOST_EDITED else ())
        self._listed_probability = 1 / odds / len(headwords)
        self._rules = _fit_rules(examples)
        shares = ((share, added, removed) for added, rules in self._rules.items() for removed, share in rules.items())
        commonest = heapq.nlargest(_SUPPORTING_RULES, shares)
        self._attested = AttestedForms(forms, [(*added, *removed) for _, added, removed in commonest])

        # One step of EM, from equal probabilities. Each edit loses a count, so that one word cannot establish it.
        self._edits = defaultdict[Change, float](lambda: _FIRST_EDIT)
        counts = self._expected_edits(unlinked[:_MOST_EDIT_EXAMPLES])
        self._edits = defaultdict(lambda: _UNSEEN_EDIT)
        for edit, count in counts.items():
            self._edits[edit] += _EDIT_WEIGHT * max(count - 1, 0) / (len(examples) + 1)

    def headwords(self, word: str, most: int) -> dict[str, float]:
        """Return the likeliest headwords, each with its probability."""
        totals = defaultdict[str, float](float)
        for headword, _, score in self._analyses(word):
            totals[headword] += score
        return best_shares(totals, most)

    def _expected_edits(self, words: list[str]) -> dict[Change, float]:
        counts = defaultdict[Change, float](float)
        for word in words:
            if not any(map(self._neighbours.of, self._rules_undone(word))):  # most have none, and scoring is slow
                counts[UNCHANGED] += 1
                continue
            analyses = list(self._analyses(word))
            total = sum(score for _, _, score in analyses)
            for _, edit, score in analyses:
                counts[edit] += score / total
        return counts

    def _analyses(self, word: str) -> Iterator[tuple[str, Change, float]]:
        """Yield each possible headword with the edit in its stem and a score. Only a listed one can have an edit."""
        for headword, share in self._rules_undone(word).items():
            support = 1 + _SUPPORT_ODDS * self._attested.count(headword, word)
            yield headword, UNCHANGED, share * self._spelling.probability(headword) * support
            for listed, edit in self._neighbours.of(headword).items():
                yield listed, edit, share * self._listed_probability * self._edits[edit]

    def _rules_undone(self, word: str) -> dict[str, float]:
        """Return the strings from which some rule makes the word, each with P(word | it)."""
        shares = defaultdict[str, float](float)
        starts = min(len(word) - _SHORTEST_STEM + 1, _LONGEST_ADDED)
        for start in range(starts or 1):  # a word of one letter is its own stem
            first_end = max(min(start + _SHORTEST_STEM, len(word)), len(word) - _LONGEST_ADDED)
            for end in range(first_end, len(word) + 1):
                added = word[:start], word[end:]
                for (front, back), share in self._rules.get(added, {}).items():
                    shares[front + word[start:end] + back] += share
        return shares


def _fit_rules(examples: list[Example]) -> Rules:
    """Estimate each rule by absolute discounting, among the headwords that have the letters that it removes."""
    counts = defaultdict[tuple[Change, Change], float](float)
    counts[UNCHANGED, UNCHANGED] = _UNCHANGED_COUNT
    eligible = defaultdict[Ends, float](float)
    for headword, front, back, weight in examples:
        counts[front, back] += weight
        for removed in _possible_removals(headword):
            eligible[removed] += weight

    rules = defaultdict[Ends, dict[Ends, float]](lambda: defaultdict(float))
    for ((front_removed, front_added), (back_removed, back_added)), count in counts.items():
        if count > _LEAST_COUNT:
            removed = front_removed, back_removed
            rules[front_added, back_added][removed] += (count - _DISCOUNT) / (eligible[removed] + _PSEUDO_COUNT)
    _add_joined_rules(rules, counts, eligible)
    return dict(rules)


def _possible_removals(headword: str) -> set[Ends]:
    fronts = [(headword[:size], "") for size in range(1, _MOST_FRONT_CUT + 1)]
    backs = [("", headword[-size:]) for size in range(1, _MOST_BACK_CUT + 1)]
    return {UNCHANGED, *fronts, *backs}


def _add_joined_rules(rules: Rules, counts: dict[tuple[Change, Change], float], eligible: dict[Ends, float]) -> None:
    """Let what happens to a stem before one ending happen before the others too.

    Such a change is a *joint*: -y → -ied is the joint -y → -i and the ending -ed, which suggests -y → -ier.
    """
    endings = {
        back: by_removal[UNCHANGED]
        for (front, back), by_removal in rules.items()
        if back and not front and UNCHANGED in by_removal
    }
    joints = defaultdict[Change, float](float)
    for (front, (removed, added)), count in counts.items():
        if front != UNCHANGED:
            continue
        shortest = 0 if removed else 1  # a joint must change something
        longest = min(len(added) - 1, len(removed) + _JOINT_GROWTH)
        for size in range(shortest, longest + 1):
            if added[size:] in endings:
                joints[removed, added[:size]] += count / (eligible["", removed] + _PSEUDO_COUNT)
    for removed, added in heapq.nlargest(_JOINTS, joints, key=joints.__getitem__):
        for ending, share in endings.items():
            rules["", added + ending]["", removed] += joints[removed, added] * share
