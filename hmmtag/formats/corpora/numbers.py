"""The numbers in a table's cells."""

import math
import re

from hmmtag import limits

_MISSING = ("", "na", "n/a", "nan", "#n/a", "null")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _plain(cell: str, decimal_comma: bool) -> str:
    return (cell.replace(",", ".") if decimal_comma else cell).replace("\u2212", "-")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell, True)))


def number(cell: str, decimal_comma: bool) -> float:
    """NaN for a missing value, and infinity for a fault. Beside decimal commas, a point may mark thousands."""
    if _NUMBER.fullmatch(text := _plain(cell, decimal_comma)) and not (decimal_comma and "." in cell):
        return value if abs(value := float(text)) <= limits.MEASUREMENT else math.inf
    return math.nan if cell.lower() in _MISSING else math.inf


def fault_in(cell: str) -> str:
    too_large = is_number(cell) and abs(float(_plain(cell, True))) > limits.MEASUREMENT
    return f"over the limit of {limits.MEASUREMENT:g}" if too_large else "not a plain number"


def doubtful_thousands(cells: list[str], separator: str) -> str | None:
    """A cell whose mark may part thousands as well as decimals, if no other cell of the column settles it."""
    marked = [cell for cell in cells if "," in cell or ("." in cell and separator == ";")]
    if not marked or not all(map(_THOUSANDS.fullmatch, marked)):
        return None
    return marked[0] if separator == "," or any(re.fullmatch(r"[-+]?\d{1,3}", cell) for cell in cells) else None
