"""Checking by someone who is not fluent: translations, glosses, tokens that are split, and the accuracy of lemmas."""

import csv
import json
import random
from pathlib import Path

import pytest
from helpers import attempt, refusal, run, write
from test_review import CTRL_D, ENTER, Screen

import hmmtag
from hmmtag.formats.lexicons.glosses import read_senses
from hmmtag.reading.checked import read_checked
from hmmtag.review.aids import Glossary

ENTRIES = [
    ("o", "DET", "the"),
    ("de", "ADP", "of"),
    ("gato", "NOUN", "cat"),
    ("livro", "NOUN", "book"),
    ("canto", "NOUN", "corner"),
    ("canto", "VERB", "I sing"),
    ("dorme", "VERB", "sleeps"),
]
TEXT, MEANING = "O gato dorme.", "The cat is asleep."


def each(template):
    return "".join(template.format(*entry, at=at) for at, entry in enumerate(ENTRIES))


DICTIONARIES = {
    "list.csv": "Headword,Example,POS,Gloss\n" + each("{0},{0} {0},{1},{2}\n"),
    "list.sfm": each("\\lx {0}\n\\ps {1}\n\\gn outro\n\\ge {2}\n\\xv {0} {0}\n\\xe an example\n\n"),
    "list.json": json.dumps([{"word": w, "pos": t, "senses": [{"definition": g}]} for w, t, g in ENTRIES]),
    "kaikki.jsonl": each('{{"word": "{0}", "pos": "{1}", "lang_code": "pt", "senses": [{{"glosses": ["{2}"]}}]}}\n'),
    "list.lift": '<lift version="0.13">'
    + each(
        '<entry><lexical-unit><form lang="pt"><text>{0}</text></form></lexical-unit><sense>'
        '<grammatical-info value="{1}"/><example><translation><form lang="en"><text>an example</text></form>'
        '</translation></example><gloss lang="en"><text>{2}</text></gloss></sense></entry>'
    )
    + "</lift>",
    "list.tei": '<TEI xmlns="http://www.tei-c.org/ns/1.0"><text><body>'
    + each(
        "<entry><form><orth>{0}</orth></form><gramGrp><pos>{1}</pos></gramGrp><sense>"
        '<cit type="example"><quote>{0} {0}</quote></cit><cit type="trans"><quote>{2}</quote></cit></sense></entry>'
    )
    + "</body></text></TEI>",
    "entries.csv": "ID,Headword,Part_Of_Speech\n" + each("e{at},{0},{1}\n"),
}
TEXTS = {
    "text.conllu": f"# text = {TEXT}\n# text_en = {MEANING}\n"
    + "".join(f"{at}\t{word}" + "\t_" * 8 + "\n" for at, word in enumerate(["O", "gato", "dorme", "."], 1)),
    "text.csv": f"ID,Primary_Text,Translated_Text\n1,{TEXT},{MEANING}\n",
    "text.jsonl": json.dumps({"text": TEXT, "translation": MEANING}) + "\n",
    "text.sfm": f"\\ref 1\n\\tx {TEXT}\n\\ft The cat\nis asleep.\n\\ftn Outra.\n",
    "text.flextext": "<document><interlinear-text><paragraphs><paragraph><phrases><phrase>"
    f'<item type="txt" lang="pt">{TEXT}</item><words/><item type="gls" lang="en">{MEANING}</item>'
    "</phrase></phrases></paragraph></paragraphs></interlinear-text></document>",
    "text.eaf": '<ANNOTATION_DOCUMENT><HEADER/><TIME_ORDER/><TIER TIER_ID="tx@A" LINGUISTIC_TYPE_REF="t"><ANNOTATION>'
    f'<ALIGNABLE_ANNOTATION ANNOTATION_ID="a1"><ANNOTATION_VALUE>{TEXT}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>'
    '</ANNOTATION></TIER><TIER TIER_ID="ft@A" PARENT_REF="tx@A" LINGUISTIC_TYPE_REF="s"><ANNOTATION>'
    f'<REF_ANNOTATION ANNOTATION_ID="a2" ANNOTATION_REF="a1"><ANNOTATION_VALUE>{MEANING}</ANNOTATION_VALUE>'
    '</REF_ANNOTATION></ANNOTATION></TIER><LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="t"/>'
    '<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="s" CONSTRAINTS="Symbolic_Association"/></ANNOTATION_DOCUMENT>',
}
PROSE = "O livro do gato dorme.\n\nO gato do canto dorme.\n\nO canto do livro dorme.\n\nO gato dorme.\n"


def trained_on(text, *options):
    run("train-em", text, "--lexicon", write("list.csv", DICTIONARIES["list.csv"]), *options)
    return text


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.DictReader(file) if row["word"]]


def new_sheet(text, *options, name="sheet.csv"):
    run("review", text, "--sentences", 9, "-o", name, *options)
    return rows_of(name)


def saved(rows, name="sheet.csv"):
    with Path(name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader(), writer.writerows(rows)
    return name


def edited(rows, word, **cells):
    """The first sentence that has the word, with that word's row changed."""
    target = next(row for row in rows if row["word"] == word)
    return [row | cells if row is target else row for row in rows if row["sentence_id"] == target["sentence_id"]]


@pytest.mark.parametrize("name", DICTIONARIES)
def test_glosses_are_found_in_any_dictionary(name):
    write("senses.csv", "ID,Description,Entry_ID\n" + each("s{at},{2},e{at}\n"))
    glossary = Glossary(read_senses(write(name, DICTIONARIES[name]), "auto", None, {"Gato", "canto", "cão"}))
    assert glossary.gloss(["gatos", "Gato"], []) == "cat" and glossary.gloss(["cão"], []) == ""
    assert glossary.gloss(["canto"], ["VERB"]) == "I sing (VERB); corner (NOUN)"


@pytest.mark.parametrize("name", TEXTS)
def test_a_sheet_has_the_translation_and_the_glosses(name):
    options = ["--tier", "tx"] * name.endswith(".eaf")
    rows = new_sheet(trained_on(write(name, TEXTS[name]), *options), *options)
    assert [(row["gloss"], row["translation"]) for row in rows] == [
        ("the", MEANING),
        ("cat", ""),
        ("sleeps", ""),
        ("", ""),
    ]
    run("review", name, *options, "--apply", saved(edited(rows, "gato", checked="x")))
    assert len(rows_of("checked.csv")) == 4


def test_questions_have_them_too():
    text = trained_on(write("text.csv", "ID,Primary_Text,Translated_Text\n1,O canto dorme.,A riddle.\n"))
    run("review", text, "--list", 9, "-o", "questions.csv")
    (row,) = (row for row in rows_of("questions.csv") if row["word"] == "canto")
    assert "corner (NOUN)" in row["gloss"] and row["example 1"] == "O [canto] dorme . ‘A riddle.’"
    run("review", text, "--apply", saved([row | {"tags": "VERB"}], "questions.csv"))
    assert hmmtag.load("model.json").tag(["o", "canto"])[1] == ("canto", "VERB")


def test_a_namesake_of_the_dictionary_gives_no_glosses():
    text = trained_on(write("text.txt", PROSE))
    write("list.csv", "Headword,POS,Gloss\ngato,NOUN,a jack\n")
    said = attempt("review", text, "--sentences", 2, "-o", "sheet.csv").stderr
    assert "no glosses are shown" in said and "gloss" not in rows_of("sheet.csv")[0]


def test_a_token_that_a_person_splits_is_split_from_then_on():
    text = trained_on(write("text.txt", PROSE))
    rows = edited(new_sheet(text), "do", tag="de/adp o/DET")
    said = attempt("review", text, "--apply", saved(rows)).stderr
    assert "of 7 guesses" in said and float(said.split("sentence, ")[1].split("%")[0]) <= 100 * 5 / 7 + 0.05
    assert run("tag", stdin="Do canto do gato.\n").split()[:2] == ["De/ADP", "o/DET"]

    Path("sheet.csv").unlink()
    later = new_sheet(text)
    assert [(row["guess"], row["gloss"]) for row in later if row["word"] == "do"] == [("de/ADP o/DET", "of + the")] * 2
    run("review", text, "--apply", saved(edited(later, "do", tag="ADP+NOUN", lemma="_ ele")))
    last = read_checked("checked.csv", {}, ())[0][1][-1]
    assert list(last[2:4]) == [("de", "ADP", "", ("do", 2)), ("o", "NOUN", "ele", None)]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"tag": "ADP+DET"}, "does not say what the words are"),
        ({"tag": "de/ADP o/DET", "lemma": "de"}, "needs as many lemmas"),
        ({"tag": "de/ADP o/NUON"}, "NUON"),
        ({"tag": "de/ADP o"}, "each have a tag"),
    ],
)
def test_a_split_that_cannot_be_read_stops_the_run(cells, cause):
    text = trained_on(write("text.txt", PROSE))
    assert cause in refusal("review", text, "--apply", saved(edited(new_sheet(text), "do", **cells)))
    assert not Path("checked.csv").exists()


def test_checked_sentences_teach_the_lattice_to_split_tokens_that_they_lack():
    draw = random.Random(0)
    nouns = sorted(
        {
            "".join(draw.choices("ptkms", k=1) + draw.choices("aeiou") + draw.choices("rn") + draw.choices("aeiou"))
            for _ in range(90)
        }
    )
    clitics = {"wa": "CCONJ", "bi": "ADP", "li": "ADP"}
    sentences = [[(draw.choice(["", *clitics]), draw.choice(nouns)) for _ in range(5)] for _ in range(300)]
    text = write("text.txt", "".join(" ".join(map("".join, sentence)) + ".\n\n" for sentence in sentences))
    rows = [
        {"sentence_id": number, "word": clitic + noun, "guess": "NOUN", "checked": "x"}
        | {"tag": f"{clitic}/{clitics[clitic]} {noun}/NOUN" if clitic else ""}
        for number, sentence in enumerate(sentences[:25])
        for clitic, noun in sentence
    ]
    tagger = hmmtag.train_em(text, lexicon=dict.fromkeys(nouns, "NOUN") | clitics, checked=saved(rows))
    unseen = [["wa", noun] for noun in nouns if f"wa{noun}" not in {row["word"] for row in rows}]
    (found,) = tagger.annotate(" ".join(map("".join, unseen)))
    assert len(unseen) > 20 and [word.text for word in found] == [word for pair in unseen for word in pair]


def test_lemmas_are_scored_only_once_one_was_corrected():
    text = trained_on(write("text.txt", PROSE), "--headwords")
    rows = [
        row | {"checked": "x", "lemma guess": row["word"], "original lemma": row["word"]} for row in new_sheet(text)
    ]
    assert "lemmas" not in attempt("review", text, "--apply", saved(rows), "-o", "other.json").stderr
    Path("checked.csv").unlink()
    rows = [row | {"lemma": "dormir"} if row["word"] == "dorme" else row for row in rows]
    assert "Of 18 lemmas, 77.8% were right" in attempt("review", text, "--apply", saved(rows)).stderr


def test_the_prompt_shows_them_and_takes_a_split():
    text = trained_on(write("text.csv", "ID,Primary_Text,Translated_Text\n1,O livro do gato.,The cat's book.\n"))
    screen = Screen("--sentences", 1, corpus=text)
    screen.wait_for("book", "cat", "‘The cat's book.’")
    screen.reply("do de/adp o/det =de" + ENTER, "a lemma for each of its 2 words")
    screen.reply(" o" + ENTER, "de/ADP o/DET", "=de o")
    screen.reply(ENTER + CTRL_D, "Retrained")
    assert screen.process.wait(60) == 0
    assert [word.text for word in hmmtag.load("model.json").annotate("do canto")[0]] == ["de", "o", "canto"]


def test_a_dictionary_that_is_a_folder_is_recorded_and_gives_glosses():
    Path("words").mkdir()
    write("words/list.csv", DICTIONARIES["list.csv"])
    run("train-em", write("text.txt", PROSE), "--lexicon", "words")
    assert {row["gloss"] for row in new_sheet("text.txt") if row["word"] == "gato"} == {"cat"}


def test_a_question_mark_is_never_learnt():
    text = trained_on(write("text.txt", PROSE))
    run("review", text, "--apply", saved(edited(new_sheet(text), "do", tag="de/ADP o/?", lemma="? ?")))
    assert "?" not in run("tag", text, "--lemmas") and "?" not in hmmtag.load("model.json").tags


def test_a_warning_says_that_tokenised_text_is_not_split():
    text = trained_on(write("text.txt", PROSE.replace(".", " .")))
    sheet = saved(edited(new_sheet(text), "do", tag="de/ADP o/DET"))
    assert "--tokenize" in attempt("review", text, "--apply", sheet).stderr


def test_an_edited_lemma_guess_counts_as_a_correction():
    text = trained_on(write("text.txt", PROSE))
    run("review", text, "--apply", saved(edited(new_sheet(text), "dorme", **{"lemma guess": "dormir"})))
    assert hmmtag.load("model.json").lemmatize(["O", "gato", "dorme"])[2] == "dormir"


def test_a_dictionarys_question_mark_is_no_tag():
    run("train-em", write("text.txt", PROSE), "--lexicon", write("list.csv", DICTIONARIES["list.csv"] + "do,,?,\n"))
    assert "?" not in hmmtag.load("model.json").tags
