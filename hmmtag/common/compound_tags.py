"""A tag as a category with features, however it is written: `NOUN|Case=Acc`, `<n><f><sg>`, `N;ACC;SG`, `N Sg Acc`."""

import re
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

_FEWEST_TAGS = 40  # fewer are not worth taking apart
_TAGS_A_CATEGORY = 2  # at least, on average
_JOINED = "+"  # between the tags of a word's parts, as in `<pr>+<det><def>`
# As dictionaries write them: `Noun, common`, `verb: irregular`, `n.masc`, `pron:dem`.
_DESCRIBED = re.compile(r"([^\W\d][^,:|;<>=]*)[,:] \S|([a-z]+\d?)[.:][a-z][\w.:]*$")
_SEPARATORS = re.compile(r"[|; <>]")


class CompoundTag(NamedTuple):
    category: str
    features: tuple[str, ...]  # those of a later part of the word start with `+`

    @staticmethod
    @cache
    def of(tag: str) -> "CompoundTag":
        if described := _DESCRIBED.match(tag):
            head = described[1] or described[2]
            details = tuple(re.split(r"[,:] " if described[1] else r"[.:]", tag)[1:])
            return CompoundTag(f"{head} proper" if {"proper", "prop"} & set(details) else head, details)
        if not _SEPARATORS.search(tag):  # as Giella writes `N+Sg+Acc`
            items = tag.split(_JOINED)
            parts = [_category_first([item for item in items if item])] if items[0] else []
        else:
            texts = [tag] if "=" in tag or ";" in tag else tag.split(_JOINED)  # in `N;IN+ESS` it joins two features
            split = ([item for item in _SEPARATORS.split(text) if item not in ("", "_")] for text in texts)
            parts = [_category_first(items) for items in split if items]
        if not parts:
            return CompoundTag(tag, ())
        marked = (_JOINED * bool(place) + item for place, items in enumerate(parts) for item in items[1:])
        return CompoundTag(_JOINED.join(items[0] for items in parts), tuple(marked))


def _category_first(items: list[str]) -> list[str]:
    """In Giella, `Ex/V Der/NomAg N` is a noun that was derived from a verb, and `N Prop` is a name."""
    if items[0].startswith("Ex/"):
        derivations = [at for at, item in enumerate(items[:-1]) if item.startswith("Der/")]
        place = derivations[-1] + 1 if derivations else 0
        items = [items[place], *items[:place], *items[place + 1 :]]
    return ["Prop", "N", *items[2:]] if items[:2] == ["N", "Prop"] else items


def are_described(tags: Collection[str]) -> bool:
    """Whether a fair share of the tags give their features in words, as `Noun, common, masculine` does."""
    return 4 * sum(bool(_DESCRIBED.match(tag)) for tag in tags) >= max(len(tags), 1)


def are_compound(tags: Collection[str]) -> bool:
    """Whether a tagset is of categories with features, and is either large or described so in words."""
    categories = {CompoundTag.of(tag).category for tag in tags}
    if are_described(tags):
        return len(tags) > len(categories)
    return len(tags) >= max(_FEWEST_TAGS, _TAGS_A_CATEGORY * len(categories))


def parts_of(tag: str) -> frozenset[str]:
    """Return whatever a tag may share with others: its category and features, or the pieces of `B-NP` and `at-hl`."""
    if tag.startswith("<") or (" " in tag and "=" not in tag):
        category, features = CompoundTag.of(tag)
        return frozenset((category, *features))
    return frozenset(re.split("[|;]" if "=" in tag else r"[-|;+:.,]", tag)) - {"", "_"}


def nearness(tag: str, other: str) -> tuple[bool, bool, int]:
    """Return a key that is greater for tags that are more alike: in category, in their first part, in features."""
    one, two = CompoundTag.of(tag), CompoundTag.of(other)
    same_start = one.category.partition(_JOINED)[0] == two.category.partition(_JOINED)[0]
    return one.category == two.category, same_start, -len(set(one.features).symmetric_difference(two.features))
