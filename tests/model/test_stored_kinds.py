"""Each kind of model and checkpoint of format versions 3 to 5 still opens, and gives the answers that it gave."""

import gzip
import json
import math
import pickle
import shutil

import numpy as np
import pytest
from helpers import ROOT
from pytest import approx

import hmmtag

FIXTURES = ROOT / "tests" / "fixtures"


def records(*names):
    """By the path of each stored file, what was recorded of it."""
    folders = {name.partition("/")[0]: json.loads((FIXTURES / name).read_bytes()) for name in names}
    return {f"{folder}/{file}": record for folder, table in folders.items() for file, record in table.items()}


ANSWERS = records("v3/more-answers.json", "v4/answers.json", "v5/answers.json")
RUNS = records("v3/runs.json", "v4/runs.json", "v5/runs.json")  # `log_likelihoods` are those of the unbroken run


def unzipped(name):
    return gzip.decompress((FIXTURES / name).read_bytes())


def assert_answers(tagger, answers):
    for answer in answers:
        words = answer["words"]
        assert [tag for _, tag in tagger.tag(words)] == answer["tags"]
        assert tagger.log_likelihood(words) == approx(answer["log_likelihood"], rel=1e-6)
        if "lemmas" in answer:
            assert tagger.lemmatize(words) == answer["lemmas"]
        if "confidence" in answer:
            gaps = np.subtract(tagger.confidence(words), answer["confidence"])
            assert np.abs(gaps).mean() < 0.25  # its weights belong to the package, and may be refitted
        if "text" in answer:
            assert [word.text for sentence in tagger.annotate(answer["text"]) for word in sentence] == words


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_model_gives_the_answers_that_it_gave(name):
    tagger = pickle.loads(unzipped(name)) if "pickle" in name else hmmtag.load(FIXTURES / name)
    assert_answers(tagger, ANSWERS[name])


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_checkpoint_is_also_a_model(name):
    assert_answers(hmmtag.load(FIXTURES / name), RUNS[name]["answers"])


@pytest.mark.parametrize("given", ["every option", "only the corpus"])
@pytest.mark.parametrize("name", RUNS)
def test_a_stored_checkpoint_keeps_its_history_and_finishes(name, given, tmp_path, monkeypatch):
    options, unbroken = RUNS[name]["options"], RUNS[name]["log_likelihoods"]
    history = json.loads(unzipped(name))["checkpoint"]["history"]
    repeated = options if given == "every option" else {"corpus": options["corpus"]}
    checkpoint = shutil.copytree(FIXTURES, tmp_path / "fixtures") / name  # it names its inputs from where it lies
    monkeypatch.chdir(checkpoint.parent)
    log = []
    tagger = hmmtag.train_em(**repeated, checkpoint=checkpoint, resume=True, progress=log.append)

    assert log[: len(history)] == [line | {"tokens": 0} for line in history]
    assert [line["iteration"] for line in log] == list(range(len(log)))
    assert options["iterations"] - 1 <= log[-1]["iteration"] <= options["iterations"]
    assert tagger.tags == hmmtag.load(FIXTURES / name).tags
    assert all(math.isfinite(tagger.log_likelihood(answer["words"])) for answer in RUNS[name]["answers"])
    likelihoods = [line["log_likelihood"] for line in log]
    if options.get("textbook"):  # plain Baum-Welch has only one way to go on
        first = next(at for at, value in enumerate(unbroken) if value == approx(likelihoods[0], rel=1e-9))
        assert likelihoods == approx(unbroken[first : first + len(log)], rel=1e-9)
    else:  # a later release may have another prior, and no longer learns the pairs of rare words by heart
        assert likelihoods[-1] == approx(unbroken[-1], rel=0.3)
