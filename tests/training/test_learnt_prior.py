"""The prior that is learnt across languages, and the categories by which it serves any tagset."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, refusal, run, trained, write

import hmmtag
from hmmtag.common.categories import categories_by_name
from hmmtag.model.network import FEATURE_UNIT, WEIGHT_UNIT, Network

SAMPLE = {"corpus": SAMPLES / "prose.txt", "lexicon": SAMPLES / "headwords.csv"}
USUAL_NAMES = {
    "noun": ["NOUN", "n", "subst.", "Noun", "<n><f><sg>", "N;ACC;SG", "NNS", "n. pr.", "сущ."],
    "name": ["PROPN", "nprop", "Proper noun", "np", "NNP"],
    "verb": ["VERB|Tense=Past", "Transitive verb", "vblex", "v.tr.", "VBZ", "Verbo"],
    "pronoun": ["pro", "prn", "Personal pronoun"],
    "adposition": ["prep.", "Präposition", "pr", "postposition"],
    "conjunction": ["coordconn", "SCONJ", "cnjsub"],
    "adverb": ["adv.", "Adverbe"],
    None: ["T7", "xyz", "ideophone"],
}


@pytest.mark.parametrize("category", USUAL_NAMES)
def test_a_tag_is_understood_by_its_usual_names(category):
    found = [found and found.value for found in categories_by_name(USUAL_NAMES[category])]
    assert found == [category] * len(found)


def test_single_letters_are_not_guessed_at_in_a_code_of_letters():
    assert categories_by_name(["V", "v", "N", "noun"])[:3] == [None] * 3


@pytest.mark.parametrize("seed", range(3))
def test_the_network_computes_its_formula(seed):
    chance = np.random.default_rng(seed)
    hidden, outputs = chance.integers(-300, 300, (3, 5)), chance.integers(-300, 300, (8, 4))
    network = Network.from_record(Network(["a", "b", "c"], hidden, outputs).record(), 4)
    features, output = chance.integers(-100, 100, 3) / FEATURE_UNIT, int(chance.integers(4))
    units = [max(0, sum(features[i] * hidden[i, unit] / WEIGHT_UNIT for i in range(3))) for unit in range(5)]
    wanted = sum(value * outputs[at, output] / WEIGHT_UNIT for at, value in enumerate([*features, *units]))
    assert network.apply(features[None])[0, output] == pytest.approx(wanted, abs=0.05)


def english_without(words):
    """The sample dictionary, less some words."""
    rows = (SAMPLES / "headwords.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    return write("holes.csv", "".join(row for row in rows if row.split(",")[0] not in words))


def test_forms_of_be_and_have_that_the_list_lacks_are_found_to_be_verbs():
    missing = ["is", "was", "are", "were", "has", "had"]
    inputs = SAMPLE | {"lexicon": english_without(missing)}

    def as_verbs(tagger):
        tokens = [word for sentence in tagger.annotate(SAMPLE["corpus"].read_text()) for word in sentence]
        return np.mean([word.tag in ("VERB", "AUX") for word in tokens if word.text in missing])

    assert as_verbs(trained(**inputs)) > 0.9 > as_verbs(trained({"learnt": 0.0}, **inputs))


def test_the_names_of_the_tags_do_not_matter_if_they_are_understood():
    names = {"NOUN": "subst.", "VERB": "vblex", "ADJ": "adj", "ADV": "adv", "PRON": "prn", "ADP": "prep"}
    text = (SAMPLES / "prose.txt").read_text()
    universal, renamed = (
        [word.tag for sentence in trained(**SAMPLE, tag_map=tag_map).annotate(text) for word in sentence]
        for tag_map in (None, names)
    )
    assert np.mean([names.get(a, a) == b for a, b in zip(universal, renamed, strict=True)]) > 0.98


def test_an_opaque_tagset_is_judged_by_its_words_and_inspect_says_so():
    tags = trained(**SAMPLE).tags
    codes = dict(zip(tags, (f"T{number}" for number in random.Random(0).sample(range(99), len(tags))), strict=True))
    opaque = trained(**SAMPLE, tag_map=codes)
    opaque.save("model.json")
    assert hmmtag.load("model.json", tag_map=codes).accuracy(SAMPLES / "test.conllu") > 0.85
    categories = json.loads(run("inspect", "--json"))["categories"]
    assert (categories[codes["NOUN"]], categories[codes["PUNCT"]]) == (None, "punctuation")
    assert "An unknown tag is judged by its words alone" in run("inspect")


def test_any_number_of_threads_gives_the_same_bytes():
    for threads in (1, 3):
        hmmtag.train_em(**SAMPLE, threads=threads).save(f"{threads}.json")
    assert Path("1.json").read_bytes() == Path("3.json").read_bytes()


def test_a_recipe_is_replayed_with_the_weights_that_it_stored():
    run("train-em", SAMPLE["corpus"], "--lexicon", SAMPLE["lexicon"])
    document = json.loads(Path("model.json").read_bytes())
    networks = document["training"]["hyperparameters"]["prior_networks"]
    del networks[1:]
    write("old.json", json.dumps(document))
    for name in ("model.json", "old.json"):
        run("review", SAMPLE["corpus"], "-m", name, "--apply", write("fixes.tsv", "pier\tNOUN\n"))
    new, old = (json.loads(Path(name).read_bytes()) for name in ("model.json", "old.json"))
    assert old["training"]["hyperparameters"]["prior_networks"] == networks
    assert old["transitions"] != new["transitions"]

    networks[0]["hidden"] += " 1"
    write("bad.json", json.dumps(document))
    assert "damaged" in refusal("review", SAMPLE["corpus"], "-m", "bad.json", "--apply", "fixes.tsv")
