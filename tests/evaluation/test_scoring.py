import json
import math
import random
from itertools import permutations

import numpy as np
import pytest
from helpers import (
    ICE_CREAM,
    SAMPLES,
    TOY_COLUMNS,
    TOY_SLASH,
    attempt,
    json_lines,
    refusal,
    run,
    sample_sentences,
    words_of,
    write,
)
from pytest import approx
from sklearn import metrics

import hmmtag
from hmmtag.common.sentences import batches_of
from hmmtag.evaluation import clusters
from hmmtag.evaluation.scoring import compare


def compared(gold, predicted):
    sides = ([[("w", tag) for tag in row] for row in rows] for rows in (gold, predicted))
    return compare(*(batches_of(side, "side") for side in sides), "side")


def test_accuracy_and_per_tag_figures_agree_with_scikit_learn(sample_tagger):
    test = sample_sentences("test.conllu")
    gold, found = ([pair for s in side for pair in s] for side in (test, sample_tagger.tag_sents(words_of(test))))
    known = {word for sentence in sample_sentences("train.conllu") for word, _ in sentence}
    known |= set("?!;:")  # a new mark counts as a known one of its kind
    score = sample_tagger.score(test)
    for figure, keep in [
        (score.accuracy, (True, False)),
        (score.known_accuracy, (True,)),
        (score.unknown_accuracy, (False,)),
    ]:
        assert figure == approx(np.mean([a == b for a, b in zip(gold, found, strict=True) if (a[0] in known) in keep]))
    wanted, got = ([tag for _, tag in side] for side in (gold, found))
    table = metrics.precision_recall_fscore_support(wanted, got, labels=list(score.per_tag), zero_division=0)
    assert np.array([list(row.values()) for row in score.per_tag.values()]) == approx(np.array(table).T)
    assert score.confusions[0][2] == (metrics.confusion_matrix(wanted, got) * (1 - np.eye(len(score.per_tag)))).max()


def test_the_interval_is_near_the_normal_one():
    right = [["A"]] * 700 + [["B"]] * 300
    low, high = compared([["A"]] * 1000, right).accuracy_interval
    margin = 1.96 * math.sqrt(0.7 * 0.3 / 1000)
    assert (low, high) == approx((0.7 - margin, 0.7 + margin), abs=0.004)


def spans_by_walking(rows):
    found = set()
    for number, tags in enumerate(rows):
        start = kind = None
        for at, tag in enumerate([*tags, "O"]):
            if start is not None and (tag[0] not in "IE" or tag[2:] != kind or tags[at - 1][0] in "ES"):
                found.add((number, start, at, kind))
                start = None
            if start is None and tag != "O":
                start, kind = at, tag[2:]
    return found


@pytest.mark.parametrize("roles", ["BI", "BIES"])
@pytest.mark.parametrize("seed", range(5))
def test_span_f1_follows_conlleval(roles, seed):
    rng, tags = random.Random(seed), ["O", *(f"{role}-{kind}" for role in roles for kind in ("NP", "VP"))]
    gold = [rng.choices(tags, k=rng.randint(1, 8)) for _ in range(40)]
    predicted = [[tag if rng.random() < 0.7 else rng.choice(tags) for tag in row] for row in gold]
    wanted, found, score = spans_by_walking(gold), spans_by_walking(predicted), compared(gold, predicted)
    both = len(wanted & found)
    assert (score.span_precision, score.span_recall, score.span_f1) == approx(
        (both / len(found), both / len(wanted), 2 * both / (len(found) + len(wanted)))
    )


@pytest.mark.parametrize("seed", range(15))
def test_cluster_measures(seed):
    rng = np.random.default_rng(seed)
    gold, found = (rng.integers(rng.integers(1, 7), size=60) for _ in range(2))
    table = metrics.cluster.contingency_matrix(gold, found).astype(float)
    wide = table if len(table) <= table.shape[1] else table.T
    best = max(
        sum(wide[row, column] for row, column in enumerate(choice))
        for choice in permutations(range(wide.shape[1]), len(wide))
    )
    assert clusters.one_to_one(table) == approx(best / 60)
    assert clusters.many_to_one(table) == approx(sum(np.bincount(gold[found == c]).max() for c in set(found)) / 60)
    assert clusters.v_measure(table) == approx(metrics.v_measure_score(gold, found), abs=1e-12)


def test_untagged_text_gets_likelihood_only_and_impossible_sentences_are_counted():
    score = json.loads(run("score", "-m", ICE_CREAM, "--json", stdin="3 1 3\n\n3 9 1 1\n"))
    assert (score["sentences"], score["tokens"], score["impossible_sentences"]) == (2, 7, 1)
    assert (score["log_likelihood"], score["perplexity"]) == (None, None)
    assert (score["possible_log_likelihood"], score["possible_perplexity"]) == approx(
        (math.log(0.028562), 0.028562 ** (-1 / 3))
    )
    assert "accuracy" not in score


def test_per_sentence():
    assert (
        run("score", "-m", ICE_CREAM, "--per-sentence", stdin="3 1 3\n9 9\n")
        == f"-3.555678\t{0.028562 ** (-1 / 3):.5f}\t3 1 3\n-inf\tinf\t9 9\n"
    )
    lines = json_lines(run("score", "-m", ICE_CREAM, "--per-sentence", "--json", stdin="3 1 3\n9 9\n"))
    assert [line["log_probability"] for line in lines] == [approx(math.log(0.028562)), None]


def test_unknown_gold_tags_are_not_scored(toy_model):
    score = toy_model.score([[("they", "P"), ("fish", "_")], [("they", "N")]])
    assert (score.tokens, score.tagged_tokens, score.accuracy) == (3, 2, 0.5)


def test_another_tagset_gets_a_warning(toy_model):
    assert "another tagset" in attempt("score", stdin="they/PRP fish/VBP\n").stderr


def test_predicted_files_need_no_model():
    gold = write("gold.tsv", TOY_COLUMNS)
    assert (
        json.loads(
            run("score", gold, "--json", "--predicted", write("found.txt", TOY_SLASH.replace("fish/V", "fish/N")))
        )["accuracy"]
        == 12 / 13
    )
    added = write(
        "added.tsv",
        TOY_COLUMNS.replace("\tD\n", "\tD\tD\n")
        .replace("\tN\n", "\tN\tV\n")
        .replace("\tP\n", "\tP\tP\n")
        .replace("s\tV\n", "s\tV\tV\n"),
    )
    assert json.loads(run("score", gold, "--json", "--predicted", added))["accuracy"] == 7 / 13
    message = refusal("score", gold, "--predicted", write("short.txt", TOY_SLASH.replace("a/D ", "")))
    assert "gold.tsv:5" in message and "short.txt:2" in message
    assert "long.txt:5" in refusal("score", gold, "--predicted", write("long.txt", TOY_SLASH + "more/N\n"))


def test_the_signature_tells_models_and_decoders_apart(sample_tagger, toy_model):
    test = SAMPLES / "test.conllu"
    scores = sample_tagger.score(test), sample_tagger.score(test, decoder="filter"), toy_model.score(test)
    assert len({score.signature for score in scores}) == 3
    assert hmmtag.load("model.json").score(test).signature == scores[2].signature


def test_accuracy_leads_and_impossible_sentences_stand_beside_the_perplexity():
    hmmtag.train_supervised([[("a", "X"), ("b", "Y")]], textbook=True).save("model.json")
    lines = run("score", write("gold.txt", "a/X b/Y\nb/Y a/X\nc/X\n")).splitlines()
    assert lines[0].startswith("accuracy")
    assert "2 of 3 sentences cannot be produced" in next(line for line in lines if line.startswith("log-likelihood"))
    assert next(line for line in lines if line.startswith("perplexity")).split() == ["perplexity", "inf"]
    assert hmmtag.load("model.json").score("gold.txt").perplexity == math.inf
