"""Measurements as outputs, against brute force and hmmlearn."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, json_lines, refusal, run, typed, write
from hmmlearn.hmm import GaussianHMM
from pytest import approx
from scipy.stats import multivariate_normal

import hmmtag
from hmmtag.model.series.gaussians import Gaussians

ACTIVITY = SAMPLES / "activity.csv"


def random_model(seed, states=3, size=2):
    rng = np.random.default_rng(seed)
    start, moves = rng.dirichlet(np.ones(states)), rng.dirichlet(np.ones(states), states)
    means, roots = rng.normal(0, 2, (states, size)), rng.normal(size=(states, size, size))
    covariances = roots @ roots.transpose(0, 2, 1) + np.eye(size)
    names = "ABC"[:states]
    tagger = typed(
        start=dict(zip(names, start.tolist(), strict=True)),
        transitions={a: dict(zip(names, row.tolist(), strict=True)) for a, row in zip(names, moves, strict=True)},
        measures=list("xyz"[:size]),
        gaussians={
            a: {"mean": m.tolist(), "covariance": c.tolist()} for a, m, c in zip(names, means, covariances, strict=True)
        },
    )
    return tagger, start, moves, means, covariances


def saved(tagger):
    tagger.save("model.json")
    return json.loads(Path("model.json").read_text())


def two_regimes(seed=0):
    return np.random.default_rng(seed).normal(size=200) + np.repeat([0, 6], 100)


def changes(tagger, values):
    tags = [tag for _, tag in tagger.tag(values)]
    return [at for at in range(1, len(tags)) if tags[at] != tags[at - 1]]


@pytest.mark.parametrize("seed", range(6))
def test_inference_with_missing_values_equals_brute_force(seed):
    tagger, start, moves, means, covariances = random_model(seed, size=3)
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((4, 3)) < 0.4, np.nan, rng.normal(0, 2, (4, 3)))

    def density(row, state):
        seen = ~np.isnan(row)
        return (
            multivariate_normal(means[state][seen], covariances[state][seen][:, seen]).pdf(row[seen])
            if seen.any()
            else 1
        )

    joint = {
        path: start[path[0]]
        * math.prod(moves[step] for step in itertools.pairwise(path))
        * math.prod(map(density, values, path))
        for path in itertools.product(range(3), repeat=4)
    }
    total, best = sum(joint.values()), max(joint, key=joint.get)
    assert tagger.log_likelihood(values) == approx(math.log(total))
    assert tagger.nbest(values, 1) == [(["ABC"[state] for state in best], approx(math.log(joint[best])))]
    assert tagger.probabilities(values)[2]["B"] == approx(sum(p for path, p in joint.items() if path[2] == 1) / total)


@pytest.mark.parametrize("covariance", ["diag", "full"])
def test_em_equals_hmmlearn(covariance):
    tagger, start, moves, means, covariances = random_model(1)
    values = np.random.default_rng(2).normal(0, 2, (300, 2))
    peer = GaussianHMM(3, covariance, min_covar=0, covars_prior=0, n_iter=4, tol=-np.inf, init_params="")
    if covariance == "diag":
        document = saved(tagger)
        covariances = np.diagonal(covariances, axis1=1, axis2=2)
        for gaussian, variances in zip(document["gaussians"].values(), covariances, strict=True):
            gaussian["covariance"] = np.diag(variances).tolist()
        tagger = typed(**document)
    peer.startprob_, peer.transmat_, peer.means_, peer.covars_ = start, moves, means, covariances
    peer.fit(values, [100, 200])
    trained = hmmtag.train_em([values[:100], values[100:]], init=tagger, textbook=True, iterations=4, tolerance=0)
    gaussians = saved(trained)["gaussians"].values()
    assert np.array([own["mean"] for own in gaussians]) == approx(peer.means_)
    assert np.array([own["covariance"] for own in gaussians]) == approx(peer.covars_)


def test_a_missing_value_is_estimated_through_its_correlation():
    """With y missing at the end, the likeliest mean is on the regression line of the complete rows (Anderson 1957)."""
    x = np.linspace(0, 10, 50)
    y = 2 * x + np.random.default_rng(0).normal(size=50)
    values = np.stack([x, np.where(x < 7, y, np.nan)], axis=1)
    tagger = hmmtag.train_em(values, states=1, covariance="full", textbook=True, iterations=400, tolerance=0)
    assert saved(tagger)["gaussians"]["S1"]["mean"][1] == approx(np.polyval(np.polyfit(x[x < 7], y[x < 7], 1), 5))


@pytest.mark.parametrize("covariance", ["diag", "full"])
@pytest.mark.parametrize("trouble", ["collapse", "constant", "scales", "outlier"])
def test_awkward_data_gives_sensible_states(trouble, covariance):
    values = np.stack([two_regimes(), two_regimes(1)], axis=1)
    if trouble == "collapse":
        values[:100] = 0
    elif trouble == "constant":
        values[:, 1] = 7
    elif trouble == "scales":
        values = values * [1e-9, 1e9] + [0, 1e14]
    else:
        values[150, 0] = 1e12
    tagger = hmmtag.train_em(values, states=2, covariance=covariance)
    assert set(changes(tagger, values)) - {150, 151} == {100}
    assert math.isfinite(tagger.log_likelihood(values))


def test_labels_give_the_textbook_estimates_and_partial_ones_name_the_states():
    tagger = hmmtag.train_supervised([(np.array([1.0, 3, 10, 14]), list("AABB"))], textbook=True)
    model = saved(tagger)
    assert model["gaussians"] == {"A": {"mean": [2], "covariance": [[1]]}, "B": {"mean": [12], "covariance": [[4]]}}
    assert model["transitions"] == {"A": {"A": 0.5, "B": 0.5}, "B": {"B": 1}}
    values, labels = two_regimes(), ["low"] * 3 + [None] * 194 + ["high"] * 3
    assert [tag for _, tag in hmmtag.train_em((values, labels)).tag(values)] == ["low"] * 100 + ["high"] * 100


def test_freezing_tying_and_resuming():
    start, values = random_model(3)[0], np.random.default_rng(0).normal(size=(80, 2))
    before, options = saved(start), {"init": start, "iterations": 5, "tolerance": 0}
    for frozen, kept, moved in (("emissions", "gaussians", "transitions"), ("transitions", "transitions", "gaussians")):
        after = saved(hmmtag.train_em(values, freeze=frozen, **options))
        assert (after[kept], after[moved] == before[moved]) == (before[kept], False)
    tied = saved(hmmtag.train_em(values, tie=[["A", "B"]], **options))["transitions"]
    assert tied["A"] == tied["B"] != tied["C"]

    def interrupt(record):
        if record["iteration"] == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hmmtag.train_em(values, checkpoint="state", progress=interrupt, **options)
    assert saved(hmmtag.train_em(values, checkpoint="state", resume=True, **options)) == saved(
        hmmtag.train_em(values, **options)
    )


@pytest.mark.parametrize(
    "content",
    [
        "series,x\na,1.5\na,\nb,-2\n",
        "Readings\n\nSeries;X\na;1,5\na;NA\nb;-2\n",
        '"t"\t"x"\n1\t1.5\n2\tNA\n\n3\t-2e0\n',
        "t x\n1 1.5\n2 nan\n\n3 -2\n",
    ],
)
def test_tables_as_spreadsheets_save_them(content):
    tagger = random_model(0, size=1)[0]
    wanted = tagger.log_likelihood([1.5, np.nan]) + tagger.log_likelihood([-2])
    assert tagger.score(write("in.csv", content)).log_likelihood == approx(wanted)


def test_one_column_with_an_empty_cell():
    typed(
        start={"A": 1}, transitions={"A": {"A": 1}}, measures=["x"], gaussians={"A": {"mean": [0], "covariance": [[1]]}}
    ).save("model.json")
    assert run("tag", stdin="x\n1.5\n\n2\n") == "x,predicted_tag\n1.5,A\n,A\n2,A\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,x\n1,2\n2,n.d.\n", "in.csv:3: x has 'n.d.'"),
        ("t,x\n1,2\n2,1e99\n", "in.csv:3"),
        ("t,x\n1,2\nSource: a survey\n", "in.csv:3: .* is not a row"),
        ("t,y\n1,2\n", "no header that names 'x'"),
        ("t,x\n1,2,5\n2,3\n", "in.csv:2: has more cells"),
    ],
)
def test_bad_tables_are_refused_with_their_place(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        random_model(0, size=1)[0].score(write("in.csv", content))


def test_every_command_takes_measurements():
    run("train-supervised", ACTIVITY, "--measure", "pulse,steps")
    assert json.loads(run("score", ACTIVITY, "--json"))["accuracy"] == 1
    (answer,) = json_lines(
        run(
            "tag",
            ACTIVITY,
            "--output-format",
            "jsonl",
            "--decoder",
            "filter",
            "--nbest",
            2,
            "--predict",
            1,
            "--probabilities",
        )
    )
    assert (answer["tags"][0], len(answer["nbest"]), len(answer["probabilities"])) == ("rest", 2, 120)
    assert json.loads(run("explain", "60,1", "NA,170", "--json"))["tags"] == ["rest", "run"]
    assert "pulse 6" in run("inspect")
    assert "coloured by state" in run("report", ACTIVITY, "-o", "-")
    assert "model of words" in refusal("tag", ACTIVITY, "--lemmas")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("year\tflow\n1\t1,120\n2\t963\n", "in.txt:2: flow has '1,120', whose mark may part thousands"),
        ("year;flow\n1;963\n2;1.120\n", "in.txt:3: flow has '1.120', whose mark may part thousands"),
        ("year flow heat\n1 1120 3\n2      4\n3 900  5\n", "in.txt:3: has fewer cells"),
    ],
)
def test_numbers_that_could_be_misread_are_refused(table, cause):
    with pytest.raises(hmmtag.HmmtagError, match=cause):
        hmmtag.train_em(write("in.txt", table), measure="flow", states=1)


@pytest.mark.parametrize(("names", "sequences"), [("subject,trial", 6), ("patient,note", 2), ("note,x", 1)])
def test_columns_that_name_the_sequences(names, sequences):
    rows = "".join(f"{n // 6},{n // 2},{n},{n % 5}\n" for n in range(12))
    table = write("in.csv", f"{names},run,flow\n{rows}")
    assert hmmtag.train_em(table, measure="flow", states=1).score(table).sentences == sequences


def test_masked_values_and_nan_labels_are_missing():
    values, labels = np.array([1.0, 2, 9, 10, 11, 3]), np.array([0, 0, 1, 1, np.nan, 0])
    tagger = hmmtag.train_supervised((values, labels))
    assert tagger.tags == ("0.0", "1.0")
    assert tagger.log_likelihood(np.ma.masked_equal([1, -999], -999)) == tagger.log_likelihood(np.array([1, np.nan]))


def test_a_tagged_table_is_scored_by_its_labels_and_can_be_tagged_again():
    run("train-supervised", ACTIVITY, "--measure", "pulse,steps")
    tagged = run("tag", ACTIVITY)
    rows = [line.split(",") for line in tagged.replace(",rest\n", ",other\n").splitlines()]
    write("found.csv", "".join(",".join(row) + "\n" for row in rows))
    score = json.loads(run("score", ACTIVITY, "--predicted", "found.csv", "--json"))
    assert score["accuracy"] == approx(np.mean([row[-2] == row[-1] for row in rows[1:]]))
    assert "nbest" not in run("tag", stdin=run("tag", ACTIVITY, "--nbest", 2))


@pytest.mark.parametrize("rows", [1, 127, 128, 300])
def test_densities_keep_their_digits_far_into_the_tails(rows):
    random = np.random.default_rng(rows)
    roots = random.normal(size=(5, 3, 3))
    gaussians = Gaussians(random.normal(0, 6, (5, 3)), roots @ roots.transpose(0, 2, 1) + np.eye(3))
    values, weights, scales = random.normal(0, 9, (rows, 3)), np.empty((rows, 5)), np.empty(rows)
    gaussians.densities(values, weights, scales)
    logs = np.column_stack([multivariate_normal(*own).logpdf(values) for own in zip(*gaussians, strict=True)])
    np.testing.assert_allclose(scales, logs.max(axis=1), rtol=1e-12)
    np.testing.assert_allclose(weights, np.exp(np.maximum(logs - logs.max(axis=1)[:, None], -400)), rtol=1e-11)
