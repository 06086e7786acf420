"""Spellings that are the same word."""

import math

import pytest
from helpers import json_lines, run, write

import hmmtag

SENTENCES = [[("we're", "PV"), ("cooperating", "G")], [("dogs", "N"), ("bark", "V")], [("l’eau", "DN"), ("x", "X")]] * 3


def weight(tagger, words):
    return tagger.score([words]).log_likelihood


@pytest.mark.parametrize(
    ("variant", "known"),
    [
        ("we’re", "we're"),
        ("weʼre", "we're"),
        ("l'eau", "l’eau"),
        ("co\xadoperating", "cooperating"),
        ("dogs\u200b", "dogs"),
    ],
)
def test_a_variant_weighs_what_the_known_spelling_does(variant, known):
    tagger = hmmtag.train_supervised(SENTENCES)
    assert weight(tagger, [variant]) == weight(tagger, [known])
    assert tagger.score([[variant]]).unknown_tokens == 0


def test_an_exact_spelling_wins_and_output_keeps_it():
    hmmtag.train_supervised([[("it's", "A")], [("it’s", "B")], [("we're", "C")]] * 5).save("model.json")
    assert run("tag", stdin="it's\nit’s\nwe’re\n").split()[1::2] == ["A", "B", "C"]
    assert run("tag", "--format", "text", stdin="we’re\n") == "we’re/C\n"


def test_a_joiner_belongs_to_the_spelling():
    tagger = hmmtag.train_supervised([[("میرود", "V")]])
    assert tagger.score([["می\u200cرود"]]).unknown_tokens == 1


def test_treebank_marks_stand_in_for_plain_ones():
    sentence = [("``", "O"), ("a", "N"), ("''", "C"), ("-LRB-", "L"), ("a", "N"), ("-RRB-", "R")]
    hmmtag.train_supervised([sentence] * 3).save("model.json")
    (answer,) = json_lines(run("tag", "--output-format", "jsonl", stdin='" a " ( a ) " a "\n'))
    assert ("".join(answer["tags"]), answer["words"][0]) == ("ONCLNRONC", '"')


def test_turkish_capitals_are_bound_by_the_lower_case_entry():
    write("raw.txt", "İyi ışık var\nIşık iyi var\n" * 5)
    tagger = hmmtag.train_em("raw.txt", lexicon={"iyi": ["ADJ"], "ışık": ["NOUN"], "ılık": ["ADJ"], "var": ["VERB"]})
    tagger.save("model.json")
    assert (
        run("tag", stdin="İyi IŞIK var\nIlık Işık var\n") == "İyi/ADJ IŞIK/NOUN var/VERB\nIlık/ADJ Işık/NOUN var/VERB\n"
    )


def test_a_straight_entry_binds_a_curly_corpus():
    tagger = hmmtag.train_em(
        [["we’re", "here"], ["go", "here"]] * 5, lexicon={"we're": ["A"], "here": ["B"], "go": ["C"]}
    )
    tagger.save("model.json")
    assert tagger.probabilities(["we’re", "here"], exact=True)[0] == {"A": 1}


def test_the_textbook_keeps_spellings_apart_that_the_default_joins():
    text, lexicon = [["it's"], ["it’s"]], {"it's": ["A"], "it’s": ["A"]}
    assert hmmtag.train_em(text, lexicon=lexicon, textbook=True).log_likelihood(["it's"]) == pytest.approx(
        math.log(0.5)
    )
