"""Tokens that stand for several words, as Portuguese `do` does for `de o`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .words import lower_case, plain_form

Parts = tuple[str, ...]


class Analysis(NamedTuple):
    parts: Parts
    share: float  # of the form's tokens that were split


def key_of(token: str) -> str:
    return lower_case(plain_form(token))


@dataclass(frozen=True, eq=False, repr=False)
class Multiwords:
    """All are in plain lower case. A clitic's key is its spelling within the token, hyphen and all."""

    forms: Mapping[str, Analysis]
    endings: Mapping[str, Parts]
    beginnings: Mapping[str, Parts]

    @cached_property
    def _longest(self) -> int:
        return max(map(len, [*self.endings, *self.beginnings]), default=0)

    @cached_property
    def _clitics(self) -> tuple[Parts, Parts]:
        return tuple(self.endings), tuple(self.beginnings)

    def added_to(self, earlier: "Multiwords") -> "Multiwords":
        return Multiwords(
            dict(sorted({**earlier.forms, **self.forms}.items())),
            {**earlier.endings, **self.endings},
            {**earlier.beginnings, **self.beginnings},
        )

    def beside(self, has_lattice: bool) -> "Multiwords":
        """A lattice takes the place of the rules for clitics."""
        return Multiwords(self.forms, {}, {}) if has_lattice else self

    def analyse(self, token: str, is_known: Callable[[str], object]) -> Analysis | None:
        """The words of a token, in its own spelling where they are parts of it."""
        key = key_of(token)
        if found := self.forms.get(key) or self._with_clitic(key, is_known):
            return found._replace(parts=_spelled_as(token, key, found.parts))
        return None

    def _with_clitic(self, key: str, is_known: Callable[[str], object]) -> Analysis | None:
        """A clitic that no mark sets off needs a known host."""
        if not (key.endswith(self._clitics[0]) or key.startswith(self._clitics[1])):
            return None
        for size in range(min(self._longest, len(key) - 1), 0, -1):
            if clitics := self.endings.get(spelling := key[-size:]):
                host = key[:-size]
                inner = None if host.isalpha() else self.forms.get(host)
                parts = (*(inner.parts if inner else [host]), *clitics)
            elif clitics := self.beginnings.get(spelling := key[:size]):
                host, parts = key[size:], (*clitics, key[size:])
            else:
                continue
            if host[0].isalnum() and host[-1].isalnum() and (not spelling.isalpha() or is_known(host)):
                return None if is_known(key) else Analysis(parts, 1.0)
        return None


def _spelled_as(token: str, key: str, parts: Parts) -> Parts:
    spelled, position = [], 0
    for part in parts:
        start = key.find(part, position, position + len(part) + 1) if len(key) == len(token) else -1
        if start >= 0:
            position = start + len(part)
            spelled.append(token[start:position])
        elif token.isupper() and len(token) > 1:
            spelled.append(part.upper())
        else:
            spelled.append(part.capitalize() if token[0].isupper() and not spelled else part)
    return tuple(spelled)
