import json
import random
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import ICE_CREAM, SAMPLES, refusal, run, sample_sentences, write
from pytest import approx

import hmmtag
from hmmtag.formats.lexicons import read_lexicon
from hmmtag.reporting import plots, summary, tables


def test_inspect_lists_lexicon_work_that_can_be_passed_back():
    counts = {"the": {"DET": 500, "X": 0}, "etc": {"X": 1}}
    hmmtag.train_em(SAMPLES / "raw.txt", lexicon=[SAMPLES / "lexicon.tsv", counts]).save("model.json")
    assert "Frequent words that the lexicon lacks" in run("inspect")
    run("inspect", "--as-lexicon", "-o", "fixes.tsv")
    fixes = read_lexicon("fixes.tsv")
    assert (next(iter(fixes.entries)), set(fixes.entries["the"]), fixes.notes.warnings) == ("need", {"DET"}, [])
    run("train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv", "--corrections", "fixes.tsv")
    assert json.loads(run("inspect", "--json"))["training"]["unlisted"] == []


def test_inspect_shows_typical_words_transitions_and_one_word():
    facts = summary.describe(hmmtag.load(ICE_CREAM)._model, 1)
    assert list(facts["typical_words"]["C"]) == ["1", "2", "3"]
    assert facts["transitions"] == [{"from": "H", "to": "H", "probability": 0.6}]
    entry = json.loads(run("inspect", ICE_CREAM, "--word", "1", "--json"))["1"]["tags"]
    assert (entry["H"]["emission"], entry["H"]["probability"]) == approx((0.2, 5 * 0.2 / (5 * 0.2 + 4 * 0.5)))


def test_explain_says_where_candidates_came_from():
    hmmtag.train_supervised(sample_sentences("train.conllu"), lexicon={"quokka": ["NOUN"]}).save("model.json")
    facts = json.loads(run("explain", "--json", "The quokka blorks"))
    sources = [column[tag]["source"] for column, tag in zip(facts["trellis"], facts["tags"], strict=True)]
    assert sources == ["corpus", "lexicon", "guesser"]
    assert "scaling" in run("explain", *["the"] * 400)
    assert "fewest impossible steps" in run("explain", "-m", ICE_CREAM, 3, 9)


def test_tables_line_up_in_any_script():
    assert tables.table([["日本", "a"], ["e\u0301", "b"], ["\x1b", "c"]], "l") == "日本  a\ne\u0301     b\n\\x1b  c\n"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [
            value
            for name, value in attributes
            if name.endswith(("src", "href")) and not value.startswith(("#", "data:"))
        ]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_is_self_contained_and_words_stay_text():
    text = "<script>alert(1)</script>\t<b>\n$x^$\tPRP$\n=1+1\t$\\frac$\n\n" * 3
    run("train-em", write("in.tsv", text), "--tagged", "in.tsv", "--dev", "in.tsv")
    run("report", "in.tsv")
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert page.tags.count("svg") == 4
    assert not {"script", "b"} & set(page.tags) and not page.links
    assert {"<script>alert(1)</script>", "<b>", "$x^$", "=1+1", "$\\frac$", "dev accuracy"} <= set(page.texts)


def test_pictures_are_reproducible_files_of_their_kind():
    run("train-em", SAMPLES / "words.txt", "--format", "chars", "--states", 2, "--log", "log.jsonl", "-o", "other.json")
    run("report", "-m", ICE_CREAM, "--log", "log.jsonl", "--sentence", "3 1 3", "-o", "all.png")
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")
    assert run("report", "--log", "log.jsonl", "-o", "-").count("<svg") == 1  # with no model at hand
    panel = plots.transitions(hmmtag.load(ICE_CREAM)._model)
    assert plots.image([panel], "svg") == plots.image([panel], "svg")
    assert {".60", ".40", ".80", "(start)"} <= {
        node.text for node in ElementTree.fromstring(plots.image([panel], "svg")).iter()
    }
    assert "--sentence" in refusal("report", "-m", ICE_CREAM, "--figure", "trellis", status=2)
    assert "bad.jsonl:1" in refusal("report", "-m", ICE_CREAM, "--log", write("bad.jsonl", "{}\n"))


@pytest.mark.parametrize(
    "draw",
    [lambda tagger, _: plots.transitions(tagger._model), lambda tagger, corpus: plots.confusion(tagger.score(corpus))],
)
def test_a_large_tagset_is_cut_to_what_can_be_read(draw):
    rng = random.Random(0)
    corpus = [[(f"w{tag}", f"T{tag}") for tag in rng.choices(range(400), k=10)] for _ in range(500)]
    panel = draw(hmmtag.train_supervised(corpus, textbook=True), corpus)
    assert "30 commonest of 400" in panel.title and panel.width < 15
