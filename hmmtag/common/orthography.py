"""A few changes of marks and letters that bring a text and a dictionary to one spelling."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple


class Change(NamedTuple):
    old: str  # one character, of a word whose letters and marks are taken apart
    new: str = ""
    kept_on: str = ""  # letters on which both sides write this mark, as on the `ć` of a language with tones


def is_mark(character: str) -> bool:
    return unicodedata.category(character) == "Mn"


def shown(text: str) -> str:
    """A mark stands on a dotted circle."""
    return "".join(f"◌{character}" if is_mark(character) else character for character in text)


@dataclass(frozen=True)
class Respelling:
    changes: tuple[Change, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.changes)

    def __call__(self, word: str) -> str:
        return self._applied(word) or word

    def of_all(self, words: Sequence[str]) -> list[str]:
        """The same as for each word alone, and far faster."""
        found = self._applied("\n".join(words)).split("\n")
        if len(found) != len(words):
            return list(map(self, words))
        return [new or word for new, word in zip(found, words, strict=True)]

    def _applied(self, text: str) -> str:
        text = unicodedata.normalize("NFD", text)
        for pattern, new in self._guarded:
            text = pattern.sub(new, text)
        return unicodedata.normalize("NFC", text.translate(self._table))

    @cached_property
    def _table(self) -> dict[int, str]:
        plain = [change for change in self.changes if not change.kept_on]
        capitals = {
            ord(old.upper()): new.capitalize() for old, new, _ in plain if old.isalpha() and len(old.upper()) == 1
        }
        return capitals | {ord(old): new for old, new, _ in plain}

    @cached_property
    def _guarded(self) -> list[tuple[Any, str]]:
        guarded = [change for change in self.changes if change.kept_on]
        if not guarded:
            return []
        import regex

        return [
            (regex.compile(rf"(?<!(?i:[{regex.escape(kept_on)}])\p{{Mn}}*){regex.escape(old)}"), new)
            for old, new, kept_on in guarded
        ]

    def __str__(self) -> str:
        dropped = [shown(old) for old, new, _ in self.changes if not new]
        parts = [f"{shown(old)} is read as {shown(new)}" for old, new, _ in self.changes if new]
        if dropped:
            more = f" and {len(dropped) - 6} more marks" if len(dropped) > 6 else ""
            parts.append(f"{' '.join(dropped[:6])}{more} {'is' if len(dropped) == 1 else 'are'} ignored")
        return ", and ".join(parts)
