"""A treebank's model on the text that people have."""

import json
import textwrap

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
        assert tagger.lemmatize(words) == annotator.lemmas(next(annotator.batches([words], "")), inference.decode())


def test_one_misspelt_possessive_does_not_split_a_plural():
    def word(number, form, tag):
        return f"{number}\t{form}\t_\t{tag}" + "\t_" * 6 + "\n"

    nouns = [first + "a" + last for first in "bdfghjklmnpr" for last in "bdgklmnpt"]
    plurals = "".join(word(1, noun, "NOUN") + word(2, noun + "s", "NOUN") + "\n" for noun in nouns)
    slip = "1-2\tcats" + "\t_" * 8 + "\n" + word(1, "cat", "NOUN") + word(2, "s", "PART") + "\n"
    (words,) = hmmtag.train_supervised(write("train.conllu", plurals + slip)).annotate("cats")
    assert [word.text for word in words] == ["cats"]
