"""A corpus that is cut into many shards gives the counts of the whole. No part of these corpora is like the rest."""

import random
from collections import Counter, defaultdict

import numpy as np
import pytest
from helpers import typed, write
from hmmlearn.hmm import CategoricalHMM, GaussianHMM
from oracle import Oracle
from pytest import approx
from saved import Saved, smoothed_transitions, stopped_at, tag_bigrams

import hmmtag

EIGHT_SHARDS = 600_000  # tokens
SHARD_ROWS = 1 << 15
START = {"X": 0.7, "Y": 0.3}
TRANSITIONS = {"X": {"X": 0.6, "Y": 0.4}, "Y": {"X": 0.1, "Y": 0.9}}
ONE_UPDATE = {"textbook": True, "iterations": 1, "tolerance": 0}


def rows_of(table):
    return np.array([list(row.values()) for row in table.values()])


def repeated_text(sentences, times):
    """All the copies of a sentence stand together."""
    return write("raw.txt", "".join((" ".join(words) + "\n") * times for words in sentences))


def oracle_of(tagger):
    return Oracle(tagger._model)


def test_an_update_over_many_shards_of_words_is_hmmlearns():
    rng, length = np.random.default_rng(0), 1000
    symbols = np.array([rng.choice(3, length, p=rng.dirichlet([1, 1, 1])) for _ in range(EIGHT_SHARDS // length)])
    emissions = {"X": {"a": 0.5, "b": 0.3, "c": 0.2}, "Y": {"a": 0.1, "b": 0.2, "c": 0.7}}
    peer = CategoricalHMM(2, n_iter=1, init_params="", implementation="scaling")
    peer.startprob_ = np.array(list(START.values()))
    peer.transmat_, peer.emissionprob_ = rows_of(TRANSITIONS), rows_of(emissions)
    peer.fit(symbols.reshape(-1, 1), [length] * len(symbols))

    log, init = [], typed(start=START, transitions=TRANSITIONS, emissions=emissions)
    raw = repeated_text(np.array(list("abc"))[symbols].tolist(), times=1)
    found = hmmtag.train_em(raw, init=init, progress=log.append, **ONE_UPDATE).parameters()
    assert log[0]["log_likelihood"] == approx(peer.monitor_.history[0], rel=1e-9)
    assert log[0]["objective"] == approx(peer.monitor_.history[0], rel=1e-9)
    assert found.start == approx(peer.startprob_, rel=1e-8)
    assert found.transitions == approx(peer.transmat_, rel=1e-8)
    assert found.emissions == approx(peer.emissionprob_, rel=1e-8)


def test_trigrams_and_arcs_over_many_shards_are_those_of_brute_force():
    """Every sentence is repeated equally often, so the ratios of counts are those of one copy of each."""
    rng = random.Random(0)
    sentences = [rng.choices("abcd", k=5) for _ in range(12)]
    lexicon = {"a": ["X"], "b": ["X", "Y"], "c": ["Y", "Z"], "d": ["X", "Y", "Z"]}
    options = ONE_UPDATE | {"lexicon": lexicon, "order": 2, "arc_emissions": True}
    old = oracle_of(hmmtag.train_em(sentences, **options | {"iterations": 0}))
    new = oracle_of(hmmtag.train_em(repeated_text(sentences, times=EIGHT_SHARDS // 60), **options))

    counts = old.expected_counts(sentences)
    trigrams, arcs = defaultdict(Counter), defaultdict(Counter)
    for (older, previous, entry), count in counts.items():
        trigrams[older, old.tag[previous]][old.tag[entry]] += count
        arcs[old.tag[previous], old.tag[entry]][entry] += count
    assert len(trigrams) > 9
    for older, previous, entry in counts:
        row, tag = trigrams[older, old.tag[previous]], old.tag[entry]
        assert new.transition(older, previous, tag) == approx(row[tag] / row.total(), rel=1e-8)
        if entry != old.edge:
            row = arcs[old.tag[previous], tag]
            assert new.emission(previous, entry) == approx(row[entry] / row.total(), rel=1e-8)


@pytest.mark.parametrize("covariance", ["diag", "full"])
def test_an_update_over_many_shards_of_measurements_is_hmmlearns(covariance):
    rng = np.random.default_rng(0)
    sequences = [rng.normal(drift, 1 + drift, (SHARD_ROWS // 4, 2)) for drift in np.linspace(0, 3, 20)]
    means = {"X": [0, 0.5], "Y": [3, 2]}
    peer = GaussianHMM(2, covariance, min_covar=0, covars_prior=0, n_iter=1, init_params="", implementation="scaling")
    peer.startprob_, peer.transmat_ = np.array(list(START.values())), rows_of(TRANSITIONS)
    peer.means_ = np.array(list(means.values()))
    peer.covars_ = np.full((2, 2), 4.0) if covariance == "diag" else np.array([4 * np.eye(2)] * 2)
    peer.fit(np.concatenate(sequences), list(map(len, sequences)))

    gaussians = {state: {"mean": mean, "covariance": [[4, 0], [0, 4]]} for state, mean in means.items()}
    log, init = [], typed(start=START, transitions=TRANSITIONS, measures=["x", "y"], gaussians=gaussians)
    found = hmmtag.train_em(sequences, init=init, covariance=covariance, progress=log.append, **ONE_UPDATE).parameters()
    assert log[0]["log_likelihood"] == approx(peer.monitor_.history[0], rel=1e-9)
    assert found.start == approx(peer.startprob_, rel=1e-7)
    assert found.transitions == approx(peer.transmat_, rel=1e-7)
    assert found.means == approx(peer.means_, rel=1e-7)
    assert found.covariances == approx(peer.covars_, rel=1e-7)


def test_past_a_million_tokens_a_refit_samples_word_pairs_but_counts_every_word_and_transition():
    """Each word has one tag, so the expected counts can be read off the text."""
    rng, times = random.Random(0), 5000
    tag_of = {"the": "D", "dog": "N", "cat": "N", "runs": "V", "eats": "V"}
    sentences = [rng.choices(list(tag_of), k=20) for _ in range(13)]
    tagged = [[(word, tag_of[word]) for word in words] for words in sentences]
    lexicon = {word: [tag] for word, tag in tag_of.items()}
    tagger, line = stopped_at(2, repeated_text(sentences, times), lexicon=lexicon, iterations=3)
    assert line["phase"] == "refit 1"
    model = Saved(tagger)

    entries = Counter(pair for sentence in tagged for pair in sentence)
    assert model.entry_counts() == approx({entry: times * count for entry, count in entries.items()}, rel=1e-6)
    bigrams = Counter({step: times * count for step, count in tag_bigrams(tagged).items()})
    assert model.transitions == approx(smoothed_transitions(bigrams), rel=1e-6)
    pairs = sum(model.counts("pairs", model.entries, model.entries).values())
    assert pairs == approx(1_000_000 * 21 / 20, rel=0.01)  # a sentence has one more pair than it has tokens
    assert line["log_likelihood"] == approx(times * sum(map(tagger.log_likelihood, sentences)), rel=1e-9)
