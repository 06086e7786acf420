"""A word list's entries, as readers give them and lexicons hold them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Ints, distinct, run_starts
from .text import canonical

# A word's tags in the list's order, with their counts or zeros. Many words share one object, so none is changed.
Entry = Mapping[str, float]
Entries = dict[str, Entry]

ANY_WORD = "word"  # the one tag of a list that has none
ANY_NUMBER = "<num>"  # the entry that stands for every number in digits


def mapped_entry(pairs: Iterable[tuple[str, float]], tag_map: Mapping[str, str]) -> Entry:
    """An entry of these tags and counts. The tag `_` is no tag, so a map can drop one."""
    entry: dict[str, float] = {}
    for text, count in pairs:
        tag = tag_map.get(canonical(text), canonical(text))
        if tag not in ("", "_"):
            entry[tag] = entry.get(tag, 0.0) + float(count)
    return entry


def add_entries(entries: Entries, more: Iterable[tuple[str, Entry]]) -> None:
    """Merge entries in. Tags from different rows are sorted, so that the order of the rows changes nothing."""
    sums: dict[tuple[int, int], tuple[Entry, Entry, Entry]] = {}  # holding the parts keeps their ids their own
    for word, entry in more:
        if (old := entries.get(word)) is None:
            if entry:
                entries[word] = entry
            continue
        if entry.keys() < old.keys() and not any(entry.values()) and list(old) == sorted(old):
            continue
        if (key := (id(old), id(entry))) not in sums:
            tags = list(old) if list(old) == list(entry) or not entry else sorted({*old, *entry})
            sums[key] = {tag: old.get(tag, 0.0) + entry.get(tag, 0.0) for tag in tags}, old, entry
        entries[word] = sums[key][0]


def shared_entries(entries: Sequence[Entry]) -> tuple[list[Entry], Ints]:
    """The distinct objects, in order of first appearance, and each entry's index among them."""
    # An array of objects holds their addresses, and is made far sooner than one of id()s.
    addresses = np.frombuffer(np.fromiter(entries, object, len(entries)).tobytes(), np.uintp)
    ordered = np.sort(addresses)
    kinds = np.searchsorted(ordered[run_starts(ordered)[:-1]], addresses)
    firsts = np.full(kinds.max(initial=-1) + 1, len(entries))
    np.minimum.at(firsts, kinds, np.arange(len(entries)))
    return [entries[first] for first in np.sort(firsts).tolist()], np.argsort(np.argsort(firsts))[kinds]


def distinct_entries(entries: Entries) -> list[tuple[Entry, int]]:
    """Each shared entry, and how many words have it."""
    shared, kinds = shared_entries(list(entries.values()))
    return list(zip(shared, np.bincount(kinds).tolist(), strict=True))


class SortedEntries(NamedTuple):
    """A list in the order of its words, as columns. Looking up each word of a large list is slow."""

    words: list[str]
    kinds: Ints  # by word, its place in `shared`
    shared: list[Entry]

    @staticmethod
    def of(entries: Entries) -> "SortedEntries":
        words, (shared, kinds) = list(entries), shared_entries(list(entries.values()))
        order = sorted(range(len(words)), key=words.__getitem__)
        return SortedEntries(list(map(words.__getitem__, order)), kinds[order], shared)

    def changed(self, removed: Iterable[str], added: Entries) -> "SortedEntries":
        """The list with a few changes, far sooner than it could be sorted again."""
        kept = np.ones(len(self.words), bool)
        for word in (*removed, *added):
            at = bisect_left(self.words, word)
            if self.words[at : at + 1] == [word]:
                kept[at] = False
        (words, kinds, shared), new = self.where(kept), SortedEntries.of(added)
        places = [bisect_left(words, word) for word in new.words]
        for place, word in reversed(list(zip(places, new.words, strict=True))):
            words.insert(place, word)
        used, kinds = distinct(np.insert(kinds, places, new.kinds + len(shared)), len(shared) + len(new.shared))
        return SortedEntries(words, kinds, list(map([*shared, *new.shared].__getitem__, used.tolist())))

    def where(self, keep: Bools) -> "SortedEntries":
        return SortedEntries(list(compress(self.words, keep.tolist())), self.kinds[keep], self.shared)


def words_by_tag(entries: Entries) -> Counter[str]:
    counts = Counter[str]()
    for entry, words in distinct_entries(entries):
        counts.update(dict.fromkeys(entry, words))
    return counts
