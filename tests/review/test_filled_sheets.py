"""Sheets, tag maps and workbooks as people really fill them in."""

from pathlib import Path

import openpyxl
import pytest
from helpers import attempt, refusal, run, write

import hmmtag
from hmmtag.formats.corpora.layouts.sheet import HEADER, gold_of, read_sheet
from hmmtag.formats.lexicons.reader import read_lexicon
from hmmtag.formats.lexicons.tag_map import read_tag_map

FIRST = [
    ("the", "DET"),
    ("old", "ADJ"),
    ("dog", "NOUN"),
    ("sees", "VERB"),
    ("a", "DET"),
    ("cat", "NOUN"),
    (".", "PUNCT"),
]
SECOND = [("a", "DET"), ("cat", "NOUN"), ("sees", "VERB"), ("the", "DET"), ("dog", "NOUN"), (".", "PUNCT")]


def rows(sentence, name=1, mark="x", tags=None):
    typed = tags or [""] * len(sentence)
    return [
        [name, word, guess, 0.9, tag, "", mark, "", number, guess]
        for number, ((word, guess), tag) in enumerate(zip(sentence, typed, strict=True), 1)
    ]


def sheet(*parts, header=HEADER):
    return write("sheet.csv", "".join(",".join(map(str, row)) + "\n" for part in ([header], *parts) for row in part))


def read(name):
    return [gold_of(found.rows) for found in read_sheet(name, is_learnt=True) if found.is_checked]


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        page = book.create_sheet(title)
        for row in content:
            page.append(list(row))
    book.save(name)
    return name


@pytest.fixture
def _model():
    text = write("raw.txt", "".join(" ".join(word for word, _ in sentence) + "\n" for sentence in (FIRST, SECOND) * 5))
    hmmtag.train_em(text, lexicon={word: [tag] for word, tag in FIRST}).save("model.json")


@pytest.mark.parametrize("mark", ["FALSE", "0", "no", "Falsch", "-", "?"])
def test_an_unticked_box_is_no_mark(mark):
    assert read(sheet(rows(FIRST, 1, mark), rows(SECOND, 2, "TRUE"))) == [SECOND]


def test_notes_that_were_filled_down_are_no_tokens():
    noted = [[*row, "ask Mia"] for row in [*rows(FIRST), [""] * len(HEADER), *rows(SECOND, 2)]]
    assert read(sheet(noted)) == read(sheet(noted, header=[*HEADER, "notes"])) == [FIRST, SECOND]


def test_two_sheets_with_the_same_ids_are_not_spliced():
    assert read(sheet(rows(FIRST), [HEADER], rows(SECOND))) == [FIRST, SECOND]
    with pytest.raises(hmmtag.HmmtagError, match="different sentences have the id 1"):
        read(sheet(sorted([*rows(FIRST), *rows(SECOND)], key=lambda row: row[1])))


def test_the_last_checked_copy_of_a_sentence_counts():
    corrected = rows(SECOND, tags=["PRON", *[""] * 5])
    assert read(sheet(rows(SECOND), corrected, rows(SECOND, mark=""))) == [[("a", "PRON"), *SECOND[1:]]]


def test_an_inserted_row_takes_no_other_rows_place():
    first, *others = rows(SECOND)
    assert read(sheet([first, ["", "big", "", "", "ADJ"], *others])) == [[SECOND[0], ("big", "ADJ"), *SECOND[1:]]]


@pytest.mark.usefixtures("_model")
def test_a_retyped_header_is_read_or_refused():
    assert read(sheet(rows(FIRST), header=[name.replace("_", " ").title() for name in HEADER])) == [FIRST]
    sheet(rows(FIRST), header=["no", *HEADER[1:4], "my tag", *HEADER[5:]])
    assert "header lacks 'sentence_id', 'tag'" in refusal("review", "raw.txt", "--apply", "sheet.csv")


@pytest.mark.parametrize(("step", "direction"), [(1, "low"), (-1, "high")])
def test_tags_that_were_pasted_a_row_off_are_refused_among_good_sentences(step, direction):
    def shifted(sentence):
        tags = [tag for _, tag in sentence]
        return ["", *tags[:-1]] if step == 1 else [*tags[1:], ""]

    good = [rows(SECOND, number) for number in range(3, 30)]
    with pytest.raises(hmmtag.HmmtagError, match=f"sheet.csv:2: .* a row too {direction}"):
        read(sheet(rows(FIRST, 1, tags=shifted(FIRST)), rows(SECOND, 2, tags=shifted(SECOND)), *good))


@pytest.mark.usefixtures("_model")
def test_a_sheet_that_would_ruin_the_model_is_refused():
    before = Path("model.json").read_bytes()
    apply = "review", "raw.txt", "--apply", "sheet.csv"
    sheet(*(rows([*FIRST[:at], *SECOND], at, tags=["ADJ"] * (at + 6)) for at in range(4)))
    assert "only 2 of its 30 guesses stand" in refusal(*apply)

    sheet(
        rows(FIRST, tags=["ADJ", "", "ADJ", "", "ADJ", "ADJ", ""]),
        rows(SECOND, 2, tags=["ADJ", "ADJ", "", "ADJ", "ADJ", ""]),
    )
    dev = write("dev.txt", " ".join(map("/".join, SECOND)) + "\n")
    assert "would take the accuracy on --dev from 100.0%" in refusal(*apply, "--dev", dev)
    assert Path("model.json").read_bytes() == before and not Path("checked.csv").exists()
    run(*apply, "--dev", dev, "--force")


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize("slip", ["NUON", "NOUNN", "VRB", "verv"])
def test_a_mistyped_tag_is_refused_until_it_is_confirmed(slip):
    sheet(rows(SECOND, tags=["", slip, "", "", "", ""]))
    assert f"sheet.csv:3: there is no tag {slip!r}" in refusal("review", "raw.txt", "--apply", "sheet.csv")
    run("review", "raw.txt", "--apply", sheet(rows(SECOND, tags=["", f"{slip}!", "", "ADP", "", ""])))
    assert {slip, "ADP"} < set(hmmtag.train_em("raw.txt", lexicon={"a": ["DET"]}, checked="checked.csv").tags)


def test_a_workbooks_cells_are_taken_as_they_are():
    quoted = [('"', "PUNCT"), ("dog", "NOUN"), ('"', "PUNCT"), ('a"b', "X")]
    assert read(workbook("s.xlsx", one=[HEADER, *rows(quoted)], two=[HEADER, *rows(SECOND)])) == [quoted, SECOND]
    entries = read_lexicon(workbook("l.xlsx", list=[("word", "tag"), *quoted, ('"so"', "ADV")])).entries
    assert list(entries) == ['"', "dog", 'a"b', '"so"']


@pytest.mark.parametrize("header", [[("word", "tag")], []])
def test_a_list_goes_on_over_several_sheets(header):
    name = workbook(
        "l.xlsx", first=[*header, *FIRST[:5]], second=[("hen", "NOUN"), ("is", "VERB")], notes=[("by", "me")]
    )
    assert list(read_lexicon(name).entries) == [*(word for word, _ in FIRST[:5]), "hen", "is"]


def test_a_word_with_a_space_does_not_become_a_tag():
    with pytest.raises(hmmtag.HmmtagError, match=r"lex.txt:2: 'cream' looks like a word"):
        read_lexicon(write("lex.txt", "dog NOUN\nice cream NOUN\nsee VERB\nthe DET\n"))


@pytest.mark.usefixtures("_model")
def test_tags_that_differ_only_in_spelling_are_one():
    entries = write("lex.tsv", "dog\tNOUN\nhen\tNOUN\ncat\tNoun\nold\tNOUN.\nsees\tV\nthe\tv\n")
    assert hmmtag.train_em("raw.txt", lexicon=entries).tags == ("NOUN", "NUM", "PUNCT", "V", "v")
    assert run("tag", "--lexicon", write("more.tsv", "sees\tnoun\n"), stdin="sees\n") == "sees/NOUN\n"


@pytest.mark.usefixtures("_model")
def test_a_tag_map_may_have_notes_but_not_be_reversed():
    assert read_tag_map(write("map.tsv", "NOUN\tn\tcommon nouns\nVERB\tv\n")) == {"NOUN": "n", "VERB": "v"}
    entries, turned = write("lex.tsv", "dog\tNOUN\nsees\tVERB\n"), write("map.tsv", "n\tNOUN\nv\tVERB\n")
    for command in (["train-em", "raw.txt", "--lexicon", entries], ["tag", "raw.txt"]):
        assert "seems to be reversed" in refusal(*command, "--tag-map", turned)
    run("train-em", "raw.txt", "--lexicon", write("lex.tsv", "dog\tn\nsees\tVERB\n"), "--tag-map", turned)


@pytest.mark.usefixtures("_model")
def test_a_full_disk_gives_a_message_for_a_workbook():
    resource = pytest.importorskip("resource")

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))

    done = attempt("review", "raw.txt", "--sentences", 2, "-o", "s.xlsx", preexec_fn=shrink_disk)
    assert done.returncode == 1 and "cannot write" in done.stderr
