"""Fitting a WordSplitter: by EM from a list and raw text, and as a semi-Markov CRF from segmented text."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import (
    Floats,
    Ints,
    appended,
    divide,
    normalise_rows,
    ragged_take,
    segment_ids,
    segment_sum,
    starts_of,
)
from hmmtag.common.entries import Entries

from ._lattice import KINDS_OF_ATOM, LONGEST_WORD, PLAIN_WEIGHTS, SPELLING_CLASSES, Text, WordLattice
from .atoms import Atoms, atoms_of_each
from .characters import CharacterKind
from .words import HASHED_WEIGHTS, Spelling, WordSplitter

# The spelling model
_PLACES = 4  # of an atom in its word
_SINGLE, _BEGIN, _MIDDLE, _END = range(_PLACES)
_CLASS_SAMPLE = 20_000  # entries, by which the tags with most words are found
_ATOM_COUNT = 0.5  # pseudo-counts, as are the next two
_KIND_COUNT = 0.01
_LENGTH_COUNT = 0.1  # for a word of one atom
_LENGTH_DECAY = 0.5  # of that, for each further atom
_PLACE_STRENGTH = 3.0  # of the smoothing, for each distinct atom of a kind
_CLASS_STRENGTH = 0.5

# EM, from a list
EM_ITERATIONS = 3
BOUNDARY_ODDS = 2.0
UNKNOWN_SHARE = 0.2  # of the tokens
LISTED_COUNT = 0.5  # at most, on average, for being listed
_ATOMS_A_WORD = 2  # a first guess
_LEAST_ATTESTED = 0.5  # a word with a higher expected count occurs in the text

# The CRF, from segmented text
FOLDS = 8
EPOCHS, EPOCHS_WITHIN_TOKENS = 3, 6
LEARNING_RATE = 0.06
_NO_FOLD = -1
_PIECES = 5  # of a fold, so that the folds take turns
_FIRST_UNIGRAM_WEIGHT = 0.5
_FIRST_HASHED_SQUARE = 0.3  # AdaGrad's sum of squared gradients starts here
_FIRST_PLAIN_SQUARE = 100  # higher, so that the weights which every edge has move slowly
_LEAST_WEIGHT = 0.005
_LONGEST_QUANTILE = 0.999  # of the word types' lengths; longer words are left out of the lattice

_LONGEST_RUN = 2000  # atoms; forward-backward cuts a longer run


class Segmented(NamedTuple):
    """Sentences as they were written, with where each word starts."""

    texts: list[str]
    starts: list[list[int]]
    words: list[list[str]]
    tags: list[list[str]]


class _Words:
    """Word types as atoms, each with its shares of the spelling classes, which are the tags that have most words."""

    def __init__(self, entries: Entries, class_tags: list[str], by_letter: bool) -> None:
        self.atoms, self.firsts = atoms_of_each(list(entries), by_letter)
        self.sizes = np.diff(self.firsts)
        text = Text(*self.atoms)
        self.keys = text.word_keys(self.firsts)
        self.atom_keys = text.atom_keys()

        # Words share their entries, so each distinct one is worked out once. The last class is for all other tags.
        classes = {tag: index for index, tag in enumerate(class_tags)}
        distinct = {id(entry): entry for entry in entries.values()}
        rows = np.zeros((len(distinct), SPELLING_CLASSES))
        for row, entry in zip(rows, distinct.values(), strict=True):
            for tag in entry or [""]:
                row[classes.get(tag, SPELLING_CLASSES - 1)] += 1
        places = dict(zip(distinct, range(len(distinct)), strict=True))
        self.classes = normalise_rows(rows)[[places[id(entry)] for entry in entries.values()]]


def _spelling(words: _Words, weights: Floats, atom_keys: Ints, mass: float, joins_unknown: bool) -> Spelling:
    """Estimate the spelling of unknown words from these weighted ones, and give them this `mass` in all.

    Without `joins_unknown`, an unknown word has only one atom.
    """
    chosen = np.flatnonzero((weights > 0) & (words.sizes > 0) & (words.sizes <= LONGEST_WORD))
    shares = words.classes[chosen] * weights[chosen, None]  # [chosen word, class]

    # The tables have a row for the unknown atoms of each kind, and then one for each known atom.
    rows = KINDS_OF_ATOM + np.searchsorted(atom_keys, words.atom_keys)
    row_count = KINDS_OF_ATOM + len(atom_keys)
    row_kinds = appended(np.arange(KINDS_OF_ATOM), np.zeros(len(atom_keys), int))
    row_kinds[rows] = words.atoms.kinds

    starts, atoms = ragged_take(words.firsts, chosen)
    cells = rows[atoms] * _PLACES + _places_in_words(starts)
    word_of = segment_ids(starts)
    by_class = [segment_sum(cells, column[word_of], row_count * _PLACES) for column in shares.T]
    counts = np.stack(by_class, axis=1).reshape(row_count, _PLACES, SPELLING_CLASSES)
    emissions = _atom_emissions(counts, row_kinds)

    lengths = np.stack([segment_sum(words.sizes[chosen] - 1, column, LONGEST_WORD) for column in shares.T], axis=1)
    lengths += _LENGTH_COUNT * _LENGTH_DECAY ** np.arange(LONGEST_WORD)[:, None]
    if not joins_unknown:
        lengths[1:] = 0
    lengths = mass * lengths / lengths.sum()
    return Spelling(atom_keys, emissions.astype(np.float32), lengths.astype(np.float32))


def _places_in_words(starts: Ints) -> Ints:
    """Return each atom's place in its word, given where the words start and where the last ends."""
    atoms = np.arange(starts[-1])
    is_first = np.isin(atoms, starts)
    is_last = np.isin(atoms + 1, starts)
    return np.select([is_first & is_last, is_first, is_last], [_SINGLE, _BEGIN, _END], _MIDDLE)


def _atom_emissions(counts: Floats, kinds: Ints) -> Floats:
    """Return P(atom | place, class), from counts by [atom, place, class] and each atom's kind.

    It is P(kind | place, class) P(atom | kind, place, class). The second factor backs off to P(atom | kind, place),
    and that to P(atom | kind).
    """
    by_atom = counts.sum(axis=(1, 2))
    by_atom_place = counts.sum(axis=2)
    by_kind_place_class = np.zeros((KINDS_OF_ATOM, _PLACES, SPELLING_CLASSES))
    np.add.at(by_kind_place_class, kinds, counts)
    by_kind_place = by_kind_place_class.sum(axis=2)
    by_kind = by_kind_place.sum(axis=1)
    types = (segment_sum(kinds, by_atom > 0, KINDS_OF_ATOM) + 1)[kinds]  # the distinct atoms of each atom's kind

    given_kind = (by_atom + _ATOM_COUNT) / (by_kind[kinds] + 2 * _ATOM_COUNT * types)
    strength = _PLACE_STRENGTH * types[:, None]
    given_place = (by_atom_place + strength * given_kind[:, None]) / (by_kind_place[kinds] + strength)
    strength = _CLASS_STRENGTH * types[:, None, None]
    given_class = (counts + strength * given_place[:, :, None]) / (by_kind_place_class[kinds] + strength)

    kind_counts = by_kind_place_class + _KIND_COUNT
    kind_shares = kind_counts / kind_counts.sum(axis=0)
    emissions: Floats = given_class * kind_shares[kinds]
    unseen = by_atom == 0
    emissions[unseen] = emissions[kinds[unseen]]
    return emissions


def _short_runs(atoms: Atoms) -> Atoms:
    """Cut the text at even intervals, if one of its runs is too long for forward-backward."""
    if np.diff(atoms.bounds).max(initial=0) <= _LONGEST_RUN:
        return atoms
    return atoms.parted(np.arange(len(atoms.gaps)) % _LONGEST_RUN == 0)


def _class_tags(entries: Entries) -> list[str]:
    """Return the tags with most words, each of which gets a spelling class of its own."""
    stride = len(entries) // _CLASS_SAMPLE + 1
    sizes = Counter(tag for entry in list(entries.values())[::stride] for tag in entry)
    return sorted(sizes, key=lambda tag: (-sizes[tag], tag))[: SPELLING_CLASSES - 1]


def _free_words(raw: Atoms, unspaced: bool) -> Ints:
    """Return the keys of the atoms that are words though no list has them: numbers, marks, and foreign words."""
    kinds = [CharacterKind.DIGIT, CharacterKind.PUNCTUATION, CharacterKind.SYMBOL]
    if unspaced:
        kinds += [CharacterKind.LETTER, CharacterKind.CAPITAL]  # of a script that has spaces
    keys = Text(*raw).word_keys(np.arange(len(raw.gaps) + 1))
    return keys[np.isin(raw.kinds, kinds)]


def from_list(entries: Entries, raw: Atoms, unspaced: bool, joins: bool, joins_unknown: bool) -> WordSplitter:
    """Fit a unigram model of a list's words to raw text, by EM."""
    words = _Words(entries, _class_tags(entries), by_letter=False)
    keys, places = np.unique(appended(words.keys, _free_words(raw, unspaced)), return_inverse=True)
    listed_counts = np.zeros(len(keys))
    np.add.at(listed_counts, places[: len(words.keys)], [sum(entry.values()) for entry in entries.values()])
    shares = normalise_rows(listed_counts + 1)
    spelling = _spelling(words, np.ones(len(entries)), np.unique(words.atom_keys), 1.0, joins_unknown)
    splitter = WordSplitter(
        unspaced,
        joins,
        keys,
        counts=np.zeros(len(keys), np.float32),
        priors=np.ones(len(keys), np.float32),
        spelling=spelling,
        weights=np.array([1, np.log(BOUNDARY_ODDS), 0], np.float32),  # of the unigram, a boundary and the spelling
        longest=int(min(LONGEST_WORD, words.sizes.max(initial=1))),
    )

    raw = _short_runs(splitter.prepared(raw))
    text = Text(*raw)
    bounds = raw.bounds
    tokens = len(raw.gaps) / _ATOMS_A_WORD
    priors = shares * tokens
    for _ in range(EM_ITERATIONS):
        lengths = np.float32(UNKNOWN_SHARE * tokens) * spelling.lengths
        splitter = replace(splitter, priors=priors.astype(np.float32), spelling=spelling._replace(lengths=lengths))
        counts, _ = splitter.lattice.expected_counts(text, bounds)
        tokens = max(counts.sum(), 1)
        attested = int(np.count_nonzero(counts > _LEAST_ATTESTED))
        listed_mass = min(LISTED_COUNT * len(keys), attested + 1)
        priors = counts + shares * listed_mass
    return replace(splitter, priors=priors.astype(np.float32))


def from_segmented(
    gold: Segmented,
    listed: Mapping[str, float],
    base: WordSplitter | None,
    unspaced: bool,
    joins: bool,
    by_letter: bool = False,
) -> WordSplitter:
    """Fit a semi-Markov CRF to segmented text. `listed` words, and those of a `base` fitted to a list, have priors.

    Each fold of the text is scored with the words of the rest, so that it has unknown words as new text does.
    """
    tagged = _entries_of(gold)
    types = _Words(tagged, _class_tags(tagged), by_letter)
    atom_keys = np.unique(types.atom_keys)
    prior_keys, prior_counts = _prior_counts(listed, base, len(tagged), sum(map(len, gold.words)), by_letter)
    keys, places = np.unique(appended(types.keys, prior_keys), return_inverse=True)
    type_places = places[: len(tagged)]
    priors = segment_sum(places[len(tagged) :], prior_counts, len(keys)).astype(np.float32)
    longest = int(min(LONGEST_WORD, max(np.quantile(types.sizes, _LONGEST_QUANTILE), base.longest if base else 1)))

    ids = {word: index for index, word in enumerate(tagged)}
    tokens = np.array([ids[word] for words in gold.words for word in words])
    sentence_folds = np.arange(len(gold.texts)) * FOLDS // len(gold.texts)
    token_folds = np.repeat(sentence_folds, list(map(len, gold.words)))
    weights = np.zeros(PLAIN_WEIGHTS + HASHED_WEIGHTS, np.float32)  # every fold's splitter shares these
    weights[0] = _FIRST_UNIGRAM_WEIGHT

    def without(fold: int) -> WordSplitter:
        seen = np.bincount(tokens[token_folds != fold], minlength=len(tagged))
        counts = segment_sum(type_places, seen.astype(float), len(keys)).astype(np.float32)
        rarities = divide(np.ones(len(seen)), np.sqrt(seen))  # unknown words are spelled most like rare ones
        unknown_mass = int(np.count_nonzero(seen == 1)) + 1
        spelling = _spelling(types, rarities, atom_keys, unknown_mass, joins_unknown=True)
        return WordSplitter(unspaced, joins, keys, counts, priors, spelling, weights, longest)

    whole = without(_NO_FOLD)
    atoms, sentence_firsts = atoms_of_each(gold.texts, by_letter)
    atoms = _short_runs(whole.prepared(atoms))
    sizes = _true_sizes(gold, atoms)
    run_firsts = atoms.bounds[:-1]
    reachable = np.maximum.reduceat(sizes, run_firsts) <= longest  # by run, whether the lattice has its true path
    run_folds = sentence_folds[np.searchsorted(sentence_firsts, run_firsts, "right") - 1]
    folds = [
        (without(fold).lattice, np.flatnonzero(reachable & (run_folds == fold))) for fold in np.unique(sentence_folds)
    ]
    _learn_weights(folds, atoms, sizes, EPOCHS_WITHIN_TOKENS if by_letter else EPOCHS)

    hashed = weights[PLAIN_WEIGHTS:]
    hashed[np.abs(hashed) < _LEAST_WEIGHT] = 0
    if not hashed.any():
        return replace(whole, weights=weights[:PLAIN_WEIGHTS])
    return whole


def _entries_of(gold: Segmented) -> Entries:
    """Return the text's words, each with its tags."""
    entries: dict[str, dict[str, float]] = {}
    for words, tags in zip(gold.words, gold.tags, strict=True):
        for word, tag in zip(words, tags, strict=True):
            entries.setdefault(word, {})[tag] = 0.0
    return dict(entries)


def _prior_counts(
    listed: Mapping[str, float], base: WordSplitter | None, type_count: int, token_count: int, by_letter: bool
) -> tuple[Ints, Floats]:
    """Return the keys of the words that have priors, and those priors. A list's counts are scaled to the text's."""
    atoms, firsts = atoms_of_each(list(listed), by_letter)
    keys = Text(*atoms).word_keys(firsts)
    counts = np.fromiter(listed.values(), float, len(listed))
    for_being_listed = min(LISTED_COUNT, type_count / max(1, len(listed)))
    priors = counts / max(counts.sum(), 1) * token_count + for_being_listed
    if base:
        return appended(keys, base.word_keys), appended(priors, base.priors)
    return keys, priors


def _true_sizes(gold: Segmented, atoms: Atoms) -> Ints:
    """Return, by atom, how many atoms the word that starts there has, or zero. The start of a run starts a word."""
    sentence_starts = starts_of([len(text) + 1 for text in gold.texts])[:-1]  # in characters, with a separator each
    word_starts = np.repeat(sentence_starts, list(map(len, gold.starts))) + np.concatenate(gold.starts)
    starts_word = np.isin(atoms.starts, word_starts)
    starts_run = np.isin(np.arange(len(atoms.gaps)), atoms.bounds)
    firsts = np.flatnonzero(starts_word | starts_run)
    sizes = np.zeros(len(atoms.gaps), np.uint8)
    sizes[firsts] = np.minimum(np.diff(firsts, append=len(sizes)), np.iinfo(np.uint8).max)
    return sizes


def _learn_weights(folds: Sequence[tuple[WordLattice, Ints]], atoms: Atoms, sizes: Ints, epochs: int) -> None:
    """Run AdaGrad over each fold's runs, with its own lattice. The weights that the lattices share change in place."""
    text = Text(*atoms)
    bounds = atoms.bounds
    squares = np.full(PLAIN_WEIGHTS + HASHED_WEIGHTS, _FIRST_HASHED_SQUARE, np.float32)
    squares[:PLAIN_WEIGHTS] = _FIRST_PLAIN_SQUARE
    random = np.random.RandomState(0)
    for _ in range(epochs):
        for piece in range(_PIECES):
            for fold in random.permutation(len(folds)):
                lattice, runs = folds[fold]
                lattice.learn(text, bounds, random.permutation(runs[piece::_PIECES]), sizes, squares, LEARNING_RATE)
