"""Splitting tokens with no more than a dictionary: each is some proclitics, a host, and perhaps an enclitic.

    P(analysis) = P(proclitic 1) ... P(proclitic n) P(host) P(enclitic)

EM learns how often each clitic is used. P(host) stays fixed, or frequent tokens would become hosts of their own.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, intern, normalise_groups, segment_ids, segment_sum, starts_of

_ITERATIONS = 5
_MOST_PROCLITICS = 4
_UNLISTED_HOSTS = 0.3  # their share
_SHORTEST_UNLISTED_HOST = 3
_END_OF_HOST = 0.15  # the chance, after each letter of an unlisted one
_FIRST_PROCLITIC_SHARE, _FIRST_ENCLITIC_SHARE = 0.5, 0.1
_UNLISTED_CLITIC_WEIGHT = 0.1  # beside a listed one
_PSEUDO_COUNT = 0.02

Words = tuple[str, ...]


class BoundForms(NamedTuple):
    """A dictionary's words, without the marks that show where they are bound."""

    words: Set[str]
    proclitics: Set[str]
    enclitics: Set[str]
    open_ended: Set[str]  # of any class, which are marked as going on with something


class _Analysis(NamedTuple):
    proclitics: Words
    host: str
    enclitics: Words


def _proclitics_of(token: str, listed: Set[str], before: Words = (), has_unlisted: bool = False) -> Iterator[Words]:
    """Dictionaries lack many pronouns of one letter, so one such letter may follow a listed proclitic."""
    yield before
    for size in range(1, len(token)) if len(before) < _MOST_PROCLITICS else ():
        is_unlisted = token[:size] not in listed
        if not is_unlisted or (size == 1 and before and not has_unlisted):
            yield from _proclitics_of(token[size:], listed, (*before, token[:size]), has_unlisted or is_unlisted)


def _analyses(token: str, forms: BoundForms) -> Iterator[_Analysis]:
    """The first is the whole token."""
    for proclitics in _proclitics_of(token, forms.proclitics):
        rest = token[sum(map(len, proclitics)) :]
        for end in range(len(rest), 0, -1):
            host, ending = rest[:end], rest[end:]
            fits = not ending or ending in forms.enclitics or (len(ending) == 1 and host in forms.open_ended)
            if fits and (host in forms.words or len(host) >= _SHORTEST_UNLISTED_HOST or host == token):
                yield _Analysis(proclitics, host, (ending,) if ending else ())


class _Side:
    """The clitics on one side of the hosts, and the analyses that use each."""

    def __init__(self, by_analysis: list[Words], listed: Set[str], first_share: float) -> None:
        ids: dict[str, int] = {}
        self._clitics = intern((clitic for clitics in by_analysis for clitic in clitics), ids)
        self._users, self._size = segment_ids(starts_of(list(map(len, by_analysis)))), len(by_analysis)
        self._weights = np.array([1 if clitic in listed else _UNLISTED_CLITIC_WEIGHT for clitic in ids], float)
        self._probabilities = first_share * self._weights / max(len(listed), 1)

    def log_probabilities(self) -> Floats:
        """By analysis."""
        return segment_sum(self._users, np.log(self._probabilities)[self._clitics], self._size)

    def estimate(self, counts: Floats) -> None:
        uses = segment_sum(self._clitics, counts[self._users], len(self._weights))
        self._probabilities = (uses + _PSEUDO_COUNT * self._weights) / (counts.sum() + uses.sum())


def likeliest_splits(tokens: Mapping[str, int], forms: BoundForms) -> dict[str, Words]:
    """Return the words of each token, given how often the text has it."""
    letters = Counter("".join(tokens))
    letter_shares = {letter: (1 - _END_OF_HOST) * count / letters.total() for letter, count in letters.items()}

    def log_probability(host: str) -> float:
        as_unlisted = _UNLISTED_HOSTS * _END_OF_HOST * math.prod(map(letter_shares.__getitem__, host))
        return math.log(as_unlisted + (1 - _UNLISTED_HOSTS) / len(forms.words) * (host in forms.words))

    by_token = [list(_analyses(token, forms)) for token in tokens]
    analyses = [analysis for found in by_token for analysis in found]
    starts = starts_of(list(map(len, by_token)))
    owners, host_ids = segment_ids(starts), dict[str, int]()
    hosts = intern((analysis.host for analysis in analyses), host_ids)
    log_hosts = np.array(list(map(log_probability, host_ids)))[hosts]
    sides = (
        _Side([analysis.proclitics for analysis in analyses], forms.proclitics, _FIRST_PROCLITIC_SHARE),
        _Side([analysis.enclitics for analysis in analyses], forms.enclitics, _FIRST_ENCLITIC_SHARE),
    )
    weights = np.sqrt(np.fromiter(tokens.values(), float))  # so that a few frequent tokens cannot decide
    for _ in range(_ITERATIONS):
        scores = log_hosts + sides[0].log_probabilities() + sides[1].log_probabilities()
        scores = scores.astype(np.float32).astype(float)  # processors differ in the last bit of a logarithm
        posteriors = normalise_groups(owners, np.exp(scores - np.maximum.reduceat(scores, starts[:-1])[owners]))
        for side in sides:
            side.estimate(posteriors * weights[owners])
    best = (analyses[at] for at in np.lexsort((-scores, owners))[starts[:-1]].tolist())
    return {token: (*found.proclitics, found.host, *found.enclitics) for token, found in zip(tokens, best, strict=True)}
