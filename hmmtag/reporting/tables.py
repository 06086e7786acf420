"""Plain-text tables that line up in a terminal, in any script."""

import unicodedata
from collections.abc import Sequence

from hmmtag.common.text import printable


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.category(c) in ("Mn", "Me", "Cf") else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def table(rows: Sequence[Sequence[str]], alignment: str, indent: str = "") -> str:
    """`alignment` has an l or an r for each column; its last letter serves any further ones."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        sides = alignment.ljust(len(row), alignment[-1])
        cells = [gap + cell if side == "r" else cell + gap for cell, gap, side in zip(row, gaps, sides, strict=False)]
        lines.append((indent + "  ".join(cells)).rstrip() + "\n")
    return "".join(lines)


def section(title: str, rows: Sequence[Sequence[str]], alignment: str) -> str:
    return f"{title}\n{table(rows, alignment, '  ')}"
