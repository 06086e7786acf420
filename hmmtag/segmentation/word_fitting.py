"""Fitting a WordSplitter: by EM from a list and raw text, and as a semi-Markov CRF from segmented text."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, divide, normalise_rows, ragged_take, segment_ids, segment_sum, starts_of
from hmmtag.common.entries import Entries

from ._lattice import KINDS_OF_ATOM, LONGEST_WORD, PLAIN_WEIGHTS, SPELLING_CLASSES, Text
from .atoms import Atoms, atoms_of_each
from .characters import Kind
from .words import HASHED_WEIGHTS, Spelling, WordSplitter

EM_ITERATIONS, BOUNDARY_ODDS, UNKNOWN_SHARE, LISTED_COUNT = 3, 2.0, 0.2, 0.5
FOLDS, EPOCHS, LEARNING_RATE = 8, 3, 0.06
_PIECES = 5  # of a fold, so that the folds take turns
_LEAST_WEIGHT = 0.005
_ATOM_COUNT, _PLACE_STRENGTH, _CLASS_STRENGTH = 0.5, 3.0, 0.5  # the strengths are for each distinct atom of a kind
_LONGEST_RUN = 2000  # atoms; forward-backward cuts a longer run
_PLACES = 4  # single, begin, middle, end


class Segmented(NamedTuple):
    """Sentences as they were written, with where each word starts."""

    texts: list[str]
    starts: list[list[int]]
    words: list[list[str]]
    tags: list[list[str]]


class _Words:
    """Word types as atoms, each with its shares of the spelling classes, which are the tags that have most words."""

    def __init__(self, entries: Entries, class_tags: list[str]) -> None:
        self.atoms, self.firsts = atoms_of_each(list(entries))
        text, self.sizes = Text(*self.atoms), np.diff(self.firsts)
        self.keys, self.atom_keys = text.word_keys(self.firsts), text.atom_keys()
        classes = {tag: index for index, tag in enumerate(class_tags)}
        distinct = {id(entry): entry for entry in entries.values()}
        rows = np.zeros((len(distinct), SPELLING_CLASSES))
        for row, entry in zip(rows, distinct.values(), strict=True):
            for tag in entry or [""]:
                row[classes.get(tag, SPELLING_CLASSES - 1)] += 1
        places = dict(zip(distinct, range(len(distinct)), strict=True))
        self.classes = normalise_rows(rows)[[places[id(entry)] for entry in entries.values()]]


def _spelling(words: _Words, weights: Floats, atom_keys: Ints, mass: float, joins_unknown: bool) -> Spelling:
    """P(atom | place, class) backs off to P(atom | place), to P(atom), and to its kind's share of the place."""
    chosen = np.flatnonzero((weights > 0) & (words.sizes > 0) & (words.sizes <= LONGEST_WORD))
    starts, cells = ragged_take(words.firsts, chosen)
    word, shares = segment_ids(starts), words.classes[chosen] * weights[chosen, None]
    first, last = np.isin(np.arange(len(cells)), starts), np.isin(np.arange(1, len(cells) + 1), starts)
    places = np.select([first & last, first, last], [0, 1, 3], 2)
    rows, size = KINDS_OF_ATOM + np.searchsorted(atom_keys, words.atom_keys[cells]), KINDS_OF_ATOM + len(atom_keys)
    kinds = np.append(np.arange(KINDS_OF_ATOM), np.zeros(len(atom_keys), int))
    kinds[KINDS_OF_ATOM + np.searchsorted(atom_keys, words.atom_keys)] = words.atoms.kinds
    counts = np.stack([segment_sum(rows * _PLACES + places, column[word], size * _PLACES) for column in shares.T], 1)
    counts = counts.reshape(size, _PLACES, SPELLING_CLASSES)
    by_kind = np.zeros((KINDS_OF_ATOM, _PLACES, SPELLING_CLASSES))
    np.add.at(by_kind, kinds, counts)
    by_atom, by_place, kind_places = counts.sum(axis=(1, 2)), counts.sum(axis=2), by_kind.sum(axis=2)
    types = (segment_sum(kinds, by_atom > 0, KINDS_OF_ATOM) + 1)[kinds]
    within = (by_atom + _ATOM_COUNT) / (kind_places.sum(axis=1)[kinds] + 2 * _ATOM_COUNT * types)
    strength = _PLACE_STRENGTH * types[:, None]
    within_place = (by_place + strength * within[:, None]) / (kind_places[kinds] + strength)
    strength = _CLASS_STRENGTH * types[:, None, None]
    within_class = (counts + strength * within_place[:, :, None]) / (by_kind[kinds] + strength)
    kind_shares = (by_kind + 0.01) / (by_kind + 0.01).sum(axis=0)
    emissions = within_class * kind_shares[kinds]
    emissions[by_atom == 0] = emissions[kinds[by_atom == 0]]
    lengths = np.stack([segment_sum(words.sizes[chosen] - 1, column, LONGEST_WORD) for column in shares.T], 1)
    lengths += 0.1 * 0.5 ** np.arange(LONGEST_WORD)[:, None]
    lengths[1:] *= joins_unknown
    return Spelling(atom_keys, emissions.astype(np.float32), (mass * lengths / lengths.sum()).astype(np.float32))


def _short_runs(atoms: Atoms) -> Atoms:
    return (
        atoms.parted(np.arange(len(atoms.gaps)) % _LONGEST_RUN == 0)
        if np.diff(atoms.bounds).max(initial=0) > _LONGEST_RUN
        else atoms
    )


def _class_tags(entries: Entries) -> list[str]:
    sizes = Counter(tag for entry in list(entries.values())[:: len(entries) // 20_000 + 1] for tag in entry)
    return sorted(sizes, key=lambda tag: (-sizes[tag], tag))[: SPELLING_CLASSES - 1]


def from_list(entries: Entries, raw: Atoms, unspaced: bool, joins: bool, joins_unknown: bool) -> WordSplitter:
    """Whatever is no letter, and spaced letters among unspaced ones, count as listed."""
    words = _Words(entries, _class_tags(entries))
    free = np.isin(raw.kinds, (Kind.DIGIT, Kind.PUNCTUATION, Kind.SYMBOL, *((Kind.LETTER, Kind.CAPITAL) * unspaced)))
    singles = Text(*raw).word_keys(np.arange(len(raw.gaps) + 1))[free]
    keys, places = np.unique(np.append(words.keys, singles), return_inverse=True)
    listed = np.zeros(len(keys))
    np.add.at(listed, places[: len(words.keys)], [sum(entry.values()) for entry in entries.values()])
    zeros, weights = np.zeros(len(keys), np.float32), np.array([1, np.log(BOUNDARY_ODDS), 0], np.float32)
    longest = int(min(LONGEST_WORD, words.sizes.max(initial=1)))
    spelling = _spelling(words, np.ones(len(entries)), np.unique(words.atom_keys), 1.0, joins_unknown)
    splitter = WordSplitter(unspaced, joins, keys, zeros, zeros + 1, spelling, weights * 0, longest)
    raw = _short_runs(splitter.prepared(raw))
    text, bounds, tokens = Text(*raw), raw.bounds, len(raw.gaps) / 2
    shares = normalise_rows(listed + 1)
    priors = shares * tokens
    for _ in range(EM_ITERATIONS):
        mass = UNKNOWN_SHARE * tokens
        splitter = replace(
            splitter,
            priors=priors.astype(np.float32),
            weights=weights,
            spelling=spelling._replace(lengths=np.float32(mass) * spelling.lengths),
        )
        counts = splitter.lattice.expected_counts(text, bounds)[0]
        tokens = max(counts.sum(), 1)
        priors = counts + shares * min(LISTED_COUNT * len(keys), int(np.count_nonzero(counts > 0.5)) + 1)
    return replace(splitter, priors=priors.astype(np.float32))


def from_segmented(
    gold: Segmented, listed: Mapping[str, float], base: WordSplitter | None, unspaced: bool, joins: bool
) -> WordSplitter:
    """Each fold of the text is scored with the words of the rest, so that it has unknown words as new text does.

    `listed` words, and those of a `base` that was fitted to a list, have priors.
    """
    tagged: dict[str, dict[str, float]] = {}
    for words, tags in zip(gold.words, gold.tags, strict=True):
        for word, tag in zip(words, tags, strict=True):
            tagged.setdefault(word, {})[tag] = 0.0
    types, ids = _Words(dict(tagged), _class_tags(dict(tagged))), dict(zip(tagged, range(len(tagged)), strict=True))
    atoms, firsts = atoms_of_each(list(listed))
    more, values = Text(*atoms).word_keys(firsts), np.fromiter(listed.values(), float, len(listed))
    values = values / max(values.sum(), 1) * sum(map(len, gold.words)) + min(
        LISTED_COUNT, len(tagged) / max(1, len(listed))
    )
    if base:
        more, values = np.append(more, base.word_keys), np.append(values, base.priors)
    keys, places = np.unique(np.append(types.keys, more), return_inverse=True)
    priors = segment_sum(places[len(tagged) :], values, len(keys)).astype(np.float32)
    tokens = np.array([ids[word] for words in gold.words for word in words])
    folds = np.arange(len(gold.texts)) * FOLDS // len(gold.texts)
    token_folds, atom_keys = np.repeat(folds, list(map(len, gold.words))), np.unique(types.atom_keys)
    weights = np.zeros(PLAIN_WEIGHTS + HASHED_WEIGHTS, np.float32)
    weights[0] = 0.5
    longest = int(min(LONGEST_WORD, max(np.quantile(types.sizes, 0.999), base.longest if base else 1)))

    def without(fold: int) -> WordSplitter:
        seen = np.bincount(tokens[token_folds != fold], minlength=len(tagged))
        counts = segment_sum(places[: len(tagged)], seen * 1.0, len(keys)).astype(np.float32)
        spelling = _spelling(
            types, divide(np.ones(len(seen)), np.sqrt(seen)), atom_keys, int(np.count_nonzero(seen == 1)) + 1, True
        )
        return WordSplitter(unspaced, joins, keys, counts, priors, spelling, weights, longest)

    whole = without(-1)
    atoms, firsts = atoms_of_each(gold.texts)
    atoms = _short_runs(whole.prepared(atoms))
    origins = np.repeat(starts_of([len(text) + 1 for text in gold.texts])[:-1], list(map(len, gold.starts)))
    opening = np.flatnonzero(
        np.isin(atoms.starts, origins + np.concatenate(gold.starts)) | np.isin(np.arange(len(atoms.gaps)), atoms.bounds)
    )
    sizes = np.zeros(len(atoms.gaps), np.uint8)
    sizes[opening] = np.minimum(np.diff(opening, append=len(sizes)), 255)
    text, bounds = Text(*atoms), atoms.bounds
    reachable = np.maximum.reduceat(sizes, bounds[:-1]) <= longest
    run_folds = folds[np.searchsorted(firsts, bounds[:-1], "right") - 1]
    parts = [(without(fold).lattice, np.flatnonzero(reachable & (run_folds == fold))) for fold in np.unique(folds)]
    squares, order = np.full(len(weights), 0.3, np.float32), np.random.RandomState(0)
    squares[:PLAIN_WEIGHTS] = 100
    for _ in range(EPOCHS):
        for piece in range(_PIECES):
            for part in order.permutation(len(parts)):
                lattice, runs = parts[part]
                lattice.learn(text, bounds, order.permutation(runs[piece::_PIECES]), sizes, squares, LEARNING_RATE)
    weights[PLAIN_WEIGHTS:][np.abs(weights[PLAIN_WEIGHTS:]) < _LEAST_WEIGHT] = 0
    return whole if weights[PLAIN_WEIGHTS:].any() else replace(whole, weights=weights[:PLAIN_WEIGHTS])
