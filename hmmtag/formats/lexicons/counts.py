"""Counts among a word list's tags, written in any country's way."""

import re
from collections.abc import Sequence

from .rows import Cells, Diagnostics

NUMBER = re.compile(r"[-+]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?")
_LARGEST = 1e15


def are_counted(rows: Sequence[Cells]) -> bool:
    """Numbers are counts, unless they are all that many rows have: then they name tags."""
    numbers = {cell for cell in {cell for row in set(rows) for cell in row} if NUMBER.fullmatch(cell)}
    numbered = [row for row in rows if not numbers.isdisjoint(row)] if numbers else []
    return 2 * sum(map(numbers.issuperset, numbered)) < len(numbered)


def points_mark_thousands(rows: Sequence[Cells]) -> bool:
    dotted = {cell for row in rows for cell in row if "." in cell and NUMBER.fullmatch(cell)}
    return bool(dotted) and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) for cell in dotted)


def counted_tags(cells: Cells, thousands: bool, line: int, diagnostics: Diagnostics) -> list[tuple[str, float]]:
    """Tags with the counts that follow them. A leading number is the word's total, as TnT writes it."""
    pairs: list[tuple[str, float]] = []
    total = 0.0
    for cell in cells:
        if not NUMBER.fullmatch(cell):
            pairs.append((cell, 0.0))
            continue
        count = count_in(cell.replace(".", "") if thousands else cell, line, diagnostics)
        if pairs:
            pairs[-1] = (pairs[-1][0], count)
        else:
            total = count
    return [(pairs[0][0], total)] if len(pairs) == 1 and not pairs[0][1] else pairs


def count_in(cell: str, line: int, diagnostics: Diagnostics) -> float:
    digits = re.sub(r"[' \xa0\u202f]", "", cell)
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        digits = digits.replace(",", "")
    elif "," in digits or digits.count(".") > 1:
        digits = digits.replace(".", "").replace(",", ".")
    try:
        count = float(digits)
    except ValueError:
        count = -1
    if not 0 <= count < _LARGEST:
        raise diagnostics.error(line, f"{cell[:40]!r} is not a count; write a plain number from 0 up")
    return count
