"""Moves that emit nothing, against a walk over every sequence of moves; and what students are told."""

import json
import math
import random
from collections import Counter
from pathlib import Path

import pytest
from helpers import ICE_CREAM, SAMPLES, attempt, run, typed, write
from pytest import approx

import hmmtag


def random_tables(seed):
    rng = random.Random(seed)

    def row(keys):
        weights = [rng.uniform(0.1, 1) for _ in keys]
        return {key: weight / sum(weights) for key, weight in zip(keys, weights, strict=True)}

    rows = {state: row([*"AB", *["end"] * (seed % 2), *(f"-{to}" for to in rng.sample("ABST", 1))]) for state in "ABST"}
    rows["A"] = row([*"AB", *["end"] * (seed % 2), "-S", "-T"])
    return {
        "start": row("AB"),
        "transitions": {state: {to: own[to] for to in "AB"} for state, own in rows.items()},
        "empty": {state: {to[1]: p for to, p in own.items() if to[0] == "-"} for state, own in rows.items()},
        "emissions": {state: row("xy") for state in "AB"},
        **({"end": {state: own["end"] for state, own in rows.items()}} if seed % 2 else {}),
    }


def walked(tables, words):
    """P(words, tags) by tags, following empty moves one at a time until what is left is negligible."""

    def after_empty_moves(masses):
        total = Counter(masses)
        while sum(masses.values()) > 1e-18:
            masses, earlier = Counter(), masses
            for (tags, state), mass in earlier.items():
                masses.update({(tags, to): mass * p for to, p in tables["empty"].get(state, {}).items()})
            total.update(masses)
        return total

    masses = {(tag, tag): p * tables["emissions"][tag][words[0]] for tag, p in tables["start"].items()}
    for word in words[1:]:
        masses, earlier = Counter(), after_empty_moves(masses)
        for (tags, state), mass in earlier.items():
            masses.update(
                {
                    (tags + to, to): mass * p * tables["emissions"][to][word]
                    for to, p in tables["transitions"][state].items()
                }
            )
    joint = Counter()
    for (tags, state), mass in (after_empty_moves(masses) if "end" in tables else masses).items():
        joint[tags] += mass * tables.get("end", {}).get(state, 1)
    return joint


@pytest.mark.parametrize("seed", range(6))
def test_answers_sum_over_empty_moves(seed):
    tables, words = random_tables(seed), list("xyyx")
    tagger, joint = typed(**tables), walked(tables, words)
    assert tagger.tags == ("A", "B")
    assert tagger.log_likelihood(words) == approx(math.log(joint.total()))
    assert {"".join(tags): math.exp(score) for tags, score in tagger.nbest(words, 16)} == approx(dict(joint))


@pytest.mark.parametrize("seed", range(4))
def test_an_update_gives_each_move_its_expected_share(seed):
    """A move's expected count is its probability times the slope of the log-likelihood."""
    tables, words = random_tables(seed), list("xyyx")

    def count(row, key):
        old, sides = row[key], []
        for factor in (1 + 1e-5, 1 - 1e-5):
            row[key] = old * factor
            sides.append(math.log(walked(tables, words).total()))
        row[key] = old
        return (sides[0] - sides[1]) / 2e-5

    hmmtag.train_em([words], init=typed(**tables), textbook=True, iterations=1).save("model.json")
    found = json.loads(Path("model.json").read_text())
    for state in "AS":
        counts = {
            (name, to): count(tables[name][state], to)
            for name in ("transitions", "empty")
            for to in tables[name][state]
        }
        total = sum(counts.values()) + (count(tables["end"], state) if "end" in tables else 0)
        assert {key: found[key[0]][state][key[1]] * total for key in counts} == approx(counts, abs=1e-7)


def test_a_cycle_that_cannot_be_left_is_refused():
    with pytest.raises(hmmtag.HmmtagError, match="'S', 'T' form a cycle"):
        typed(
            start={"A": 1},
            transitions={},
            empty={"A": {"S": 1}, "S": {"T": 1}, "T": {"S": 1}},
            emissions={"A": {"x": 1}},
        )


def test_a_typed_start_without_textbook_names_the_option():
    assert "add --textbook" in attempt("train-em", write("in.txt", "3 1 3\n"), "--init", ICE_CREAM).stderr


def test_explain_gives_the_factors_of_a_given_path():
    path = json.loads(run("explain", "-m", ICE_CREAM, "--json", "3/H", "1/H", "3/C"))["given_path"]
    factors = [factor for row in path["factors"] for factor in (row["transition"], row["emission"])]
    assert factors == approx([0.8, 0.4, 0.6, 0.2, 0.4, 0.1])
    assert path["log_probability"] == approx(math.log(math.prod(factors)))


def test_the_factors_of_the_default_model_multiply_to_its_path():
    run("train-supervised", SAMPLES / "train.conllu")
    facts = json.loads(run("explain", "--json", "We/PRON", "can/AUX", "fish/VERB"))
    assert facts["tags"] == ["PRON", "AUX", "VERB"]
    assert facts["given_path"]["log_probability"] == approx(facts["log_probability"])
    assert "P(words, given path)  0\n" in run("explain", "the/VERB", "fish/NOUN")
