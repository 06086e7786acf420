"""`review`: its questions, its prompts in a real terminal, and what its answers do."""

import csv
import os
import re
import select
import signal
import subprocess
import time
from collections import Counter
from pathlib import Path

import pytest
from helpers import PROGRAM, SAMPLES, attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.cli.prompt import typed_tags

RAW, LEXICON = SAMPLES / "raw.txt", SAMPLES / "lexicon.tsv"
ENTER, TAB, UP, DOWN, RIGHT, CTRL_D = "\r", "\t", "\x1b[A", "\x1b[B", "\x1b[C", "\x04"


@pytest.fixture
def words():
    """model.json, and the words that its review starts with."""
    hmmtag.train_em(RAW, lexicon=LEXICON).save("model.json")
    return [question["word"] for question in json_lines(run("review", RAW, "--list", 6))]


class Screen:
    def __init__(self, *arguments, corpus=RAW):
        if not hasattr(os, "openpty"):
            pytest.skip("there are no pseudo-terminals here")
        self.terminal, side = os.openpty()
        env = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
        command = [*PROGRAM, "review", corpus, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=side, stdout=side, stderr=side, env=env)
        self.unread = ""

    def wait_for(self, *texts):
        for text in texts:
            deadline = time.monotonic() + 60
            while text not in (plain := re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", self.unread)):
                assert time.monotonic() < deadline, f"no {text!r} in {plain!r}"
                if select.select([self.terminal], [], [], 0.1)[0]:
                    self.unread += os.read(self.terminal, 1 << 16).decode(errors="replace")
            self.unread = plain.partition(text)[2]

    def reply(self, keys, *then):
        self.wait_for("]:")
        os.write(self.terminal, keys.encode())
        self.wait_for(*then)


def test_a_sitting_at_a_terminal(words):
    screen = Screen("--batch", 4, "--dev", SAMPLES / "test.conllu")
    screen.wait_for("Accuracy so far", f"1. {words[0]}", f"[{words[0]}]")
    screen.reply(ENTER, f"2. {words[1]}")
    screen.reply(DOWN, "skipped", f"3. {words[2]}")
    screen.reply("intj" + ENTER, "→ INTJ", f"4. {words[3]}")
    assert Path("fixes.tsv").read_text().endswith(f"{words[2]}\tINTJ\n")
    screen.reply(UP, f"3. {words[2]}")
    screen.reply("a", "ADJ")
    os.write(screen.terminal, f"dj, NUON{ENTER}".encode())
    screen.wait_for("no tag NUON (it has NOUN)")
    screen.reply("y" + ENTER, "→ ADJ, NUON", f"4. {words[3]}")
    screen.reply(ENTER, "Retrained, and wrote model.json; accuracy", "5. ")
    screen.reply(CTRL_D, "saved 3 answers")
    assert screen.process.wait(30) == 0
    assert set(hmmtag.load("model.json").probabilities([words[2].upper()], exact=True)[0]) == {"ADJ", "NUON"}
    assert not {question["word"] for question in json_lines(run("review", RAW, "--list", 900))} & set(words[:4])


def test_ctrl_c_loses_nothing(words):
    write("fixes.tsv", "quokka\tNOUN")
    screen = Screen()
    screen.wait_for("Retrained", "1. ")
    screen.reply("verb" + ENTER, "2. ")
    screen.reply("\x03", "to retrain it and go on:\r\n    hmmtag review")
    assert screen.process.wait(30) == 128 + signal.SIGINT
    assert re.fullmatch(r"quokka\tNOUN\n\S+\tVERB\n", Path("fixes.tsv").read_text())


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("noun, tr", ["Noun", "Transitive verb"]),
        ("transitive verb noun,v", ["Transitive verb", "Noun", "v"]),
        (", V new", [",", "V", "new"]),
    ],
)
def test_tags_can_be_typed_loosely(text, wanted):
    assert typed_tags(text, ["Noun", "Transitive verb", "V", "v", ","]) == wanted


def test_questions_for_a_script(words):
    counts = Counter(RAW.read_text().lower().split())
    questions = json_lines(
        run("review", RAW, "--list", 20, "--corrections", write("mine.tsv", f"{words[0].upper()}\tX\n"))
    )
    assert [question["word"] for question in questions[:5]] == words[1:]
    for question in questions:
        assert question["count"] == counts[question["word"].lower()]
        assert sum(question["tags"].values()) == pytest.approx(1, abs=1e-3)
        assert all(f"[{question['word'].lower()}]" in example.lower() for example in question["examples"])
    assert "--list N" in refusal("review", RAW, status=2)


def test_a_wrong_entry_is_asked_about_before_a_commoner_right_one():
    wrong = write("wrong.tsv", re.sub(r"(?m)^to\t.*", "to\tNOUN", LEXICON.read_text()))
    hmmtag.train_em(RAW, lexicon=wrong).save("model.json")
    asked = [question["word"] for question in json_lines(run("review", RAW, "--list", 900))]
    assert asked.index("to") < min(3, asked.index("a"))
    assert not {".", ","} & set(asked)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_sheet_is_filled_in_and_handed_back(words, suffix):
    name = f"questions.{suffix}"
    run("review", RAW, "--list", 30, "-o", name)
    if suffix == "xlsx":
        import openpyxl

        book = openpyxl.load_workbook(name)
        book.active["B3"] = "INTJ, ADV"
        book.save(name)
    else:
        delimiter = "," if suffix == "csv" else "\t"
        rows = list(csv.reader(Path(name).read_text(encoding="utf-8-sig").splitlines(), delimiter=delimiter))
        rows[2][1] = "INTJ, ADV"
        with Path(name).open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream, delimiter=delimiter).writerows(rows)
    done = attempt("train-em", RAW, "--lexicon", LEXICON, "--corrections", name)
    assert "warning" not in done.stderr and f"hmmtag review {RAW} --corrections {name}" in done.stderr
    assert hmmtag.load("model.json")._model.corrected_entries == {words[1]: ["INTJ", "ADV"]}
    assert "may hold answers" in refusal("review", RAW, "--list", 3, "-o", name, status=2)


@pytest.mark.parametrize("order", [["NOUN", "VERB"], ["VERB", "NOUN"]])
def test_an_answer_covers_case_variants_and_its_order_counts(order):
    lexicon = [LEXICON, {"Zork": "PROPN", "zork": "ADJ"}]
    tagger = hmmtag.train_em([["zork"], ["Zork"], ["the", "fish"]], lexicon=lexicon, corrections={"zork": order})
    assert [list(row) for word in ("zork", "Zork", "ZORK") for row in tagger.probabilities([word], exact=True)] == [
        order
    ] * 3


def test_an_answer_for_one_mark_does_not_give_the_others_the_tags_of_odd_entries():
    lexicon = {f"w{number}": ["N"] for number in range(1100)} | {"&": ["CC"], "'": ["POS"]}
    raw = [["w1", ",", "w2", "&", "w3", "."], ["w2", "?"]] * 10
    tagger = hmmtag.train_em(raw, lexicon=lexicon, corrections={",": ["P"]})
    assert tagger.probabilities(["w1", "?"], exact=True)[1] == {"P": 1}


def tags_of(word):
    return set(hmmtag.load("model.json").probabilities([word], exact=True)[0])


@pytest.mark.parametrize("left", ["", "to\tNOUN\n%% undone: to\n"])
def test_an_answer_that_is_taken_back_leaves_the_model(left):
    listed = set(hmmtag.train_em(RAW, lexicon=LEXICON).probabilities(["to"], exact=True)[0])
    run("train-em", RAW, "--lexicon", LEXICON, "--corrections", write("fixes.tsv", "to\tNOUN\n"))
    assert tags_of("to") == {"NOUN"} != listed
    write("fixes.tsv", left)
    screen = Screen()
    screen.wait_for("Retrained", "1. ")
    screen.reply(CTRL_D)
    assert screen.process.wait(30) == 0
    assert tags_of("to") == listed


def test_answers_from_another_file_and_lemmas_are_kept():
    rows = [line.split("\t") for line in LEXICON.read_text().splitlines()]
    listed = "".join(f"{word}\t{word.upper()}\t{tag}\n" for word, *tags in rows for tag in tags)
    lexicon = hmmtag.LexiconFile(write("lemmas.tsv", listed), format="languagetool")
    hmmtag.train_em(RAW, lexicon=lexicon, corrections=write("fixes.tsv", "the\tADV\n")).save("model.json")
    Path("fixes.tsv").rename("elsewhere.tsv")
    assert "the" not in [question["word"] for question in json_lines(run("review", RAW, "--list", 900))]
    screen = Screen()
    screen.reply(ENTER, "2. ")
    screen.reply(CTRL_D, "Retrained")
    assert screen.process.wait(30) == 0
    assert (tags_of("the"), hmmtag.load("model.json").lemmatize(["fish"])) == ({"ADV"}, ["FISH"])


def test_a_model_of_more_text_is_adapted_and_takes_no_new_tag():
    more = write("more.txt", RAW.read_text() + "the zork swims .\n" * 200)
    run("train-em", more, "--lexicon", LEXICON)
    Path(more).unlink()
    screen = Screen()
    screen.reply("ART" + ENTER, "only training it anew can add one")
    screen.reply("\x7f" * 3 + ENTER, "2. ")
    screen.reply(CTRL_D, "Retrained")
    assert screen.process.wait(30) == 0
    assert json_lines(run("tag", "--sources", "--output-format", "jsonl", stdin="zork\n"))[0]["sources"] == ["corpus"]


def test_a_sheet_takes_tags_in_any_case_and_names_new_ones():
    sheet = write("sheet.csv", "word,tags,guess\nto,part adp,ADP\nup,PRAT,ADP\na,,DET\n")
    assert "but there is 'PART'" in refusal("train-em", RAW, "--lexicon", LEXICON, "--corrections", sheet)
    write(sheet, Path(sheet).read_text().replace("PRAT", "PRAT!"))
    assert "nothing else has: 'PRAT'" in attempt("train-em", RAW, "--lexicon", LEXICON, "--corrections", sheet).stderr
    assert tags_of("to") == {"PART", "ADP"}


def test_ctrl_d_during_retraining_quits(words):
    screen = Screen("--batch", 1)
    screen.reply(ENTER, "→")
    os.write(screen.terminal, CTRL_D.encode())
    assert screen.process.wait(30) == 0
