"""Series as people really have them: with strays, several sequences in one table, and each program's habits."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import attempt, refusal, run, write
from hmmlearn.hmm import GaussianHMM
from pytest import approx

import hmmtag


def regimes(length, gap, seed):
    rng = np.random.default_rng(seed)
    states = np.cumsum(rng.random(length) < 0.03) % 2
    return rng.normal(gap * states), states


def share_right(tagger, values, states):
    return np.mean([tag == f"S{state + 1}" for (_, tag), state in zip(tagger.tag(values), states, strict=True)])


@pytest.mark.parametrize(
    ("places", "stray"),
    [
        ([100], 60),
        ([7, 300, 301], 1e30),
        (range(20, 600, 50), -9999),
        (range(0, 600, 7), -999),
        (range(200, 230), 9999),
    ],
)
@pytest.mark.parametrize("gap", [2, 4])
def test_strays_take_no_state_and_are_named(places, stray, gap, caplog):
    values, states = regimes(600, gap, 1)
    clean = hmmtag.train_em(values, states=2)
    values[list(places)] = stray
    hmmtag.train_em(values, states=2).save("model.json")
    tagger = hmmtag.load("model.json")
    assert tagger.parameters().means == approx(clean.parameters().means, abs=0.1)
    assert share_right(tagger, values, states) > 0.94 and f"{len(places)} such stray" in caplog.text
    assert tagger.log_likelihood(values) > -4000


@pytest.mark.parametrize("level", [0, 2000])
def test_a_rare_state_that_lasts_is_no_stray(level, caplog):
    values = regimes(900, 4, 2)[0] + 1000
    values[400:415] = level + np.random.default_rng(0).normal(size=15) * bool(level)
    assert sorted(hmmtag.train_em(values, states=3).parameters().means[:, 0]) == approx(
        sorted([level, 1000, 1004]), abs=1
    )
    assert "stray" not in caplog.text


def test_labelled_strays_are_set_aside_too_unless_by_the_textbook():
    values, states = regimes(300, 4, 3)
    values[np.flatnonzero(states == 0)[5]] = 500
    assert hmmtag.train_supervised((values, states)).parameters().means[0, 0] == approx(0, abs=0.3)
    assert hmmtag.train_supervised((values, states), textbook=True).parameters().means[0, 0] == approx(
        values[states == 0].mean()
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_default_is_as_likely_as_hmmlearns_best_of_three(seed):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=1500) * np.repeat(rng.choice([0.5, 1, 2, 4], 50), 30))[:, None]
    peers = (GaussianHMM(4, n_iter=300, random_state=n, implementation="scaling").fit(values) for n in range(3))
    tagger = hmmtag.train_em(values, states=4)
    assert tagger.log_likelihood(values) > max(peer.score(values) for peer in peers) - 0.01
    assert np.all(np.diff(tagger.parameters().means[:, 0]) >= 0)


def test_a_run_that_has_not_converged_says_so(caplog):
    hmmtag.train_em(regimes(600, 1, 1)[0], states=3, iterations=2)
    assert "EM has not converged" in caplog.text


def long_table(column):
    series = {name: regimes(40, 3, seed)[0] for seed, name in enumerate("BA")}
    rows = [f"{day},{name},{values[day]:.3f}\n" for day in range(40) for name, values in series.items()]
    return f"day,{column},x\n" + "".join(rows), f"day,{column},x\n" + "".join(rows[::2] + rows[1::2])


@pytest.mark.parametrize("column", ["ticker", "individual", "trip_ID", "birdId", "nest"])
def test_rows_with_one_id_are_a_sequence_and_keep_their_order(column):
    mixed, grouped = long_table(column)
    options = ["--measure", "x", "--states", 2, *["--sequence-column", column] * (column == "nest")]
    assert f"2 sequences by {column}, 80 rows" in attempt("train-em", write("in.csv", mixed), *options).stderr
    tagged = run("tag", stdin=mixed).splitlines()
    assert [line.rpartition(",")[0] for line in tagged] == mixed.splitlines()
    assert sorted(tagged) == sorted(run("tag", stdin=grouped).splitlines())
    assert json.loads(run("score", "in.csv", "--json"))["sentences"] == 2
    assert json.loads(run("score", "in.csv", "--json", "--sequence-column", "none"))["sentences"] == 1


def test_a_sequence_column_must_exist():
    said = refusal(
        "train-em", write("in.csv", long_table("nest")[0]), "--measure", "x", "--states", 2, "--sequence-column", "n"
    )
    assert "has no column 'n' for the sequences" in said


SAVED = {
    "quoted decimal commas": 'x,state\n"1,5",a\n"2,5",a\n7,b\n9,b\n',
    "units": "x,state\ncm,\n1.5,a\n2.5,a\n7,b\n9,b\n",
    "write.table": '"x" "state"\n"1" 1.5 "a"\n"2" 2.5 "a"\n"3" 7 "b"\n"4" 9 "b"\n',
    "write.table with tabs": "x\tstate\n1\t1.5\ta\n2\t2.5\ta\n3\t7\tb\n4\t9\tb\n",
    "savetxt": "# x state\n1.5e+00 a\n2.5e+00 a\n7.0e+00 b\n9.0e+00 b\n",
    "a line break": 'x,state,note\n1.5,a,5" nail\n2.5,a,"lid ""open""\n\nwet, cold"\n7,b,\n9,b,\n',
    "many columns": "".join(f"column{n}," for n in range(12_000))
    + "x,state\n"
    + "".join("0.123456," * 12_000 + row for row in ("1.5,a\n", "2.5,a\n", "7,b\n", "9,b\n")),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_each_programs_table_is_read_and_given_back(content):
    tagger = hmmtag.train_supervised(write("in.txt", content), measure="x")
    assert tagger.parameters().means.ravel() == approx([2, 8])
    tagger.save("model.json")
    for line, tagged in zip(content.splitlines(), run("tag", "in.txt").splitlines(), strict=True):
        assert tagged.startswith(line)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("x\tstate\n1,120\ta\n85\tb\n", "in.txt:2: x has '1,120', whose mark may part thousands"),
        ('x,state\n"1,120",a\n"2,300",b\n', "whose mark may part thousands"),
        ('x,state,note\n1,a,"b\nc"\n2e60,b,\n', "in.txt:4: x has '2e60', which is over the limit of 1e+60"),
    ],
)
def test_doubtful_numbers_are_refused(content, said):
    assert said in refusal("train-supervised", write("in.txt", content), "--measure", "x")


def test_a_bad_cell_is_missing_and_twin_labels_are_named():
    write("in.csv", "x,state\n1,rest\nerr,rest\n3,rest\n8,Rest\n9,Rest\n")
    said = attempt("train-supervised", "in.csv", "--measure", "x", "--skip-bad").stderr
    assert "'rest' and 'Rest' would be two states" in said
    write("in.csv", "x,state\n1,rest\nerr,rest\n3,rest\n8,move\n9,move\n")
    said = attempt("train-supervised", "in.csv", "--measure", "x", "--skip-bad").stderr
    assert "took 1 value as missing, the first at in.csv:3" in said
    assert hmmtag.load("model.json").parameters().means.ravel() == approx([8.5, 2], abs=1e-3)


def test_output_speaks_of_rows_and_gives_a_column_a_state():
    said = attempt(
        "train-em", write("in.csv", long_table("ticker")[0].replace("day", "date")), "--measure", "x", "--states", 2
    )
    text = said.stderr + run("score", "in.csv") + run("inspect")
    assert "sequences" in text and not any(word in text for word in ("sentence", "token", "perplexity"))
    tagged = run("tag", "in.csv", "--probabilities")
    assert all(
        float(row["p_S1"]) + float(row["p_S2"]) == approx(1, abs=2e-4) for row in csv.DictReader(io.StringIO(tagged))
    )
    assert run("tag", "--probabilities", stdin=tagged) == tagged
    run("report", "in.csv", "--figure", "series", "-o", "plot.svg")
    assert ">date<" in Path("plot.svg").read_text()


def test_bed_has_the_names_of_the_series():
    rows = "".join(f"{name},{value}\n" for name in ("left arm", "right") for value in (1, 1.2, 9, 9.1))
    run("train-em", write("in.csv", "sequence,x\n" + rows), "--measure", "x", "--states", 2)
    names = [line.split("\t")[0] for line in run("tag", "in.csv", "--output-format", "bed").splitlines()]
    assert names == ["left_arm", "left_arm", "right", "right"]
