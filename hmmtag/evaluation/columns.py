"""Accuracy by column of CoNLL-U and by feature, for tags that are categories with features."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from hmmtag.common.compound_tags import CompoundTag, are_compound
from hmmtag.common.tag_columns import values_of


def part_figures(pairs: Mapping[tuple[str, str], int], columns: Sequence[str]) -> dict[str, Any]:
    """`pairs` counts each gold tag with its predicted one. A feature is scored where either of the two has it."""
    total = sum(pairs.values())
    has_features = "feats" in columns or are_compound({tag for pair in pairs for tag in pair})
    if len(columns) == 1 and not has_features:
        return {}
    by_column, right, had = Counter[str](), Counter[str](), Counter[str]()
    for pair, count in pairs.items():
        gold, found = (_columns(tag, columns) for tag in pair)
        by_column.update({name: count * (gold[name] == found[name]) for name in gold})
        gold, found = (_features(tag) for tag in pair)
        for name in gold.keys() | found.keys() if has_features else ():
            had[name] += count
            right[name] += count * (gold.get(name) == found.get(name))
    return {
        "columns": {name: count / total for name, count in by_column.items()},
        "features": {name: right[name] / had[name] for name in sorted(had, key=lambda name: (-had[name], name))},
    }


def _columns(tag: str, columns: Sequence[str]) -> dict[str, str]:
    if len(columns) == 1:
        return {"category": CompoundTag.of(tag).category}
    values = values_of(tag, columns)
    return {name: "|".join(sorted(value.split("|"))) if name == "feats" else value for name, value in values.items()}


def _features(tag: str) -> dict[str, str]:
    """Return each feature's value. One such as `sg` is its own name."""
    pairs = (feature.partition("=") for feature in CompoundTag.of(tag).features)
    return {name: value for name, _, value in pairs if name != "XPOS"}
