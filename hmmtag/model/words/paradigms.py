"""The headword of a word whose entry the dictionary lacks."""

from collections import Counter, defaultdict
from collections.abc import Iterable

Change = tuple[str, str]  # what a rule removes, and what it adds
UNCHANGED = ("", "")
_CONTEXT = 3  # letters
_MOST_EXAMPLES = 3000  # of a tag's headwords
_SPELLING_STRENGTH = 20
_LEAST_COUNT, _DISCOUNT, _ELIGIBLE_PSEUDO_COUNT = 1.2, 0.8, 5
_SUPPORTING_RULES, _SUPPORT_ODDS = 20, 10  # for each other form of the headword that the text has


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


class Paradigms:
    """One tag's rules, applied backwards. A headword scores P(headword) P(rule | headword) (1 + support)."""

    def __init__(
        self, examples: list[tuple[str, Change, Change, float]], headwords: list[str], forms: set[str]
    ) -> None:
        """Each example is a headword, the changes at its front and back, and a weight."""
        self._spelling, self._forms = _Spelling(headwords[:: len(headwords) // _MOST_EXAMPLES + 1]), forms
        counts, eligible = defaultdict[tuple[Change, Change], float](float), defaultdict[tuple[str, str], float](float)
        for headword, front, back, weight in examples:
            counts[front, back] += weight
            for ends in {
                ("", ""),
                *((headword[:size], "") for size in (1, 2)),
                *(("", headword[-size:]) for size in range(1, 5)),
            }:
                eligible[ends] += weight
        self._rules = defaultdict[tuple[str, str], list[tuple[str, str, float]]](list)  # by what they add
        counts[UNCHANGED, UNCHANGED] += 2
        for (front, back), count in counts.items():
            if count > _LEAST_COUNT:
                share = (count - _DISCOUNT) / (eligible[front[0], back[0]] + _ELIGIBLE_PSEUDO_COUNT)
                self._rules[front[1], back[1]].append((front[0], back[0], share))
        shares = ((share, added, removed) for added, rules in self._rules.items() for *removed, share in rules)
        self._commonest = sorted(shares, reverse=True)[:_SUPPORTING_RULES]

    def _support(self, headword: str, word: str) -> int:
        """How many other words of the text could be forms of it."""
        forms = {
            front + headword[len(cut) : len(headword) - len(end)] + back
            for _, (front, back), (cut, end) in self._commonest
            if headword.startswith(cut) and headword.endswith(end)
        }
        return len(forms & self._forms - {word})

    def headword(self, word: str) -> str:
        scores = defaultdict[str, float](float)
        for start in range(len(word) - 1):
            for end in range(start + 2, len(word) + 1):
                for front, back, share in self._rules.get((word[:start], word[end:]), ()):
                    scores[front + word[start:end] + back] += share

        def score(headword: str) -> float:
            return (
                scores[headword]
                * self._spelling.probability(headword)
                * (1 + _SUPPORT_ODDS * self._support(headword, word))
            )

        return max(scores, key=score) if len(scores) > 1 else word
