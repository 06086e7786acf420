"""The one reader and writer of tables, against the standard library's, and under each kind of file."""

import csv
import io
import random

import pytest
from helpers import refusal, run, write

import hmmtag
from hmmtag.formats.tables.cells import as_row, cells_of, exact_cells_of, on_single_lines, whole_rows, with_line_breaks

NOTED = 'word,tag,note\nthe,D,"first line\n\nsecond, ""quoted"" line"\nfish,N,\nswim,V,plain\n'


def random_rows(rng, pieces):
    return [["".join(rng.choices(pieces, k=rng.randint(1, 4))) for _ in range(3)] for _ in range(20)]


@pytest.mark.parametrize("separator", ",;\t")
def test_what_the_standard_library_writes_is_read_back(separator):
    rows, stream = random_rows(random.Random(1), ["a", " ", '"', ",", ";", "\t", "\n", "é"]), io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows(rows)
    found = whole_rows(stream.getvalue().split("\n")[:-1], separator, of_texts=True)
    assert [exact_cells_of(row.text, separator, True) for row in found] == rows


def test_any_cell_comes_back_and_none_is_a_formula():
    for row in [["@anna", "+x", "-y"], *random_rows(random.Random(2), "a'=+-@\",1")]:
        line = as_row(row, ",")
        assert cells_of(line[:-1], ",") == row
        for cell in next(csv.reader([line])):
            assert len(cell) == 1 or cell[0] not in "=+-@" or (cell[0] == "-" and cell[1].isdigit())


@pytest.mark.parametrize("cut", range(1, 6))
def test_a_row_may_run_on_into_the_next_block(cut):
    lines = NOTED.encode().splitlines(keepends=True)
    data = b"".join(on_single_lines([b"".join(lines[:cut]), b"".join(lines[cut:])], ","))
    assert data.split(b"\n")[1].count(b"\r") == 2 and data.count(b"\n") == len(lines)
    assert with_line_breaks(data) == NOTED.encode()


def test_a_line_break_in_a_note_is_read_alike_in_a_list_and_a_corpus():
    words, tagged = ["the", "fish", "swim"], [("the", "D"), ("fish", "N"), ("swim", "V")]
    assert hmmtag.train_em([words], lexicon=write("noted.csv", NOTED)).tag(words) == tagged
    run("train-supervised", "noted.csv")
    given, written = (list(csv.reader(io.StringIO(text))) for text in (NOTED, run("tag", "noted.csv")))
    assert written == [[*row, tag] for row, tag in zip(given, ["predicted_tag", *"DNV"], strict=True)]


def test_a_line_break_in_a_word_is_refused_alike():
    write("broken.csv", 'word,tag\nthe,D\n"big\nfish",N\nswim,V\n')
    for command in (["train-supervised"], ["train-em", write("raw.txt", "the swim\n"), "--lexicon"]):
        assert "broken.csv:3: the cell" in refusal(*command, "broken.csv")


def test_a_bare_quote_is_a_word():
    run("train-supervised", write("bare.csv", 'tag,word,n\nQ,",1\nN,fish,2\nQ,",3\n'))
    assert hmmtag.load("model.json").tag(['"', "fish"]) == [('"', "Q"), ("fish", "N")]


def test_words_that_look_like_formulas_stay_text(toy_model):
    run("tag", write("texts.csv", "id,text\n1,they like @anna and more\n"), "-o", "out.csv")
    with open("out.csv") as stream:  # noqa: PTH123
        assert "'@anna" in [row["word"] for row in csv.DictReader(stream)]


def test_reading_long_texts_leaves_the_csv_module_alone(toy_model):
    limit = csv.field_size_limit()
    assert toy_model.score(write("texts.csv", f'id,text\n1,we swim\n2,"{"they fish " * 20_000}"\n')).tokens == 40_002
    assert csv.field_size_limit() == limit


def test_a_cell_runs_on_after_a_stray_quote_in_its_row():
    assert b"".join(on_single_lines([b'5"x,"two\nlines"\n'], ",", filled=False)) == b'5"x,"two\rlines"\n'
    assert b"".join(on_single_lines([b'",PUNCT\n",PUNCT\n'], ",")) == b'",PUNCT\n",PUNCT\n'
