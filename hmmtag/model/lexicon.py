"""The tags that words are allowed to take."""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from hmmtag.arrays import starts_of
from hmmtag.text import canonical

from .sparse import TagLists

# With this many words listed in two cases, a lexicon is taken to list every spelling apart.
_CASED_PAIRS = 20


class Lexicon:
    """For each listed word, its tags and how often each was seen; zero where the list gives no count."""

    def __init__(self, sources: Iterable[Mapping[str, Mapping[str, float]]]) -> None:
        self.entries: dict[str, dict[str, float]] = {}
        for source in sources:
            for word, counts in source.items():
                entry = self.entries.setdefault(canonical(word), {})
                for tag, count in counts.items():
                    entry[tag] = entry.get(tag, 0.0) + count

    @cached_property
    def tags(self) -> set[str]:
        return {tag for entry in self.entries.values() for tag in entry}

    @cached_property
    def covers_case(self) -> bool:
        """Whether the entry for `the` also binds `The` and `THE` when they have none of their own."""
        pairs = sum(word != word.lower() and word.lower() in self.entries for word in self.entries)
        return pairs < max(_CASED_PAIRS, len(self.entries) / 100)

    def words_with(self, tags: Container[str]) -> list[str]:
        """The words that have any of these tags, sorted, so that the order of a file's lines changes nothing."""
        return sorted(word for word, entry in self.entries.items() if any(tag in tags for tag in entry))

    def digest(self) -> str:
        """The SHA-256 of the entries, whatever their layout and order."""
        import hashlib

        lines = (f"{word}\t{sorted(self.entries[word].items())!a}\n" for word in sorted(self.entries))
        return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()

    def entry(self, word: str) -> Mapping[str, float]:
        return self.entries.get(word) or (self.covers_case and self.entries.get(word.lower())) or {}

    def tag_lists(self, words: Sequence[str], tag_ids: Mapping[str, int]) -> TagLists:
        """Each word's listed tags that are among `tag_ids`, with their counts."""
        rows = [
            sorted([(tag_ids[t], count) for t, count in self.entry(word).items() if t in tag_ids]) for word in words
        ]
        cells = np.array([cell for row in rows for cell in row], np.float64).reshape(-1, 2)
        return TagLists(starts_of(list(map(len, rows))), cells[:, 0].astype(np.int32), cells[:, 1].copy())
