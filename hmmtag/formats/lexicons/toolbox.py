r"""The records of Toolbox, Shoebox and FLEx: `\lx word` opens one, and each `\ps tag` in it gives a tag."""

import re
from collections import Counter

from .rows import Cells, Diagnostics, Rows

_FIELD = re.compile(r"\\(\S+)[ \t]*(.*)")
_HEADWORDS = ("lx", "se")  # an entry and a subentry
_FIRST_LINES = 200


def read(lines: list[str], diagnostics: Diagnostics) -> Rows | None:
    first = [line for line in lines[:_FIRST_LINES] if line.strip()]
    tabled = all("\t" in line for line in first) and not any(line.startswith("\\ps") for line in first)
    if tabled or not any(re.match(r"\\lx[ \t]", line) for line in first):
        return None
    fields = [(row, found[1], found[2].strip()) for row, line in enumerate(lines, 1) if (found := _FIELD.match(line))]
    # FLEx writes the part of speech once for each language of analysis, as in \ps_Eng.
    markers = Counter(marker for _, marker, text in fields if text and re.fullmatch(r"ps(_\w+)?", marker))
    if not markers:
        raise diagnostics.error(None, r"holds Toolbox records without parts of speech; add a \ps line to each")
    chosen = markers.most_common(1)[0][0]
    numbers, words, cells = list[int](), list[str](), list[Cells]()
    for row, marker, text in fields:
        if marker in _HEADWORDS:
            numbers.append(row)
            words.append(text)
            cells.append(())
        elif marker == chosen and cells and text and text not in cells[-1]:
            cells[-1] += (text,)
    diagnostics.layout = f"Toolbox records, with tags from \\{chosen}"
    kept = [row for row, word in enumerate(words) if word or cells[row]]
    return Rows([numbers[row] for row in kept], [words[row] for row in kept], [cells[row] for row in kept])
