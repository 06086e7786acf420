"""Replacing multiword tokens by their words."""

from collections.abc import Callable

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, number, owners, select, starts_of
from hmmtag.common.multiwords import Analysis
from hmmtag.common.sentences import Sentences
from hmmtag.formats.corpora.blocks import Range, used_only

from .tokenizer import Tokens

SURE_SHARE = 0.95
_CONTEXT = 3  # tokens on each side of a form that goes both ways

Likelihoods = Callable[[Sentences], Floats]


def expanded(
    tokens: Tokens, analyses: list[Analysis | None], likelihoods: Likelihoods | None
) -> tuple[Tokens, list[Range]]:
    """`analyses` are by text. A word that is no part of its token's spelling gets the whole token's place."""
    analysed = {text: own for text, own in enumerate(analyses) if own}
    shares, sizes = np.zeros(len(analyses)), np.zeros(len(analyses), int)
    shares[list(analysed)] = [own.share for own in analysed.values()]
    if not shares.any():
        return tokens, []
    # Each text has two readings: whole, and then split.
    sizes[list(analysed)] = [len(own.parts) for own in analysed.values()]
    ids = dict(zip(tokens.texts, range(len(analyses)), strict=True))
    words = np.append(
        np.arange(len(analyses), dtype=np.int32), number((part for own in analysed.values() for part in own.parts), ids)
    )
    starts = starts_of(np.append(np.ones(len(analyses), int), sizes))
    split = shares[tokens.ids] > 0.5
    doubtful = np.flatnonzero(((shares > 0) & (shares < SURE_SHARE))[tokens.ids])
    if likelihoods and len(doubtful):
        whole, apart = (
            likelihoods(_windows(tokens, doubtful, split, choice, list(ids), words, starts)) for choice in (False, True)
        )
        split[doubtful] = apart > whole
    firsts, cells = select(starts, tokens.ids + len(analyses) * split)
    token_of = owners(firsts)
    fronts, backs = np.zeros((2, len(words)), np.int32)
    backs[: len(analyses)] = list(map(len, tokens.texts))
    fronts[len(analyses) :], backs[len(analyses) :] = np.transpose(
        [place for text, own in analysed.items() for place in _places(tokens.texts[text], own.parts)]
    )
    origin = tokens.starts[token_of]
    found = Tokens(
        *used_only(list(ids), words[cells]),
        origin + fronts[cells],
        origin + backs[cells],
        tokens.lines[token_of],
        firsts[tokens.offsets],
    )
    chosen = np.flatnonzero(split)
    rows = np.stack(
        [firsts[chosen], sizes[tokens.ids[chosen]], tokens.ids[chosen], tokens.starts[chosen]], axis=1
    ).tolist()
    return found, [Range(first, size, tokens.texts[text], start) for first, size, text, start in rows]


def _places(token: str, parts: tuple[str, ...]) -> list[tuple[int, int]]:
    places, position = [], 0
    for part in parts:
        if (start := token.find(part, position)) < 0:
            return [(0, len(token))] * len(parts)
        places.append((start, position := start + len(part)))
    return places


def _windows(
    tokens: Tokens, doubtful: Ints, split: Bools, choice: bool, names: list[str], words: Ints, starts: Ints
) -> Sentences:
    """The words around each doubtful token, with that token split or whole."""
    sentence = np.searchsorted(tokens.offsets, doubtful, "right")
    around = doubtful[:, None] + np.arange(-_CONTEXT, _CONTEXT + 1)
    inside = (around >= tokens.offsets[sentence - 1, None]) & (around < tokens.offsets[sentence, None])
    places, window = around[inside], np.nonzero(inside)[0]
    chosen = np.where(places == doubtful[window], choice, split[places])
    firsts, cells = select(starts, tokens.ids[places] + len(tokens.texts) * chosen)
    untagged = np.full(len(cells), -1, np.int32)
    return Sentences(*used_only(names, words[cells]), firsts[starts_of(inside.sum(axis=1))], [], untagged, "", untagged)
