"""The tags that words are allowed to take."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.common.entries import Entries, Entry, add_entries, distinct_entries, words_by_tag
from hmmtag.common.text import lower_case
from hmmtag.model.sparse import TagLists

# With this many words listed in two cases, and one in a hundred, a lexicon is taken to list every spelling apart.
_CASED_PAIRS = 20
_REVERSED_SHARE = 0.1  # of neighbouring tags
_NO_ENTRY: Entry = {}


class Lexicon:
    """For each listed word, in its canonical spelling, the tags that any of the sources gives it."""

    def __init__(self, sources: Iterable[Entries]) -> None:
        first, *others = [*sources] or [{}]
        self.entries: Entries = dict(first)
        for source in others:
            add_entries(self.entries, source.items())

    @cached_property
    def tag_sizes(self) -> Counter[str]:
        """By tag, how many words have it."""
        return words_by_tag(self.entries)

    @property
    def tags(self) -> set[str]:
        return set(self.tag_sizes)

    @cached_property
    def covers_case(self) -> bool:
        """Whether the entry for `the` binds `The` and `THE` wherever they stand, unless they have their own."""
        cased = [word for word in self.entries if not word.islower()]
        pairs = sum(word != lower_case(word) and lower_case(word) in self.entries for word in cased)
        return pairs < max(_CASED_PAIRS, len(self.entries) / 100)

    @cached_property
    def is_ranked(self) -> bool:
        """Whether the order of an entry's tags may mean something, because entries differ in it."""
        orders = Counter[tuple[str, str]]()
        for entry, words in distinct_entries(self.entries):
            if not any(entry.values()):
                orders.update(dict.fromkeys(pairwise(entry), words))
        reversed_pairs = sum(min(words, orders[second, first]) for (first, second), words in orders.items())
        return reversed_pairs > _REVERSED_SHARE * orders.total()

    def words_with(self, tags: Container[str]) -> list[str]:
        """The words that have any of these tags, sorted, so that the order of a file's lines changes nothing."""
        if all(tag in tags for tag in self.tag_sizes):
            return sorted(self.entries)
        return sorted(word for word, entry in self.entries.items() if any(tag in tags for tag in entry))

    def digest(self) -> str:
        """The SHA-256 of the entries, whatever their layout and order."""
        import hashlib

        texts = {id(entry): f"\t{sorted(entry.items())!a}\n" for entry, _ in distinct_entries(self.entries)}
        lines = [word + texts[id(self.entries[word])] for word in sorted(self.entries)]
        return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()

    def entry(self, word: str) -> Entry:
        return self.entries.get(word) or (self.covers_case and self.entries.get(lower_case(word))) or _NO_ENTRY

    def tag_lists(self, words: Sequence[str], tag_ids: Mapping[str, int]) -> TagLists:
        """Each word's listed tags that are among `tag_ids`, with their counts."""
        return lists_of(list(map(self.entry, words)), tag_ids)


def lists_of(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> TagLists:
    lists, ids = shared_lists(entries, tag_ids)
    return lists.take(ids)


def ranks_of(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> TagLists:
    """The same lists, with each tag's place in its entry, from zero."""
    ranked = {id(entry): {tag: float(rank) for rank, tag in enumerate(entry)} for entry in entries}
    return lists_of([ranked[id(entry)] for entry in entries], tag_ids)


def shared_lists(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> tuple[TagLists, Ints]:
    """The distinct entries as lists of the tags that are among `tag_ids`, and each entry's index among them."""
    distinct: dict[tuple[tuple[int, float], ...], int] = {}
    indices = {
        key: distinct.setdefault(
            tuple(sorted((tag_ids[t], n) for t, n in entry.items() if t in tag_ids)), len(distinct)
        )
        for key, entry in dict(zip(map(id, entries), entries, strict=True)).items()
    }
    cells = np.array([cell for row in distinct for cell in row], np.float64).reshape(-1, 2)
    lists = TagLists(starts_of(list(map(len, distinct))), cells[:, 0].astype(np.int32), cells[:, 1].copy())
    return lists, np.fromiter(map(indices.__getitem__, map(id, entries)), np.int32, len(entries))
