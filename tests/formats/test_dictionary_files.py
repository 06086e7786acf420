"""LIFT, TEI and Toolbox dictionaries, and workbooks as Excel shows them."""

import re
import zipfile

import openpyxl
import pytest
from documents import FLEXTEXT, LIFT, TEI_DICTIONARY
from helpers import attempt, refusal, run, write

import hmmtag
from hmmtag.formats.lexicons.reader import read_lexicon


def entries(name, *known, **options):
    return {word: set(tags) for word, tags in read_lexicon(name, known_words=known, **options).entries.items()}


def test_lift_gives_every_form_of_the_texts_writing_system():
    noun, both = {"Noun"}, {"Noun", "Intransitive verb"}
    wanted = {"dog": noun, "dawg": noun, "dogge": noun, "bark": both, "bar": both, "-s": {"affix"}}
    assert entries(write("d.lift", LIFT), "dog") == wanted
    assert entries("d.lift", "dɒg") == {"dɒg": noun}


def test_lift_trains_and_gives_headwords_as_lemmas():
    said = attempt(
        "train-em", write("raw.txt", "dog bark.\ndawg bar. dogs barks dawgs.\n" * 9), "--lexicon", write("d.lift", LIFT)
    )
    assert "the text uses 'qaa'" in said.stderr
    tagger = hmmtag.load("model.json")
    assert tagger.lemmatize(["dawg", "bar", "dogge"]) == ["dog", "bark", "dog"] and "affix" not in tagger.tags


def test_categories_are_abbreviated_by_the_ranges_file_or_a_map_is_suggested():
    write("d.lift", LIFT), write("t.flextext", FLEXTEXT.replace("fish", "dog").replace(">N<", ">n<"))
    assert "Noun → n" in attempt("train-em", "t.flextext", "--lexicon", "d.lift").stderr
    element = '<range-element id="Noun"><abbrev><form lang="en"><text>n</text></form></abbrev></range-element>'
    write("b c.lift-ranges", f'<lift-ranges><range id="grammatical-info">{element}</range></lift-ranges>')
    assert "--tag-map" not in attempt("train-em", "t.flextext", "--lexicon", "d.lift").stderr
    assert entries("d.lift", "dog")["dog"] == {"n"}
    assert entries("d.lift", "dog", tag_map={"Noun": "NOUN"})["dog"] == {"NOUN"}


def test_tei_gives_an_entrys_own_forms_and_categories():
    assert entries(write("d.tei", TEI_DICTIONARY)) == {
        "dog": {"n"},
        "dogs": {"n"},
        "dogged": {"adj"},
        "bark": {"v", "n"},
    }


def test_toolbox_gives_variants_paradigms_and_several_tags():
    write(
        "d.db",
        "\\lx\nkir\n\\lc kira\n\\pdv kiro, kiru (rare)\n\\ps\nv; n\n\n\\lx ker\n\\mn kir1\n\\lx so\n\\va sa\n\\ps p\n",
    )
    assert entries("d.db") == {word: {"v", "n"} for word in ("kira", "kir", "kiro", "kiru", "ker")} | {
        "so": {"p"},
        "sa": {"p"},
    }
    run("train-em", write("raw.txt", "kiro sa ker\n"), "--lexicon", "d.db")
    assert hmmtag.load("model.json").lemmatize(["kiro", "sa", "ker"]) == ["kira", "so", "kira"]


@pytest.mark.parametrize(
    ("content", "said"), [(LIFT[:-30], "is not well-formed"), (FLEXTEXT, "`hmmtag lexicon d.xml`")], ids=range(2)
)
def test_other_xml_is_refused(content, said):
    assert said in refusal("train-em", write("raw.txt", "dog\n"), "--lexicon", write("d.xml", content))


def test_a_workbook_is_read_as_it_is_shown():
    book = openpyxl.Workbook()
    hidden, sheet = book.active, book.create_sheet()
    for page, rows in ((hidden, [("old", "X")]), (sheet, [("fish", "N"), (None, "V"), ("a", "D_x000D_"), ("the",)])):
        for row in [("word", "tag"), *rows]:
            page.append(row)
    hidden.sheet_state, book.active = "hidden", sheet
    sheet.merge_cells("A2:A3"), sheet.merge_cells("B4:B5")
    sheet["XFD1048576"].number_format = "@"
    book.save("true.xlsx")
    with zipfile.ZipFile("true.xlsx") as source, zipfile.ZipFile("small.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:B2"', source.read(name)))
    assert entries("true.xlsx") == entries("small.xlsx") == {"fish": {"N", "V"}, "a": {"D"}, "the": {"D"}}


def test_a_lift_variant_has_the_tags_of_the_entries_senses_and_variants_that_it_names():
    def entry(word, *senses, of=()):
        parts = [f'<sense id="{word}-{tag}"><grammatical-info value="{tag}"/></sense>' for tag in senses]
        parts += [f'<relation ref="{ref}"><trait name="variant-type" value="Free"/></relation>' for ref in of]
        form = f'<lexical-unit><form lang="qaa"><text>{word}</text></form></lexical-unit>'
        return f'<entry id="{word}">{form}{"".join(parts)}</entry>'

    mains = entry("tolu", "n") + entry("kama", "v", "adj")
    variants = entry("both", of=["tolu", "kama"]) + entry("sense", of=["kama-adj"]) + entry("far", of=["sense", "far"])
    found = entries(write("d.lift", f'<lift version="0.13">{variants}{mains}</lift>'))
    assert [found[word] for word in ("both", "sense", "far")] == [{"n", "v", "adj"}, {"adj"}, {"adj"}]


def test_a_tei_lemma_may_follow_an_inflected_form_or_stand_on_a_super_entry():
    forms = '<form type="inflected"><orth>geese</orth></form><form type="lemma"><orth>goose</orth></form>'
    homonyms = "".join(f"<entry><gramGrp><pos>{tag}</pos></gramGrp></entry>" for tag in "nv")
    body = f"<entry>{forms}<pos>n</pos></entry><superEntry><form><orth>bark</orth></form>{homonyms}</superEntry>"
    words = read_lexicon(write("d.xml", f'<TEI xmlns="http://www.tei-c.org/ns/1.0"><text>{body}</text></TEI>'))
    assert ("geese", "n", "goose") in words.lemmas and set(words.entries["bark"]) == {"n", "v"}
