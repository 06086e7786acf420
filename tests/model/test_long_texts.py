"""What makes a long text fast changes none of its answers."""

import math
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from helpers import random_corpus, run, sample_sentences, words_of, write
from oracle import Oracle
from pytest import approx

import hmmtag
from hmmtag.common.sentences import batches_of
from hmmtag.model.inference import Inference
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.candidates import memory
from hmmtag.model.words.candidates.lookup import find_candidates, split_by_position


def inference(model, sentences, lexicon=None):
    return Inference(model, next(batches_of(sentences, "test")), lexicon)


def unfolded(model):
    """The model after enough text to make it multiply its tables out."""
    for _ in range(5):
        inference(model, [model.vocabulary.words[:1] * 10] * 1000).decode()
    return model


def best_paths(asked):
    scores, tags = asked.lattice.viterbi(asked.sentences.tokens, asked.sentences.offsets)
    return scores.tolist(), asked.sentences.by_sentence([asked.model.tags[tag] for tag in tags])


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_unfolded_tables_give_the_path_of_brute_force(seed, raw):
    tagged, rng = random_corpus(seed, sentences=10 + 20 * seed), random.Random(seed)
    tagger = hmmtag.train_em(words_of(random_corpus(9)), tagged=tagged) if raw else hmmtag.train_supervised(tagged)
    model, oracle = unfolded(tagger._model), Oracle(tagger._model)
    assert model.factors.is_unfolded
    sentences = words_of(tagged[1:10]) + [rng.choices(model.vocabulary.words, k=rng.randint(1, 5)) for _ in range(15)]
    for words, score, tags in zip(sentences, *best_paths(inference(model, sentences)), strict=True):
        assert (tags, math.exp(score)) == (oracle.ranked(words)[0][0], approx(oracle.ranked(words)[0][1], rel=1e-9))


def test_unfolded_tables_break_ties_by_the_order_of_the_tags():
    twins = [[("a", first), ("b", second)] for first in "XY" for second in "XY"] * 3
    model = unfolded(hmmtag.train_supervised(twins, lexicon={"a": ["X", "Y"], "b": ["X", "Y"]})._model)
    even = replace(model, emissions=np.full(len(model.emissions), 0.01))
    assert unfolded(even).factors.is_unfolded
    assert best_paths(inference(even, [["a", "b"]]))[1] == [["X", "X"]]


@pytest.mark.parametrize("entries", [None, {"the": {"PRON": 0}, "to": {"PART": 0}, "quokkas": {"NOUN": 0, "ADJ": 0}}])
def test_unfolded_tables_agree_with_the_sparse_ones_on_new_and_changed_words(sample_tagger, entries):
    sentences = [[], *words_of(sample_sentences("test.conllu")), ["The", "quokkas", "ran"] * 700, []]
    lexicon, model = entries and Lexicon([entries]), unfolded(replace(sample_tagger._model))
    assert model.factors.is_unfolded
    asked = inference(model, sentences, lexicon)
    scores, paths = best_paths(asked)
    ranked = [found[0] for found in asked.best_paths(1)]
    assert paths == [tags for tags, _ in ranked]
    singly = [model.tag_sentence(words, lexicon, model.tags) for words in sentences]
    assert sum(map(bool, singly)) > len(sentences) / 2
    assert all([tag for _, tag in own] == tags for own, tags in zip(singly, paths, strict=True) if own)
    assert scores + asked.log_scales == approx([score for _, score in ranked], rel=1e-12)


def test_unsmoothed_neighbour_tables_are_not_unfolded():
    """They have zeros, which unfolding would divide by."""
    corpus = random_corpus(0)
    model = hmmtag.train_supervised(corpus)._model
    model = unfolded(replace(model, next_tag_counts=model.next_tag_counts._replace(strength=0)))
    assert not model.factors.is_unfolded
    assert best_paths(inference(model, words_of(corpus[1:2])))[1] == [Oracle(model).ranked(words_of(corpus)[1])[0][0]]


@pytest.mark.parametrize("room", [1500, 100_000])
@pytest.mark.parametrize("entries", [None, {"the": {"PRON": 0}, "Zza7": {"ADJ": 0}}])
def test_words_met_in_earlier_batches_keep_their_candidates(monkeypatch, room, entries):
    """With a reserve, openers and respelled words, from several threads."""
    monkeypatch.setattr(memory, "REMEMBERED_WORDS", room)
    train, rng = sample_sentences("train.conllu"), random.Random(0)
    listed = {word: {tag} for sentence in train for word, tag in sentence if word.isalpha()}
    listed |= {f"zz{number:x}": {"NOUN", "VERB"} for number in range(6000)}
    model, lexicon = hmmtag.train_em(words_of(train), lexicon=listed)._model, entries and Lexicon([entries])
    pool = [*model.vocabulary.words[:500], *(f"{start}{n:x}" for start in ("zz", "Zz", "d’") for n in range(900))]
    batches = [[rng.choices([*pool, *["the", ":", "Zza7"] * 99], k=5) for _ in range(600)] for _ in range(8)]

    def check(sentences):
        told, opening = split_by_position(model, next(batches_of(sentences, "test")), lexicon)
        found, fresh = (
            inference(model, sentences, lexicon).emissions,
            find_candidates(model, told.words, lexicon, opening),
        )
        for part in ("lists", "entries", "known", "words", "origins", "spelled"):
            np.testing.assert_equal(getattr(found, part), getattr(fresh, part))

    for words in batches[0]:  # single sentences fill the same memory
        model.tag_sentence(words, lexicon, model.tags)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(check, batches))
    assert len(model._memories[lexicon]._ids) > len(model._memories[lexicon]._settled)


def test_a_long_file_comes_back_whole_from_chunks_of_any_size(sample_tagger):
    sentences = words_of(sample_sentences("test.conllu"))
    once = "".join("".join(f"{word}\n" for word in words) + "\n" for words in sentences)
    tagged = "".join("".join(f"{w}\t{t}\n" for w, t in sample_tagger.tag(words)) + "\n" for words in sentences)
    times = 3_000_000 // len(once)
    sample_tagger.save("model.json")
    output = run("tag", write("long.txt", once * times), "--threads", 2)
    # Compared piece by piece, since a diff of megabytes would never finish.
    assert Counter(output[start : start + len(tagged)] for start in range(0, len(output), len(tagged))) == {
        tagged: times
    }


def test_an_interrupt_while_words_are_remembered_spoils_no_later_answer(monkeypatch):
    tagger, rng = hmmtag.train_supervised(sample_sentences("train.conllu")), random.Random(0)
    first, second = (
        [
            [rng.choice(["the", "", "un"]) + f"{n:x}" + rng.choice(["s", "ed", "ly"]) for n in range(at, at + 5)]
            for at in starts
        ]
        for starts in (range(0, 1500, 5), range(1500, 3000, 5))
    )
    add = memory.WordMemory._add

    def interrupted(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(memory.WordMemory, "_add", interrupted)
        tagger.tag_sents(first, threads=1)
    assert tagger.tag_sents(second, threads=1) == list(map(tagger.tag, second))


def test_a_late_extra_cell_moves_the_tag_of_its_own_row_only(sample_tagger):
    sample_tagger.save("model.json")
    rows = "the\tDET\ndog\n\n" * 20_000 + "it\tPRON\ta note\n\n"
    assert Counter(line.count("\t") for line in run("tag", write("rows.tsv", rows)).splitlines() if line) == {
        2: 40_000,
        3: 1,
    }
