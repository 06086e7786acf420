"""`review --sentences`: its sheets, its prompt in a real terminal, and what checked sentences teach."""

import csv
import json
import re
import signal
from itertools import groupby
from pathlib import Path

import openpyxl
import pytest
from helpers import SAMPLES, attempt, refusal, run, sample_sentences, words_of, write
from test_review import CTRL_D, DOWN, ENTER, RAW, UP, Screen

import hmmtag
from hmmtag.reading.checked import read_checked

GOLD = {tuple(word for word, _ in sentence): sentence for sentence in sample_sentences("train.conllu")}
HEADWORDS = SAMPLES / "headwords.csv"


@pytest.fixture(autouse=True)
def _model():
    hmmtag.train_em(RAW, lexicon=write("list.csv", HEADWORDS.read_text())).save("model.json")


def new_sheet(count=20, name="sheet.csv"):
    run("review", RAW, "--sentences", count, "-o", name)
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["word"]]
    return [list(group) for _, group in groupby(rows, lambda row: row["sentence_id"])]


def save(rows, name="sheet.csv", encoding="utf-8", **dialect):
    with Path(name).open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, rows[0], **dialect)
        writer.writeheader(), writer.writerows(rows)
    return name


def words_in(sentence):
    return tuple(row["word"] for row in sentence)


def filled(sentences):
    """The rows as a careful person leaves them, and the number of guesses that were wrong."""
    rows = []
    for sentence in sentences:
        for row, (_, tag) in zip(sentence, GOLD[words_in(sentence)], strict=True):
            rows.append(
                row | {"tag": "" if tag == row["guess"] else tag.lower(), "checked": "x" * (row is sentence[0])}
            )
    return rows, sum(bool(row["tag"]) for row in rows)


def kept():
    """The sentences in the person's file, all of which the model must have been trained with."""
    ((_, sentences),) = read_checked("checked.csv", {}, ())
    assert json.loads(Path("model.json").read_bytes())["training"]["inputs"]["checked"]["sentences"] == len(sentences)
    return [[list(token[:3]) for token in sentence] for sentence in sentences]


def test_applying_a_sheet_gives_an_accuracy_and_teaches_the_model():
    sentences = new_sheet(40)
    rows, wrong = filled(sentences)
    gold = [GOLD[words_in(sentence)] for sentence in sentences]
    assert hmmtag.load("model.json").accuracy(save(rows)) == pytest.approx(1 - wrong / len(rows))

    said = attempt("review", RAW, "--apply", "sheet.csv").stderr
    share, low, high = map(float, re.search(r"([\d.]+)% of \d+ guesses.*?([\d.]+)% to ([\d.]+)%", said).groups())
    assert low < share == round(100 - 100 * wrong / len(rows), 1) < high and "not listed with" in said
    assert [[(word, tag) for word, tag, _ in sentence] for sentence in kept()] == gold
    assert hmmtag.load("model.json").accuracy(gold) > 1 - wrong / len(rows) / 3

    assert "guesses were right" not in attempt("review", RAW, "--apply", "sheet.csv").stderr
    assert "was trained on 40 of these sentences" in attempt("score", "sheet.csv").stderr


@pytest.mark.parametrize(
    "options", [{"delimiter": ";", "encoding": "cp1252"}, {"delimiter": "\t", "encoding": "utf-16"}, {"quoting": 1}]
)
def test_a_sheet_may_be_sorted_and_saved_in_any_way(options):
    sentences = new_sheet()
    rows, _ = filled(sentences)
    run("review", RAW, "--apply", save(sorted(rows, key=lambda row: row["confidence"]), **options))
    found = {tuple((word, tag) for word, tag, _ in sentence) for sentence in kept()}
    assert found == {tuple(GOLD[words_in(sentence)]) for sentence in sentences}


def test_a_workbook_marks_doubtful_tokens_and_is_a_corpus():
    run("review", RAW, "--sentences", 20, "-o", "sheet.xlsx")
    book = openpyxl.load_workbook("sheet.xlsx")
    rows = [row for row in list(book.active.rows)[1:] if row[1].value]
    assert {row[3].value < 0.75 for row in rows if row[1].fill.fill_type and row[3].value != 0.75} == {True}
    rows[0][2].value = "INTJ"  # an edited guess counts as its tag
    book.save("sheet.xlsx")
    assert json.loads(run("score", "sheet.xlsx", "--json"))["sentences"] == 1
    run("review", RAW, "--apply", "sheet.xlsx")
    assert kept()[0][0][1] == "INTJ"


def test_an_unread_sheet_changes_nothing_and_is_never_overwritten():
    new_sheet()
    before = Path("model.json").read_bytes(), Path("sheet.csv").read_bytes()
    assert "no sentence is checked yet" in refusal("review", RAW, "--apply", "sheet.csv")
    assert "exists" in refusal("review", RAW, "--sentences", 3, "-o", "sheet.csv", status=2)
    assert before == (Path("model.json").read_bytes(), Path("sheet.csv").read_bytes())


def test_later_sheets_have_other_sentences_and_the_recipe_keeps_them_all():
    first, second = new_sheet(100, "a.csv"), new_sheet(100, "b.csv")
    for name, sentences in (("a.csv", first), ("b.csv", second)):
        run("review", RAW, "--apply", save(filled(sentences)[0], name))
        Path(name).unlink()
    drawn = [words_in(sentence) for sentence in (*first, *second, *new_sheet(100, "a.csv"))]
    assert len(drawn) == len(set(drawn)) == len(GOLD) and len(kept()) == 200

    run("review", RAW, "--apply", write("fixes.tsv", "pier\tNOUN\n"), "-o", "whole.json")
    Path("list.csv").unlink()
    run("review", RAW, "--apply", "fixes.tsv")
    test = words_of(sample_sentences("test.conllu"))
    assert len(kept()) == 200
    assert hmmtag.load("model.json").tag_sents(test) == hmmtag.load("whole.json").tag_sents(test)


def test_checked_sentences_outrank_the_list_and_answers_still_bind():
    checked = [[(word, "ART" if word.lower() == "the" else tag) for word, tag in s] for s in list(GOLD.values())[:30]]
    tagger = hmmtag.train_em(RAW, lexicon=HEADWORDS, checked=checked, corrections={"old": ["ADV"]})
    assert tagger.tag(["the", "old", "boats"]) == [("the", "ART"), ("old", "ADV"), ("boats", "NOUN")]
    assert tagger.lemmatize(["She", "painted", "boats"]) == ["she", "paint", "boat"]


def test_one_checked_sentence_does_not_undo_the_list():
    test = sample_sentences("test.conllu")
    one = hmmtag.train_em(RAW, lexicon=HEADWORDS, checked=list(GOLD.values())[:1])
    assert one.accuracy(test) > hmmtag.load("model.json").accuracy(test) - 0.05


def test_a_lemma_is_corrected_in_a_sentence_or_in_an_answer():
    rows = [row for sentence in new_sheet(250) for row in sentence]
    next(row for row in rows if row["word"] == "was")["lemma"] = "be"
    run("review", RAW, "--apply", save(rows))
    run("review", RAW, "--apply", write("fixes.tsv", "bought\tVERB\t=buy\n"))
    Path("fixes.tsv").unlink()
    run("review", RAW, "--apply", write("more.csv", "word,tags,guess,lemma\nmen,,NOUN,man\n"))
    tagger = hmmtag.load("model.json")
    assert tagger.lemmatize(["It", "was", "men", "who", "bought", "boats"])[1:] == ["be", "man", "who", "buy", "boat"]


def test_no_sentence_of_the_tagged_text_is_drawn_or_scored():
    lines = ["".join(f"{word}\t{tag}\n" for word, tag in sentence) + "\n" for sentence in GOLD.values()]
    run("train-supervised", write("train.tsv", "".join(lines[10:])))
    sentences = new_sheet(50)
    assert set(map(words_in, sentences)) == set(list(GOLD)[:10])
    Path("train.tsv").unlink()
    assert "No accuracy is given" in attempt("review", RAW, "--apply", save(filled(sentences)[0])).stderr


def test_a_sitting_at_a_terminal():
    screen = Screen("--sentences", 5)
    screen.wait_for("Sentence 1 of 5")
    screen.reply(ENTER, "Sentence 2 of 5")
    screen.reply("99 noun" + ENTER, "Type a word's number")
    screen.reply("\x151 intj =hey; 2 ?" + ENTER, "INTJ", "=hey")
    screen.reply(ENTER, "Sentence 3 of 5")
    screen.reply(UP, "Sentence 2 of 5")
    screen.reply("3 num" + ENTER, "NUM")
    screen.reply(ENTER, "Sentence 3 of 5")
    screen.reply(DOWN, "Sentence 4 of 5")
    screen.reply(CTRL_D, "In 2 checked sentences", "Retrained", "saved 2 sentences in checked.csv")
    assert screen.process.wait(60) == 0
    assert [row[1:] for row in kept()[1][:3]] == [["INTJ", "hey"], ["_", ""], ["NUM", ""]]


def test_an_interrupted_sitting_loses_nothing():
    screen = Screen("--sentences", 5)
    screen.reply(ENTER, "Sentence 2 of 5")
    screen.reply("1 intj" + ENTER, "INTJ", "]:")
    screen.process.send_signal(signal.SIGTERM)
    screen.wait_for("does not have your work yet")
    assert screen.process.wait(60) == 143

    screen = Screen("--sentences", 5)
    screen.wait_for("In 1 checked sentence", "Retrained")
    screen.reply(CTRL_D)
    assert screen.process.wait(60) == 0
    assert [tag for _, tag, _ in kept()[1]][:2] == ["INTJ", "_"]
