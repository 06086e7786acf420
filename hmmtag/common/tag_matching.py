"""Suggesting a --tag-map where two tagsets name the same categories differently."""

from collections import Counter
from collections.abc import Collection, Mapping

_SHOWN = 25


def advice_on_tagsets(pairs: Mapping[tuple[str, str], float], ours: Collection[str]) -> str | None:
    """`pairs` counts the tokens that have one of our tags and one of the text's. None if they mostly share tags."""
    theirs = Counter[str]()
    for (_, tag), count in pairs.items():
        theirs[tag] += int(count)
    if 2 * sum(count for tag, count in theirs.items() if tag in ours) >= theirs.total():
        return None
    best: dict[str, str] = {}
    for own, other in sorted(pairs, key=lambda pair: (-pairs[pair] * (1 + _abbreviates(*pair)), pair)):
        if own not in theirs:
            best.setdefault(own, other)
    lines = "; ".join(f"{own} → {other}" for own, other in list(best.items())[:_SHOWN])
    return f"to match them, give --tag-map a file of two columns, such as: {lines}"


def _abbreviates(name: str, short: str) -> bool:
    return set(short.casefold()) <= set(name.casefold())
