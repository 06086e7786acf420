"""Replacing multiword tokens by their words."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, compress, count
from typing import TypeVar

import numpy as np

from hmmtag.common.multiwords import Analysis
from hmmtag.common.sentences import Sentences
from hmmtag.formats import _scan

from .running import PlacedSentences, Range, Running
from .tokens import Likelihoods

SURE_SHARE = 0.95
_CONTEXT = 3  # tokens on each side of a form that goes both ways

Parts = tuple[str, ...]
Placed = TypeVar("Placed", bound=PlacedSentences)


def likely_splits(
    batch: Sentences, analyse: Callable[[str], Analysis | None], likelihoods: Likelihoods | None
) -> dict[int, Parts]:
    """The multiword tokens, in order, each with its words."""
    if not any(analyses := list(map(analyse, batch.words))):
        return {}
    analysed = {
        text: analysis for text in compress(count(), analyses) if (analysis := analyses[text]) and analysis.share
    }
    is_analysed = np.zeros(len(batch.words), bool)
    is_analysed[list(analysed)] = True
    places = is_analysed.take(batch.tokens).nonzero()[0]
    found = dict(zip(places.tolist(), batch.tokens.take(places).tolist(), strict=True))
    split = {token: analysed[text].share > 0.5 for token, text in found.items()}
    if likelihoods and (doubtful := [token for token, text in found.items() if analysed[text].share < SURE_SHARE]):
        scores = iter(likelihoods(_windows(batch, doubtful, split, analysed)))
        split |= {token: apart > whole for token, whole, apart in zip(doubtful, scores, scores, strict=True)}
    return {token: analysed[found[token]].parts for token, is_split in split.items() if is_split}


def expanded(batch: Placed, multiwords: dict[int, Parts]) -> Placed:
    """A word that is no part of its token's spelling gets the whole token's place."""
    running, chosen = batch.running, list(multiwords)
    assert running
    ids = dict(zip(batch.words, count()))
    forms = [batch.words[text] for text in batch.tokens.take(chosen).tolist()]
    analyses = list(zip(forms, multiwords.values(), strict=True))
    placed = {
        analysis: [(ids.setdefault(part, len(ids)), *place) for part, place in _placed(*analysis)]
        for analysis in dict.fromkeys(analyses)
    }
    splits = list(zip(chosen, map(placed.__getitem__, analyses), strict=True))
    words, starts, ends, lines, offsets, firsts = _scan.expand(
        batch.tokens, running.starts, running.ends, batch.lines, batch.offsets, splits
    )
    growth = [0, *accumulate(len(pieces) - 1 for _, pieces in splits)] if running.asides else []
    asides = [(token + growth[bisect_right(chosen, token - 1)], line) for token, line in running.asides]
    origins = running.starts.take(chosen).tolist()
    ranges = list(map(Range, firsts, (len(pieces) for _, pieces in splits), forms, origins))
    used, tokens = _scan.compacted(list(ids), words)
    return replace(
        batch,
        words=used,
        tokens=tokens,
        offsets=offsets,
        token_tags=np.full(len(tokens), -1, np.int32),
        lines=lines,
        running=Running(running.text, starts, ends, running.shifts, ranges, asides, running.paragraphs),
    )


@lru_cache(1 << 12)
def _placed(token: str, parts: tuple[str, ...]) -> list[tuple[str, tuple[int, int]]]:
    places, position = [], 0
    for part in parts:
        if (start := token.find(part, position)) < 0:
            return [(part, (0, len(token))) for part in parts]
        places.append((part, (start, position := start + len(part))))
    return places


def _windows(
    batch: Sentences, doubtful: list[int], split: dict[int, bool], analysed: dict[int, Analysis]
) -> list[list[str]]:
    """The words around each doubtful token, with that token whole and then split."""
    offsets, windows = batch.offsets.tolist(), []
    for token in doubtful:
        sentence = bisect_right(offsets, token)
        low, high = max(token - _CONTEXT, offsets[sentence - 1]), min(token + _CONTEXT + 1, offsets[sentence])
        around = list(enumerate(batch.tokens[low:high].tolist(), low))
        for choice in (False, True):
            readings = (
                analysed[text].parts if (choice if at == token else split.get(at)) else (batch.words[text],)
                for at, text in around
            )
            windows.append([word for reading in readings for word in reading])
    return windows
