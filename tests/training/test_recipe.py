"""A model records how it was made, and retraining replays that."""

import json
import random
import shutil
from pathlib import Path

import pytest
from helpers import SAMPLES, TOY_CONLLU, attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.formats.lexicons import sheet
from hmmtag.formats.lexicons.corrections import CorrectionsFile
from hmmtag.formats.lexicons.reader import read_lexicon
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.hyperparameters import Hyperparameters
from hmmtag.training.job import train
from hmmtag.training.recipe import Inputs, Recipe
from hmmtag.training.run import RunConfig
from hmmtag.training.settings import Settings

TRAININGS = [
    ["--lexicon", "word-list.csv", "--iterations", 5, "--tie", "NOUN,PRON", "--name-tag", "NOUN"],
    ["--tagged", "test.conllu", "--dictionary", "word-list.csv", "--order", 1],
    ["--lexicon", "lexicon.tsv", "--dev", "test.conllu", "--no-end-state", "--tag-map", "map.tsv"],
    ["--lexicon", "lexicon.tsv", "--textbook", "--iterations", 3],
]


@pytest.fixture(autouse=True)
def _inputs(_in_scratch_folder):
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    write("map.tsv", "PROPN\tNOUN\n"), write("fixes.tsv", "to\tPART\tADP\nlight\tADJ\n")


def signature(path="model.json"):
    return hmmtag.load(path)._model.signature()


@pytest.mark.parametrize("options", TRAININGS)
def test_applying_answers_gives_the_model_that_training_with_them_does(options):
    run("train-em", "prose.txt", *options, "--corrections", "fixes.tsv", "-o", "direct.json")
    run("train-em", "prose.txt", *options)
    assert signature() != signature("direct.json")
    assert "warning" not in attempt("review", "prose.txt", "--apply", "fixes.tsv").stderr
    assert signature() == signature("direct.json")


def test_hyperparameters_are_replayed():
    tuned = Hyperparameters(trigram_strength=3.0, signal_weights={"neighbours": 0.0})
    inputs = Inputs(corpus="raw.txt", lexicon="lexicon.tsv", corrections="fixes.tsv")
    train(Recipe(inputs=inputs, settings=Settings.of(), hyperparameters=tuned), RunConfig(output="model.json"))
    run("review", "raw.txt", "--apply", "fixes.tsv", "-o", "again.json")
    hmmtag.train_em("raw.txt", lexicon="lexicon.tsv", corrections="fixes.tsv").save("default.json")
    assert signature("again.json") == signature() != signature("default.json")


def test_an_input_that_has_gone_or_changed_is_named_first():
    run("train-em", "prose.txt", *TRAININGS[1])
    run("review", "prose.txt", "--apply", "fixes.tsv", "-o", "whole.json")
    Path("word-list.csv").rename("moved.csv")
    said = attempt("review", "prose.txt", "--apply", "fixes.tsv", "-o", "kept.json").stderr
    assert "word-list.csv: the model was trained with this --dictionary, which is gone" in said
    assert signature("kept.json") == signature("whole.json")
    write("word-list.csv", Path("moved.csv").read_text() + "zork,NOUN\n")
    assert "word-list.csv: has changed" in attempt("review", "prose.txt", "--apply", "fixes.tsv").stderr


def test_a_model_that_had_to_be_adapted_is_trained_anew_once_its_input_is_named():
    run("train-em", "prose.txt", "--lexicon", "headwords.csv", "--tagged", "test.conllu")
    run("review", "prose.txt", "--apply", "fixes.tsv", "-o", "whole.json")
    Path("test.conllu").rename("moved.conllu")
    assert "the model is adapted instead" in attempt("review", "prose.txt", "--apply", "fixes.tsv").stderr
    run("review", "prose.txt", "--apply", "fixes.tsv", "--tagged", "moved.conllu")
    assert signature() == signature("whole.json")


def test_inputs_are_found_beside_a_model_that_has_moved():
    shutil.copytree(SAMPLES, "old")
    run("train-em", "prose.txt", "--lexicon", "old/word-list.csv", "-o", "old/model.json")
    Path("old").rename("new")
    assert "gone" not in attempt("review", "prose.txt", "--apply", "../fixes.tsv", cwd="new").stderr


def interrupt(record):
    if record["iteration"] == 2:
        raise KeyboardInterrupt


def test_resume_alone_replays_the_checkpoints_recipe():
    options = {"lexicon": "word-list.csv", "corrections": "fixes.tsv", "tie": [["NOUN", "VERB"]], "iterations": 6}
    hmmtag.train_em("prose.txt", **options).save("unbroken.json")
    with pytest.raises(KeyboardInterrupt):
        hmmtag.train_em("prose.txt", **options, checkpoint="model.json.checkpoint", progress=interrupt)
    assert "resuming after" in attempt("train-em", "--resume").stderr
    assert signature() == signature("unbroken.json")


@pytest.mark.parametrize(("first", "second"), [("activity.csv", None), (None, "activity.csv")])
def test_resuming_measurements_with_another_dev_is_refused(first, second):
    options = {"measure": "pulse,steps", "states": 3, "checkpoint": "run", "tolerance": 0}
    with pytest.raises(KeyboardInterrupt):
        hmmtag.train_em("activity.csv", **options, dev=first, progress=interrupt)
    with pytest.raises(hmmtag.HmmtagError, match=r"other inputs \(dev\)"):
        hmmtag.train_em("activity.csv", **options, dev=second, resume=True)


AWKWARD = [
    "#tag",
    "%%x",
    "=)",
    "\\lx",
    "a\u2028b",
    "@a",
    "-ing",
    "+x",
    "'=)",
    '"',
    '"a"',
    "word",
    "_x000D_",
    ";;;",
    "0",
]


def awkward_words(seed):
    rng = random.Random(seed)
    made = ("".join(rng.choices("#%=\\'\",;:|/<>-+@_.aé1", k=rng.randint(1, 4))) for _ in range(12))
    return list(dict.fromkeys(rng.sample([*AWKWARD, *made], 14)))


def answers_in(name):
    return {word: list(tags) for word, tags in LexiconReading(None, name).build_lexicon((), ["N", "V"]).answers.items()}


@pytest.mark.parametrize("seed", range(25))
def test_any_word_survives_our_own_files(seed):
    words = awkward_words(seed)
    wanted = {word: ["V", "N"] for word in words}
    file = CorrectionsFile("answers.tsv")
    for word in words:
        file.keep({word: ["V", "N"]})
    assert answers_in("answers.tsv") == wanted
    for suffix in SHEET_SUFFIXES:
        blank = sheet.write([(word, "QQ", 3, [f"[{word}] , b"], "") for word in words], suffix)
        assert answers_in(filled_in(write(f"q{suffix}", blank))) == wanted, suffix


def filled_in(name):
    """As a person would, with another program."""
    import csv

    import openpyxl

    if name.endswith(".xlsx"):
        book = openpyxl.load_workbook(name)
        for row in list(book.active.rows)[1:]:
            assert row[0].data_type == "s"
            row[1].value = "v, N"
        book.save(name)
        return name
    delimiter = "," if name.endswith(".csv") else "\t"
    with Path(name).open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream, delimiter=delimiter)
    formulas = [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    assert all(len(cell) == 1 or (cell[0] == "-" and cell[1:].isdigit()) for cell in formulas)
    with Path(name).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows([header, *([row[0], "v, N", *row[2:]] for row in rows)])
    return name


def test_an_edited_guess_and_unquoted_tags_are_taken_as_meant():
    text = sheet.write([("a", "N", 3, ["[a] b"], ""), ("b", "N", 2, ["a [b]"], "")], ".csv").decode()
    assert answers_in(write("q.csv", text.replace("a,,N", "a,,V"))) == {"a": ["V"]}
    assert answers_in(write("q.csv", text.replace("b,,N", "b,V,N,N"))) == {"b": ["V", "N"]}


def test_a_second_review_of_one_file_is_refused():
    with CorrectionsFile("fixes.tsv").locked(), pytest.raises(hmmtag.HmmtagError, match="another review"):
        CorrectionsFile("fixes.tsv").locked().__enter__()


def test_the_encoding_of_prose_does_not_decide_the_model():
    text = Path("prose.txt").read_text() * 5 + "We met Prof. Abe there. " * 40 + "\n"
    assert 1 << 15 < len(text) < 1 << 16
    for encoding in ("utf-8", "utf-16"):
        tagger = hmmtag.train_em(write("in.txt", text.encode(encoding)), lexicon="word-list.csv", iterations=0)
        assert "Prof." in tagger._model.vocabulary.ids


def test_a_first_entry_is_no_header():
    entries = read_lexicon(write("lex.tsv", "'s\tPOS\tVBZ\nbarks\tVBZ\tNNS\ndog\tNN\n")).entries
    assert list(entries["'s"]) == ["POS", "VBZ"]
    assert "Term" in read_lexicon(write("lex.tsv", "Term\tNoun\ndog\tNN\ncat\tNN\n"), "tags").entries


def test_all_that_decides_an_answer_is_in_the_model_and_its_signature():
    for lemma in ("go", "wend"):
        run("train-supervised", write("in.conllu", f"1\twent\t{lemma}\tVERB" + "\t_" * 6 + "\n\n"), "-o", lemma)
    assert signature("go") != signature("wend")
    run("train-supervised", write("in.conllu", TOY_CONLLU), "--tag-column", "xpos")
    document = json.loads(Path("model.json").read_text())
    write("model.json", json.dumps({key: value for key, value in document.items() if key != "training"}))
    assert run("tag", stdin=TOY_CONLLU.replace("\tn\t", "\t_\t")) == TOY_CONLLU


def test_the_advice_after_a_sheet_runs():
    run("train-em", "raw.txt", "--lexicon", "lexicon.tsv", "-o", "m.json")
    advice = attempt("review", "raw.txt", "-m", "m.json", "--list", 3, "-o", "q.csv").stderr.split()
    word = json_lines(run("review", "raw.txt", "-m", "m.json", "--list", 1))[0]["word"]
    write("q.csv", Path("q.csv").read_text().replace(f"\n{word},,", f"\n{word},intj,"))
    run(*advice[advice.index("hmmtag") + 1 :])
    assert hmmtag.load("m.json").tag([word]) == [(word, "INTJ")]
    assert "is not a file" in refusal("review", "raw.txt", "-m", "m.json", "--apply", "none.csv")
