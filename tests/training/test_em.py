import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
from helpers import SAMPLES, random_corpus, random_tables, sample_sentences, typed, words_of
from oracle import Oracle
from pytest import approx

import hmmtag
from hmmtag.training.baum_welch import has_converged
from hmmtag.training.words.em import steps as em
from hmmtag.training.words.inputs import corpus as corpus_module

RAW, LEXICON, TEST = (SAMPLES / name for name in ("raw.txt", "lexicon.tsv", "test.conllu"))
FORBIDDING = {
    "start": {"X": 0.5, "Y": 0.5},
    "transitions": {"X": {"Y": 0.5, "Z": 0.5}, "Y": {"X": 0.2, "Y": 0.3, "Z": 0.5}, "Z": {"X": 0.6, "Z": 0.4}},
    "emissions": {},
}


def lexicon_of(sentences):
    entries = defaultdict(set)
    for word, tag in (pair for sentence in sentences for pair in sentence):
        entries[word].add(tag)
    return dict(entries)


def logged(corpus, **options):
    log = []
    return hmmtag.train_em(corpus, progress=log.append, **options), log


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"end_state": False},
        {"order": 2},
        {"arc_emissions": True},
        {"order": 2, "arc_emissions": True},
        {"freeze": "transitions"},
        {"freeze": "emissions", "order": 2},
        {"tie": [["X", "Z"]]},
        {"tie": [["X", "Y"]], "order": 2},
        {"tagged": True},
        {"tagged": True, "order": 2, "arc_emissions": True},
        {"init": True},
    ],
    ids=str,
)
def test_an_update_is_the_ratio_of_brute_force_expected_counts(options, seed):
    corpus = random_corpus(seed)
    raw, tagged = words_of(corpus), corpus[:4] if "tagged" in options else []
    options = (
        options | ({"tagged": tagged} if tagged else {}) | ({"init": typed(**FORBIDDING)} if "init" in options else {})
    )
    old, new = (
        Oracle(
            hmmtag.train_em(raw, lexicon=lexicon_of(corpus), textbook=True, iterations=n, tolerance=0, **options)._model
        )
        for n in (2, 3)
    )
    counts = old.expected_counts(raw)
    for sentence in tagged:
        counts.update(
            old.steps([next(e for e in old.entries(word) if old.names([e]) == [tag]) for word, tag in sentence])
        )
    tied = {old.model.tag_ids[tag] for group in options.get("tie", []) for tag in group}

    def history(older, previous):
        return older if old.model.order == 2 else None, "tied" if old.tag[previous] in tied else old.tag[previous]

    def emitter(previous, entry):
        return old.tag[previous] if "arc_emissions" in options else None, old.tag[entry]

    moves, words = defaultdict(Counter), defaultdict(Counter)
    for (older, previous, entry), count in counts.items():
        moves[history(older, previous)][old.tag[entry]] += count
        words[emitter(previous, entry)][entry] += count
    for older, previous, entry in counts:
        row, tag = moves[history(older, previous)], old.tag[entry]
        wanted = (
            old.transition(older, previous, tag) if options.get("freeze") == "transitions" else row[tag] / row.total()
        )
        assert new.transition(older, previous, tag) == approx(wanted, rel=1e-9)
        if entry != old.edge:
            row = words[emitter(previous, entry)]
            wanted = old.emission(previous, entry) if options.get("freeze") == "emissions" else row[entry] / row.total()
            assert new.emission(previous, entry) == approx(wanted, rel=1e-9)


MODES = {
    "lexicon": {"lexicon": LEXICON},
    "tagged": {"tagged": TEST},
    "both, tied": {"lexicon": LEXICON, "tagged": TEST, "tie": [["NOUN", "PROPN"]]},
    "states": {"states": 5},
    "frozen": {"lexicon": LEXICON, "freeze": "transitions", "end_state": False},
    "textbook": {"lexicon": LEXICON, "textbook": True},
    "textbook, rich": {"lexicon": LEXICON, "tagged": TEST, "textbook": True, "order": 2, "arc_emissions": True},
}


@pytest.mark.parametrize("options", MODES.values(), ids=MODES)
def test_the_log_is_honest(options):
    tagger, log = logged(RAW, iterations=12, tolerance=0, **options)
    assert [line["iteration"] for line in log] == list(range(13))
    for _, lines in groupby(log, lambda line: line["phase"]):
        assert all(after["objective"] >= before["objective"] - 1e-7 for before, after in pairwise(lines))
    assert log[-1]["log_likelihood"] == approx(tagger.score(RAW).log_likelihood, rel=1e-9)
    start, log = logged(RAW, iterations=0, **options)
    assert [line["log_likelihood"] for line in log] == approx([start.score(RAW).log_likelihood], rel=1e-9)


def test_a_fall_or_a_nan_is_never_convergence():
    assert has_converged([-100, -99.9999], 1e-4)
    assert not any(has_converged([-100, after], 1e-4) for after in (-100.001, math.nan, -90))
    assert not has_converged([-100, -100], 0)


@pytest.mark.parametrize(("damage", "message"), [(0.5, "objective fell"), (math.nan, "not a number")])
def test_a_faulty_update_stops_training(monkeypatch, damage, message):
    def faulty(model, *_):
        return replace(model, emissions=model.emissions * damage)

    monkeypatch.setattr(em, "reestimated", faulty)
    with pytest.raises(hmmtag.HmmtagError, match=message):
        hmmtag.train_em(RAW, lexicon=LEXICON, textbook=True)


def test_the_default_beats_the_textbook_and_more_iterations_do_not_ruin_it():
    default, long, textbook = (
        hmmtag.train_em(RAW, lexicon=LEXICON, **options).accuracy(TEST)
        for options in ({}, {"iterations": 100, "tolerance": 0}, {"textbook": True})
    )
    assert default > textbook + 0.03
    assert long > default - 0.02


def test_a_rare_tag_does_not_capture_a_frequent_word():
    """`the` lists X by accident, and `.` a marked variant of its tag."""
    train = sample_sentences("train.conllu")
    noise = {
        "the": {"DET", "X"},
        ".": {"PUNCT", "PUNCT-odd"},
        "Lucy": {"PROPN", "PROPN-odd"},
        "etc": {"X"},
        "ibid": {"X"},
    }
    shares = {}
    for textbook in (True, False):
        tagged = hmmtag.train_em(RAW, lexicon=lexicon_of(train) | noise, textbook=textbook).tag_sents(words_of(train))
        shares[textbook] = np.mean(
            [tag in ("DET", "PUNCT") for sentence in tagged for word, tag in sentence if word in ("the", ".")]
        )
    assert shares[True] < 0.8 and shares[False] > 0.97


@pytest.mark.parametrize("options", [{}, {"textbook": True}, {"tagged": TEST}], ids=str)
def test_a_listed_word_never_gets_another_tag(options):
    lexicon = {word.lower(): tags for word, tags in lexicon_of(sample_sentences("train.conllu")[::3]).items()}
    lexicon |= {"the": {"VERB"}, "quokka": {"ADV", "NUM"}}
    hmmtag.train_em(RAW, lexicon=lexicon, **options).save("model.json")
    tagger, rng = hmmtag.load("model.json"), random.Random(0)
    words = [*rng.choices(sorted(lexicon), k=300), "THE", "quokka", "Quokka"]
    for word, row in zip(words, tagger.probabilities(words, exact=True), strict=True):
        assert set(row) <= lexicon[word.lower()]


def test_a_lexicon_word_that_the_corpus_lacks_is_known():
    score = hmmtag.train_em(RAW, lexicon=[LEXICON, {"quokka": ["NOUN"]}]).score([["The", "quokka", "."]])
    assert (score.unknown_tokens, score.impossible_sentences) == (0, 0)


@pytest.mark.parametrize("favourite", ["NOUN", "VERB"])
def test_counts_in_a_lexicon_are_used(favourite):
    counts = {"NOUN": 1, "VERB": 1} | {favourite: 500}
    tagger = hmmtag.train_em(RAW, lexicon=[LEXICON, {"zork": counts}])
    assert tagger.tag(["zork"]) == [("zork", favourite)]


def test_corrections_replace_entries_where_a_second_lexicon_adds():
    merged, corrected = (
        hmmtag.train_em(RAW, **options).probabilities(["fish"], exact=True)[0]
        for options in (
            {"lexicon": [LEXICON, {"fish": ["ADJ"]}]},
            {"lexicon": LEXICON, "corrections": {"fish": ["ADJ"]}},
        )
    )
    assert (set(merged), set(corrected)) == ({"ADJ", "NOUN", "VERB"}, {"ADJ"})


@pytest.mark.parametrize("textbook", [False, True])
def test_zeros_in_init_stay_zero(textbook):
    corpus = random_corpus(0)
    tagger = hmmtag.train_em(
        words_of(corpus),
        lexicon={w: list("XYZ") for w in lexicon_of(corpus)},
        init=typed(**FORBIDDING),
        textbook=textbook,
    )
    paths = tagger.nbest(["a", "b", "a"], 100)
    assert paths
    for tags, _ in paths:
        assert tags[0] in FORBIDDING["start"] and all(b in FORBIDDING["transitions"][a] for a, b in pairwise(tags))


def test_default_training_keeps_ties_and_frozen_tables():
    def model(**options):
        return hmmtag.train_em(RAW, lexicon=LEXICON, **options)._model

    tied = model(tie=[["NOUN", "PROPN"], ["PROPN", "PRON"]])
    entries = [int(np.argmax(tied.vocabulary.tags == tied.tag_ids[tag])) for tag in ("NOUN", "PROPN", "PRON")]
    for older in range(tied.width):
        first, *others = (tied.factors.next_tags(older, tied.vocabulary.tags[entry], entry, 0) for entry in entries)
        assert all(other == approx(first) for other in others)
    start = model(iterations=0)
    assert (model(freeze="transitions").transitions == start.transitions).all()
    assert (model(freeze="emissions").emissions == start.emissions).all()


def test_raw_text_helps_a_few_tagged_sentences():
    train = sample_sentences("train.conllu")
    few = train[::12]
    assert hmmtag.train_em(RAW, tagged=few).accuracy(train) > hmmtag.train_supervised(few).accuracy(train) + 0.005


def test_partly_tagged_text_counts_only_what_is_known():
    tagged = [[("a", "X"), ("b", None), ("c", "Y"), ("a", "X")]]
    model = hmmtag.train_em(
        [["c"]], tagged=tagged, lexicon={"a": "X", "b": "X", "c": "Y"}, textbook=True, iterations=1
    )._model
    assert model.transitions.tolist() == [[0, 0, 1], [0.5, 0, 0.5], [0.5, 0.5, 0]]


def test_adapting_a_model_learns_new_words_and_keeps_old_ones(sample_tagger):
    adapted, log = logged(TEST, init=sample_tagger)
    assert log[0]["log_likelihood"] == approx(sample_tagger.score(TEST).log_likelihood)
    assert adapted.score(TEST).unknown_tokens == 0
    assert adapted.accuracy(SAMPLES / "train.conllu") > 0.99
    assert adapted.accuracy(TEST) > sample_tagger.accuracy(TEST) - 0.01


@pytest.mark.parametrize("options", [{"iterations": 0}, {"dev": TEST}, {"freeze": "emissions"}], ids=str)
def test_a_lexicon_binds_the_model_that_is_adapted(sample_tagger, options):
    assert hmmtag.train_em(RAW, init=sample_tagger, lexicon={"the": ["NOUN"]}, **options).tag(["the"]) == [
        ("the", "NOUN")
    ]


def test_adapting_keeps_what_partly_tagged_text_taught():
    init = hmmtag.train_supervised([[("x", None), ("dog", "N"), ("y", None)]] * 20 + [[("runs", "V")]] * 3)
    assert hmmtag.train_em([["runs"]], init=init).tag(["dog"]) == [("dog", "N")]


def test_an_unfinished_induced_model_can_be_adapted():
    init = hmmtag.train_em(RAW, states=4, iterations=0)
    assert hmmtag.train_em(TEST, init=init).score(TEST).many_to_one >= init.score(TEST).many_to_one - 0.05


def test_what_is_frozen_comes_from_init_and_not_from_tagged_text():
    init = hmmtag.load(SAMPLES / "ice-cream.json")
    tagger = hmmtag.train_em([list("233211")], init=init, tagged=[[("1", "C"), ("3", "H")]], freeze="transitions")
    assert (tagger._model.transitions == init._model.transitions).all()


@pytest.mark.parametrize("structure", [{"arc_emissions": True}, {"order": 2}], ids=str)
def test_textbook_training_goes_on_from_its_own_model(structure):
    options = {"textbook": True, "tolerance": 0}
    halfway = hmmtag.train_em(RAW, lexicon=LEXICON, iterations=3, **options, **structure)
    _, whole = logged(RAW, lexicon=LEXICON, iterations=5, **options, **structure)
    _, rest = logged(RAW, init=halfway, iterations=2, **options)
    assert [line["log_likelihood"] for line in rest] == approx([line["log_likelihood"] for line in whole[3:]])


def test_compound_tags_stay_tied():
    lexicon = {"a": ["N|sg"], "b": ["V|sg"], "c": ["N|pl"], "d": ["V|pl"]}
    rows = hmmtag.train_em(
        [list("abcab")] * 20 + [list("da")], lexicon=lexicon, tie=[["N|sg", "N|pl"]]
    )._model.transitions
    assert rows[0] == approx(rows[1])


def test_dev_keeps_the_best_model_the_first_included():
    train = SAMPLES / "train.conllu"
    tagger, log = logged(
        RAW, init=hmmtag.train_supervised(train, textbook=True), textbook=True, dev=train, iterations=15
    )
    accuracies = [line["dev_accuracy"] for line in log]
    assert accuracies[0] == max(accuracies) > accuracies[-1]
    assert tagger.accuracy(train) == accuracies[0]


def test_induction_finds_planted_classes():
    rng = random.Random(0)
    corpus = [
        [(f"{rng.choice('bcdfg')}{rng.randrange(3)}{'aeio'[at % 4]}", str(at % 4)) for at in range(rng.randint(3, 9))]
        for _ in range(200)
    ]
    score = hmmtag.train_em(words_of(corpus), states=4, restarts=3).score(corpus)
    assert (score.many_to_one, score.one_to_one, score.v_measure) == approx((1, 1, 1))


def test_restarts_keep_the_best_run_and_seeds_differ():
    options = {"states": 3, "textbook": True, "iterations": 5}
    tagger, log = logged(RAW, restarts=4, **options)
    finals = [line["log_likelihood"] for line in log if line["iteration"] == 5]
    assert len(set(finals)) == 4
    assert tagger.score(RAW).log_likelihood == approx(max(finals))
    assert logged(RAW, seed=1, **options)[1][-1]["log_likelihood"] not in finals


def test_an_impossible_sentence_is_named_and_skipped(caplog):
    init = typed(**random_tables(0, zeros=0))
    _, with_it = logged([["a", "b"], ["a", "never"], ["c"]], init=init, textbook=True, iterations=2, tolerance=0)
    _, without = logged([["a", "b"], ["c"]], init=init, textbook=True, iterations=2, tolerance=0)
    assert "sentences:2" in caplog.text and "1 sentence" in caplog.text
    assert [line["log_likelihood"] for line in with_it] == approx([line["log_likelihood"] for line in without])
    with pytest.raises(hmmtag.HmmtagError, match="cannot produce"):
        hmmtag.train_em([["never"]], init=init, textbook=True)


def test_a_tag_that_never_occurs_keeps_its_rows():
    lexicon = {"a": ["X"], "b": ["Y"], "c": ["Y"]}
    model = hmmtag.train_em([["a", "a"]], lexicon=lexicon, textbook=True, end_state=False, iterations=3)._model
    assert model.transitions[1].tolist() == [0.5, 0.5, 0]
    assert model.emissions.tolist() == [1, 0.5, 0.5]


def test_tags_that_the_lexicon_cannot_tell_apart_get_a_warning(caplog):
    hmmtag.train_em([["a", "b"]], lexicon={"a": ["X", "Y"], "b": ["X", "Y", "Z"]})
    assert "cannot tell apart X and Y" in caplog.text


@pytest.mark.parametrize(
    "options", [{"lexicon": LEXICON}, {"states": 4, "restarts": 2}, MODES["textbook, rich"]], ids=str
)
def test_threads_and_spilling_never_change_the_bytes(options, monkeypatch, tmp_path):
    raw = words_of(sample_sentences("train.conllu")) * 80
    assert corpus_module.Corpus(hmmtag.common.sentences.batches_of(raw, "raw"), False).shard_count > 2
    hmmtag.train_em(raw, threads=1, iterations=3, **options).save("one.json")
    monkeypatch.setattr(corpus_module, "SPILL_BYTES", 1000)
    monkeypatch.setattr(hmmtag.common.sentences, "_BATCH_TOKENS", 7000)
    hmmtag.train_em(raw, threads=3, iterations=3, **options).save("three.json")
    assert (tmp_path / "one.json").read_bytes() == (tmp_path / "three.json").read_bytes()


@pytest.mark.parametrize(
    "options",
    [{}, {"states": 0}, {"states": 5000}, {"states": 2, "lexicon": LEXICON}, {"lexicon": LEXICON, "restarts": 2},
     {"states": 2, "tolerance": math.nan}, {"states": 2, "tie": [["S1"]]}, {"states": 2, "tie": [["S1", "S9"]]}],
    ids=str,
)  # fmt: skip
def test_options_that_make_no_sense_are_refused(options):
    with pytest.raises(hmmtag.HmmtagError, match="--"):
        hmmtag.train_em(RAW, **options)
