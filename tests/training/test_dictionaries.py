"""Training from a list that lacks punctuation, numbers and names, has rare senses, and is far larger than the text."""

import json
import random
from pathlib import Path

import pytest
from helpers import SAMPLES, attempt, refusal, run, write

import hmmtag
from hmmtag.model.words.guesser.word_table import WordTable

RAW = [line.split() for line in ["the dog saw Rex , and 12 dogs saw the cat .", "The cat saw 3 dogs and Tom ."] * 10]
LIST = {"the": "D", "dog": "N", "dogs": "N", "cat": "N", "saw": "V", "and": "C"}
LETTERS = "abcdefghijklmnopqrstuvwxyz"
ABSENT = {
    f"q{a}{b}{c}": "NV"[n % 2]
    for n, (a, b, c) in enumerate((a, b, c) for a in LETTERS for b in LETTERS for c in LETTERS)
}


def tags(tagger, text):
    return " ".join(tag for _, tag in tagger.tag(text.split()))


@pytest.mark.parametrize(
    ("entries", "options", "wanted"),
    [
        ({}, {}, "D N V PROPN C NUM N PUNCT"),
        ({}, {"punctuation_tag": "Z", "number_tag": "D", "name_tag": "E"}, "D N V E C D N Z"),
        ({".": "stop", "3": "Q", "Tom": "E", "Rex": "E"}, {"name_tag": "E"}, "D N V E C Q N stop"),
        ({"seven": "Numeral", "Paris": "Proper noun"}, {}, "D N V Proper noun C Numeral N PUNCT"),
    ],
)
def test_classes_serve_tokens_that_training_never_met(entries, options, wanted):
    hmmtag.train_em(RAW, lexicon=LIST | entries, **options).save("model.json")
    assert tags(hmmtag.load("model.json"), "The dog saw Odile and ٤٢ dogs ‽") == wanted


def test_a_list_shows_its_own_tag_for_names():
    raw = [*RAW, *(["the", "cat", "saw", name] for name in ("Ann", "Bo", "Cy"))]
    assert tags(hmmtag.train_em(raw, lexicon=LIST | dict.fromkeys(["Ann", "Bo", "Cy"], "E")), "dogs saw Rex") == "N V E"


@pytest.mark.parametrize(
    "options",
    [{"textbook": True}, {"punctuation_tag": "none", "number_tag": "none", "name_tag": "none"}],
    ids=["textbook", "none"],
)
def test_nothing_is_added_if_that_is_not_wanted(options):
    assert hmmtag.train_em(RAW, lexicon=LIST, **options).tags == ("C", "D", "N", "V")


def test_nothing_is_added_to_spans_or_characters():
    assert hmmtag.train_em(RAW, lexicon={"the": "B-NP", "dog": "I-NP", "saw": "O"}).tags == ("B-NP", "I-NP", "O")
    letters = hmmtag.CorpusFile(write("in.txt", "ta-Ta 1at\n"), format="chars")
    assert hmmtag.train_em(letters, lexicon={"t": "C", "a": "V"}).tags == ("C", "V")
    assert "--textbook" in refusal("train-em", "in.txt", "--states", 2, "--name-tag", "E", status=2)


def test_a_script_without_case_gets_no_names():
    tagger = hmmtag.train_em([["राम", "घर", "गया", "।"], ["१२", "घर", "।"]], lexicon={"घर": "N", "गया": "V"})
    assert tagger.tags == ("N", "NUM", "PUNCT", "V")
    assert tags(tagger, "७ घर ॥") == "NUM N PUNCT"


def test_a_german_capital_may_be_a_noun():
    nouns, names = ["Hund", "Baum", "Mann", "Tisch", "Wagen", "Garten"], ["Anna", "Otto", "Karl"]
    rng = random.Random(0)
    raw = [["dort", "sieht", rng.choice(names), "den", rng.choice(nouns), "."] for _ in range(80)]
    lexicon = {"dort": "ADV", "sieht": "V", "den": "D"} | dict.fromkeys(nouns[:4], "N")
    assert tags(hmmtag.train_em(raw, lexicon=lexicon), "dort sieht Otto den Wagen .") == "ADV V PROPN D N PUNCT"


def test_a_capital_that_opens_a_sentence_says_nothing():
    both_cases = {form: "N" for word in list(ABSENT)[:40] for form in (word, word.title())}
    raw = [*RAW, ["the", "cat", "saw", "Dog", "."], ["dogs", "saw", "Dog", "."]]
    tagger = hmmtag.train_em(raw, lexicon=LIST | both_cases)
    assert [set(row) for row in tagger.probabilities(["The", "cat", "saw", "Dog"], exact=True)] == [
        {"D"},
        {"N"},
        {"V"},
        {"N", "PROPN"},
    ]
    for sentence, place in ((["And", "cat"], 0), (["dog", ":", "And"], 2)):
        assert set(tagger.probabilities(sentence, exact=True)[place]) == {"C"}
    assert len(tagger.probabilities(["dog", "And"], exact=True)[1]) > 1


def test_a_large_list_stays_out_of_the_vocabulary_and_still_binds():
    hmmtag.train_em(RAW, lexicon=LIST | ABSENT).save("model.json")
    assert len(json.loads(Path("model.json").read_text())["vocabulary"]["words"]) < len(ABSENT) / 3
    words = random.Random(0).sample(sorted(ABSENT), 500)
    for tagger in (hmmtag.load("model.json"), hmmtag.train_em([["the", *words[:9]]], init="model.json")):
        assert dict(tagger.tag(words)) == {word: ABSENT[word] for word in words}
        assert tagger.tag([words[-1].upper()])[0][1] == ABSENT[words[-1]]
        assert tagger.score([words]).unknown_tokens == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_word_table_is_a_dict(seed):
    rng = random.Random(seed)
    words = ["".join(rng.choices("ab\né😀\uffff", k=rng.randint(1, 6))) for _ in range(1500)]
    values = {word: rng.randrange(9) for word in words[:900]}
    table = WordTable.of(values)
    assert list(map(table.get, words)) == [values.get(word, -1) for word in words]
    assert dict(table.items()) == values


def planted(seed):
    """A language of four classes, and a dictionary that gives each function word the two open tags as well."""
    rng = random.Random(seed)
    sizes = {"D": 4, "P": 6, "N": 150, "V": 60}
    words = {tag: ["".join(rng.choices(LETTERS, k=6)) for _ in range(size)] for tag, size in sizes.items()}
    shapes = ["DNV", "DNVDN", "DNVPDN", "DNPDNVN", "NVPN"]
    gold = [[(rng.choice(words[tag]), tag) for tag in rng.choice(shapes)] for _ in range(1500)]
    lexicon = {word: {tag} for tag in sizes for word in words[tag]}
    return gold, lexicon | {word: {tag, "N", "V"} for tag in "DP" for word in words[tag][1:]}


@pytest.mark.parametrize("seed", range(3))
def test_the_prior_alone_sees_through_rare_senses(seed):
    gold, lexicon = planted(seed)
    model = hmmtag.train_em([[word for word, _ in s] for s in gold], lexicon=lexicon, iterations=0)._model
    best = dict(zip(model.vocabulary.words, model.entry_masses().best_tags(), strict=True))
    assert all(model.tags[best[word]] == tag for sentence in gold for word, tag in sentence)


def test_prose_is_tokenised_in_training_and_afterwards():
    messages = attempt("train-em", SAMPLES / "prose.txt", "--lexicon", SAMPLES / "word-list.csv").stderr
    assert "running prose" in messages and "as PUNCT" in messages
    assert run("tag", stdin="We fish, and Ola reads.\n").split()[2::3] == [",/PUNCT", "reads/VERB"]
    assert run("tag", stdin="we fish\nthe cat's milk\n").count("/") == 6
    assert run("tag", stdin="We fish,swim , too .\n").count("/") == 5
    assert run("tag", "--no-tokenize", stdin="We fish, too.\n").count("/") == 3
    assert json.loads(run("score", "--json", stdin="We fish, too.\n"))["tokens"] == 5
    assert json.loads(run("explain", "--json", "We fish."))["words"] == ["We", "fish", "."]


@pytest.mark.parametrize(("name", "options"), [("raw.txt", []), ("prose.txt", ["--no-tokenize"])])
def test_tokenised_text_is_left_alone(name, options):
    run("train-em", SAMPLES / name, "--lexicon", SAMPLES / "word-list.csv", *options)
    assert json.loads(Path("model.json").read_text())["training"]["inputs"]["corpus"]["tokens"] == len(
        (SAMPLES / name).read_text().split()
    )
    assert run("tag", stdin="We don't\n").count("/") == 2


def test_the_text_shows_which_dotted_entries_are_abbreviations():
    text = "Dr. Hale saw a man. The man saw Dr. Roe, and a man saw Dr. Hale.\n" * 3
    lexicon = dict.fromkeys(["saw", "a", "man", "man.", "the", "and"], "X")
    hmmtag.train_em(write("in.txt", text), lexicon=lexicon).save("model.json")
    assert [len(line.split()) for line in run("tag", stdin="Dr. Roe saw a man. A man saw.\n").splitlines()] == [6, 4]
