"""Suggesting a --tag-map where two tagsets name the same categories differently."""

from collections import Counter
from collections.abc import Collection, Mapping

_SHOWN = 25
_LIKELY, _SURE = 0.45, 0.75  # for a tag that nothing maps to yet, and for one that something does


def advice_on_tagsets(pairs: Mapping[tuple[str, str], float], ours: Collection[str]) -> str | None:
    """`pairs` counts the tokens that have one of our tags and one of the text's. None if they mostly share tags."""
    theirs = Counter[str]()
    for (_, tag), count in pairs.items():
        theirs[tag] += int(count)
    if 2 * sum(count for tag, count in theirs.items() if tag in ours) >= theirs.total():
        return None
    totals = Counter[str]()
    for (tag, _), count in pairs.items():
        totals[tag] += int(count)

    def likeness(pair: tuple[str, str]) -> float:
        return pairs.get(pair, 0) / (totals[pair[0]] + 1) + _likeness_of_names(*pair)

    best: dict[str, str] = {}
    candidates = [
        (our_tag, other) for our_tag in ours for other in theirs if our_tag not in theirs and other not in ours
    ]
    for our_tag, other in sorted(candidates, key=lambda pair: (-likeness(pair), pair)):
        if our_tag not in best and likeness((our_tag, other)) > (_SURE if other in best.values() else _LIKELY):
            best[our_tag] = other
    lines = "; ".join(f"{our_tag} → {other}" for our_tag, other in sorted(best.items())[:_SHOWN])
    examples = f", for pairs such as {lines}" if lines else ""
    return f"to match them, give --tag-map a file of two tab-separated columns{examples}"


def _likeness_of_names(name: str, short: str) -> float:
    name, short = name.casefold(), short.casefold()
    if name == short or sorted(short) == sorted(word[0] for word in name.split()):
        return 0.8
    return 0.5 if name.startswith(short) else 0.2 * (name[0] == short[0] and set(short) <= set(name))
