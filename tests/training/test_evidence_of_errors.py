"""What checked sentences, tagged transitions and a word's contexts each tell, on text that is made to need them."""

import random

import numpy as np
from helpers import trained
from pytest import approx

import hmmtag
from hmmtag.model.sparse import TagLists
from hmmtag.training.words.prior.soft_lexicon import soft_lexicon


def test_a_word_that_is_listed_wrongly_disagrees_with_similar_words_and_with_its_contexts():
    chance = random.Random(0)
    words = {tag: [f"{tag.lower()}{letter}o" for letter in "abcdefghijkl"] for tag in "DNV"}
    lexicon = {word: [tag] for tag, members in words.items() for word in members} | {"nao": ["V"]}
    model = hmmtag.train_em([[chance.choice(words[tag]) for tag in "DNV"] for _ in range(400)], lexicon=lexicon)._model
    wrong, right = (model.vocabulary.starts[model.vocabulary.ids[word]] for word in ("nao", "nbo"))
    for evidence in (model.support.knn_disagreement, model.support.context_loss):
        assert evidence[wrong] > 0.8 * evidence.max() > 5 * evidence[right]


def test_the_lexicons_tags_are_translated_into_those_of_the_checked_words():
    """Nine words that the list calls 0 were checked as 1. With three that are presumed to agree, that is 3 to 9."""
    listed = TagLists.full(np.array([[1.0, 0]] * 10 + [[0, 1.0]]))
    checked = TagLists.full(np.array([[0, 1.0]] * 9 + [[0, 0]] * 2))
    soft = soft_lexicon(listed, checked, ["V", "N"], worth=27)
    assert soft.prior.take(np.array([9, 10])).values == approx([0.25, 0.75, 1])
    assert (soft.agreement, soft.weight) == ({"V": 0.25, "N": 1.0}, 0.75)


def test_tagged_transitions_settle_what_compound_tags_leave_open():
    """Every noun may be in either case, so only tagged text can tell that the first is the subject."""
    chance, nouns = random.Random(0), [f"{first}{second}a" for first in "bdkmst" for second in "lmnr"]
    lexicon = {noun: ["n|Nom", "n|Acc"] for noun in nouns} | {"vidit": ["v"], "et": ["v"]}
    lexicon |= {f"x{letter}{other}": [f"adj|{letter}|{other}"] for letter in "abcdefg" for other in "abcdef"}
    raw = [[chance.choice(nouns), "vidit", chance.choice(nouns)] for _ in range(200)]
    for first, last in (("n|Nom", "n|Acc"), ("n|Acc", "n|Nom")):
        tagged = [[("unus", first), ("et", "v"), ("alter", last)]] * 100
        tagger = trained({}, corpus=raw, lexicon=lexicon, tagged=tagged, iterations=1)
        assert [tag for _, tag in tagger.tag(raw[0])] == [first, "v", last]
