"""Published examples, through the command line."""

import csv
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ICE_CREAM, SAMPLES, json_lines, run, sample_sentences, words_of, write
from pytest import approx

import hmmtag


def ask(*options):
    return json.loads(run("tag", "-m", ICE_CREAM, "--output-format", "jsonl", *options, stdin="3 1 3\n"))


def train(text, updates, *options):
    options = "--textbook", "--iterations", updates, "--tolerance", 0, "--log", "log", "--format", "text", *options
    run("train-em", write("in.txt", text), *options)
    return [line["log_likelihood"] for line in json_lines(Path("log").read_text())], json.loads(
        Path("model.json").read_text()
    )


def test_three_days_of_ice_cream():
    """Jurafsky and Martin, appendix A."""
    facts = json.loads(run("explain", "-m", ICE_CREAM, "--json", 3, 1, 3))
    assert [column[tag]["forward"] for column in facts["trellis"] for tag in "HC"] == approx(
        [0.32, 0.02, 0.0404, 0.069, 0.023496, 0.005066]
    )
    assert math.exp(facts["log_likelihood"]) == approx(0.028562)
    assert re.search(r"H +0\.32 +0\.0404 +0\.023496", run("explain", "-m", ICE_CREAM, stdin="3 1 3\n"))
    answer = ask("--nbest", 3, "--probabilities", "--predict", 2)
    assert {"".join(p["tags"]): math.exp(p["log_probability"]) for p in answer["nbest"]} == approx(
        {"HCH": 0.0128, "HHH": 0.009216, "HCC": 0.0032}
    )
    assert [p["H"] for p in answer["probabilities"]] == approx([0.936629, 0.396051, 0.822631], abs=1e-6)
    assert [p["H"] for p in answer["predictions"]] == approx([0.582263, 0.558226], abs=1e-6)
    assert [p["H"] for p in ask("--decoder", "filter", "--probabilities")["probabilities"]] == approx(
        [0.941176, 0.369287, 0.822631], abs=1e-6
    )
    assert json.loads(run("inspect", ICE_CREAM, "--json"))["stationary"]["H"] == approx(5 / 9)


DIARY = "2 3 3 2 3 2 3 2 2 3 1 3 3 1 1 1 2 1 1 1 3 1 2 1 1 1 2 3 3 2 3 2 2\n"
DIARY_START = {
    "start": {"H": 0.5, "C": 0.5},
    "transitions": {"H": {"H": 0.8, "C": 0.1}, "C": {"H": 0.1, "C": 0.8}},
    "end": {"H": 0.1, "C": 0.1},
    "emissions": {"H": {"1": 0.1, "2": 0.2, "3": 0.7}, "C": {"1": 0.7, "2": 0.2, "3": 0.1}},
}


@pytest.mark.parametrize(
    ("updates", "log_likelihood", "perplexity", "cold", "hot"),
    [
        (0, -41.537818, 3.39295, [0.7, 0.2, 0.1], [0.1, 0.2, 0.7]),
        (1, -36.742293, 2.94661, [0.6765, 0.2188, 0.1047], [0.0584, 0.4251, 0.5165]),
        (10, -35.334272, 2.82708, [0.6407, 0.1481, 0.2112], [0.0002, 0.5341, 0.4657]),
    ],
)
def test_thirty_three_days_of_ice_cream(updates, log_likelihood, perplexity, cold, hot):
    """Eisner (2002)."""
    trace, model = train(DIARY, updates, "--init", write("start.json", DIARY_START))
    assert trace[updates] == approx(log_likelihood, abs=1e-6)
    assert [model["emissions"][tag][n] for tag in "CH" for n in "123"] == approx(cold + hot, abs=1e-4)
    assert json.loads(run("score", "in.txt", "--json"))["perplexity"] == approx(perplexity, abs=1e-5)


def test_the_tie_on_day_27_goes_to_the_first_tag():
    tagger = hmmtag.load(write("start.json", DIARY_START))
    (first, best), (second, next_best) = tagger.nbest(DIARY.split(), 2)
    assert best == approx(next_best, abs=1e-10)
    assert (first[26], second[26], tagger.tag(DIARY.split())[26][1]) == ("C", "H", "C")


@pytest.mark.parametrize(
    ("updates", "log_likelihood", "wanted"),
    [
        (0, -5.780744, [1 / 2, 1 / 2, 1 / 3, 1 / 3]),
        (1, -4.734247, [3 / 4, 2 / 3, 1 / 4, 1 / 4]),
        (2, -4.158883, [5 / 6, 4 / 5, 1 / 6, 1 / 3]),
        (3, -3.228157, [17 / 18, 16 / 17, 1 / 18, 4 / 9]),
    ],
)
def test_eat_fish(updates, log_likelihood, wanted):
    """Nivre's lecture on HMMs, with its second E-step recomputed."""
    lexicon = write("lex.tsv", "eat\tV\nfish\tN\tV\ndrink\tN\tV\nbeer\tN\n")
    trace, model = train("eat fish\ndrink beer\n", updates, "--lexicon", lexicon, "--no-end-state")
    assert trace[updates] == approx(log_likelihood, abs=1e-6)
    assert [
        model["start"]["V"],
        model["transitions"]["V"]["N"],
        *map(model["emissions"]["V"].get, ("fish", "drink")),
    ] == approx(wanted)


def test_how_the_is_pronounced():
    """Hajič and Pecina, course NPFL067."""
    sentence = "an egg and a piece of the big the end\n"
    options = (
        "--lexicon",
        write("lex.tsv", "a S\nan L\nthe S L\npiece C\nbig C\negg V\nand V\nof V\nend V\n"),
        "--no-end-state",
    )
    _, model = train(sentence, 1, *options)
    assert [model["transitions"]["S"]["C"], model["transitions"]["L"]["V"]] == approx([0.75, 0.75])
    trace, _ = train(sentence, 20, *options)
    assert [trace[0], trace[1], trace[20]] == approx([-22.180710, -15.026094, -12.999897], abs=1e-6)
    assert [token[-1] for token in run("tag", "in.txt").split()] == list("LVVSCVSCLV")


def test_tipa():
    """The lecture notes "Basics of HMMs", without their extra transition."""
    emissions = {
        "1": {"p": 0.375, "t": 0.375, "a": 0.125, "i": 0.125},
        "2": {"p": 0.125, "t": 0.125, "a": 0.375, "i": 0.375},
    }
    moves = {"1": {"1": 0.25, "2": 0.75}, "2": {"1": 0.75, "2": 0.25}}
    write("model.json", {"start": {"1": 0.5, "2": 0.5}, "transitions": moves, "emissions": emissions})
    assert run("tag", "--format", "chars", stdin="tipa\n") == "t/1 i/2 p/1 a/2\n"
    facts = json.loads(run("explain", "--format", "chars", "--json", "tipa"))
    assert np.exp([facts["log_likelihood"], facts["log_probability"]]) == approx([0.00604248, 0.00417137], abs=1e-8)


def test_two_states_find_the_vowels():
    letters = hmmtag.CorpusFile(SAMPLES / "words.txt", format="chars")
    hmmtag.train_em(letters, states=2, textbook=True, end_state=False, restarts=10).save("model.json")
    model = json.loads(Path("model.json").read_text())
    state = {c: max(model["emissions"], key=lambda s: model["emissions"][s].get(c, 0)) for c in "aeioubcdlmnprst"}
    assert "".join(c for c in state if state[c] == state["a"]) == "aeiou"
    assert all(row[tag] < 0.35 for tag, row in model["transitions"].items())


@pytest.mark.parametrize("listed_share", [1, 2])
def test_baum_welch_agrees_with_hmmlearn(listed_share):
    from hmmlearn.hmm import CategoricalHMM

    tagged = sample_sentences("train.conllu")
    sentences = [[word.lower() for word in words] for words in words_of(tagged)]
    tags, words = sorted({tag for s in tagged for _, tag in s}), sorted({word for s in sentences for word in s})
    lexicon = {word: set() for word in words[::listed_share]} | {f"spare{tag}": {tag} for tag in tags}
    for word, tag in (pair for sentence in tagged for pair in sentence):
        lexicon.get(word.lower(), set()).add(tag)
    ids = {word: index for index, word in enumerate({*words, *lexicon})}
    emissions = np.array([[tag in lexicon.get(word, tags) for word in ids] for tag in tags], float)
    peer = CategoricalHMM(
        len(tags), n_features=len(ids), n_iter=6, tol=-np.inf, init_params="", implementation="scaling"
    )
    peer.startprob_, peer.transmat_ = np.full(len(tags), 1 / len(tags)), np.full((len(tags),) * 2, 1 / len(tags))
    peer.emissionprob_ = emissions / emissions.sum(axis=1, keepdims=True)
    peer.fit([[ids[word]] for s in sentences for word in s], list(map(len, sentences)))
    log = []
    hmmtag.train_em(
        sentences, lexicon=lexicon, textbook=True, end_state=False, iterations=5, tolerance=0, progress=log.append
    )
    assert [line["log_likelihood"] for line in log] == approx(list(peer.monitor_.history), abs=1e-6)


def test_add_k_counts_every_outcome_once_more():
    corpus = [[("a", "X"), ("b", "Y")], [("a", "X"), ("a", "X")], [("b", "X")]]
    hmmtag.train_supervised(corpus, textbook=True, add_k=0.5).save("model.json")
    tagger = hmmtag.load("model.json")
    found = tagger.parameters()
    assert (found.tags, found.words) == (["X", "Y"], ["<unk>", "a", "b"])
    assert found.start == approx([3.5 / 4, 0.5 / 4])
    assert found.transitions == approx(np.array([[1.5 / 5.5, 1.5 / 5.5], [0.5 / 2.5, 0.5 / 2.5]]))
    assert found.end == approx([2.5 / 5.5, 1.5 / 2.5])
    assert found.emissions == approx(np.array([[0.5 / 5.5, 3.5 / 5.5, 1.5 / 5.5], [0.5 / 2.5, 0.5 / 2.5, 1.5 / 2.5]]))
    assert tagger.log_likelihood(["zork"]) == approx(np.log(found.start * found.end @ found.emissions[:, 0]))


def test_add_k_smooths_each_history_of_two_tags():
    tagger = hmmtag.train_supervised([[("a", "X"), ("a", "X"), ("a", "Y")]], textbook=True, order=2, add_k=1)
    steps = 1 / 3 * 1 / 3 + 2 / 3 * 1 / 4  # to Y and then the end, or to X and then the end
    emitted = {"X": 1 / 4, "Y": 1 / 3}
    assert tagger.log_likelihood(["new"]) == approx(np.log(1 / 9 * emitted["Y"] + (steps - 1 / 9) * emitted["X"]))


def test_add_k_in_em_adds_to_the_expected_counts():
    lexicon = {"eat": ["V"], "fish": ["N", "V"]}
    found = hmmtag.train_em([["eat", "fish"]], lexicon=lexicon, textbook=True, add_k=1, iterations=1).parameters()
    noun = (1 / 2) / (1 / 2 + 1 / 3)  # at the start, N emits two words alike and V three
    assert found.words == ["<unk>", "eat", "fish"]
    assert found.emissions[0] == approx(np.array([1, 0, 1 + noun]) / (2 + noun))
    assert found.emissions[1] == approx(np.array([1, 2, 2 - noun]) / (5 - noun))


def test_the_trellis_as_a_table_has_every_tag():
    hmmtag.train_supervised([[("a", "X"), ("b", "Y")], [("a", "Y"), ("a", "X")]], textbook=True).save("model.json")
    run("explain", "b", "a", "-o", "trellis.csv")
    rows = list(csv.DictReader(Path("trellis.csv").read_text().splitlines()))
    assert [(row["position"], row["tag"]) for row in rows] == [("1", "X"), ("1", "Y"), ("2", "X"), ("2", "Y")]
    assert [float(row["forward"]) for row in rows] == approx([0, 1 / 4, 1 / 8, 0])
    assert [float(row["backward"]) for row in rows] == approx([1 / 8, 1 / 4, 1 / 2, 1 / 2])


def test_inspect_shows_a_small_models_tables_in_full():
    shown = " ".join(run("inspect", ICE_CREAM).split())
    assert "(start) 0.2 0.8" in shown and "C 0.5 0.5 H 0.4 0.6" in shown and "1 0.5 0.2 2 0.4 0.4 3 0.1 0.4" in shown
