"""Dictionaries and raw text as evidence."""

import random
from pathlib import Path

import pytest
from helpers import SAMPLES, attempt, refusal, run, write

import hmmtag


def language(seed):
    """Nouns and verbs that look alike and stand in the same place, but for what comes before them in raw text."""
    rng = random.Random(seed)
    words = {"".join(rng.choices("abcdefgh", k=7)): "NV"[n % 2] for n in range(600)}
    tagged = [[("so", "X"), (word, tag)] for word, tag in list(words.items())[:200]]
    test = [[("so", "X"), (word, tag)] for word, tag in list(words.items())[200:]]
    raw = [[{"N": "the", "V": "to"}[tag], word] for word, tag in list(words.items()) * 3]
    return words, tagged, raw + [["so", word] for word in words], test


def test_a_dictionary_in_another_tagset_serves_words_first_met_when_tagging():
    words, tagged, _, test = language(0)
    dictionary = {word: {"N": "thing", "V": "deed"}[tag] for word, tag in words.items()}
    hmmtag.train_supervised(tagged, dictionary=dictionary).save("model.json")
    assert hmmtag.load("model.json").accuracy(test) > 0.99 > 0.8 > hmmtag.train_supervised(tagged).accuracy(test)
    assert hmmtag.train_em([["so"]], tagged=tagged, dictionary=dictionary).accuracy(test) > 0.99
    assert hmmtag.train_em([["so"]], init="model.json").accuracy(test) > 0.99


def test_a_dictionary_never_binds_and_a_wrong_one_does_no_harm(sample_tagger):
    rng, test = random.Random(0), SAMPLES / "test.conllu"
    words = {word.lower() for name in ("raw.txt", "test.conllu") for word in (SAMPLES / name).read_text().split()}
    tagger = hmmtag.train_supervised(
        SAMPLES / "train.conllu", dictionary={w: rng.choice(["NOUN", "VERB"]) for w in sorted(words)}
    )
    assert tagger.tag(["the"]) == [("the", "DET")]
    assert tagger.accuracy(test) > sample_tagger.accuracy(test) - 0.015


def test_raw_text_teaches_word_classes_whatever_the_threads():
    _, tagged, raw, test = language(1)
    for threads in (1, 3):
        hmmtag.train_em(raw * 20, tagged=tagged, iterations=0, threads=threads).save(f"{threads}.json")
    assert Path("1.json").read_bytes() == Path("3.json").read_bytes()
    assert hmmtag.load("1.json").accuracy(test) > 0.97


def test_a_lexicon_that_overrules_the_corpus_points_to_the_dictionary_option():
    arguments = "train-supervised", write("in.txt", "a/X b/Y\n")
    assert "--dictionary" in attempt(*arguments, "--lexicon", write("lex.tsv", "a\tY\n")).stderr
    run(*arguments, "--dictionary", "lex.tsv")
    assert run("tag", stdin="a b\n") == "a/X b/Y\n" and "dictionary" in run("inspect")


@pytest.mark.parametrize("arguments", [["train-supervised", "--textbook"], ["train-em"], ["train-em", "--states", 2]])
def test_a_dictionary_that_could_do_nothing_is_refused(arguments):
    assert "--dictionary" in refusal(
        *arguments, write("in.txt", "a/X\n"), "--dictionary", write("d", "a\tN\n"), status=2
    )
