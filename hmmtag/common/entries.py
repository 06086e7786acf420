"""A word list's entries, as readers give them and lexicons hold them."""

from collections import Counter
from collections.abc import Iterable, Mapping

from .text import canonical

# A word's tags in the list's order, with their counts or zeros. Many words share one object, so none is changed.
Entry = Mapping[str, float]
Entries = dict[str, Entry]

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
        if word not in entries:
            if entry:
                entries[word] = entry
            continue
        old = entries[word]
        if (key := (id(old), id(entry))) not in sums:
            tags = list(old) if list(old) == list(entry) or not entry else sorted({*old, *entry})
            sums[key] = {tag: old.get(tag, 0.0) + entry.get(tag, 0.0) for tag in tags}, old, entry
        entries[word] = sums[key][0]


def distinct_entries(entries: Entries) -> list[tuple[Entry, int]]:
    """Each shared entry, and how many words have it."""
    uses = Counter(map(id, entries.values()))
    return [
        (entry, uses[key]) for key, entry in dict(zip(map(id, entries.values()), entries.values(), strict=True)).items()
    ]


def words_by_tag(entries: Entries) -> Counter[str]:
    counts = Counter[str]()
    for entry, words in distinct_entries(entries):
        counts.update(dict.fromkeys(entry, words))
    return counts
