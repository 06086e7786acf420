"""Plain-text tables that line up in a terminal, in any script, and fit its width."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from contextvars import ContextVar

from hmmtag.common.text import printable

# The columns of the terminal that tables are written to. Files and pipes get whole lines.
terminal_width: ContextVar[int | None] = ContextVar("terminal_width", default=None)

_GAP = 2
_NARROWEST = 10  # a column is never cut to less
_LONG_LABEL = 30
_FEATURE_NAME = re.compile(r"\|[^|=]+=(?!Yes\b)|(?<=\w)=Yes\b")


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.category(c) in ("Mn", "Me", "Cf") else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def clipped(text: str, width: int, keep_end: bool = False) -> str:
    """The text, or as much of it as fits beside an ellipsis."""
    if width_of(text) <= width:
        return text
    used = kept = 0
    for character in reversed(text) if keep_end else text:
        if (used := used + width_of(character)) >= width:
            break
        kept += 1
    return "…" + text[len(text) - kept :] if keep_end else text[:kept] + "…"


def labeller(tags: Collection[str]) -> Callable[[str], str]:
    """One style for a whole tagset: if any tag is long, NOUN|Case=Nom|Number=Sing is NOUN|Nom|Sing throughout."""
    short = {tag: _FEATURE_NAME.sub(lambda found: "|" * found[0].endswith("="), as_shown(tag)) for tag in tags}
    if max(map(len, tags), default=0) <= _LONG_LABEL or len(set(short.values())) < len(short):
        return as_shown
    return lambda tag: short.get(tag, tag)


def as_shown(tag: str) -> str:
    """A tag without features is just its category."""
    return tag.removesuffix("|_") or tag


def table(rows: Sequence[Sequence[str]], alignment: str, indent: str = "") -> str:
    """`alignment` has an l or an r for each column; its last letter serves any further ones.

    To fit a terminal, the widest columns of text wrap onto further lines.
    """
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width_of, column)) for column in zip(*rows, strict=True)]
    sides = alignment.ljust(len(widths), alignment[-1])
    excess = len(indent) + sum(widths) + _GAP * (len(widths) - 1) - (terminal_width.get() or 1 << 30)
    texts = [column for column in range(len(widths)) if sides[column] == "l"]
    while excess > 0 and texts and widths[widest := max(texts, key=widths.__getitem__)] > _NARROWEST:
        widths[widest], excess = widths[widest] - 1, excess - 1
    lines = []
    for row in rows:
        pieces = [_wrapped(cell, width) for cell, width in zip(row, widths, strict=True)]
        for line in range(max(map(len, pieces))):
            cells = [wrapped[line] if line < len(wrapped) else "" for wrapped in pieces]
            gaps = [" " * (width - width_of(cell)) for cell, width in zip(cells, widths, strict=True)]
            padded = [
                gap + cell if side == "r" else cell + gap for cell, gap, side in zip(cells, gaps, sides, strict=False)
            ]
            lines.append((indent + (" " * _GAP).join(padded)).rstrip() + "\n")
    return "".join(lines)


def _wrapped(text: str, width: int) -> list[str]:
    """Lines that break after a space or between a tag's parts, where they can."""
    lines = []
    while width_of(text) > width:
        fitting = clipped(text, width + 1)[:-1] if width_of(text) > width + 1 else text[:-1]
        cut = max(fitting.rfind(" "), fitting.rfind("|")) + 1 or max(1, len(fitting))
        lines.append(text[:cut].rstrip())
        text = text[cut:]
    return [*lines, text]


def section(title: str, rows: Sequence[Sequence[str]], alignment: str) -> str:
    return table([[title]], "l") + table(rows, alignment, "  ")
