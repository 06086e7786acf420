"""Where EM starts, what its first update does with the prior, and where it stops."""

import math
import random
from collections import Counter
from itertools import pairwise, product

from helpers import words_of
from pytest import approx
from saved import BOUNDARY, Saved, document_of, stopped_at, tag_bigrams

import hmmtag

LEXICON = {"a": ["X"], "b": ["X", "Y"], "c": ["Y", "Z"], "d": ["X", "Y", "Z"], "e": ["Z"], "f": ["Y"]}
RAW = [list(words) for words in ["abe", "abe", "abce", "fd", "adc", "bf", "ece", "dab", "fcf", "ab"]]


def test_transitions_start_from_neighbouring_unambiguous_words():
    rng = random.Random(0)
    words = {"D": ["the", "a"], "J": ["old", "red"], "N": ["dog", "cat"], "V": ["sees", "eats"]}
    patterns = rng.choices(["DNV", "DJNV", "NVDN", "DNVDJN"], k=1000)
    tagged = [[(rng.choice(words[tag]), tag) for tag in pattern] for pattern in patterns]
    lexicon = {word: [tag] for tag in words for word in words[tag]}
    model = Saved(hmmtag.train_em(words_of(tagged), lexicon=lexicon, iterations=0))
    counts = tag_bigrams(tagged)
    totals = {previous: sum(counts[previous, tag] for tag in model.tags) for previous in model.tags}
    assert model.transitions == approx({step: counts[step] / totals[step[0]] for step in model.transitions}, abs=0.02)


def test_the_textbook_starts_from_tagged_counts_plus_one_uniform_observation_a_row():
    tagged = [[("a", "X"), ("a", "X"), ("b", "Y")], [("a", "X")]]
    lexicon = {"a": ["X"], "b": ["X", "Y"], "c": ["X", "Y"]}
    start = hmmtag.train_em([list("abc")], tagged=tagged, lexicon=lexicon, textbook=True, iterations=0).parameters()
    assert start.start == approx([2.5 / 3, 0.5 / 3], rel=1e-9)
    assert start.transitions[0] == approx([(1 + 1 / 3) / 4, (1 + 1 / 3) / 4], rel=1e-9)
    assert start.emissions[0] == approx([(3 + 1 / 3) / 4, (1 / 3) / 4, (1 / 3) / 4], rel=1e-9)
    assert start.emissions[1] == approx([0, 1.5 / 2, 0.5 / 2], rel=1e-9)


def expected_counts(model, weights):
    """Of entries and of tag bigrams, summed over every path."""
    entries, bigrams = Counter(), Counter()
    for words in RAW:
        scores = {}
        for path in product(*([(word, tag) for tag in LEXICON[word]] for word in words)):
            moves = math.prod(model.transitions[step] ** count for step, count in tag_bigrams([path]).items())
            scores[path] = moves * math.prod(model.emissions[entry] * weights[entry] for entry in path)
        for path, score in scores.items():
            share = score / sum(scores.values())
            for entry in path:
                entries[entry] += share
            bigrams.update({step: share * count for step, count in tag_bigrams([path]).items()})
    return entries, bigrams


def test_baum_welch_weighs_paths_by_the_prior_and_adds_its_pseudo_counts():
    """The prior is read from iteration 0, so this holds whatever its signals are."""
    old, new = (Saved(stopped_at(iteration, RAW, lexicon=LEXICON)[0]) for iteration in (0, 1))
    prior = {(word, tag): share for word in LEXICON for tag, share in old.tags_given(word).items()}
    entries, bigrams = expected_counts(old, {entry: share**0.3 for entry, share in prior.items()})

    masses = new.masses()
    assert {entry: masses[entry] for entry in prior} == approx({e: entries[e] + prior[e] for e in prior}, rel=1e-6)
    for previous in old.tags:
        row = {tag: bigrams[previous, tag] + 0.1 for tag in old.tags if (previous, tag) != (BOUNDARY, BOUNDARY)}
        wanted = {tag: count / sum(row.values()) for tag, count in row.items()}
        assert {tag: new.transitions[previous, tag] for tag in row} == approx(wanted, rel=1e-6)


def test_training_stops_at_the_first_gain_that_is_small_beside_the_objective():
    log, tolerance = [], 1e-3
    hmmtag.train_em(RAW * 20, lexicon=LEXICON, textbook=True, tolerance=tolerance, progress=log.append)
    objectives = [line["objective"] for line in log]
    *earlier, last = ((after - before) / abs(before) for before, after in pairwise(objectives))
    assert last < tolerance <= min(earlier)


def test_of_models_with_the_same_dev_accuracy_the_first_is_kept():
    dev = [[("a", "X")], [("a", "X"), ("a", "X")]]
    log, options = [], {"lexicon": LEXICON, "textbook": True}
    tagger = hmmtag.train_em([*RAW, ["a", "a"]], dev=dev, iterations=3, progress=log.append, **options)
    assert [line["dev_accuracy"] for line in log] == [1] * 4
    assert document_of(tagger)["training"]["kept_iteration"] == 0
    assert tagger.parameters().start == approx([1 / 3] * 3, rel=1e-9)
