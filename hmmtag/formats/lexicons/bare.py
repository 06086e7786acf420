"""A list of words without tags, perhaps each with a count. It can only show where words begin and end."""

import re

from hmmtag.common.entries import ANY_WORD, Entries, Entry
from hmmtag.common.text import canonical

from .rows import is_comment, spread

_COUNTED = re.compile(r"(.+?)[ \t]+(\d+)")
_PART_OF_ENTRY = re.compile(r"[\t,;|/×\\:(]")


def read(lines: list[str]) -> Entries | None:
    filled = [text for line in lines if (text := line.strip(" \t")) and not is_comment(line)]
    words = [found[1] if (found := _COUNTED.fullmatch(line)) else line for line in spread(filled)]
    spaced = [word for word in words if " " in word]
    tagged = 10 * len(spaced) > 9 * len(words) or 10 * sum(bool(_PART_OF_ENTRY.search(word)) for word in words) > len(
        words
    )
    if not words or tagged:
        return None
    shared: dict[str, Entry] = {}
    rows = (
        found.groups() if line[-1].isdigit() and (found := _COUNTED.fullmatch(line)) else (line, "0") for line in filled
    )
    return {canonical(word): shared.setdefault(count, {ANY_WORD: float(count[:15])}) for word, count in rows}
