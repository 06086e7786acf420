import json
import random
import tracemalloc
from itertools import pairwise
from pathlib import Path

import pytest
from helpers import SAMPLES, TOY, sample_sentences, words_of
from pytest import approx

import hmmtag

LOPSIDED = [[("a", "D"), ("x", "N"), ("y", "V")], [("x", "N"), ("y", "V"), ("x", "N")], [("a", "D"), ("y", "N")]]


def tags_of(tagger, text, **options):
    return [tag for _, tag in tagger.tag(text.split(), **options)]


def test_textbook_estimates_are_relative_frequencies():
    hmmtag.train_supervised(LOPSIDED, textbook=True).save("model.json")
    model = json.loads(Path("model.json").read_text())
    assert model["start"] == approx({"D": 2 / 3, "N": 1 / 3})
    assert model["transitions"] == {"D": {"N": 1}, "N": {"V": 2 / 4}, "V": {"N": 1 / 2}}
    assert model["end"] == {"N": 2 / 4, "V": 1 / 2}
    assert model["emissions"] == {"D": {"a": 1}, "N": {"x": 3 / 4, "y": 1 / 4}, "V": {"y": 1}}


def test_second_order_textbook_estimates():
    factors = hmmtag.train_supervised(LOPSIDED, textbook=True, order=2)._model.factors
    assert factors.next_tags(0, 1, 0, 0) == approx([0, 0, 1 / 2, 1 / 2])  # D N, then V or the end
    assert factors.next_tags(3, 1, 0, 0) == approx([0, 0, 1, 0])  # N at the start


def test_smoothed_transitions_worked_by_hand():
    model = hmmtag.train_supervised(LOPSIDED)._model
    # Arrivals at D, N, V and the end are 2, 4, 2 and 3, each plus a half. N has 4 counts on 2 outcomes.
    backoff = [2.5 / 13, 4.5 / 13, 2.5 / 13, 3.5 / 13]
    assert model.transitions[1] == approx(
        [(count + 3 * 2 * p) / (4 + 3 * 2) for count, p in zip([0, 0, 2, 2], backoff, strict=True)]
    )


def test_an_unknown_tag_is_never_learnt():
    tagger = hmmtag.train_supervised([*LOPSIDED, [("a", "_"), ("z", None), ("x", "N")]], textbook=True)
    assert tagger.tags == ("D", "N", "V")
    assert tagger._model.transitions[-1, :2] == approx([2 / 3, 1 / 3])


def test_the_default_model_beats_the_textbook_and_guesses_unknown_words(sample_tagger):
    score = sample_tagger.score(SAMPLES / "test.conllu")
    assert score.unknown_accuracy > 0.8
    assert (
        score.accuracy
        > hmmtag.train_supervised(SAMPLES / "train.conllu", textbook=True).accuracy(SAMPLES / "test.conllu") + 0.03
    )


@pytest.mark.parametrize("alphabet", ["бвгджзклмн", "कखगघचजटडतद", "がぎぐげござじずぜぞ", "𐌰𐌱𐌲𐌳𐌴𐌵𐌶𐌷𐌸𐌹"])
def test_the_guesser_learns_endings_in_any_script(alphabet):
    rng = random.Random(0)

    def sentences(count):
        tags = [rng.choices("AB", k=5) for _ in range(count)]
        return [[("".join(rng.choices(alphabet[2:], k=5)) + alphabet[tag == "B"], tag) for tag in row] for row in tags]

    assert hmmtag.train_supervised(sentences(60)).score(sentences(30)).unknown_accuracy > 0.97


def test_a_compound_tag_borrows_from_its_parts():
    """Plural accusatives were seen once, but the endings for each feature often."""
    rng = random.Random(0)

    def token(number, case):
        ending = {"Sg": "um", "Pl": "ek"}[number] + {"Nom": "o", "Acc": "t"}[case]
        return [("".join(rng.choices("bcdfglnprs", k=5)) + ending, f"N|Number={number}|Case={case}")]

    common = [token(*features) for features in [("Sg", "Nom"), ("Sg", "Acc"), ("Pl", "Nom")] * 40]
    tagger = hmmtag.train_supervised([*common, [("xyz", "N|Number=Pl|Case=Acc")]])
    assert all(
        "N|Number=Pl|Case=Acc" in tagger.probabilities([token("Pl", "Acc")[0][0]], exact=True)[0] for _ in range(10)
    )


def test_neighbouring_words_decide_what_tags_alone_cannot():
    corpus = [
        [("p", "A"), ("x", "B")],
        [("q", "A"), ("x", "C")],
        [("y", "B"), ("r", "D")],
        [("y", "C"), ("s", "D")],
    ] * 20
    tagger = hmmtag.train_supervised(corpus)
    assert tagger.tag_sents(words_of(corpus[:4])) == corpus[:4]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "corpus", [[[("a", "X")]], TOY[:1], TOY * 200], ids=["one word", "one sentence", "no rare words"]
)
def test_the_smallest_corpora_train_and_tag(corpus, order):
    tagger = hmmtag.train_supervised(corpus, order=order)
    assert tagger.tag(words_of(corpus)[0]) == corpus[0]
    assert tagger.score([["never", "Seen", "42"]]).impossible_sentences == 0


@pytest.mark.parametrize("textbook", [False, True])
def test_a_tag_that_never_precedes_another_has_a_whole_row(textbook):
    model = hmmtag.train_supervised([[("a", "X"), ("b", "Y")]], textbook=textbook, end_state=False)._model
    assert model.transitions.sum(axis=1) == approx(1)


def test_a_thousand_tags_need_far_less_than_their_cube():
    rng = random.Random(0)
    corpus = [[(f"w{tag}", f"T{tag}") for tag in rng.choices(range(1200), k=10)] for _ in range(900)]
    tracemalloc.start()
    tagger = hmmtag.train_supervised(corpus)
    assert tagger.tag([*words_of(corpus)[0], "new", "words"])[:10] == corpus[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(tagger.tags) ** 3 / 8


@pytest.mark.parametrize("decoder", ["viterbi", "posterior", "filter"])
@pytest.mark.parametrize("scheme", ["BIO", "BIOES"])
def test_spans_come_out_well_formed(scheme, decoder):
    rng = random.Random(1)

    def span(kind, length):
        roles = "B" + "I" * (length - 1) if scheme == "BIO" else "S" if length == 1 else "B" + "I" * (length - 2) + "E"
        return [(f"{role}{kind}{rng.randrange(4)}", f"{role}-{kind}") for role in roles]

    corpus = [
        [*span(rng.choice("XY"), rng.randint(1, 3)), ("o", "O"), *span("X", rng.randint(1, 3))] for _ in range(300)
    ]
    words = [*{word for sentence in corpus for word, _ in sentence}, "IXnew"]
    tagger, tests = hmmtag.train_supervised(corpus), [rng.choices(sorted(words), k=4) for _ in range(100)]
    assert tagger.score(tests).impossible_sentences == 0
    for sentence in tagger.tag_sents(tests, decoder=decoder):
        for before, after in pairwise(["O", *(tag for _, tag in sentence), "O"]):
            open_span = before[0] in "BI"
            assert after[0] not in "IE" or (open_span and before[2:] == after[2:])
            assert scheme == "BIO" or not open_span or after[0] in "IE"


@pytest.mark.parametrize("textbook", [False, True])
def test_a_lexicon_at_tagging_time_narrows_and_extends(textbook, caplog):
    hmmtag.train_supervised(sample_sentences("train.conllu"), textbook=textbook).save("model.json")
    tagger = hmmtag.load(
        "model.json", lexicon={"fish": ["NOUN"], "ferry": ["VERB", "NOUN"], "quokka": ["ADJ", "MARSUPIAL"]}
    )
    assert "MARSUPIAL" in caplog.text
    assert tags_of(tagger, "We can Fish") == ["PRON", "AUX", "NOUN"]
    assert tags_of(tagger, "We will ferry the quokka ferry .") == ["PRON", "AUX", "VERB", "DET", "ADJ", "NOUN", "PUNCT"]


def test_a_lexicon_in_training_narrows_and_extends(caplog):
    tagger = hmmtag.train_supervised(TOY, lexicon={"fish": ["N"], "swim": ["V", "Q"]})
    assert [set(row) for row in tagger.probabilities(["fish", "swim", "SWIM"], exact=True)] == [{"N"}, {"V"}, {"V"}]
    assert "'Q'" in caplog.text and "overrules" in caplog.text


@pytest.mark.parametrize("threads", [1, 3])
def test_the_guesser_gives_the_same_model_however_its_words_are_shared_out(monkeypatch, threads):
    train = sample_sentences("train.conllu")
    whole = hmmtag.train_supervised(train, threads=1)._model.fingerprint()
    monkeypatch.setattr("hmmtag.model.words.guesser.guesser._WORDS_AT_ONCE", 37)
    assert hmmtag.train_supervised(train, threads=threads)._model.fingerprint() == whole


def test_an_impossible_step_is_noticed_where_no_word_has_a_choice(caplog):
    tagger = hmmtag.train_supervised([[("a", "X"), ("b", "Y")]], textbook=True)
    assert tagger.tag(["b", "a"]) == [("b", "Y"), ("a", "X")]
    assert "probability zero" in caplog.text


def test_leaving_out_shared_factors_changes_no_best_path():
    tagger = hmmtag.train_supervised(sample_sentences("train.conllu"))
    assert tagger._model.has_no_zeros
    for words in words_of(sample_sentences("test.conllu")):
        assert [tag for _, tag in tagger.tag(words)] == tagger.nbest(words, 1)[0][0]
