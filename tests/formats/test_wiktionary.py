"""Wiktionary's JSON Lines, with the fields that wiktextract documents, and UniMorph."""

import gzip
import json

import pytest
from helpers import refusal, write

import hmmtag
from hmmtag.formats.lexicons import wiktionary
from hmmtag.formats.lexicons.reader import read_lexicon


def entry(word, pos="noun", language="qaa", **more):
    return {"word": word, "pos": pos, "lang": f"Language {language}", "lang_code": language, "senses": [{}]} | more


def form(spelling, *tags, **more):
    return {"form": spelling, "tags": list(tags), **more}


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def lemmas_in(name, **options):
    return {word: (tag, lemma) for word, tag, lemma in read_lexicon(name, **options).lemmas}


TABLE = [
    form("no-table-tags", "table-tags", source="declension"),
    form("qaa-decl", "inflection-template", source="declension"),
    form("tolun", "genitive", source="declension"),
    form("-", "plural", source="declension"),
    form("on tolut", "perfect", source="declension"),
    form("tolou", "romanization"),
    form("toluke", "diminutive"),
]
RECORDS = [
    entry("tolu", forms=TABLE),
    entry("lahti", "verb", senses=[{"form_of": [{"word": "mena"}]}]),
    entry("T", "character"),
    {"title": "Tolu", "redirect": "tolu"},
]


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_tables_and_form_of_give_forms_and_nothing_else_does(pack):
    name = write("d.jsonl", pack(lines(*RECORDS)))
    assert lemmas_in(name) == {"tolu": ("noun", "tolu"), "tolun": ("noun", "tolu"), "lahti": ("verb", "mena")}


def lemmatised(text, *records):
    return hmmtag.train_em([text.split()] * 5, lexicon=write("d.jsonl", lines(*records))).lemmatize(text.split())


def test_marks_that_the_text_does_not_write_leave_the_forms():
    hand = entry("ruka", forms=[form("rúka", "canonical"), form("rúke", "genitive")])
    bake = entry("peći", "verb", forms=[form("pekúći", "participle")])
    assert lemmatised("ruke pekući peći", hand, bake) == ["ruka", "peći", "peći"]


def test_a_form_has_the_lemma_of_its_own_entry_and_of_the_current_spelling():
    you = entry("du", "pron", forms=[form("mich", "accusative", source="declension")])
    me = entry("mich", "pron", form_of=[{"word": "ich"}])
    old = entry("recebir", "verb", senses=[{"tags": ["obsolete"]}], forms=[form("recibe", "present")])
    new = entry("recibir", "verb", forms=[form("recibe", "present")])
    runner = entry(
        "runner", senses=[{"tags": ["agent"], "form_of": [{"word": "run"}]}], forms=[form("runners", "plural")]
    )
    assert lemmatised("mich recibe runner runners", you, me, old, new, runner) == ["ich", "recibir", "runner", "runner"]


def test_one_of_several_languages_must_be_named():
    name = write("d.jsonl", lines(*RECORDS, entry("hund", language="qab")))
    with pytest.raises(hmmtag.HmmtagError, match=r"d.jsonl:5: .*--lexicon-format wiktionary:qaa"):
        read_lexicon(name)
    for language in ("qab", "language QAB"):
        assert list(read_lexicon(name, layout=f"wiktionary:{language}").entries) == ["hund"]
    with pytest.raises(hmmtag.HmmtagError, match=r"no entry in the language 'fi', but in .*qaa"):
        read_lexicon(name, layout="wiktionary:fi")


@pytest.mark.parametrize("line", ['{"word": "a", "pos": "no', '{"word": 3, "pos": "noun", "lang_code": "qaa"}', "[1]"])
def test_a_bad_line_is_named(line):
    write("d.jsonl", lines(*RECORDS) + line + "\n")
    assert "d.jsonl:5: " in refusal("train-em", write("raw.txt", "tolun lahti\n"), "--lexicon", "d.jsonl")


def test_of_too_many_forms_those_of_the_text_are_kept(monkeypatch):
    monkeypatch.setattr(wiktionary, "MOST_INFLECTED", 10)
    records = [entry(stem, forms=[form(stem + end, "case") for end in "abcdef"]) for stem in ("tol", "kam", "rut")]
    tagger = hmmtag.train_em([["tola", "Kamb", "rut"]] * 5, lexicon=write("d.jsonl", lines(*records)))
    assert set(tagger._model.kept_lexicon().entries) == {"tol", "kam", "rut", "tola", "kamb"}
    assert tagger.lemmatize(["tola", "kamb"]) == ["tol", "kam"]


def test_unimorph_needs_no_option_even_if_its_forms_have_prefixes():
    rows = "hamba\tngiyahamba\tV;PRS;1;SG\nhamba\tuhambile\tV;PST;3;SG\n\numuntu\tabantu\tN;PL\n"
    assert lemmas_in(write("zul", rows))["abantu"] == ("N;PL", "umuntu")
