"""Telling when two tags are meant to be one: in two tagsets, or as a person typed them."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from hmmtag.errors import HmmtagError

from .categories import categories_by_name

CONFIRMED = "!"  # after a new tag, says that it is no slip
_SHORTEST_JUDGED = 3  # letters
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


def refuse_if_mistyped(tag: str, known: Collection[str], place: str) -> str:
    """Return a tag that a person typed, without any mark that confirms it. Stop if it seems a slip for a known one."""
    if tag in known:
        return tag
    if tag.endswith(CONFIRMED) and len(tag) > 1:
        return tag.removesuffix(CONFIRMED)
    if meant := likely_meant(tag, known):
        raise HmmtagError(
            f"{place}: there is no tag {tag!r}, but there is {meant!r}; "
            f"correct it, or type {tag}{CONFIRMED} to add it as a new tag"
        )
    return tag


def likely_meant(tag: str, known: Collection[str]) -> str | None:
    """Return the known tag that is one slip of the fingers away, unless this is itself a usual name of a category."""
    if not tag.isalpha() or len(tag) < _SHORTEST_JUDGED or tag in known or categories_by_name([tag])[0]:
        return None
    typed = tag.casefold()
    others = (other for other in sorted(known) if len(other) >= _SHORTEST_JUDGED)
    return next((other for other in others if _is_slip(typed, other.casefold())), None)


def _is_slip(one: str, other: str) -> bool:
    """Return whether letters were swapped, or one was added, dropped or changed."""

    def with_one_dropped(text: str) -> set[str]:
        return {text, *(text[:at] + text[at + 1 :] for at in range(len(text)))}

    return sorted(one) == sorted(other) or not with_one_dropped(one).isdisjoint(with_one_dropped(other))


def one_spelling(sizes: Mapping[str, int], settled: Collection[str]) -> dict[str, str]:
    """Return, for each tag that differs from another only in case, spaces or periods, the one that stands for both.

    That is one of the `settled` tags, or else the one with most words. `V` and `v` differ, as they do in Moby.
    """

    def key(tag: str) -> str:
        bare = re.sub(r"[\s.]|(?<=\.)\?$", "", tag)
        return tag if not any(map(str.isalpha, bare)) else bare if len(bare) == 1 else bare.casefold()

    by_size = sorted(sizes, key=lambda tag: (-sizes[tag], tag))
    usual = {key(tag): tag for tag in reversed([*sorted(settled), *by_size])}
    return {tag: usual[key(tag)] for tag in sizes if tag not in settled and usual[key(tag)] != tag}


def refuse_if_reversed(tag_map: Mapping[str, str], tags: Collection[str]) -> None:
    """Stop if a map has none of these tags on its left, and mostly these on its right."""
    if tag_map.keys().isdisjoint(tags) and 2 * sum(new in tags for new in tag_map.values()) > len(tag_map):
        old, new = next((old, new) for old, new in tag_map.items() if new in tags)
        raise HmmtagError(
            f"--tag-map changes no tag, and seems to be reversed: it turns {old!r} into {new!r}, which is there "
            "already; put each tag first, and the tag that it becomes second"
        )
