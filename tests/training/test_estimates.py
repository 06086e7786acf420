"""The default model's estimates, against the formulas of docs/methods.md."""

import math
import random
from collections import Counter, defaultdict

import pytest
from helpers import words_of
from pytest import approx
from saved import BOUNDARY, Saved, smoothed_transitions, tag_bigrams

import hmmtag


def corpus(*sentences):
    return [[tuple(token.split("/")) for token in sentence.split()] for sentence in sentences]


def made_up_words(seed, count, ending):
    rng = random.Random(seed)
    return ["".join(rng.choices("bcdfglmnprstvz", k=5)) + ending for _ in range(count)]


def trained(sentences, **options):
    return Saved(hmmtag.train_supervised(sentences, **options))


PETS = corpus(
    "the/D dog/N barks/V",
    "the/D dog/N sleeps/V",
    "the/D cat/N sees/V the/D dog/N",
    "a/D cat/N barks/V loudly/A",
)


def test_each_known_word_gives_up_a_discount_from_its_count():
    masses = Counter()
    for (word, _), mass in trained(PETS).masses().items():
        masses[word] += mass
    counts = Counter(word for words in words_of(PETS) for word in words)
    assert {word: masses[word] for word in counts} == approx({w: n - 0.6 for w, n in counts.items()}, rel=1e-9)


def test_unknown_words_have_the_mass_of_the_words_seen_once():
    """Every shape class also has a fifth of a token, so that none is impossible."""
    masses = defaultdict(float)
    for (word, _), mass in trained(PETS).masses().items():
        if isinstance(word, int):
            masses[word] += mass
    seen_once = ["sleeps", "sees", "a", "loudly"]
    assert sum(masses.values()) == approx(len(seen_once) + 0.2 * len(masses), rel=1e-9)


def test_a_guess_weighs_one_and_a_half_tokens_of_a_known_word():
    """The word was seen twice, as N, but its ending says V. Even a certain guess of one token would give a third."""
    verbs, nouns = made_up_words(0, 2000, "izing"), made_up_words(1, 300, "o")
    sentences = [[(word, "V")] for word in verbs] + [[(word, "N")] for word in [*nouns, "brlmtizing", "brlmtizing"]]
    assert 1 / 3 < trained(sentences).tags_given("brlmtizing")["V"] <= 1.5 / 3.5


@pytest.mark.parametrize(("usual", "kept"), [(490, True), (510, False)])
def test_a_tag_seen_500_times_less_often_than_a_words_main_one_is_dropped(usual, kept):
    model = trained(corpus(*["the/D dog/N"] * usual, "the/X dog/N", "etc/X"))
    assert (model.tags_given("the").get("X", 0) > 1 / 500) == kept


def test_unknown_words_are_guessed_from_rare_words_and_not_from_frequent_ones():
    """More words in -ek are F than are R, but each of those was seen over 30 times."""
    frequent = [[(word, "F")] for word in made_up_words(0, 200, "ek")] * 31
    rare = [[(word, "R")] for word in made_up_words(1, 60, "ek")]
    once = [[(word, "F")] for word in made_up_words(2, 60, "o")]
    tagger = hmmtag.train_supervised([[("so", "C"), *sentence] for sentence in frequent + rare + once])
    tagged = tagger.tag_sents([["so", word] for word in made_up_words(3, 20, "ek")])
    assert [sentence[1][1] for sentence in tagged] == ["R"] * 20


def test_the_tags_on_each_side_of_a_word_are_pooled_over_its_case_variants():
    model = trained(corpus("The/D dog/N", "The/D dog/N", "see/V the/D old/J dog/N"))
    wanted = {"before": {BOUNDARY: 2, "V": 1}, "after": {"N": 2, "J": 1}}
    for side, neighbours in wanted.items():
        counts = model.counts(side, model.entries, model.tags)
        for word in ("The", "the"):
            assert {tag: count for (entry, tag), count in counts.items() if entry == (word, "D")} == neighbours


def test_a_words_trigram_context_is_kept_if_tagged_text_has_it_twice():
    model = trained(corpus("a/D dog/N barks/V", "a/D dog/N", "a/D dog/N barks/V", "my/P cat/N", "our/P cat/N purrs/V"))
    counts = model.counts("histories", model.entries, [*model.tags, *model.entries], model.tags)
    by_cat = {(older, tag): count for (entry, older, tag), count in counts.items() if entry == ("cat", "N")}
    assert by_cat == {("P", "V"): 1, ("P", BOUNDARY): 1}  # the tag P came before it twice, but each word only once
    assert counts[("dog", "N"), ("a", "D"), "V"] == 2


def test_an_unseen_pair_of_compound_tags_is_likelier_if_their_parts_agree():
    """Adjectives agree with nouns, and a determiner was never seen before one."""
    sentences = [f"old/J|{number} dog/N|{number}" for number in ("sg", "pl")] * 20 + ["this/D|sg", "these/D|pl"]
    transitions = trained(corpus(*sentences)).transitions
    assert transitions["D|sg", "N|sg"] > 1.2 * transitions["D|sg", "N|pl"]
    assert transitions["D|pl", "N|pl"] > 1.2 * transitions["D|pl", "N|sg"]


def test_a_raw_token_counts_as_half_a_tagged_one():
    """Each word has one tag, so the expected counts can be read off the text."""
    raw = corpus(*["dog/N sees/V a/D cat/N"] * 6, "loudly/A barks/V")
    lexicon = {word: [tag] for sentence in PETS for word, tag in sentence}
    for iterations in (2, 4):  # one refit, and two
        model = Saved(hmmtag.train_em(words_of(raw), tagged=PETS, lexicon=lexicon, iterations=iterations))
        entries, bigrams = Counter(), Counter()
        for sentences, weight in ((PETS, 1), (raw, 0.5)):
            for sentence in sentences:
                for entry in sentence:
                    entries[entry] += weight
            bigrams.update({step: weight * count for step, count in tag_bigrams(sentences).items()})
        assert model.entry_counts() == approx(entries, rel=1e-6)
        assert model.transitions == approx(smoothed_transitions(bigrams), rel=1e-6)


def test_a_word_that_a_lexicon_adds_to_a_textbook_model_is_as_likely_as_its_tags_rarest():
    hmmtag.train_supervised(corpus("dog/N", "dog/N", "dog/N", "cat/N"), textbook=True).save("model.json")
    tagger = hmmtag.load("model.json", lexicon={"quokka": ["N"]})
    assert tagger.log_likelihood(["quokka"]) == approx(math.log(1 / 4), rel=1e-9)


def test_the_first_refit_counts_whole_trigrams():
    saved = Saved(hmmtag.train_em([list("abc")] * 10, lexicon={"a": ["A"], "b": ["B"], "c": ["C"]}, iterations=2))
    path = [BOUNDARY, BOUNDARY, "A", "B", "C", BOUNDARY]
    assert saved.counts("trigrams", *[saved.tags] * 3) == approx({tuple(path[at : at + 3]): 10 for at in range(4)})
