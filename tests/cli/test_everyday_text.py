"""A treebank's model on the text that people have."""

import json
import textwrap
from pathlib import Path

import pytest
import spacy
from helpers import SAMPLES, attempt, refusal, run, sample_sentences, words_of, write
from pytest import approx

import hmmtag

TREEBANK = """1\tthe\tthe\tDET\tDT\t_\t_\t_\t_\t_
2\tbooks\tbook\tNOUN\tNNS\tNumber=Plur\t_\t_\t_\t_

1\tthe\tthe\tDET\tDT\t_\t_\t_\t_\t_
2\tbook\tbook\tNOUN\tNN\tNumber=Sing\t_\t_\t_\t_

1\tshe\tshe\tPRON\tPRP\t_\t_\t_\t_\t_
2\tbooks\tbook\tVERB\tVBZ\tPerson=3\t_\t_\t_\t_

"""


@pytest.fixture
def english():
    tagger = hmmtag.train_supervised(SAMPLES / "train.conllu")
    tagger.save("model.json")
    return tagger


@pytest.fixture
def compound():
    tagger = hmmtag.train_supervised(hmmtag.CorpusFile(write("train.conllu", TREEBANK * 9), tag_column="all"))
    tagger.save("model.json")
    return tagger


def records(text, *options, name="in.txt"):
    return list(map(json.loads, run("tag", write(name, text), "--output-format", "jsonl", *options).splitlines()))


def sentences(*given, **named):
    return [" ".join(record["words"]) for record in records(*given, **named)]


def test_prose_is_tokenised_unless_the_model_is_the_textbooks(english):
    assert sentences("The dogs bark, and Anna fishes.\n") == ["The dogs bark , and Anna fishes ."]
    assert sentences("Mr. Lee paid , did n't he ?\n") == ["Mr. Lee paid , did n't he ?"]
    run("train-supervised", SAMPLES / "train.conllu", "--textbook")
    assert sentences("The dogs bark, and Anna fishes.\n") == ["The dogs bark, and Anna fishes."]


def test_a_list_of_sentences_is_not_glued_but_a_wrapped_paragraph_is(english):
    assert sentences("Dogs bark.\n" * 20 + "Cats sleep\nbirds sing.\n")[-2:] == ["Cats sleep", "birds sing ."]
    paragraph = textwrap.fill("The old ferry leaves the harbour at seven, and we watch it from the pier. " * 30, 50)
    assert len(sentences(paragraph + "\n")) == 30


def test_lines_says_what_a_break_means(english):
    assert sentences("The dogs,\nand cats sleep.\n", "--lines", "sentences") == ["The dogs ,", "and cats sleep ."]
    assert sentences("We saw\nAnna\n\nGo\n", "--lines", "wrapped") == ["We saw Anna", "Go"]
    assert "--no-tokenize" in refusal("tag", "in.txt", "--lines", "wrapped", "--no-tokenize", status=2)


@pytest.mark.parametrize("bad", [b"x" * 20_000, b"caf\xe9 au lait."], ids=["blob", "byte"])
def test_skip_bad_leaves_out_one_passage_and_keeps_the_offsets(english, bad):
    found = records(b"Dogs bark.\n\n" + bad + b"\n\nCats sleep.\n", "--skip-bad", "--tokenize")
    assert [record["words"][0] for record in found] == ["Dogs", "Cats"]
    assert found[1]["offsets"][0][0] == len(bad) + 14
    assert "in.txt:3" in attempt("tag", "in.txt", "--skip-bad", "--tokenize").stderr
    assert "in.txt:3" in refusal("tag", "in.txt", "--tokenize")


def test_a_web_page_gives_the_text_that_a_browser_shows(english):
    page = "<!doctype html><title>No</title><h1>The <b>d</b>ogs</h1><script>x()</script>"
    page += "<p>We<br>fish &amp; <!-- c -->row<p>Go"
    assert sentences(page, name="page.html") == ["The dogs", "We fish & row", "Go"]
    assert "<" not in run("tag", "page.html")


@pytest.mark.parametrize(("upos", "rest"), [("NOUN", ["NNS", "Number=Plur"]), ("VERB", ["VBZ", "Person=3"])])
def test_a_kept_category_gets_the_features_that_go_with_it(compound, upos, rest):
    rows = "1\tthe" + "\t_" * 8 + f"\n2\tbooks\t_\t{upos}" + "\t_" * 6 + "\n\n"
    assert run("tag", write("in.conllu", rows), "--keep-tags").split("\n")[1].split("\t")[3:6] == [upos, *rest]


def test_a_word_gives_its_category_and_features(compound):
    (((_, word),), nothing, missing) = compound.annotate_texts(["the books", None, float("nan")])
    assert (word.upos, word.features, len(word), nothing, missing) == ("NOUN", {"Number": "Plur"}, 6, [], [])
    assert word._replace(tag="<n><pl>").upos is None


def test_spacy_keeps_its_text_and_gets_the_answers(compound):
    nlp = spacy.blank("en")
    nlp.add_pipe("hmmtag", config={"model": "model.json"})
    doc = nlp("the  books")
    assert (doc.text, doc[2].pos_, str(doc[2].morph), doc[2].lemma_) == ("the  books", "NOUN", "Number=Plur", "book")


def test_single_sentences_get_the_answers_of_a_batch():
    tagger = hmmtag.train_em(SAMPLES / "prose.txt", lexicon=SAMPLES / "headwords.csv")
    annotator = tagger._annotator
    for words in words_of(sample_sentences("test.conllu")):
        inference = annotator.infer_one(words)
        assert tagger.log_likelihood(words) == approx(inference.log_likelihoods()[0], rel=1e-9)
        assert tagger.fill_tags(words) == tagger.tag_sents([words])[0]
        assert tagger.lemmatize(words) == annotator.lemmas(next(annotator.batches([words], "")), inference.decode())


def test_a_sentences_distributions_and_confidence_are_those_of_the_command(english):
    sentences = words_of(sample_sentences("test.conllu"))
    text = "".join(json.dumps({"words": words}) + "\n" for words in sentences)
    for words, record in zip(sentences, records(text, "--confidence", "--probabilities"), strict=True):
        assert english.confidence(words) == approx(record["confidence"], abs=6e-4)
        assert english.probabilities(words) == [approx(chances) for chances in record["probabilities"]]


def test_one_misspelt_possessive_does_not_split_a_plural():
    def word(number, form, tag):
        return f"{number}\t{form}\t_\t{tag}" + "\t_" * 6 + "\n"

    nouns = [first + "a" + last for first in "bdfghjklmnpr" for last in "bdgklmnpt"]
    plurals = "".join(word(1, noun, "NOUN") + word(2, noun + "s", "NOUN") + "\n" for noun in nouns)
    slip = "1-2\tcats" + "\t_" * 8 + "\n" + word(1, "cat", "NOUN") + word(2, "s", "PART") + "\n"
    (words,) = hmmtag.train_supervised(write("train.conllu", plurals + slip)).annotate("cats")
    assert [word.text for word in words] == ["cats"]


def row(word, upos="_", xpos="_", feats="_"):
    return f"1\t{word}\t_\t{upos}\t{xpos}\t{feats}\t_\t_\t_\t_\n\n"


@pytest.mark.parametrize(
    ("given", "whole"),
    [
        ({"feats": "Person=3"}, ["VERB", "VBZ", "Person=3"]),
        ({"feats": "Number=Plur"}, ["NOUN", "NNS", "Number=Plur"]),
        ({"xpos": "VBZ"}, ["VERB", "VBZ", "Person=3"]),
        ({"feats": "Mood=Ind|Person=3"}, ["VERB", "VBZ", "Mood=Ind|Person=3"]),
    ],
)
def test_any_kept_column_constrains_the_others_and_stays_as_it_was(compound, given, whole):
    assert run("tag", write("in.conllu", row("books", **given)), "--keep-tags").split("\t")[3:6] == whole


def test_a_list_of_categories_binds_a_compound_model(compound):
    assert compound.tag(["the", "books"])[1][1].startswith("NOUN")
    bound = hmmtag.load("model.json", lexicon={"books": "VERB"})
    assert bound.tag(["the", "books"])[1][1] == "VERB|XPOS=VBZ|Person=3"


def test_a_half_tagged_line_is_read_as_such(compound):
    hmmtag.train_supervised("train.conllu").save("model.json")
    assert run("tag", "--keep-tags", stdin="she books/NOUN" + " the book" * 9).split()[1] == "books/NOUN"
    assert run("tag", "--keep-tags", stdin="she books/NOUN and/or 1/2 the book").split()[2].startswith("and/or/")
    assert run("tag", stdin="the ATP/NOUN book").split()[1].startswith("ATP/NOUN/")


def test_a_half_tagged_line_may_have_only_categories(compound):
    assert run("tag", "--keep-tags", stdin="she books/NOUN the book").split()[1] == "books/NOUN|XPOS=NNS|Number=Plur"


@pytest.mark.parametrize(
    ("name", "tagged", "bare"),
    [
        ("in.conllu", row("books", "VERB"), row("books")),
        ("in.txt", "the/DET books/VERB\n", "the books\n"),
        ("in.jsonl", '{"words": ["books"], "tags": ["VERB"]}\n', '{"words": ["books"]}\n'),
    ],
)
def test_a_line_says_that_tags_are_replaced(english, name, tagged, bare):
    assert "--keep-tags" in attempt("tag", write(name, tagged)).stderr
    assert "--keep-tags" not in attempt("tag", name, "--keep-tags").stderr
    assert "--keep-tags" not in attempt("tag", write(name, bare)).stderr


@pytest.mark.parametrize("short", ["Prof.", "ул.", "z."])
def test_a_file_teaches_its_abbreviations(english, short):
    text = " ".join(f"We saw {short} {name} at the river." for name in ("Ames", "Brown", "Cole", "Dunn"))
    assert [record["words"][2] for record in records(text)] == [short] * 4


@pytest.mark.parametrize("word", ["quokka", "Oz"])
def test_a_word_that_ends_sentences_is_no_abbreviation(english, word):
    text = f"We saw the {word}. The dog. They saw a {word}. A cat. I like the {word}. And you."
    assert [len(record["words"]) for record in records(text)] == [5, 3, 5, 3, 5, 3]


def test_emoji_get_the_tag_of_symbols():
    sentences = [[("I", "PRON"), ("go", "VERB"), ("to", "ADP"), ("it", "PRON"), (".", "PUNCT")]] * 20
    tagger = hmmtag.train_supervised([*sentences, [("it", "PRON"), ("+", "SYM"), ("it", "PRON")]])
    for emoji in ("😀", "❤️", "👍🏽", "🇩🇪"):
        assert tagger.tag(["I", "go", emoji, "it", "."])[2][1] == "SYM"
        assert tagger.tag_sents([["I", "go", emoji, "it", "."]])[0][2][1] == "SYM"


def test_a_treebanks_folder_gives_its_test_split(compound):
    Path("UD").mkdir()
    for name, text in {
        "README.md": "About it",
        "x-ud-train.conllu": row("she"),
        "x-ud-test.conllu": row("the"),
    }.items():
        write(f"UD/{name}", text)
    assert run("tag", "UD") == row("the", "DET", "DT")
    run("tag", "UD", "-o", "out/")
    assert [path.name for path in Path("out").iterdir()] == ["x-ud-test.conllu"]


def test_text_column_names_a_key_of_json_lines(english):
    (record,) = records('{"id": 7, "body": "Dogs bark."}\n', "--text-column", "body", name="in.jsonl")
    assert (record["id"], record["words"]) == (7, ["Dogs", "bark", "."])
    others = records('{"body": "Go.", "words": ["a"]}\n{"body": null}\n', "--text-column", "body", name="in.jsonl")
    assert [record["words"] for record in others] == [["Go", "."], []]


def test_xhtml_never_gains_our_elements(english):
    page = write("in.xhtml", '<html xmlns="http://www.w3.org/1999/xhtml"><body><p>Dogs bark.</p></body></html>')
    assert "<" not in run("tag", page, "--format", "xml")


def test_triples_teach_lemmas():
    tagger = hmmtag.train_supervised([[("she", "PRON", None), ("went", "VERB", "go")]] * 3)
    assert tagger.lemmatize(["she", "went"]) == ["she", "go"]


def test_features_are_compared_as_uds_scorer_does(compound):
    """That scorer leaves out the features that are not universal, such as Typo."""
    gold = TREEBANK.replace("Number=Plur", "Number=Plur|Typo=Yes").replace("Number=Sing", "Number=Dual")
    scores = json.loads(run("score", write("gold.conllu", gold), "--from-prose", "--json"))
    assert scores["feats_f1"] == approx(5 / 6)
