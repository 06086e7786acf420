"""Which lemma wins, where the words that end alike disagree on the edit."""

import pytest
from helpers import write

import hmmtag

# Most of these cut -ed, so analogy alone makes `stor` of `stored`.
VERBS = ["walked/V/walk", "jumped/V/jump", "kicked/V/kick", "melted/V/melt", "baked/V/bake", "saved/V/save"]


def lemma_of_stored(others=(), **options):
    rows = (token.split("/") for token in [*VERBS, *others])
    treebank = "".join(f"1\t{word}\t{lemma}\t{tag}" + "\t_" * 6 + "\n\n" for word, tag, lemma in rows)
    tagger = hmmtag.train_supervised(write("train.conllu", treebank), **options)
    assert tagger.tag(["stored"]) == [("stored", "V")]
    return tagger.lemmatize(["stored"])[0]


@pytest.mark.parametrize(
    ("others", "lemma"),
    [
        ([], "stor"),
        (["storing/V/store"], "store"),
        (["stores/N/store"], "store"),
        (["storing/V/store", "stors/N/stor"], "store"),
    ],
    ids=["by analogy", "known under the tag", "known under another", "its own tag's before another's"],
)
def test_a_known_lemma_is_preferred(others, lemma):
    assert lemma_of_stored(others) == lemma


def test_a_lemma_that_a_dictionary_lists_for_the_word_is_preferred_to_a_known_one():
    dictionary = write("dictionary.csv", "word,lemma,tag\nstored,store,verb\n")
    assert lemma_of_stored(["storring/V/stor"]) == "stor"
    assert lemma_of_stored(["storring/V/stor"], dictionary=dictionary) == "store"
