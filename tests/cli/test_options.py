"""Seeded combinations of train-em's options: each does what it says, or says that it does nothing."""

import logging
import random

import numpy as np
import pytest
from helpers import sample_sentences, words_of
from pytest import approx

import hmmtag

TRAIN = sample_sentences("train.conllu")
RAW, TAGS = words_of(TRAIN[:40]), sorted({tag for sentence in TRAIN for _, tag in sentence})
TAGGED = TRAIN[40:120] + [[("the", "DET"), ("zork", "VERB")]] * 30
LEXICON = {word: {tag, "NOUN"} for sentence in TRAIN[::3] for word, tag in sentence} | {"etc": set(TAGS)}
INITS = {
    "default": hmmtag.train_supervised(TRAIN),
    "order 1": hmmtag.train_supervised(TRAIN, order=1),
    "guessing": hmmtag.train_em(RAW, lexicon=LEXICON, iterations=0),
}
CHOICES = {
    "lexicon": [LEXICON],
    "tagged": [TAGGED],
    "init": list(INITS.values()),
    "dev": [TRAIN[120:150]],
    "order": [1, 2],
    "textbook": [True],
    "end_state": [False],
    "arc_emissions": [True],
    "seed": [7],
    "freeze": ["transitions", "emissions"],
    "tie": [[["NOUN", "VERB"]]],
}


def combination(seed):
    rng = random.Random(seed)
    while True:
        options = {name: rng.choice(values) for name, values in CHOICES.items() if rng.random() < 0.35}
        options |= {"iterations": rng.choice([0, 1, 4, 4]), "tolerance": 0}
        try:
            return options, hmmtag.train_em(RAW, **options)
        except hmmtag.HmmtagError as error:
            assert "--" in str(error) or "cannot produce" in str(error)


def next_tags(model, word, tag):
    """By older tag, P(next tag) after this word with this tag."""
    tag = model.tag_ids[tag]
    (entry,) = model.vocabulary.lists(model.emissions).positions(
        np.array([model.vocabulary.ids[word]]), np.array([tag])
    )
    entry = entry if entry >= 0 else len(model.emissions)
    return np.array([model.factors.next_tags(older, tag, entry, len(model.emissions)) for older in range(model.width)])


@pytest.mark.parametrize("seed", range(60))
def test_every_option_holds_in_any_combination(seed, caplog):
    caplog.set_level(logging.WARNING)
    options, tagger = combination(seed)
    caplog.clear()
    model = hmmtag.train_em(RAW, **options)._model
    warnings = caplog.text
    start = hmmtag.train_em(RAW, **options | {"iterations": 0})._model
    assert options.get("order", model.order) == model.order or "--order" in warnings
    assert model.has_end == options.get("end_state", True) or "--no-end-state" in warnings
    assert "seed" not in options or "--seed" in warnings
    assert "arc_emissions" not in options or model.previous_tag_counts or "--arc-emissions" in warnings
    if options.get("freeze") == "transitions":
        assert (model.transitions == options.get("init", tagger)._model.transitions).all()
        assert next_tags(model, "the", "DET") == approx(next_tags(start, "the", "DET"), rel=1e-12)
    if options.get("freeze") == "emissions":
        assert (model.emissions == start.emissions).all()
    if "tie" in options:
        assert next_tags(model, "the", "NOUN") == approx(next_tags(model, "the", "VERB"))
    if "tagged" in options and not ("textbook" in options and "init" in options):
        assert tagger.tag(["the", "zork"])[1] == ("zork", "VERB")
    elif "tagged" in options and "lexicon" not in options:
        assert "cannot count" in warnings
    assert "lexicon" not in options or set(tagger.probabilities(["the"], exact=True)[0]) <= LEXICON["the"]


def test_numpy_integers_serve_as_options():
    numbers = {"states": np.int64(2), "seed": np.uint8(3), "restarts": np.int32(2), "iterations": np.int16(1)}
    hmmtag.train_em(RAW, order=np.int64(1), textbook=np.True_, threads=np.int64(1), **numbers).save("model.json")
    hmmtag.train_supervised(TRAIN, order=np.int64(1), end_state=np.False_).save("other.json")
    assert hmmtag.load("model.json").tags == ("S1", "S2")
    with pytest.raises(hmmtag.HmmtagError, match="--iterations must be a whole number"):
        hmmtag.train_em(RAW, states=2, iterations=2.5)
