"""Telling a dictionary's affixes and bound stems, which it marks with a hyphen, from its words."""

import re
from collections import defaultdict
from collections.abc import Container
from statistics import mean
from typing import NamedTuple

from hmmtag.common.entries import Entries, add_entries

_MARKS = "-=‐‑–"
_BOUND = re.compile(rf"(?!-[LR].B-$)([{_MARKS}]?)(?=['’ʼ]?[^\W\d_])([^{_MARKS}\s]+)([{_MARKS}]?)")
_AFFIX_TAG = re.compile(r"(?i)aff|suf|pref|[ps]fx|infix|clit|deriv|infl|:")
_FEWEST_STEMS, _STEM_LETTERS, _STEM_SHARE = 10, 4, 0.1  # a tag's entries; their mean length, or their share of the list


class BoundEntries(NamedTuple):
    affixes: Entries
    stems: Entries  # such as the verbs of a Bantu language

    def affix_spellings(self) -> list[str]:
        return sorted({re.sub(f"[{_MARKS}]", "-", word) for word in self.affixes if word.strip(_MARKS) != word[1:-1]})

    def removed_from(self, entries: Entries) -> Entries:
        """The stems stay, without their marks."""
        words = dict(entries)
        for word in (*self.affixes, *self.stems):
            del words[word]
        add_entries(words, ((word.strip(_MARKS), entry) for word, entry in self.stems.items()))
        return words


def bound_entries(entries: Entries, tokens: Container[str]) -> BoundEntries:
    """An entry that the text has as a token is a word, whatever it looks like."""
    marked = (word for word in entries if word[0] in _MARKS or word[-1] in _MARKS)
    bound = {word: entries[word] for word in marked if _BOUND.fullmatch(word) and word not in tokens}
    lengths = defaultdict(list)
    for word, entry in bound.items():
        for tag in entry:
            lengths[tag].append(len(word.strip(_MARKS)))
    of_stems = {
        tag
        for tag, sizes in lengths.items()
        if len(sizes) >= _FEWEST_STEMS
        and not _AFFIX_TAG.search(tag)
        and (mean(sizes) >= _STEM_LETTERS or len(sizes) >= _STEM_SHARE * len(entries))
    }
    stems: Entries = {
        word: kept for word, entry in bound.items() if (kept := {tag: entry[tag] for tag in entry if tag in of_stems})
    }
    return BoundEntries({word: entry for word, entry in bound.items() if word not in stems}, stems)
