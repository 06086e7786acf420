"""Inputs for which a default must give the right result, or stop."""

import json
import re
from statistics import mean

import pytest
from helpers import SAMPLES, TOY_CONLLU, attempt, json_lines, refusal, run, sample_sentences, typed, words_of, write
from pytest import approx

import hmmtag

TEI = '<TEI xmlns="http://www.tei-c.org/ns/1.0"{}><teiHeader/><text><body>{}</body></text></TEI>'.format


@pytest.mark.parametrize("training", [{"lexicon": SAMPLES / "headwords.csv"}, {"tagged": SAMPLES / "checked.csv"}])
def test_the_chosen_tags_probability_is_its_confidence(training):
    tagger = hmmtag.train_em(SAMPLES / "prose.txt", **training)
    tagger.save("model.json")
    printed = json_lines(run("tag", SAMPLES / "test.conllu", "--probabilities", "--output-format", "jsonl"))
    exact = []
    for words, answer in zip(words_of(sample_sentences("test.conllu")), printed, strict=True):
        rows, posteriors = tagger.probabilities(words), tagger.probabilities(words, exact=True)
        assert [row[tag] for row, tag in zip(rows, answer["tags"], strict=True)] == approx(tagger.confidence(words))
        assert [sum(row.values()) for row in rows] == approx([1] * len(words))
        assert answer["probabilities"] == list(map(approx, rows))
        for row, posterior, tag in zip(rows, posteriors, answer["tags"], strict=True):
            exact.append(posterior[tag] - row[tag])
            rivals = [other for other in posterior if other != tag and posterior[other] > 0.01]
            assert [other for other in row if other != tag][: len(rivals)] == rivals
    assert mean(exact) > 0.02


@pytest.mark.usefixtures("toy_model")
@pytest.mark.parametrize("line", ["he/she and/or his/her", "and/or and/or he/she max_size"])
def test_words_with_slashes_keep_them(line):
    assert json_lines(run("tag", "--output-format", "jsonl", stdin=line + "\n"))[0]["words"] == line.split()


def test_another_language_or_script_stops_the_run(sample_tagger):
    sample_tagger.save("model.json")
    for text in ("мы живём в большом городе\n", "kuka tuo mies oikein on kun hän ei vastaa\n".replace(" on", "") * 20):
        assert "another language" in refusal("tag", write("in.txt", text))
        run("tag", "in.txt", "--force")
    run("tag", stdin="quokkas yawn\n")
    run("tag", stdin="the word город is Russian\n")


def test_a_model_cannot_choose_among_readings_of_another_tagset(toy_model):
    assert "cannot choose among them" in refusal("tag", stdin="^they/they<prn>$ ^fish/fish<n><sg>/fish<vblex>$\n")


@pytest.mark.usefixtures("toy_model")
@pytest.mark.parametrize(
    ("root", "body"),
    [
        ("", '<p>they like <foreign xml:lang="la">ad hoc</foreign> fish</p><p xml:lang="la">arma virumque</p>'),
        (' xml:lang="en"', '<p xml:lang="en-GB">they like <q xml:lang="la">ad hoc</q> fish</p>'),
        (' xml:lang="la"', '<p>arma virumque cano Troiae</p><div><p xml:lang="en">they like fish</p></div>'),
        ("", '<p>they like</p><p xml:lang="en">fish</p>'),
    ],
)
def test_a_foreign_stretch_is_left_untagged(root, body):
    tagged = run("tag", write("in.xml", TEI(root, body)))
    assert re.findall(r"<w [^>]*>(.*?)</w>", tagged) == ["they", "like", "fish"]
    assert re.sub(r"</?[sw]\b[^>]*>", "", tagged).strip().endswith(TEI(root, body))


def test_scoring_the_training_text_says_so():
    run("train-supervised", write("train.conllu", TOY_CONLLU))
    assert "the model's training text" in attempt("score", "train.conllu").stderr
    assert "warning" not in attempt("score", write("other.conllu", TOY_CONLLU.partition("\n\n")[2])).stderr


def test_a_mistyped_section_of_a_typed_model_is_refused():
    with pytest.raises(hmmtag.HmmtagError, match="'ends' is no section"):
        typed(start={"A": 1}, transitions={"A": {"A": 0.5}}, ends={"A": 0.5}, emissions={"A": {"a": 1}})


@pytest.mark.usefixtures("toy_model")
def test_a_tag_column_for_plain_text_is_refused():
    assert "--tag-column does nothing" in refusal("tag", "--tag-column", "xpos", stdin="they fish\n", status=2)


def test_the_text_column_is_remembered():
    table = write("posts.csv", "key,body\nk1,They fish.\nk2,They like fish.\n")
    run("train-em", table, "--text-column", "body", "--lexicon", write("lex.tsv", "they\tP\nfish\tN\nlike\tV\n"))
    assert [json.loads(line)["words"][0] for line in run("tag", table, "--output-format", "jsonl").splitlines()] == [
        "They"
    ] * 2
    assert run("tag", stdin="they like fish\n") == "they/P like/V fish/N\n"


def test_sizes_that_would_exhaust_memory_are_refused_at_once():
    stream = write("in.txt", " ".join(f"^w{n}/w{n}<t{n}>$" for n in range(1600)))
    assert "too few to learn so many from" in refusal("train-em", stream)
    with pytest.raises(hmmtag.HmmtagError, match="needs --order 1"):
        hmmtag.train_supervised([[(f"{n}", f"T{n}")] * 2 for n in range(201)], textbook=True, add_k=1, order=2)
