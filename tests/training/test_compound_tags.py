"""Tags as categories with features: in EM, in CoNLL-U's columns, and in scores."""

import json
import random
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import conllu
import numpy as np
import pytest
from helpers import attempt, refusal, run, trained, words_of, write
from pytest import approx

import hmmtag
from hmmtag.common.compound_tags import CompoundTag, are_compound
from hmmtag.model.sparse import TagLists
from hmmtag.training.words.estimate.feature_pairs import FeaturePairs
from hmmtag.training.words.prior.coarse_to_fine import CategoryShares, _Choices

CASES, NUMBERS, GENDERS = ("Nom", "Acc", "Gen", "Voc"), ("Sg", "Pl"), ("M", "F", "N")
# A noun's form shows its case only in the singular, and a vocative, which never occurs, looks like a nominative.
NOUN_ENDINGS = {"Sg": {"Nom": "us", "Acc": "um", "Gen": "i", "Voc": "us"}, "Pl": dict.fromkeys(CASES, "es")}
ADJECTIVE_ENDINGS = {"Nom": "a", "Acc": "am", "Gen": "ae", "Voc": "e"}


@pytest.mark.parametrize("tag", ["N|Sg|Acc", "<N><Sg><Acc>", "N;Sg;Acc", "N Sg Acc", "N+Sg+Acc"])
def test_a_compound_tag_is_read_however_it_is_written(tag):
    assert CompoundTag.of(tag) == ("N", ("Sg", "Acc"))


def test_odd_tags_are_categories_and_small_tagsets_are_not_compound():
    assert [CompoundTag.of(tag).category for tag in ("+", "|", "ADV|_", "<pr>+<det><m>")] == ["+", "|", "ADV", "pr+det"]
    assert not are_compound([f"N|{number}" for number in range(30)]) and not are_compound(list(map(str, range(99))))


def language(spell):
    """A lexicon and sentences, in which an adjective agrees with its noun."""
    chance, lexicon, sentences = random.Random(0), {"et": [spell("cnj")], "vidit": [spell("v")]}, []

    def forms(stem, gender, number, case):
        noun = f"n{stem}{gender.lower()}{NOUN_ENDINGS[number][case]}", spell("n", gender, number, case)
        return (
            f"{stem}{gender.lower()}{number.lower()}{ADJECTIVE_ENDINGS[case]}",
            spell("adj", gender, number, case),
        ), noun

    stems = [first + second for first in ("ba", "do", "ki", "mu") for second in "lmrt"]
    for word, tag in (
        pair for s in stems for g in GENDERS for n in NUMBERS for c in CASES for pair in forms(s, g, n, c)
    ):
        lexicon.setdefault(word, []).append(tag)
    for _ in range(600):
        one, other = (forms(*map(chance.choice, (stems, GENDERS, NUMBERS, CASES[:3]))) for _ in range(2))
        sentences.append([*one, ("vidit", spell("v")), ("et", spell("cnj")), *other])
    return lexicon, sentences


@pytest.mark.parametrize("spell", [lambda *parts: "|".join(parts), lambda *parts: "<" + "><".join(parts) + ">"])
def test_em_finds_agreement_and_never_uses_a_feature_that_no_word_needs(spell):
    lexicon, sentences = language(spell)
    inputs = {"corpus": words_of(sentences), "lexicon": lexicon}
    tagger = trained(**inputs)
    assert tagger.accuracy(sentences) > 0.99 > 0.95 > trained({"categories": 0.0}, **inputs).accuracy(sentences)

    tagger.save("model.json")
    facts = json.loads(run("inspect", "--json"))["by_category"]
    assert {name: found["tags"] for name, found in facts.items()} == {"n": 24, "adj": 24, "v": 1, "cnj": 1}
    assert "adj      ->  n " in run("inspect")


def test_a_little_tagged_text_does_not_undo_what_the_categories_teach():
    lexicon, sentences = language(lambda *parts: "|".join(parts))
    inputs = {"corpus": words_of(sentences), "lexicon": lexicon}
    alone = hmmtag.train_em(**inputs).accuracy(sentences)
    assert hmmtag.train_em(**inputs, tagged=sentences[:2]).accuracy(sentences) > alone - 0.02


def test_a_category_is_doubted_if_a_word_has_only_its_rare_forms():
    tags, shares_of_category = ["n|Nom", "n|Voc", "v|Ind"], np.array([31 / 32, 1 / 32, 1.0])
    candidates = TagLists(np.array([0, 3, 5]), np.array([0, 1, 2, 1, 2]), np.ones(5))
    even = CategoryShares(names=["n", "v"], shares=TagLists(np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.ones(4)))
    inputs = SimpleNamespace(counts=0, vocabulary=SimpleNamespace(tags=tags, is_listed=np.ones(2, bool)))
    # The second word can only be a noun as a vocative, and (1/32) ** 0.4 is a quarter.
    assert _Choices(inputs, candidates, even).of_typical_category(shares_of_category) == approx(
        [0.5, 0.5, 0.5, 0.2, 0.8]
    )


def test_features_only_share_out_what_goes_between_categories():
    tags = [f"{category}|{case}|{number}" for category in "AB" for case in CASES for number in NUMBERS]
    categories = np.repeat([0, 1], 8)
    counts = np.zeros((17, 17))
    counts[:8, 8:16], counts[8:16, 16], counts[16, :8] = 100 * np.eye(8), 100, 100
    counts[7, 15] = 0  # this pair was never seen, but its features were, together
    row = FeaturePairs(tags, categories).transitions(counts)[7]
    assert row[8:16].sum() == approx(1, abs=0.01)
    row = FeaturePairs(tags, categories).transitions(counts + np.eye(17)[16][:, None] * np.eye(17)[15] * 100)[7]
    assert row.argmax() == 15


ROWS = [
    [
        ("Dogs", "NOUN", "NN|PL", "Case=Nom|Number=Plur"),
        ("bark", "VERB", "100%", "Number=Plur"),
        ("now", "ADV", "_", "_"),
    ],
    [("Cats", "NOUN", "NN|PL", "Case=Nom|Number=Plur"), ("see", "VERB", "V", "_"), ("mice", "NOUN", "N", "Case=Acc")],
]


def treebank(rows=ROWS, name="in.conllu"):
    lines = (
        "".join(f"{n}\t{w}\t_\t" + "\t".join(tags) + "\t_" * 4 + "\n" for n, (w, *tags) in enumerate(s, 1))
        for s in rows
    )
    return write(name, "\n".join(lines) + "\n")


def columns_in(text):
    return [
        [tuple(line.split("\t")[at] for at in (1, 3, 4, 5)) for line in block.split("\n") if line[0] != "#"]
        for block in text.strip().split("\n\n")
    ]


@pytest.mark.parametrize(
    ("name", "filled"), [("all", "111"), ("feats+upos+xpos", "111"), ("upos+xpos", "110"), ("xpos+feats", "011")]
)
def test_one_model_fills_its_columns(name, filled):
    rows = [[(*row[:2], row[2].replace("_", "R") if name[0] == "x" else row[2], row[3]) for row in s] for s in ROWS]
    run("train-supervised", treebank(rows * 3), "--tag-column", name)
    wanted = [
        [(w, *(tag if flag == "1" else "_" for tag, flag in zip(tags, filled, strict=True))) for w, *tags in s]
        for s in rows
    ]
    bare = treebank([[(row[0], "_", "_", "_") for row in sentence] for sentence in rows], "bare.conllu")
    assert columns_in(run("tag", bare)) == wanted
    written = run("tag", "--output-format", "conllu", stdin="Dogs bark now\nCats see mice\n")
    assert columns_in(written) == wanted and len(conllu.parse(written)) == 2


def test_scores_by_column_and_by_feature():
    assert "give --tag-column all" in attempt("train-supervised", treebank(ROWS * 3)).stderr
    assert "--tag-column all" not in attempt("train-supervised", "in.conllu", "--tag-column", "all").stderr
    gold = treebank(
        [[("Dogs", "NOUN", "N", "Case=Acc|Number=Plur"), ROWS[0][1], ("now", "ADP", "_", "Case=Acc")], *ROWS * 3]
    )
    score = json.loads(run("score", gold, "--json"))
    assert score["columns"] == approx({"upos": 20 / 21, "xpos": 20 / 21, "feats": 19 / 21})
    assert score["features"] == approx({"Case": 9 / 11, "Number": 1})
    assert json.loads(run("score", gold, "--json", "--tag-column", "upos"))["accuracy"] == approx(20 / 21)
    assert columns_in(run("tag", gold, "--tag-column", "upos"))[0][2] == ("now", "ADV", "_", "Case=Acc")


def test_people_read_a_tag_without_features_as_its_category():
    run("train-supervised", treebank(), "--tag-column", "upos+feats")
    assert "ADV|_" in hmmtag.load("model.json").tags
    for shown in (run("score", "in.conllu"), run("inspect"), run("explain", "now")):
        assert "ADV" in shown and "|_" not in shown


def test_a_treebanks_folder_gives_the_split_that_is_wanted():
    Path("UD").mkdir()
    write("UD/README.md", "# Summary\n"), write("UD/stats.xml", "<treebank/>\n")
    treebank(ROWS * 2, "UD/x-ud-train-a.conllu"), treebank(ROWS, "UD/x-ud-train-b.conllu")
    said = attempt("train-supervised", "UD").stderr
    assert "only its train split" in said and "6 sentences" in said
    assert "without a test split" in refusal("score", "UD")
    treebank(ROWS[:1], "UD/x-ud-test.conllu")
    assert json.loads(run("score", "UD", "--json"))["sentences"] == 1


def test_the_word_column_is_remembered_where_it_fits():
    run("train-supervised", write("in.tsv", "dogs\tN\tB\nbark\tV\tO\n\n" * 9), "--word-column", 2, "--tag-column", 3)
    assert json.loads(run("score", "in.tsv", "--json"))["unknown_tokens"] == 0
    assert run("tag", stdin="cats\tN\nrun\tV\n\n") == "cats\tN\tB\nrun\tV\tO\n\n"
    assert run("tag", stdin="N\tx\nV\ty\n\n") == "N\tx\tB\nV\ty\tO\n\n"


def test_sentences_end_after_a_semicolon_if_the_treebanks_do():
    def sentence(mark):
        rows = [("et", "_"), ("venit", "SpaceAfter=No"), (",", "_"), ("vidit", "SpaceAfter=No"), (mark, "_")]
        return (
            "".join(f"{n}\t{word}\t_\tX" + "\t_" * 5 + f"\t{misc}\n" for n, (word, misc) in enumerate(rows, 1)) + "\n"
        )

    run("train-supervised", write("in.conllu", (sentence(";") + sentence(".")) * 150))
    assert list(map(len, hmmtag.load("model.json").annotate("et venit, vidit; et venit, vidit."))) == [5, 5]


@pytest.fixture
def guesser():
    """Of 40 tags of nouns, 4 of verbs and an adverb's, which the endings tell apart only in part."""
    rng = random.Random(0)
    nouns = [f"N|Case={case}|Number={number}" for case in "ABCDEFGHIJKLMNOPQRST" for number in ("Sing", "Plur")]
    tags = nouns * 2 + [f"V|Tense={tense}" for tense in "ABCD"] * 20 + ["ADV"] * 20
    endings = {"N": ["ox", "ox", "im"], "V": ["ox", "ey"], "A": ["ly", "ey"]}
    words = ["".join(rng.choices("bdklmnaeiu", k=5)) + rng.choice(endings[tag[0]]) for tag in tags]
    return hmmtag.train_supervised([[pair] for pair in zip(words, tags, strict=True)])._model.guesser


NEW_WORDS = ["bakox", "lumey", "dinim", "nelly", "zzz"]


def test_a_categorys_probability_is_a_geometric_mean_of_two_guessers(guesser):
    def full(one, tag_count):
        every_tag = TagLists.full(np.ones((len(NEW_WORDS), tag_count)))
        return one.guess(NEW_WORDS, every_tag, np.ones(len(NEW_WORDS), bool)).values.reshape(-1, tag_count)

    members = np.eye(3)[guesser.category_of]
    of_tags = full(replace(guesser, category_guesser=None, category_of=None), 45)
    means = (of_tags @ members) ** 0.3 * full(guesser.category_guesser, 3) ** 0.7
    within = of_tags / (of_tags @ members @ members.T)
    assert full(guesser, 45) == approx(within * (means / means.sum(1, keepdims=True) @ members.T), rel=1e-3)


def test_a_likely_category_has_a_candidate_though_its_tags_share_its_probability(guesser):
    candidates = replace(guesser, most_candidates=1).guess(["bakox"])
    assert len(set(guesser.category_of[candidates.tags])) > 1
