"""What each signal of the prior does, on lists that are made to need it."""

import random

import numpy as np
import pytest
from helpers import sample_sentences, words_of

import hmmtag
from hmmtag.training.hyperparameters import Hyperparameters
from hmmtag.training.job import train
from hmmtag.training.recipe import Inputs, Recipe
from hmmtag.training.run import RunConfig
from hmmtag.training.settings import Settings
from hmmtag.training.words.clusters import word_vectors

SILENT = dict.fromkeys(["characters", "case_variants", "marked_tags", "neighbours", "learnt"], 0.0)


def trained(tuned, iterations=0, **inputs):
    recipe = Recipe(inputs=Inputs(**inputs), settings=Settings.of(iterations=iterations), hyperparameters=tuned)
    return train(recipe, RunConfig())


def share(word, tag, weights, iterations=0, **inputs):
    """P(tag | word)"""
    model = trained(Hyperparameters(signal_weights=SILENT | weights), iterations, **inputs)
    masses = model.entry_masses().normalised()
    cells = slice(*masses.starts[model.vocabulary.ids[word] :][:2])
    return dict(zip(masses.tags[cells], masses.values[cells], strict=True)).get(model.tag_ids[tag], 0)


def language(size):
    """Sentences of a determiner, a noun, a conjunction and a verb, in which every word is listed rightly."""
    rng = random.Random(0)
    words = {tag: [f"{tag.lower()}{'abcdefghij'[n % 10]}{'klmnopqrst'[n // 10]}" for n in range(size)] for tag in "NV"}
    words |= {"D": ["the", "a", "this"], "C": ["and", "but", "or", "so"]}
    corpus = [[rng.choice(words[tag]) for tag in "DNCV"] for _ in range(12 * size)]
    return corpus, {word: [tag] for tag, members in words.items() for word in members}


@pytest.mark.parametrize(
    ("signal", "word", "tag", "entries"),
    [
        ("characters", "or", "C", {"or": ["C", "P"], ",": ["P"], ".": ["P"]}),
        ("case_variants", "or", "C", {"or": ["C", "N"], "Or": ["C"], "OR": ["C"]}),
        ("marked_tags", "the", "D-x", {"the": ["D-x", "D-x-hl"], "a": ["D-x"], "this": ["D-x"], "yon": ["D-x"]}),
        ("neighbours", "or", "C", {"or": ["C", "N"]}),
    ],
)
def test_a_signal_favours_the_usual_sense(signal, word, tag, entries):
    corpus, lexicon = language(60)
    corpus[0][0] = "This"  # an opener that the list lacks shows it to be a dictionary
    inputs = {"corpus": corpus, "lexicon": lexicon | entries}
    assert share(word, tag, {}, **inputs) == pytest.approx(0.5, abs=0.01)
    assert share(word, tag, {signal: 2.0 if signal in ("case_variants", "marked_tags") else 1.0}, **inputs) > 0.6


def test_the_order_of_an_entrys_tags_decides_nothing_but_that_of_an_answer_does():
    corpus, lexicon = language(10)
    first, second = (hmmtag.train_em(corpus, lexicon=lexicon | {"or": tags}) for tags in (["C", "N"], ["N", "C"]))
    assert first.probabilities(["or"], exact=True) == second.probabilities(["or"], exact=True)
    for tags in (["C", "N"], ["N", "C"]):
        assert share("or", tags[0], {}, corpus=corpus, lexicon=lexicon, corrections={"or": tags}) > 0.6


def test_an_opener_keeps_the_tags_of_its_lower_case_form():
    corpus, lexicon = language(10)
    corpus += [["That", "nak", "or", "vak"]] * 20 + [["the", "nak", "that", "vak"]] * 60
    inputs = {"corpus": corpus, "lexicon": lexicon | {"that": ["C", "D"]}, "iterations": 30}
    logs = [
        trained(Hyperparameters(signal_weights={"tied_cases": weight}, refits=0), **inputs) for weight in (1.0, 0.0)
    ]
    tied, free = (
        model.entry_masses().normalised().maxima()[[model.vocabulary.ids[word] for word in ("That", "that")]]
        for model in logs
    )
    assert tied[0] == pytest.approx(tied[1]) and tied[0] < 0.8 < free.min()


@pytest.mark.parametrize(("ample", "iterations", "share"), [(100, 0, 0.05), (100_000, 3, None)])
def test_raw_text_counts_for_little_beside_ample_tagged_text(ample, iterations, share):
    tagged = sample_sentences("train.conllu")
    size, raw = sum(map(len, tagged)), words_of(sample_sentences("test.conllu")) * 20
    tuned, inputs = Hyperparameters(ample_tagged_tokens=ample), {"corpus": raw, "tagged": tagged}
    assert (len(trained(tuned, None, **inputs).training["history"]) > 1) == bool(iterations)
    added = trained(tuned, 4, **inputs).entry_counts.sum() - size
    assert added == pytest.approx(share * size if share else 0.5 * sum(map(len, raw)), rel=0.1)


@pytest.mark.parametrize("size", [40, 1100, 3300])
def test_word_vectors_in_blocks_are_those_of_the_whole_matrix(size):
    random = np.random.default_rng(size)
    matrix = (random.integers(0, 128, (size, 60)) * (random.random((size, 60)) < np.linspace(0.1, 1, 60))).astype(float)
    frequencies = np.sort(random.integers(1, 40, size))[::-1] * 1.0
    rows, weights = matrix[:3000], np.minimum(frequencies[:3000], 20)
    wanted_mean = np.rint(np.average(rows, axis=0, weights=weights))
    first_axis = np.linalg.svd(np.rint((rows - wanted_mean) * weights[:, None] / 20), full_matrices=False)[2][0]

    profiles = [matrix[:, :45].astype(np.uint8), matrix[:, 45:].astype(np.float32)]
    mean, axes = word_vectors.principal_axes(profiles, frequencies)
    assert mean.tolist() == wanted_mean.tolist()
    assert np.abs(axes[:, -1]).tolist() == np.abs(np.rint(256 * first_axis)).tolist()
    assert np.array_equal(word_vectors.projected(profiles, mean, axes), word_vectors.unit_rows((matrix - mean) @ axes))
