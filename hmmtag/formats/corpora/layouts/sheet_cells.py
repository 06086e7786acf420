"""A sheet's cell for a token of several words, which reads `de/ADP o/DET`."""

import re
from collections.abc import Callable, Collection, Iterable

from hmmtag.errors import HmmtagError

UNKNOWN = "_"  # a tag or lemma that the person cannot tell
SPLIT_EXAMPLE = "de/ADP o/DET"

Tagged = tuple[str, str]  # a word and its tag

_NEXT_WORD = re.compile(r"\s+(?:\+\s+)?(?=[^\s/]+/\S)")  # a tag may have spaces in it, but such a word may not
_TAGGED_WORD = re.compile(r"([^\s/]+)/(.+)")


def split_in(cell: str) -> list[Tagged]:
    """Return the cell's words with their tags, or none if it holds just a tag."""
    found = [_TAGGED_WORD.fullmatch(piece) for piece in _NEXT_WORD.split(cell)] if "/" in cell else []
    words = [(match[1], match[2]) for match in found if match]
    return words if len(words) == len(found) > 1 else []


def as_split(words: Iterable[Tagged]) -> str:
    return " ".join(f"{word}/{tag}" for word, tag in words)


def tags_in(cell: str) -> list[str]:
    return [tag for _, tag in split_in(cell)] or [cell]


def with_tags(cell: str, change: Callable[[str], str]) -> str:
    return as_split((word, change(tag)) for word, tag in split_in(cell)) or change(cell)


def spelled_in_full(cell: str, guess: str, known_tags: Collection[str], place: str) -> str:
    """`ADP+DET` gives new tags to the words of a guess that is split already."""
    _refuse_part_of_a_split(cell, known_tags, place)
    tags, words = [tag.strip() for tag in cell.split("+")], split_in(guess)
    folded = {tag.casefold() for tag in (*known_tags, UNKNOWN, "?")} if len(tags) > 1 else set()
    if cell.casefold() in folded or not folded.issuperset(map(str.casefold, tags)):
        return cell
    if len(tags) != len(words):
        raise HmmtagError(
            f"{place}: {cell} does not say what the words are; type them too, as in {SPLIT_EXAMPLE}, "
            f"or {cell}! if it is one new tag"
        )
    return as_split((word, tag) for (word, _), tag in zip(words, tags, strict=True))


def _refuse_part_of_a_split(cell: str, known_tags: Collection[str], place: str) -> None:
    """`de/ADP o` would be taken for one new tag."""
    if "/" not in cell or split_in(cell) or cell in known_tags or cell.endswith("!"):
        return
    folded = {tag.casefold() for tag in known_tags}
    pieces = [piece.partition("/") for piece in cell.split()]
    if any(tag.casefold() in folded and word.casefold() not in folded for word, _, tag in pieces):
        raise HmmtagError(
            f"{place}: {cell} is not two or more words that each have a tag, as in {SPLIT_EXAMPLE}; "
            f"complete it, or type {cell}! if it is one new tag"
        )


def lemmas_in(cell: str, count: int) -> list[str]:
    """Return a lemma or an empty string for each of a token's words. There are none if the cell does not fit."""
    lemmas = [cell] * count if count == 1 or not cell else cell.replace(" + ", " ").split()
    return ["" if lemma in (UNKNOWN, "?") else lemma for lemma in lemmas] if len(lemmas) == count else []
