"""`--confidence`, its reliability, cross-validation, suspects and kept tags."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import ICE_CREAM, ROOT, SAMPLES, TOY_SLASH, attempt, json_lines, refusal, run, sample_sentences, write
from pytest import approx

import hmmtag

PROSE, HEADWORDS, TEST = (SAMPLES / name for name in ("prose.txt", "headwords.csv", "test.conllu"))


def judged(tagger, sentences):
    """Each token's confidence, and whether its tag is right."""
    words = [[word for word, _ in sentence] for sentence in sentences]
    confidence = [value for sentence in words for value in tagger.confidence(sentence)]
    pairs = zip(tagger.tag_sents(words), sentences, strict=True)
    return np.array(confidence), np.array([a == b for found, gold in pairs for a, b in zip(found, gold, strict=True)])


@pytest.fixture
def from_list():
    run("train-em", PROSE, "--lexicon", HEADWORDS)
    return hmmtag.load("model.json")


def test_without_gold_text_it_is_near_the_accuracy_and_lower_for_errors(from_list):
    confidence, right = judged(from_list, sample_sentences("test.conllu"))
    assert confidence.mean() == approx(right.mean(), abs=0.08)
    assert confidence[~right].mean() < confidence[right].mean() - 0.1


def test_with_tagged_text_a_word_that_was_tagged_at_random_is_in_doubt():
    chance = random.Random(0)
    noise = [[("the", "DET"), ("blick", chance.choice(["NOUN", "ADJ"])), (".", "PUNCT")] for _ in range(200)]
    the, blick, _ = hmmtag.train_supervised(sample_sentences("train.conllu") + noise).confidence(["the", "blick", "."])
    assert the > 0.97 and 0.35 < blick < 0.8


def test_an_answer_raises_its_words_confidence(from_list):
    words = ["She", "bought", "it", "."]
    answered = hmmtag.train_em(PROSE, lexicon=HEADWORDS, corrections={"bought": [from_list.tag(words)[1][1]]})
    assert 1 - answered.confidence(words)[1] < (1 - from_list.confidence(words)[1]) / 5


def test_every_format_has_the_same_numbers_and_tagging_again_replaces_them(from_list):
    def tagged(layout, text="We fish .\n"):
        return run("tag", "--confidence", "--output-format", layout, "--no-tokenize", stdin=text)

    wanted = [f"{value:.3f}" for value in from_list.confidence(["We", "fish", "."])]
    assert json_lines(tagged("jsonl"))[0]["confidence"] == list(map(float, wanted))
    assert [row.split("\t")[2] for row in tagged("columns").split("\n") if row] == wanted
    assert [row.split("TagConfidence=")[1] for row in tagged("conllu").split("\n") if "\t" in row] == wanted
    assert [token[-6:-1] for token in tagged("slash").split()] == wanted
    for layout in ("jsonl", "conllu", "slash"):
        assert tagged(layout, tagged(layout)) == tagged(layout)


def test_a_model_that_cannot_give_one_says_why():
    hmmtag.train_em(SAMPLES / "raw.txt", states=3, iterations=3).save("induced.json")
    old = ROOT / "tests/fixtures/v3/headwords.json.gz"
    for model, cause in ((ICE_CREAM, "plain HMM"), ("induced.json", "were induced"), (old, "train it again")):
        assert cause in refusal("tag", "--confidence", "-m", model, stdin="1\n")
    assert 0 < hmmtag.load(ROOT / "tests/fixtures/v1/supervised.json.gz").confidence(["the"])[0] < 1


def test_score_bins_the_confidences_and_report_draws_them(from_list):
    confidence, right = judged(from_list, sample_sentences("test.conllu"))
    bins = np.minimum(confidence.round(3) * 10 + 1e-9, 9).astype(int)
    score = json.loads(run("score", TEST, "--json"))
    assert [(row["tokens"], row["accuracy"]) for row in score["reliability"]] == [
        (np.sum(bins == at), approx(right[bins == at].mean())) for at in np.unique(bins)
    ]
    gaps = [abs((confidence - right)[bins == at].sum()) for at in np.unique(bins)]
    assert score["calibration_error"] == approx(sum(gaps) / len(bins), abs=1e-3)
    assert "90% to 100%" in run("score", TEST)
    run("report", TEST, "--figure", "reliability", "-o", "r.svg")
    assert "perfectly calibrated" in Path("r.svg").read_text()


def test_training_and_inspect_say_how_far_to_trust_the_model():
    said = attempt("train-em", PROSE, "--lexicon", HEADWORDS).stderr
    tagger, estimate = hmmtag.load("model.json"), json.loads(Path("model.json").read_bytes())["training"]["estimate"]
    sentences = [[word.text for word in sentence] for sentence in tagger.annotate(PROSE.read_text())]
    assert estimate["accuracy"] == approx(np.mean(np.concatenate(list(map(tagger.confidence, sentences)))), abs=0.005)
    for text in (said, run("inspect")):
        assert f"Probably {round(100 * estimate['accuracy']) - 10} to " in text and "--sentences 130" in text


def columns(sentences):
    return "".join("".join(f"{word}\t{tag}\n" for word, tag in sentence) + "\n" for sentence in sentences)


def test_each_fold_is_scored_by_a_model_that_was_trained_on_the_others():
    sentences = sample_sentences("train.conllu")[:100]
    run("train-supervised", write("gold.tsv", columns(sentences)), "--order", 1)
    folds = [[s for at, s in enumerate(sentences) if at // 10 % 2 == fold] for fold in (0, 1)]
    scores = [hmmtag.train_supervised(folds[1 - fold], order=1).score(folds[fold]) for fold in (0, 1)]
    found = hmmtag.load("model.json").cross_validate("gold.tsv", 2)
    assert found.accuracy == approx(sum(score.accuracy * score.tokens for score in scores) / found.tokens, abs=0.01)
    assert found.log_likelihood == approx(sum(score.log_likelihood for score in scores), rel=0.01)


def test_a_planted_error_is_a_suspect():
    sentences = sample_sentences("train.conllu")
    assert sentences[0][0] == ("The", "DET")
    sentences[0][0] = "The", "VERB"
    run("train-supervised", write("gold.tsv", columns(sentences)))
    suspects = json.loads(run("score", "gold.tsv", "--cross-validate", 3, "--suspects", 4, "--json"))["suspects"]
    first = next(suspect for suspect in suspects if suspect["line"] == 1)
    assert first.pop("confidence") > 0.9 and len(suspects) == 4
    assert first == {"file": "gold.tsv", "line": 1, "word": "The", "gold": "VERB", "predicted": "DET"}
    assert "--cross-validate" in refusal("score", "gold.tsv", "--suspects", 4, status=2)


@pytest.mark.parametrize("option", ["--tagged", "--checked"])
def test_the_folds_of_a_model_from_em_never_see_their_own_sentences(option):
    run("train-em", PROSE, "--lexicon", HEADWORDS, option, TEST)
    plain, folded = (json.loads(run("score", TEST, "--json", *more)) for more in ((), ("--cross-validate", 2)))
    assert 0.8 < folded["accuracy"] < plain["accuracy"] - 0.03


def test_a_recipe_whose_file_is_gone_cannot_be_replayed():
    run("train-em", write("mine.txt", PROSE.read_text()), "--lexicon", HEADWORDS)
    Path("mine.txt").unlink()
    assert "mine.txt is not here" in refusal("score", TEST, "--cross-validate", 2)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("we\ncan\tN\nfish\t_\n\n", "we\tP\ncan\tN\nfish\tV\n\n"),
        ("word,tag,note\nwe,,a\ncan,NEW,\nfish,,b\n", "word,tag,note\nwe,P,a\ncan,NEW,\nfish,V,b\n"),
        ("we/_ can/N fish/_\n", "we/P can/N fish/V\n"),
        ("1\tcan\tx\tN" + "\t_" * 6 + "\n2\tfish" + "\t_" * 8 + "\n\n", None),
    ],
)
def test_kept_tags_stay_and_the_gaps_are_filled(given, wanted):
    run("train-supervised", write("toy.txt", "the/D can/N rusts/V\nwe/P can/M fish/V\n" * 30))
    assert run("tag", "--keep-tags", write("in", given)) == (wanted or given.replace("fish\t_\t_", "fish\t_\tV"))


def test_a_kept_tag_changes_its_neighbours_and_is_certain():
    run("train-supervised", write("toy.txt", "can/N rust/V\n" * 9 + "can/M rust/I\n" * 30))
    tagger = hmmtag.load("model.json")
    assert tagger.fill_tags([("can", "N"), "rust"]) == [("can", "N"), ("rust", "V")] != tagger.tag(["can", "rust"])
    assert run("tag", "--keep-tags", "--confidence", stdin="can\tN\nrust\n\n").startswith("can\tN\t1.000\nrust\tV\t0.")


def test_a_new_mark_takes_a_known_ones_tags_and_pays_for_its_spelling():
    tagger = hmmtag.train_supervised(write("toy.txt", TOY_SLASH + "they/P -/DASH fish/V\n"))
    known, short, long = (["they", mark, "fish"] for mark in ("-", "-" * 12, "-" * 13))
    assert (
        tagger.probabilities(short, exact=True) == tagger.probabilities(known, exact=True)
        and tagger.tag(short)[1][1] == "DASH"
    )
    # Its letters are drawn at their rates among the words' letters and ends, and one more of each.
    words = tagger._model.vocabulary.words
    total = len("".join(words)) + len(words) + 2
    costs = np.diff([tagger.log_likelihood(sentence) for sentence in (known, short, long)])
    assert costs == approx([12 * np.log(1 / total) + np.log((len(words) + 1) / total), np.log(1 / total)], abs=1e-3)
