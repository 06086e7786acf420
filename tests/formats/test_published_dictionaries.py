"""One small dictionary in many shapes. The text must find the same words and tags in each."""

import json
from pathlib import Path

import pytest
from helpers import write

import hmmtag
from hmmtag.formats.lexicons.reader import read_lexicon

NOUNS, VERBS = "bala kunu sami fula doro gesi hako jiri", "tege mina dola wuli sara bori kuma nyini"
ENTRIES = dict.fromkeys(NOUNS.split(), "noun") | dict.fromkeys(VERBS.split(), "verb") | {"ka": "preposition"}
GLOSSES = "drum bird fish pair coin thread sin tree cut take lift rise pay run say seek of"
ROWS = [(word, tag, gloss) for (word, tag), gloss in zip(ENTRIES.items(), GLOSSES.split(), strict=True)]
TEXT = dict.fromkeys(ENTRIES, 3.0)


def each(template):
    return "".join(template.format(word=word, tag=tag, gloss=gloss) for word, tag, gloss in ROWS)


def read(name, text=TEXT, layout="auto"):
    return {word: ",".join(tags) for word, tags in read_lexicon(name, layout, known_words=text).entries.items()}


SHAPES = {
    "own.xml": "<dict><part>" + each('<e n="1"><en>{gloss}</en><xx>{word}</xx><k>{tag}</k></e>') + "</part></dict>",
    "attributes.xml": "<dict>" + each('<e en="{gloss}" xx="{word}" k="{tag}"/>') + "</dict>",
    "lmf.xml": "<r><Lexicon>"
    + each('<E><feat att="partOfSpeech" val="{tag}"/><Lemma><feat att="writtenForm" val="{word}"/></Lemma></E>')
    + "</Lexicon></r>",
    "bare-forms.tei": "<TEI><text>" + each("<entry><form>{word}</form><pos>{tag}</pos></entry>") + "</text></TEI>",
    "list.json": json.dumps({"title": "A", "items": [{"en": g, "xx": w, "senses": [{"k": t}]} for w, t, g in ROWS]}),
    "keyed.json": json.dumps({word: [{"en": gloss, "k": tag}] for word, tag, gloss in ROWS}, indent=1),
    "pairs.json": json.dumps(ENTRIES),
    "lines.jsonl": each('{{"en": "{gloss}", "xx": "{word}", "k": "{tag}"}}\n'),
    "markers.sfm": each("\\en {gloss}\n\\xx {word}\n\\k {tag}\n\n"),
    "foreign-header.csv": "Anglais,Mot,Nature\n" + each("{gloss},{word},{tag}\n"),
    "wrong-way-round.csv": "Word,Bambara,Part of speech\n" + each("{gloss},{word},{tag}\n"),
    "no-header.tsv": each("{gloss}\t{tag}\t{word}\n"),
    "signs.tsv": each("†{word}2\t{tag}\n") + "lost\tUnassigned\nnothing\t<none>\n",
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_text_finds_the_words_and_tags(name):
    assert read(write(name, SHAPES[name])) == ENTRIES


def test_the_other_languages_text_finds_the_other_side():
    assert read(write("d.xml", SHAPES["own.xml"]), set(GLOSSES.split())) == {gloss: tag for _, tag, gloss in ROWS}


@pytest.mark.parametrize(
    ("name", "fields"),
    [("own.xml", "en,k"), ("attributes.xml", "e/@en,@k"), ("markers.sfm", "\\en,k"), ("list.json", "en,senses/k"),
     ("foreign-header.csv", "anglais,Nature"), ("foreign-header.csv", "1,3")],
)  # fmt: skip
def test_named_fields_overrule_the_text(name, fields):
    assert read(write(name, SHAPES[name]), layout=fields) == {gloss: tag for _, tag, gloss in ROWS}
    with pytest.raises(hmmtag.HmmtagError, match="has no field 'zz', but"):
        read(name, layout="zz,k")


def test_records_without_tags_are_refused_with_their_fields():
    with pytest.raises(hmmtag.HmmtagError, match=r"without parts of speech.*'en', 'xx'.*--lexicon-format"):
        read(write("d.xml", "<d>" + each("<e><en>{gloss}</en><xx>{word}</xx></e>") + "</d>"))
    with pytest.raises(hmmtag.HmmtagError, match="Hunspell"):
        read(write("d.dic", "17\n" + each("{word}/AB\n")))


def test_a_folder_is_one_dictionary_and_a_cldf_dataset_names_its_table():
    Path("parts").mkdir()
    write("parts/README.md", "About this dictionary. " * 500)
    for number, (word, tag, _) in enumerate(ROWS):
        write(f"parts/{number}.xml", f"<TEI><entry><form><orth>{word}</orth></form><pos>{tag}</pos></entry></TEI>")
    assert read("parts") == ENTRIES

    Path("cldf").mkdir()
    write("cldf/entries.csv", "ID,Headword,Part_Of_Speech\n" + each("{word}-1,{word},{tag}\n"))
    write("cldf/examples.csv", "ID,Primary_Text,Translated_Text\n" + each("{word}-1,ka {word},of a long {gloss}\n"))
    table = {"url": "entries.csv", "dc:conformsTo": "http://cldf.clld.org/v1.0/terms.rdf#EntryTable"}
    write("cldf/cldf-metadata.json", json.dumps({"tables": [{"url": "examples.csv"}, table]}))
    assert read("cldf") == read("cldf/cldf-metadata.json") == ENTRIES
    assert hmmtag.train_em("cldf/examples.csv", lexicon="cldf").tag(["ka", "tege"]) == [
        ("ka", "preposition"),
        ("tege", "verb"),
    ]


def test_a_cell_is_cut_if_the_text_has_its_pieces_and_a_phrase_is_not():
    paradigms = write("d.tsv", each("{word} {word}si, m.\t{tag}\n"))
    found = read_lexicon(paradigms, known_words={"bala": 1, "kunusi": 1})
    assert set(found.entries) == {*ENTRIES, *(f"{word}si" for word in ENTRIES)}
    assert ("kunusi", "noun", "kunu") in found.lemmas
    assert "bala drum" in read(write("d.tsv", each("{word} {gloss}\t{tag}\n")))


def test_variants_and_stems_are_forms_and_roots_are_not():
    table = "Headword,POS,Variants,Stem,Root\n" + each("{word}ni,{tag},{word}ne ; {word}na,{word},{word}r\n")
    lemmas = {word: lemma for word, _, lemma in read_lexicon(write("d.csv", table), known_words={"balani": 5}).lemmas}
    assert [lemmas.get(word) for word in ("balani", "balane", "balana", "bala", "balar")] == ["balani"] * 4 + [None]


def test_a_category_with_features_is_one_tag_and_a_list_of_categories_is_not():
    rows = (
        'word,pos\na,"Noun, common, masculine"\nb,"noun: 3rd declension -es, -is"\nc,"Noun, Verb"\nd,"Noun, proper"\n'
    )
    found = read_lexicon(write("d.csv", rows)).entries
    wanted = [["Noun, common, masculine"], ["noun: 3rd declension -es, -is"], ["Noun", "Verb"], ["Noun, proper"]]
    assert [list(found[word]) for word in "abcd"] == wanted


def test_na_is_a_tag_only_beside_ni():
    assert read(write("d.tsv", "a\tNA\nb\tVAI\n")) == {"b": "VAI"}
    assert read(write("d.tsv", "a\tNA\nb\tNI\n")) == {"a": "NA", "b": "NI"}
