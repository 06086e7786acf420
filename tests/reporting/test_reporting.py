import json
import os
import random
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from helpers import ICE_CREAM, SAMPLES, TOY, refusal, run, sample_sentences, write
from matplotlib import font_manager
from pytest import approx

import hmmtag
from hmmtag.formats.lexicons.reader import read_lexicon
from hmmtag.reporting import plots, summary, tables


def test_inspect_lists_lexicon_work_that_can_be_passed_back():
    counts = {"the": {"DET": 500, "X": 0}, "etc": {"X": 1}}
    hmmtag.train_em(SAMPLES / "raw.txt", lexicon=[SAMPLES / "lexicon.tsv", counts]).save("model.json")
    assert "Frequent words that the lexicon lacks" in run("inspect")
    training = "train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv"
    before = json.loads(run(*training, "-o", "-")) | {"training": None}
    run("inspect", "--as-lexicon", "-o", "fixes.tsv")
    assert "%% the\tDET\tX\n" in Path("fixes.tsv").read_text()
    assert json.loads(run(*training, "--corrections", "fixes.tsv", "-o", "-")) | {"training": None} == before
    write("fixes.tsv", Path("fixes.tsv").read_text().replace("%% need\tVERB", "need\tVERB\tNOUN"))
    run(*training, "--corrections", "fixes.tsv")
    run("inspect", "--as-lexicon", "-o", "fixes.tsv")
    write("afresh.tsv", run("inspect", "--as-lexicon"))
    for name in ("fixes.tsv", "afresh.tsv"):
        assert read_lexicon(name).entries == {"need": {"VERB": 0, "NOUN": 0}}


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
    assert "fewest impossible steps" in " ".join(run("explain", "-m", ICE_CREAM, 3, 9).split())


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
    assert page.tags.count("svg") == 5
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


def test_score_shows_examples_and_the_worst_words():
    gold, other = write("gold.txt", "a/X b/Y c/Y\nb/Y b/X\n"), write("other.txt", "a/X b/X c/X\nb/X b/X\n")
    score = json.loads(run("score", gold, "--predicted", other, "--json"))
    assert score["error_words"] == [["b", 2, "Y", "X"], ["c", 1, "Y", "X"]]
    assert score["examples"] == [["Y", "X", ["a [b] c", "a b [c]"]]]
    assert "a [b] c" in run("score", gold, "--predicted", other)
    assert "interval" not in run("score", write("one.txt", "a/X b/Y\n"), "--predicted", "one.txt")


@pytest.mark.parametrize(
    ("output_format", "wanted"),
    [("slash", "[{}]"), ("columns", "\t{}\n"), ("conllu", "\tTagSource={}\n"), ("jsonl", '"{}"')],
)
def test_tag_marks_each_tokens_source(output_format, wanted):
    hmmtag.train_supervised(TOY, lexicon={"quokka": "N"}).save("model.json")
    output = run("tag", "--sources", "--output-format", output_format, stdin="the quokka blorks\n")
    places = [output.index(wanted.format(source)) for source in ("corpus", "lexicon", "guess")]
    assert places == sorted(places)


def test_400_tags_and_40_words_fit_a_terminal():
    rng = random.Random(0)
    tags = [f"NOUN|Case=C{n % 20}|Number=Sing|Person[psor]=P{n // 20}" for n in range(400)]
    corpus = [[(f"word{n % 150}", tags[n]) for n in rng.choices(range(400), k=40)] for _ in range(60)]
    write("in.txt", "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in corpus))
    run("train-supervised", "in.txt")
    for command, most in (("inspect", 60), ("score in.txt", 70), ("explain in.txt", 460)):
        lines = run(*command.split(), "--top", 3, env=os.environ | {"COLUMNS": "80"}).splitlines()
        assert max(map(len, lines)) <= 80 and len(lines) < most and "Case=" not in "".join(lines)
    page = Page(run("report", "in.txt", "--top", 5, "--figure", "trellis", "-o", "-"))
    assert "Trellis: words 31 to 40 of 40" in page.texts and page.tags.count("svg") == 4


def test_a_png_takes_a_font_that_has_the_script(monkeypatch, caplog):
    stix = Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    panel = plots.transitions(hmmtag.train_supervised([[("a", "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}")]])._model)
    for installed, warned in (([str(stix)], False), ([], True)):
        monkeypatch.setattr(font_manager, "findSystemFonts", lambda installed=installed: installed)
        plots.image([panel], "png")
        assert ("no installed font" in caplog.text) == warned
