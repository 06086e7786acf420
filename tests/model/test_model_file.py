import base64
import copy
import gzip
import json
import pickle
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import ICE_CREAM, ROOT, SAMPLES, TOY, attempt, json_lines, refusal, run, sample_sentences, typed, write
from pytest import approx

import hmmtag
from hmmtag.model.file.store import to_document
from hmmtag.model.words.lemmas.listed import Lemmas

FIXTURES = ROOT / "tests" / "fixtures" / "v1"
ANSWERS = json.loads((FIXTURES / "answers.json").read_text(encoding="utf-8"))
TYPED = json.loads(ICE_CREAM.read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_models_of_version_1_give_the_answers_that_they_gave(name):
    tagger = hmmtag.load(FIXTURES / name)
    for answer in ANSWERS[name]:
        assert [tag for _, tag in tagger.tag(answer["words"])] == answer["tags"]
        assert tagger.log_likelihood(answer["words"]) == approx(answer["log_likelihood"], rel=1e-6)


def test_a_checkpoint_of_version_1_resumes():
    shutil.copy(FIXTURES / "checkpoint.json.gz", "state")
    log = []
    inputs = {
        name: FIXTURES / file
        for name, file in (("corpus", "tagged.txt"), ("lexicon", "lexicon.tsv"), ("dev", "tagged.txt"))
    }
    hmmtag.train_em(**inputs, iterations=6, tolerance=0, checkpoint="state", resume=True, progress=log.append)
    stored = json.loads(gzip.decompress((FIXTURES / "checkpoint.json.gz").read_bytes()))["checkpoint"]["history"]
    assert [line["objective"] for line in log[:3]] == [line["objective"] for line in stored]
    assert len(log) == 7


@pytest.mark.parametrize("name", ["model.json", "model.json.gz"])
@pytest.mark.parametrize("options", [{}, {"order": 1}, {"textbook": True}, {"textbook": True, "order": 2}], ids=str)
def test_a_model_survives_saving_and_is_the_same_bytes_each_time(name, options):
    sentences = sample_sentences("train.conllu")
    tagger = hmmtag.train_supervised(sentences, **options)
    tagger.save(name)
    first = Path(name).read_bytes()
    assert hmmtag.load(name).score(SAMPLES / "test.conllu") == tagger.score(SAMPLES / "test.conllu")
    hmmtag.train_supervised(sentences, **options).save(name)
    assert Path(name).read_bytes() == first
    assert json.loads(gzip.decompress(first) if name.endswith("gz") else first)["version"] == 5


@pytest.mark.parametrize("textbook", [False, True])
def test_no_word_or_tag_is_reserved(textbook):
    sentence = [("<s>", "start"), ("<unk>", "end"), ("10.0", "<s>"), ("vocabulary", "null"), ("10", "1")]
    hmmtag.train_supervised([sentence], textbook=textbook).save("model.json")
    assert hmmtag.load("model.json").tag([word for word, _ in sentence]) == sentence


def test_a_short_row_is_not_rescaled_and_rounding_is_allowed():
    tagger = typed(
        start={"A": 0.5}, transitions={}, emissions={"A": {"x": 0.1}, "B": {"x": 0.34, "y": 0.34, "z": 0.33}}
    )
    assert np.exp(tagger.log_likelihood(["x"])) == approx(0.05)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("word\ttag\n", "not JSON"),
        (b"\x80\x04\x95", "not JSON"),
        ('{"name": "other"}', "not an hmmtag model"),
        (ICE_CREAM.read_text()[:-40], "cut short"),
        (gzip.compress(ICE_CREAM.read_bytes())[:-20], "cut short"),
        (ICE_CREAM.read_text().replace("0.8,", "0.8"), "model.json:5: is not valid JSON"),
        (ICE_CREAM.read_text().replace("0.8", "NaN"), "NaN"),
        (ICE_CREAM.read_text().replace("0.8", "1e999"), "not a probability"),
        (ICE_CREAM.read_text().replace('"C": 0.2', '"H": 0.2'), "'H' stands twice"),
        ("[" * 100_000, "limit of 32"),
        (TYPED | {"version": 6}, "version 6, newer"),
        (TYPED | {"start": {"H": -0.1}}, "negative"),
        (TYPED | {"start": {"H": "0.5"}}, "not a probability"),
        (TYPED | {"start": {"H": 0.6, "C": 0.41}}, "sum to 1.01"),
        (TYPED | {"end": {"H": 0.1}}, "transitions and end of 'H' sum to 1.1"),
        (TYPED | {"emissions": []}, "emissions"),
        (TYPED | {"start": {"\ud800": 1}}, "Unicode"),
        (TYPED | {"training": {"history": [1]}}, "training"),
        ({"start": {}}, 'lacks "transitions"'),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_bad_model_is_refused_in_one_line(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=r"^model\.json[^\n]*$") as caught:
        hmmtag.load(write("model.json", content))
    assert message in str(caught.value)


def arrays_in(document, path=()):
    for key, value in document.items():
        if isinstance(value, dict):
            yield from [(*path, key)] if "base64" in value else arrays_in(value, (*path, key))


PACKED = to_document(
    hmmtag.train_supervised([*TOY, [("x", "N|a=b"), ("y", "V|a=b"), *((f"w{n}", "N") for n in range(3))]])._model
)


@pytest.mark.parametrize("path", list(arrays_in(PACKED)), ids=".".join)
@pytest.mark.parametrize("fault", ["missing", "huge", "nan", "negative"])
def test_no_damaged_array_gets_through(path, fault):
    document = copy.deepcopy(PACKED)
    section = document[path[0]] if len(path) > 1 else document
    packed = section.pop(path[-1])
    values = np.frombuffer(base64.b64decode(packed["base64"]), packed["type"]).astype("u8" if fault == "huge" else "f8")
    if fault != "missing":
        values[-1] = {"huge": 2**63, "nan": np.nan, "negative": -1e6}[fault]
        section[path[-1]] = {"type": values.dtype.str[1:], "base64": base64.b64encode(values).decode()}
    with pytest.raises(hmmtag.HmmtagError, match=f"damaged.*{path[-1]}"):
        hmmtag.load(write("model.json", document))


def test_a_missing_model_says_how_to_get_one():
    assert "train-em" in refusal("tag", stdin="a\n")


SECOND = FIXTURES.with_name("v2")
SECOND_ANSWERS = json.loads((SECOND / "answers.json").read_bytes())
SECOND_ANSWERS |= json.loads((SECOND / "more-answers.json").read_bytes())
SECOND_RUNS = json.loads((SECOND / "runs.json").read_bytes())


@pytest.mark.parametrize("name", SECOND_ANSWERS)
def test_models_of_version_2_give_the_answers_that_they_gave(name):
    pickled = "pickle" in name
    tagger = pickle.loads(gzip.decompress((SECOND / name).read_bytes())) if pickled else hmmtag.load(SECOND / name)
    for answer in SECOND_ANSWERS[name]:
        assert [tag for _, tag in tagger.tag(answer["words"])] == answer["tags"]
        assert tagger.log_likelihood(answer["words"]) == approx(answer["log_likelihood"], rel=1e-6)
        if "lemmas" in answer:
            assert tagger.lemmatize(answer["words"]) == answer["lemmas"]
            assert tagger.score(hmmtag.CorpusFile(write("in.txt", answer["text"]), tokenize=True)).tokens == len(
                answer["words"]
            )


def test_a_checkpoint_of_version_2_resumes():
    shutil.copy(SECOND / "checkpoint.json.gz", "state")
    log, inputs = [], {"corpus": FIXTURES / "tagged.txt", "lexicon": FIXTURES / "lexicon.tsv"}
    hmmtag.train_em(**inputs, iterations=6, tolerance=0, checkpoint="state", resume=True, progress=log.append)
    assert [line["tokens"] > 0 for line in log] == [False] * 3 + [True] * 4


@pytest.mark.parametrize("name", SECOND_RUNS)
def test_each_kind_of_checkpoint_of_version_2_resumes(name, tmp_path, monkeypatch):
    """`objectives` are those of the release's unbroken run, which must be matched if no prior is involved."""
    shutil.copy(SECOND / name, "state")
    monkeypatch.chdir(SECOND)
    (options, objectives), log = SECOND_RUNS[name].values(), []
    hmmtag.train_em(**options, checkpoint=tmp_path / "state", resume=True, progress=log.append)
    assert (log[0]["tokens"], log[-1]["iteration"]) == (0, options["iterations"])
    if "states" in options:
        assert [line["objective"] for line in log] == approx(objectives[-len(log) :], rel=1e-9)


THIRD = FIXTURES.with_name("v3")
THIRD_ANSWERS = json.loads((THIRD / "answers.json").read_bytes())
# Guessed lemmas of words that the model lacks, which may change as the choice of lemmas improves.
GUESSED_LEMMAS = {"linked-dictionary.json.gz": {"Anna", "ferries"}}


@pytest.mark.parametrize("name", THIRD_ANSWERS)
def test_models_of_version_3_give_the_answers_that_they_gave(name):
    tagger = hmmtag.load(THIRD / name)
    for answer in THIRD_ANSWERS[name]:
        assert [tag for _, tag in tagger.tag(answer["words"])] == answer["tags"]
        assert tagger.log_likelihood(answer["words"]) == approx(answer["log_likelihood"], rel=1e-6)
        if "lemmas" in answer:
            lemmas = zip(answer["words"], tagger.lemmatize(answer["words"]), answer["lemmas"], strict=True)
            assert {word for word, new, old in lemmas if new != old} <= GUESSED_LEMMAS.get(name, set())


def test_a_checkpoint_of_version_3_resumes_from_its_recipe(tmp_path, monkeypatch):
    shutil.copy(THIRD / "checkpoint.json.gz", "model.json.checkpoint")
    monkeypatch.chdir(THIRD)
    assert "resuming after iteration 2" in attempt("train-em", "--resume", "-o", tmp_path / "model.json").stderr


@pytest.mark.parametrize("name", [name for name, answers in THIRD_ANSWERS.items() if "text" in answers[0]])
def test_models_of_version_3_split_text_as_they_did(name):
    (answer,) = THIRD_ANSWERS[name]
    rows = json_lines(run("tag", "-m", THIRD / name, "--tokenize", "--output-format", "jsonl", stdin=answer["text"]))
    assert [row["words"] for row in rows] == answer["sentences"]


@pytest.mark.parametrize("text", [b"dogs\tN\ndog\tcats\tN\tcat", b"dogs\tN\t", b""])
def test_each_row_of_lemmas_must_have_three_cells(text):
    with pytest.raises(hmmtag.HmmtagError, match="its lemmas cannot be read"):
        Lemmas(zlib.compress(text)).rows()
