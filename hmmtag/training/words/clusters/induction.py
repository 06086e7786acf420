"""Tags from nothing: one class per word, by its neighbours and its spelling (after Clark 2003)."""

import numpy as np

from hmmtag.common.arrays import Ints, intern, starts_of
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.guesser.shapes import cases_of
from hmmtag.training.words._clustering import Exchange
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.inputs.corpus import Shard

SWEEPS = 50
TEMPERATURE = 1.0
FEATURE_WEIGHTS = (2.5, 0.3, 0.3, 0.3, 0.5)  # case, the last one, two and three letters, and frequency
FEATURE_GROWTH = 0.25  # the features' weight grows as the word's frequency to this power
PRIOR_MASS = 5.0


def cluster_words(
    vocabulary: TrainingVocabulary, text: Shard, seed: int, restarts: int, threads: int | None
) -> TagLists:
    """By word, its class and its count in the text; the best of several runs."""
    frequencies = np.bincount(text.tokens, minlength=len(vocabulary.words))
    stand_ins = _stand_ins(vocabulary, text, frequencies)
    counts = np.bincount(stand_ins[text.tokens], minlength=len(vocabulary.words))
    members = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    size, classes = len(members), len(vocabulary.tags)
    ranks = np.zeros(len(vocabulary.words), np.int64)
    ranks[members] = np.arange(size)
    stream = np.insert(ranks[stand_ins[text.tokens]], text.offsets, size)
    sides = _neighbours(stream[1:], stream[:-1], size + 1), _neighbours(stream[:-1], stream[1:], size + 1)
    features = _features([vocabulary.words[word] for word in members.tolist()], counts[members])
    weighting = np.array(FEATURE_WEIGHTS), np.bincount(features.ravel()) / size, counts[members] ** FEATURE_GROWTH

    def run(restart: int) -> tuple[float, Ints]:
        random = np.random.RandomState([seed, restart])
        exchange = Exchange(
            random.randint(classes, size=size), classes, *sides, features, *weighting, random.randint(1 << 30)
        )
        for temperature in [*np.linspace(TEMPERATURE, 0, SWEEPS), 0, 0]:
            exchange.sweep(temperature, PRIOR_MASS)
        return exchange.log_likelihood(), exchange.assignment

    _, assignment = max(ordered_map(run, range(restarts), threads), key=lambda result: result[0])
    seen = np.flatnonzero(frequencies)
    return TagLists.of(seen, assignment[ranks[stand_ins[seen]]], frequencies[seen].astype(float), len(vocabulary.words))


def _stand_ins(vocabulary: TrainingVocabulary, text: Shard, frequencies: Ints) -> Ints:
    """A word that owes its capital to starting sentences is clustered as its usual spelling."""
    inside = frequencies - np.bincount(text.tokens[text.offsets[:-1]], minlength=len(frequencies))
    cases = cases_of(vocabulary.words)
    order = np.lexsort((inside + 0.01 * frequencies + 0.1 * ((cases == 0) & (frequencies > 0)), vocabulary.folded))
    usual = order[np.searchsorted(vocabulary.folded[order], vocabulary.folded, side="right") - 1]
    return np.where((2 * inside <= frequencies) | (cases == 2), usual, np.arange(len(frequencies)))


def _neighbours(words: Ints, others: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    keys, counts = Tally.of(words * size + others)
    return starts_of(np.bincount(keys // size, minlength=size)), keys % size, counts.astype(np.int64)


def _features(words: list[str], counts: Ints) -> Ints:
    ids: dict[str, int] = {}
    kinds = [
        map(str, cases_of(words).tolist()),
        *([word[-length:].lower() for word in words] for length in (1, 2, 3)),
        (str(min(count.bit_length(), 8)) for count in counts.tolist()),
    ]
    return np.stack(
        [intern((f"{kind} {value}" for value in values), ids) for kind, values in enumerate(kinds)], axis=1
    ).astype(np.int64)
