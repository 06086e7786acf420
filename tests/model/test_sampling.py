"""What is asked of a plain model: its parameters, their number, and sequences drawn from it."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from helpers import ICE_CREAM, SAMPLES, TOY, json_lines, random_tables, refusal, run, typed, write
from hmmlearn.hmm import CategoricalHMM, GaussianHMM
from pytest import approx

import hmmtag

GAUSSIAN = {
    "start": {"A": 0.3, "B": 0.7},
    "transitions": {"A": {"A": 0.9, "B": 0.1}, "B": {"A": 0.2, "B": 0.8}},
    "measures": ["x", "y"],
    "gaussians": {
        "A": {"mean": [0, 5], "covariance": [[1, 0.5], [0.5, 2]]},
        "B": {"mean": [6, -1], "covariance": [[2, -1], [-1, 1]]},
    },
}


def test_training_on_a_sample_gives_the_typed_model_back():
    run("sample", "-m", ICE_CREAM, "--count", 3000, "--length", 20, "-o", "days.txt")
    wanted, found = (
        hmmtag.load(ICE_CREAM).parameters(),
        hmmtag.train_supervised("days.txt", textbook=True, end_state=False).parameters(),
    )
    assert (found.tags, found.words, found.end) == (["C", "H"], ["1", "2", "3"], None)
    assert wanted.emissions.tolist() == [[0.5, 0.4, 0.1], [0.2, 0.4, 0.4]]
    for name in ("start", "transitions", "emissions"):
        assert getattr(found, name) == approx(getattr(wanted, name), abs=0.02)


def test_em_on_unlabelled_measurements_gives_the_typed_model_back():
    run("sample", "-m", write("true.json", GAUSSIAN), "--count", 400, "--length", 25, "--seed", 3, "-o", "rows.csv")
    wanted, found = (
        hmmtag.load("true.json").parameters(),
        hmmtag.train_em("rows.csv", measure="x,y", states=2, covariance="full").parameters(),
    )
    for name in ("start", "transitions", "means", "covariances"):
        assert getattr(found, name) == approx(getattr(wanted, name), abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_sequence_is_drawn_as_often_as_the_model_says(seed):
    tables = random_tables(seed, tags=2, zeros=0)
    tables["emissions"] = {"T0": {"a": 0.25, "b": 0.75}, "T1": {"a": 1}}
    length = [] if "end" in tables else ["--length", 2]
    lines = run("sample", "-m", write("model.json", tables), "--count", 6000, "--seed", seed, *length).splitlines()
    for words, count in Counter(tuple(token[0] for token in line.split()) for line in lines).most_common(4):
        assert count / 6000 == approx(math.exp(typed(**tables).log_likelihood(words)), abs=0.025)


def test_the_seed_decides_the_sample():
    first, again, other = (run("sample", "-m", ICE_CREAM, "--length", 40, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("tables", "options", "said"),
    [
        ({}, [], "give the sequences' --length"),
        ({"end": {"A": 0}}, ["--length", 2], "--length does not go with it"),
        ({"end": {"A": 0}}, [], "might never reach the model's end state"),
        ({"emissions": {"A": {"x": 0.4}}}, ["--length", 2], "the emissions of 'A' sum to 0.4"),
    ],
)
def test_what_cannot_be_sampled_says_why(tables, options, said):
    write("model.json", {"start": {"A": 1}, "transitions": {"A": {"A": 1}}, "emissions": {"A": {"x": 1}}} | tables)
    assert said in refusal("sample", *options, status=2 if "--length" in said else 1)


@pytest.mark.parametrize(
    ("options", "said"), [({}, "guesses unknown words"), ({"textbook": True, "order": 2}, "two tags back")]
)
def test_a_model_that_is_not_plain_says_why(options, said):
    tagger = hmmtag.train_supervised(TOY, **options)
    with pytest.raises(hmmtag.HmmtagError, match=said):
        tagger.parameters()
    assert tagger.score(TOY).aic is None


@pytest.mark.parametrize("covariance", ["diag", "full"])
def test_information_criteria_of_gaussians_are_hmmlearns(covariance):
    values = np.random.default_rng(0).normal(size=(200, 2)) + np.repeat([[0], [4]], 100, axis=0)
    tagger, peer = hmmtag.train_em(values, states=2, covariance=covariance, textbook=True), GaussianHMM(2, covariance)
    own, peer.n_features = tagger.parameters(), 2
    peer.startprob_, peer.transmat_, peer.means_ = own.start, own.transitions, own.means
    peer.covars_ = own.covariances if covariance == "full" else np.diagonal(own.covariances, axis1=1, axis2=2)
    assert (tagger.score(values).aic, tagger.score(values).bic) == approx((peer.aic(values), peer.bic(values)))


def test_information_criteria_of_words_leave_out_fixed_zeros():
    own, peer = hmmtag.load(ICE_CREAM).parameters(), CategoricalHMM(2, n_features=3)
    peer.startprob_, peer.transmat_, peer.emissionprob_ = own.start, own.transitions, own.emissions
    assert json.loads(run("score", "-m", ICE_CREAM, "--json", stdin="3 1 3\n"))["bic"] == approx(
        peer.bic([[2], [0], [2]])
    )
    assert hmmtag.load(SAMPLES / "gc.json").score([["A"]]).parameters == 0 + 2 + 6


def test_fasta_records_are_sequences_of_letters():
    write("in.fa", ">one first read\nACGTac\nGG TA\n\n>two\n;remark\nTTG\n")
    rows = json_lines(run("tag", "-m", SAMPLES / "gc.json", "in.fa", "--output-format", "jsonl"))
    assert ["".join(row["words"]) for row in rows] == ["ACGTACGGTA", "TTG"]
    assert (
        run("tag", "-m", SAMPLES / "gc.json", "in.fa", "--output-format", "bed")
        == "one\t0\t10\tplain\ntwo\t0\t3\tplain\n"
    )
    assert "in.fa:2: 'AC7' holds more than letters" in refusal(
        "tag", "-m", SAMPLES / "gc.json", write("in.fa", ">a\nAC7\n")
    )


def test_em_finds_the_rich_stretches_of_a_sample():
    run("sample", "-m", SAMPLES / "gc.json", "--length", 20_000, "-o", "genome.fa")
    found = hmmtag.train_em("genome.fa", states=2).parameters()
    assert sorted(found.emissions[:, 1:3].sum(axis=1)) == approx([0.4, 0.7], abs=0.03)
    assert found.transitions.diagonal().min() > 0.99 and Path("genome.fa").read_text().startswith(">sample1\n")
