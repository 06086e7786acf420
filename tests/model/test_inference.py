"""Every kind of answer against brute force, on seeded models of every kind."""

import math
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import random_corpus, random_tables, sample_sentences, typed, words_of
from oracle import Oracle
from pytest import approx

import hmmtag
from hmmtag.common.sentences import batches_of
from hmmtag.engine import Lattice
from hmmtag.model.inference import Inference, distributions
from hmmtag.reporting.trellis import explain

KINDS = {
    "typed": lambda seed: typed(**random_tables(seed)),
    "typed, dense": lambda seed: typed(**random_tables(seed, tags=7 + seed % 3, zeros=0.1 * (seed % 2))),
    "textbook 2": lambda seed: hmmtag.train_supervised(
        random_corpus(seed), order=2, textbook=True, end_state=seed % 2 == 0
    ),
    "textbook arcs": lambda seed: hmmtag.train_em(
        words_of(random_corpus(seed)),
        states=3,
        seed=seed,
        textbook=True,
        arc_emissions=True,
        order=1 + seed % 2,
        iterations=2,
    ),
    "default 1": lambda seed: hmmtag.train_supervised(random_corpus(seed), order=1, end_state=seed % 2 == 0),
    "default 2": lambda seed: hmmtag.train_supervised(random_corpus(seed), end_state=seed % 2 == 0),
    "compound": lambda seed: hmmtag.train_supervised(
        random_corpus(seed, 40, tags=["n.f", "n.m", "n.n", "v.a", "v.p"][seed % 2 :]), order=2 - seed // 3
    ),
    "default em": lambda seed: hmmtag.train_em(words_of(random_corpus(seed + 1)), tagged=random_corpus(seed)),
}


@pytest.fixture(
    scope="module", params=[(kind, seed) for kind in KINDS for seed in range(20 if kind == "typed" else 4)], ids=str
)
def case(request):
    kind, seed = request.param
    tagger, rng = KINDS[kind](seed), random.Random(seed)
    lengths = [1, 1, 2, 2, 3, 3] + ([] if kind == "typed, dense" else [4, 5])
    return tagger, Oracle(tagger._model), [rng.choices(tagger._model.vocabulary.words, k=length) for length in lengths]


def inference(tagger, sentences):
    return Inference(tagger._model, next(batches_of(sentences, "test")))


def positive(distribution):
    return {tag: p for tag, p in distribution.items() if p > 1e-20}


def test_likelihood(case):
    tagger, oracle, sentences = case
    found = np.exp(inference(tagger, [[], *sentences]).log_likelihoods())
    assert found == approx([1, *map(oracle.likelihood, sentences)], rel=1e-9, abs=0)


def test_best_paths_and_their_ties(case):
    tagger, oracle, sentences = case
    for words, tagged in zip(sentences, tagger.tag_sents(sentences), strict=True):
        ranked, found = oracle.ranked(words)[:7], tagger.nbest(words, 7)
        assert [tags for tags, _ in found] == [tags for tags, _ in ranked]
        assert [math.exp(score) for _, score in found] == approx([p for _, p in ranked], rel=1e-9, abs=0)
        assert len(tagged) == len(words)
        if ranked:
            assert [tag for _, tag in tagged] == ranked[0][0]


@pytest.mark.parametrize("decoder", ["posterior", "filter"])
def test_marginals_and_their_decoders(case, decoder):
    tagger, oracle, sentences = case
    for words in filter(oracle.likelihood, sentences):
        asked = inference(tagger, [words])
        found, tags = (
            distributions(asked.marginals(decoder == "filter"), tagger._model.tags).as_dicts(),
            asked.decode(decoder),
        )
        for position in range(len(words)):
            seen = words[: position + 1] if decoder == "filter" else words
            wanted = oracle.marginal(seen, position, ends=decoder != "filter")
            assert positive(found[position]) == approx(positive(wanted), abs=1e-10)
            assert tagger.tags[tags[position]] == min(wanted, key=lambda tag: (-round(wanted[tag], 10), tag))
        joint = {tuple(oracle.names(path)): p for path, p in oracle.paths(words).items()}
        assert np.exp(asked.log_joint(tags)[0]) == approx(
            joint[tuple(tagger.tags[tag] for tag in tags)], rel=1e-9, abs=0
        )


def test_predictions(case):
    tagger, oracle, sentences = case
    if len(set(oracle.tag)) < oracle.width or len(tagger.tags) > 4:
        sentences = sentences[:2]
    for words in filter(oracle.likelihood, sentences[:6]):
        found = inference(tagger, [words]).predictions(3)[0]
        for ahead in [1] if tagger._model.next_tag_counts else [1, 2, 3]:
            wanted = oracle.prediction(words, ahead)
            assert found[ahead - 1] == approx([wanted[tag] for tag in tagger.tags], abs=1e-10)
        assert all(row.sum() == approx(1) or not row.any() for row in found)


def test_expected_counts(case):
    tagger, oracle, sentences = case
    model, width, size = tagger._model, oracle.width, oracle.edge + 1
    entries, transitions, trigrams, arcs, pairs = (
        np.zeros(size),
        np.zeros((width, width)),
        Counter(),
        Counter(),
        Counter(),
    )
    for (older, previous, entry), count in oracle.expected_counts(sentences).items():
        last, tag = oracle.tag[previous], oracle.tag[entry]
        entries[entry] += count
        transitions[last, tag] += count
        trigrams[((older if model.order == 2 else width - 1) * width + last) * width + tag] += count
        arcs[entry * width + last] += count * (entry < oracle.edge)
        pairs[previous * size + entry] += count
    tokens = np.array([model.vocabulary.ids[word] for words in sentences for word in words])
    offsets = np.cumsum([0, 0, *map(len, sentences)])
    for tallied in (False, True):  # the two differ in which loop runs
        _, *found, _, _, _ = result = model.lattice().expected_counts(tokens, offsets, tallied, tallied, tallied)
        assert found[0] == approx(entries[:-1], abs=1e-10)
        assert found[1] == approx(transitions, abs=1e-10)
    for (keys, counts), wanted in zip(result[3:], (trigrams, arcs, pairs), strict=True):
        assert positive(dict(zip(keys.tolist(), counts, strict=True))) == approx(positive(wanted), abs=1e-10)


def test_explain_tables(case):
    tagger, oracle, sentences = case
    for words in filter(oracle.likelihood, sentences[2:6]):
        facts = explain(inference(tagger, [words]))
        for position, column in enumerate(facts["trellis"]):
            prefixes = oracle.paths(words[: position + 1], ends=False)
            for tag, row in column.items():
                reaching = [p for path, p in prefixes.items() if oracle.names(path)[-1] == tag]
                posterior = oracle.marginal(words, position)[tag]
                assert (row["forward"], row["viterbi"]) == approx((sum(reaching), max(reaching)), rel=1e-9, abs=0)
                assert row["posterior"] == approx(posterior, abs=1e-10)
                assert row["forward"] * row["backward"] / oracle.likelihood(words) == approx(posterior, abs=1e-10)
        assert sum(row["count"] for row in facts["expected_counts"]) == approx(len(words) + tagger._model.has_end)


@pytest.mark.parametrize("kind", ["default 1", "default 2", "default em"])
@pytest.mark.parametrize("seed", range(3))
def test_each_distribution_of_a_default_model_sums_to_one(kind, seed):
    """Through the engine, with each entry as a word of its own."""
    model = KINDS[kind](seed)._model
    count, tags = len(model.emissions), model.vocabulary.tags
    for older in range(model.width):
        for entry in range(count):
            for older_entry in np.flatnonzero(np.array(tags) == older)[:4]:
                assert model.factors.next_tags(older, tags[entry], entry, older_entry).sum() == approx(1)
    lattice = Lattice(model.factors, np.arange(count + 1), tags, model.emissions, np.arange(count))
    for first in range(0, count, 5):
        tokens = np.column_stack([np.full(count, first), np.arange(count)])
        scales = np.array([lattice.trellis(pair)[2][1] for pair in tokens])
        expected = model.factors.next_tags(len(model.tags), tags[first], first, len(model.emissions))[:-1]
        assert np.bincount(tags, scales) == approx(expected)


def test_unknown_words_take_less_than_their_class_has(sample_tagger):
    model = sample_tagger._model
    words = ["blorking", "Zyx", "1234", "!?", "x" * 50, "ðæt", "日本"]
    candidates = inference(sample_tagger, [words]).emissions
    assert (candidates.lists.values <= model.emissions[candidates.entries] * (1 + 1e-12)).all()
    alphabet = sorted({character for word in model.vocabulary.words for character in word})
    short = np.exp(model.vocabulary.characters.log_probabilities(["", *alphabet]))
    stop, letters = short[0], short[1:].sum() / short[0]
    assert 0.99 < stop / (1 - letters) <= 1  # the geometric series over all strings of these characters
    assert math.isfinite(sample_tagger.log_likelihood(["x" * 10_000]))


def test_an_impossible_sentence_takes_the_fewest_impossible_steps(caplog):
    tagger = typed(
        start={"A": 1},
        transitions={"A": {"B": 1}, "B": {"A": 1}},
        emissions={"A": {"x": 0.5, "z": 0.5}, "B": {"y": 0.1, "z": 0.9}},
    )
    assert [tag for _, tag in tagger.tag(["x", "x", "z", "new", "Y"])] == ["A", "A", "B", "A", "B"]
    assert "probability zero" in caplog.text
    assert tagger.nbest(["x", "x"], 2) == []
    assert tagger.log_likelihood(["x", "x"]) == -math.inf
    assert tagger.probabilities(["x", "new"])[1] == approx({"B": 1, "A": 0})


def test_a_long_sentence_does_not_underflow():
    tagger = typed(
        start={"A": 0.5, "B": 0.5},
        transitions={t: {"A": 0.5, "B": 0.5} for t in "AB"},
        emissions={"A": {"x": 0.001}, "B": {"x": 0.003}},
    )
    words = ["x"] * 200_000
    assert tagger.log_likelihood(words) == approx(len(words) * math.log(0.002))
    assert tagger.probabilities(words)[100_000] == approx({"B": 0.75, "A": 0.25})
    assert tagger.nbest(words, 1)[0][1] == approx(len(words) * math.log(0.0015))
    _, counts, transitions, *_ = tagger._model.lattice().expected_counts(
        np.zeros(len(words), int), np.array([0, len(words)])
    )
    assert counts == approx([50_000, 150_000])
    assert transitions[1, 1] == approx(0.75**2 * (len(words) - 1))


@pytest.mark.parametrize(("tokens", "offsets"), [([9], [0, 1]), ([-1], [0, 1]), ([0], [0, 2]), ([0, 0], [0, 2, 1, 2])])
def test_the_engine_refuses_arrays_out_of_range(tokens, offsets):
    with pytest.raises(ValueError, match=r"outside|out of order"):
        typed(**random_tables(1))._model.lattice().viterbi(np.array(tokens), np.array(offsets))


def test_a_lattice_past_the_limit_is_refused():
    with pytest.raises(hmmtag.HmmtagError, match="over the limit"):
        typed(**random_tables(1, tags=4, zeros=0)).nbest(["a"] * 1000, 10**6)


def test_one_sentence_gets_the_tags_that_it_gets_in_a_batch(sample_tagger):
    sentences = words_of(sample_sentences("train.conllu")[:40] + sample_sentences("test.conllu"))
    assert [sample_tagger.tag(words) for words in sentences] == sample_tagger.tag_sents(sentences)


@pytest.mark.parametrize("given", [None, {"fish": ["VERB"], "quokkas": ["NOUN", "ADJ"], "the": ["DET", "PRON"]}])
def test_one_sentence_is_bound_as_in_a_batch(given, tmp_path):
    """With a reserve, token classes, openers and respelled words, from several threads."""
    listed = {word: {tag} for sentence in sample_sentences("train.conllu") for word, tag in sentence if word.isalpha()}
    listed |= {f"zz{number:x}": {"NOUN", "VERB"} for number in range(6000)}
    hmmtag.train_em(words_of(sample_sentences("train.conllu")), lexicon=listed).save(tmp_path / "model.json")
    tagger, rng = hmmtag.load(tmp_path / "model.json", lexicon=given), random.Random(0)
    pool = ["the", "THE", "fish", "Fish", "zza7", "Zza7", "quokkas", "Quokkas", "n’t", ":", ",", '"', "1,5", "Ана", "§"]
    sentences = [rng.choices(pool, k=rng.randrange(8)) for _ in range(400)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(tagger.tag, sentences)) == tagger.tag_sents(sentences)


def test_a_wide_tagset_and_a_word_with_many_successors():
    """Past 32 tags, rows' marks stand for several tags each, and rows of few cells stay sparse."""
    rng, tags = random.Random(0), [f"T{number:02}" for number in range(70)]
    allowed = {f"w{number}": rng.sample(tags, 3) for number in range(60)}
    corpus = [[(w, rng.choice(allowed[w])) for w in ["w0", *rng.choices(list(allowed), k=5)]] for _ in range(1500)]
    tagger = hmmtag.train_supervised(corpus, lexicon=allowed)
    oracle = Oracle(tagger._model)
    for words in words_of(sentence[:3] for sentence in corpus[:6]):
        assert math.exp(tagger.log_likelihood(words)) == approx(oracle.likelihood(words), rel=1e-9, abs=0)
        assert [tag for _, tag in tagger.tag(words)] == oracle.ranked(words)[0][0]


@pytest.mark.parametrize("words", ["bc", "cb", "bbbcac"])
def test_tiny_probabilities_count_in_any_order(words):
    chances = {"a": 1, "b": 1e-55, "c": 1e-250}
    tagger = typed(start={"X": 1}, transitions={"X": {"X": 1}}, emissions={"X": chances})
    assert tagger.log_likelihood(list(words)) == approx(sum(np.log(chances[word]) for word in words), rel=1e-12)
    trained = hmmtag.train_em([list(words), ["a"]], init=tagger, textbook=True, iterations=1).parameters()
    assert trained.emissions[0] == approx([(words + "a").count(word) / (len(words) + 1) for word in "abc"], rel=1e-9)
