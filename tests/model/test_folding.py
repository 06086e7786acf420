"""An unknown spelling backs off to the known word that it folds to."""

import numpy as np
import pytest
from helpers import ROOT, sample_sentences, words_of, write

import hmmtag
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.folding import Folding

ROWS = [("the", "DET", "the"), ("aesthetes", "NOUN", "aesthete"), ("sought", "VERB", "seek"), ("us", "PRON", "we")]
WORDS, TAGS, LEMMAS = map(list, zip(*ROWS, strict=True))


@pytest.fixture
def tagger():
    rows = [ROWS] * 60 + [
        [(word, tag, word) for word, tag in sentence] for sentence in sample_sentences("train.conllu")
    ]
    text = "".join("".join(f"{word}\t{tag}\t{lemma}\n" for word, tag, lemma in sentence) + "\n" for sentence in rows)
    hmmtag.train_supervised(write("in.tsv", "word\ttag\tlemma\n" + text)).save("model.json")
    return hmmtag.load("model.json")


@pytest.mark.parametrize(
    "text",
    ["the æſthetes ſought us", "thē aesthētēs sōught ūs", "THE ÆSTHETES SOUGHT US", "ｔｈｅ aesthetes sought us"],
)
def test_letters_and_capitals_that_mean_nothing_change_nothing(tagger, text):
    words = text.split()
    assert tagger.tag(words) == tagger.tag_sents([words])[0] == list(zip(words, TAGS, strict=True))
    assert tagger.probabilities(words, exact=True) == tagger.probabilities(WORDS, exact=True)
    assert tagger.lemmatize(words) == LEMMAS


def test_a_text_in_capitals_loses_little(tagger):
    test = sample_sentences("test.conllu")
    assert tagger.accuracy([[(word.upper(), tag) for word, tag in s] for s in test]) > tagger.accuracy(test) - 0.05


def test_a_capital_may_still_make_a_name(tagger):
    assert tagger.tag(["Sought", "us"])[0][1] == "VERB"
    assert "PROPN" in tagger.probabilities(["the", "Aesthetes"], exact=True)[1]


def test_a_stored_model_keeps_its_answers():
    old = hmmtag.load(ROOT / "tests/fixtures/v3/supervised-dictionary.json.gz")
    words = [word for word in words_of(sample_sentences("train.conllu"))[0] if word.islower()]
    assert old.probabilities([word.upper() for word in words], exact=True) != old.probabilities(words, exact=True)


def test_a_lone_sentence_weighs_new_words_as_a_batch_does(tagger):
    """Each spelling is new, and most have a hint from the word that they fold to."""
    known = sorted({word for words in words_of(sample_sentences("train.conllu")) for word in words if word.islower()})
    model = tagger._model
    for word in known[::7]:
        mixed = ["the", word.upper(), word[:-1] + word[-1].upper(), word + "ish"]
        for words in (mixed, list(map(str.upper, mixed))):
            lone = model.memory(None).log_likelihood(model, words)
            assert lone == pytest.approx(tagger.log_likelihood(words), rel=1e-12)
            assert tagger.tag(words) == tagger.tag_sents([words])[0]


def test_a_known_word_gets_its_documented_share_beside_the_guess():
    """n / (n + 10), times 0.95 or 0.2. A tag with a twentieth of the tokens or less is left out."""
    folding = Folding(["cafe"], {"cafe": 0}, TagLists(np.array([0, 2]), np.array([3, 5]), np.array([29.0, 1.0])))
    for spelling, weight in (("Cafe", 0.95), ("café", 0.2)):
        share = weight * 29 / 40
        assert folding.hint(spelling) == pytest.approx({3: share / (1 - share)})
    assert folding.hint("tea") == {}
