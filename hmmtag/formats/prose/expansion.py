"""Replacing multiword tokens by their words."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, intern, ragged_take, segment_ids, starts_of
from hmmtag.common.multiwords import Analysis
from hmmtag.common.sentences import Sentences
from hmmtag.formats.interned import used_only

from .running import PlacedSentences, Range

SURE_SHARE = 0.95
_CONTEXT = 3  # tokens on each side of a form that goes both ways

Likelihoods = Callable[[Sentences], Floats]


Placed = TypeVar("Placed", bound=PlacedSentences)


def expanded(
    batch: Placed, analyse: Callable[[str], Analysis | None], likelihoods: Likelihoods | None, kept: Ints | None
) -> Placed:
    """A word that is no part of its token's spelling gets the whole token's place."""
    texts, running = batch.words, batch.running
    assert running
    analysed = {text: own for text, own in enumerate(map(analyse, texts)) if own}
    shares, sizes = np.zeros(len(texts)), np.zeros(len(texts), int)
    shares[list(analysed)] = [own.share for own in analysed.values()]
    if not shares.any():
        return batch
    # Each text has two readings: whole, and then split.
    sizes[list(analysed)] = [len(own.parts) for own in analysed.values()]
    ids = dict(zip(texts, range(len(texts)), strict=True))
    words = np.append(
        np.arange(len(texts), dtype=np.int32), intern((part for own in analysed.values() for part in own.parts), ids)
    )
    names, starts = list(ids), starts_of(np.append(np.ones(len(texts), int), sizes))
    split = (shares > 0.5)[batch.tokens]
    doubtful = np.flatnonzero(((shares > 0) & (shares < SURE_SHARE))[batch.tokens])
    if likelihoods and len(doubtful):
        whole, apart = (
            likelihoods(_windows(batch, doubtful, split, choice, names, words, starts)) for choice in (False, True)
        )
        split[doubtful] = apart > whole
    if kept is not None:
        split[kept] = False
    firsts, cells = ragged_take(starts, batch.tokens + len(texts) * split)
    token_of = segment_ids(firsts)
    fronts, backs = np.zeros((2, len(words)), np.int32)
    fronts[len(texts) :], backs[len(texts) :] = np.transpose(
        [place for text, own in analysed.items() for place in _places(texts[text], own.parts)]
    )
    origin, chosen = running.starts[token_of], np.flatnonzero(split)
    rows = np.stack([firsts[chosen], sizes[batch.tokens[chosen]], batch.tokens[chosen], running.starts[chosen]], axis=1)
    running = running._replace(
        starts=origin + fronts[cells],
        ends=np.where(split[token_of], origin + backs[cells], running.ends[token_of]),
        shifts=running.shifts[token_of],
        ranges=[Range(first, size, texts[text], start) for first, size, text, start in rows.tolist()],
        asides=[(int(firsts[token]), line) for token, line in running.asides],
    )
    used, tokens = used_only(names, words[cells])
    return replace(
        batch,
        words=used,
        tokens=tokens,
        offsets=firsts[batch.offsets],
        token_tags=batch.token_tags[token_of],
        lines=batch.lines[token_of],
        running=running,
    )


def _places(token: str, parts: tuple[str, ...]) -> list[tuple[int, int]]:
    places, position = [], 0
    for part in parts:
        if (start := token.find(part, position)) < 0:
            return [(0, len(token))] * len(parts)
        places.append((start, position := start + len(part)))
    return places


def _windows(
    batch: Sentences, doubtful: Ints, split: Bools, choice: bool, names: list[str], words: Ints, starts: Ints
) -> Sentences:
    """The words around each doubtful token, with that token split or whole."""
    sentence = np.searchsorted(batch.offsets, doubtful, "right")
    around = doubtful[:, None] + np.arange(-_CONTEXT, _CONTEXT + 1)
    inside = (around >= batch.offsets[sentence - 1, None]) & (around < batch.offsets[sentence, None])
    places, window = around[inside], np.nonzero(inside)[0]
    chosen = np.where(places == doubtful[window], choice, split[places])
    firsts, cells = ragged_take(starts, batch.tokens[places] + len(batch.words) * chosen)
    untagged = np.full(len(cells), -1, np.int32)
    return Sentences(*used_only(names, words[cells]), firsts[starts_of(inside.sum(axis=1))], [], untagged, "", untagged)
