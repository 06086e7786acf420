"""How a model remembers a checked sentence or an answered word without holding its text."""

from collections.abc import Iterable

from .text import canonical


def hash_of(words: Iterable[str]) -> str:
    import hashlib

    return hashlib.sha256("\n".join(map(canonical, words)).encode(errors="replace")).hexdigest()[:12]
