"""Processors differ in the last bit of exp and log, which must not change a model."""

import os

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, run, sample_sentences, words_of
from saved import document_of

import hmmtag
from hmmtag.training.words.em.steps import WordEStep

RECIPES = {
    "headwords": {"corpus": SAMPLES / "prose.txt", "lexicon": SAMPLES / "headwords.csv"},
    "forms": {"corpus": SAMPLES / "raw.txt", "lexicon": SAMPLES / "lexicon.tsv"},
    "checked": {
        "corpus": SAMPLES / "prose.txt",
        "lexicon": SAMPLES / "headwords.csv",
        "checked": SAMPLES / "checked.csv",
    },
    "readings": {"corpus": ROOT / "tests" / "fixtures" / "v4" / "analysed.txt"},
}


def nudged(values):
    """About half of the values move up by their last bit. Equal ones stay equal, as they would on any processor."""
    moves = np.isfinite(values) & (np.frexp(np.nan_to_num(values))[0] * 2**20 % 1 > 0.5)
    return np.where(moves, np.nextafter(values, np.inf), values)[()]


def parameters(tagger):
    return {name: section for name, section in document_of(tagger).items() if name != "training"}


@pytest.mark.parametrize("name", RECIPES)
def test_the_last_bit_of_exp_and_log_changes_no_parameter(name, monkeypatch):
    expected = parameters(hmmtag.train_em(**RECIPES[name]))
    for function in (np.exp, np.log, np.log1p):
        monkeypatch.setattr(np, function.__name__, lambda values, exact=function: nudged(exact(values)))
    assert parameters(hmmtag.train_em(**RECIPES[name])) == expected


@pytest.mark.parametrize("name", RECIPES)
def test_the_last_bit_of_the_expected_counts_changes_no_answer(name, monkeypatch):
    def answers():
        tagger = hmmtag.train_em(**RECIPES[name])
        sentences = words_of(sample_sentences("test.conllu"))
        return tagger.tag_sents(sentences), [tagger.log_likelihood(words) for words in sentences]

    def on_a_shard(step, shard, exact=WordEStep.__call__):
        result = exact(step, shard)
        if result.statistics:
            result.statistics.emissions[:] = nudged(result.statistics.emissions)
        return result

    tags, log_likelihoods = answers()
    monkeypatch.setattr(WordEStep, "__call__", on_a_shard)
    assert answers() == (tags, pytest.approx(log_likelihoods, rel=1e-6))


def test_a_processor_without_vector_instructions_prints_the_same_figures():
    """On x86-64 with glibc, these variables choose other code for exp, log, powers and matrices."""
    features = np._core._multiarray_umath.__cpu_dispatch__ if hasattr(np, "_core") else []
    older = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA", "NPY_DISABLE_CPU_FEATURES": " ".join(features)}
    printed = []
    for environment in (os.environ, os.environ | older):
        run("train-em", SAMPLES / "prose.txt", "--lexicon", SAMPLES / "headwords.csv", env=environment)
        printed.append(run("score", SAMPLES / "test.conllu", env=environment))
    assert printed[0] == printed[1]
