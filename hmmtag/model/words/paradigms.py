"""The headword of a word that has no link: one that the dictionary lacks, or one whose stem changes."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator

Change = tuple[str, str]  # what a rule removes, and what it adds
Example = tuple[str, Change, Change, float]  # a headword, the changes at its front and back, and a weight
UNCHANGED = ("", "")
_DOUBLED = "\n"
_FIRST_EDIT, _UNSEEN_EDIT, _EDIT_WEIGHT = 5e-3, 5e-6, 3
_MOST_EDITED = 50_000  # headwords; a larger dictionary has a neighbour for any string
_LONGEST_ADDED, _JOINTS = 12, 60
_CONTEXT = 3  # letters
_MOST_EXAMPLES = 3000  # of a tag's headwords
_SPELLING_STRENGTH = 8
_LEAST_COUNT, _DISCOUNT, _PSEUDO_COUNT = 1.2, 0.8, 1
_SUPPORTING_RULES, _SUPPORT_ODDS = 20, 4  # for each other form of the headword that the text has


class _Spelling:
    """P(headword | tag), a letter at a time from its end."""

    def __init__(self, words: Iterable[str]) -> None:
        self._counts, self._totals = Counter[str](), Counter[str]()
        for text in (f"\n{word}\t" for word in words):
            pieces = [
                text[at : at + size] for size in range(1, _CONTEXT + 2) for at in range(len(text) - max(size, 2) + 1)
            ]
            self._counts.update(pieces)
            self._totals.update(piece[1:] for piece in pieces)

    def probability(self, word: str) -> float:
        text, result, strength = f"\n{word}\t", 1.0, _SPELLING_STRENGTH
        for at in range(len(text) - 1):
            letter = 1 / 30
            for end in range(at + 1, min(at + _CONTEXT + 1, len(text)) + 1):
                letter = (self._counts[text[at:end]] + strength * letter) / (
                    self._totals[text[at + 1 : end]] + strength
                )
            result *= letter
        return result


class _Neighbours:
    """The headwords that are one edit from a string, found by the strings that a deletion leaves of both."""

    def __init__(self, headwords: Iterable[str]) -> None:
        self._index = defaultdict[str, list[tuple[str, int]]](list)
        for word in headwords:
            for at in range(len(word) + 1):  # the last deletes nothing
                self._index[word[:at] + word[at + 1 :]].append((word, at))

    def __call__(self, text: str) -> dict[str, Change]:
        """Each with the letter that it loses and the one that it gains. A doubled letter is its own kind of gain."""
        found = {}
        for at in range(len(text) + 1):
            for word, place in self._index.get(text[:at] + text[at + 1 :], ()):
                lost, gained = word[place : place + 1], text[at : at + 1]
                if not lost or not gained or (place == at and lost != gained):
                    found[word] = (
                        ("", _DOUBLED) if not lost and gained and text[at - 1 : at] == gained else (lost, gained)
                    )
        return found


class Paradigms:
    """One tag's rules, applied backwards. A headword scores P(headword) P(rule | headword) (1 + support)."""

    def __init__(
        self, examples: list[Example], headwords: list[str], forms: Container[str], unlinked: list[str], odds: float
    ) -> None:
        """`unlinked` words show which edits stems undergo. `odds` are those against a headword's being listed."""
        self._spelling, self._forms = _Spelling(headwords[:: len(headwords) // _MOST_EXAMPLES + 1]), forms
        self._rules, self._neighbours = (
            _rules(examples),
            _Neighbours(headwords if len(headwords) <= _MOST_EDITED else ()),
        )
        shares = ((share, added, removed) for added, rules in self._rules.items() for removed, share in rules.items())
        self._commonest = heapq.nlargest(_SUPPORTING_RULES, shares)
        self._listed, self._edits = 1 / odds / len(headwords), defaultdict[Change, float](lambda: _FIRST_EDIT)
        counts = defaultdict[Change, float](float)
        for word in unlinked[: _MOST_EXAMPLES // 3]:
            scores = list(self._scores(word))
            total = sum(score for _, _, score in scores)
            for _, edit, score in scores:
                counts[edit] += score / total
        self._edits = defaultdict(lambda: _UNSEEN_EDIT)
        for edit, count in counts.items():
            self._edits[edit] += _EDIT_WEIGHT * max(count - 1, 0) / (len(examples) + 1)

    def _support(self, headword: str, word: str) -> int:
        """How many other words of the text could be forms of it."""
        forms = {
            front + headword[len(cut) : len(headword) - len(end)] + back
            for _, (front, back), (cut, end) in self._commonest
            if headword.startswith(cut) and headword.endswith(end)
        }
        return sum(form in self._forms for form in forms - {word})

    def _scores(self, word: str) -> Iterator[tuple[str, Change, float]]:
        """Headwords that are unlisted, or listed with an edit in the stem."""
        shares = defaultdict[str, float](float)
        for start in range(min(len(word) - 1, _LONGEST_ADDED) or 1):
            for end in range(max(min(start + 2, len(word)), len(word) - _LONGEST_ADDED), len(word) + 1):
                for (front, back), share in self._rules.get((word[:start], word[end:]), {}).items():
                    shares[front + word[start:end] + back] += share
        for headword, share in shares.items():
            support = 1 + _SUPPORT_ODDS * self._support(headword, word)
            yield headword, UNCHANGED, share * self._spelling.probability(headword) * support
            for listed, edit in self._neighbours(headword).items():
                yield listed, edit, share * self._listed * self._edits[edit]

    def headword(self, word: str) -> str:
        totals = defaultdict[str, float](float)
        for headword, _, score in self._scores(word):
            totals[headword] += score
        return max(totals, key=totals.__getitem__, default=word)


def _rules(examples: list[Example]) -> dict[tuple[str, str], dict[tuple[str, str], float]]:
    """P(rule | headword), by what it adds at both ends, and then by what it removes."""
    counts, eligible = defaultdict[tuple[Change, Change], float](float), defaultdict[tuple[str, str], float](float)
    counts[UNCHANGED, UNCHANGED] = 2
    for headword, front, back, weight in examples:
        counts[front, back] += weight
        for ends in {UNCHANGED, (headword[:1], ""), (headword[:2], ""), *(("", headword[-n:]) for n in range(1, 5))}:
            eligible[ends] += weight
    rules = defaultdict[tuple[str, str], dict[tuple[str, str], float]](lambda: defaultdict(float))
    for (front, back), count in counts.items():
        if count > _LEAST_COUNT:
            rules[front[1], back[1]][front[0], back[0]] += (count - _DISCOUNT) / (
                eligible[front[0], back[0]] + _PSEUDO_COUNT
            )
    # What stands before a common ending may stand before the others too.
    endings = {
        back: by_removal[UNCHANGED]
        for (front, back), by_removal in rules.items()
        if back and not front and UNCHANGED in by_removal
    }
    joints = defaultdict[Change, float](float)
    for (front, (removed, added)), count in counts.items():
        for cut in range(not removed, min(len(added), len(removed) + 2) if front == UNCHANGED else 0):
            if added[cut:] in endings:
                joints[removed, added[:cut]] += count / (eligible["", removed] + _PSEUDO_COUNT)
    for removed, added in heapq.nlargest(_JOINTS, joints, key=joints.__getitem__):
        for ending, share in endings.items():
            rules["", added + ending]["", removed] += joints[removed, added] * share
    return dict(rules)
