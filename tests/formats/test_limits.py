"""Each limit of docs/formats.md. The very large ones are lowered, and then tried just below and just above."""

import gzip
from pathlib import Path

import pytest
from helpers import ICE_CREAM, TOY, refusal, write

import hmmtag
from hmmtag import limits
from hmmtag.formats import _scan
from hmmtag.formats.corpora import reader
from hmmtag.formats.source import streams


def test_tags_across_lexicons():
    halves = [{f"{half}{n}": f"T{half}{n}" for n in range(2001)} for half in "ab"]
    with pytest.raises(hmmtag.HmmtagError, match=r"4,002 tags.*limit of 4,000"):
        hmmtag.train_em([["a1", "b1"]], lexicon=halves)


def test_characters_in_a_token(toy_model):
    assert toy_model.tag(["x" * 10_000])
    with pytest.raises(hmmtag.HmmtagError, match="limit of 10,000"):
        toy_model.tag(["x" * 10_001])


@pytest.mark.parametrize(("unit", "end"), [("a ", "\n"), ("a\n", "\n")], ids=["line", "sentence"])
def test_bytes_in_a_sentence(toy_model, monkeypatch, unit, end):
    monkeypatch.setattr(limits, "SENTENCE_BYTES", 1000)
    monkeypatch.setattr(streams, "CHUNK_BYTES", 300)  # the limit is far above what is read at once
    monkeypatch.setattr(reader, "_HEAD_BYTES", 300)
    assert toy_model.score(write("in.txt", unit * 499 + end)).tokens == 499
    with pytest.raises(hmmtag.HmmtagError, match="runs past the limit"):
        toy_model.score(write("in.txt", unit * 502 + end))


def test_lattice_states(monkeypatch):
    monkeypatch.setattr(limits, "LATTICE_STATES", 21)
    tagger = hmmtag.load(ICE_CREAM)
    assert tagger.tag("1" * n for n in [1] * 10)
    for too_much in (lambda: tagger.tag(["1"] * 11), lambda: tagger.nbest(["1"] * 10, 2)):
        with pytest.raises(hmmtag.HmmtagError, match="limit of 21"):
            too_much()


def test_pairs_in_a_model(monkeypatch):
    monkeypatch.setattr(limits, "LATTICE_ENTRIES", 8)
    assert hmmtag.train_em([list("abcd")], states=2, textbook=True).tags
    with pytest.raises(hmmtag.HmmtagError, match="limit of 8"):
        hmmtag.train_em([list("abcde")], states=2, textbook=True)


def test_nesting_in_a_model():
    def nested(depth):
        return ICE_CREAM.read_text().replace("{", '{"training": {"x": ' + "[" * depth + "]" * depth + "},", 1)

    assert hmmtag.load(write("model.json", nested(30))).tags
    with pytest.raises(hmmtag.HmmtagError, match="limit of 32"):
        hmmtag.load(write("model.json", nested(31)))


def test_bytes_in_a_model(monkeypatch):
    with Path("huge.json").open("wb") as sparse:
        sparse.truncate((2 << 30) + 1)
    assert "limit of 2 GiB" in refusal("inspect", "huge.json")
    data = ICE_CREAM.read_bytes() + b" " * 5000
    monkeypatch.setattr(limits, "MODEL_BYTES", len(data))
    assert hmmtag.load(write("model.json.gz", gzip.compress(data))).tags
    with pytest.raises(hmmtag.HmmtagError, match="larger than the limit"):
        hmmtag.load(write("model.json.gz", gzip.compress(data + b" ")))


def test_tokens_in_a_trellis():
    hmmtag.train_supervised(TOY).save("model.json")
    assert "limit for a trellis is 1,000" in refusal("explain", stdin="they " * 1001 + "\n")


def test_bytes_in_a_table_of_measurements(monkeypatch):
    table = write("rows.csv", "x,state\n" + "1.5,a\n2.5,b\n" * 10)
    monkeypatch.setattr(limits, "TABLE_BYTES", 128)
    assert hmmtag.train_supervised(table, measure="x").tags == ("a", "b")
    monkeypatch.setattr(limits, "TABLE_BYTES", 127)
    with pytest.raises(hmmtag.HmmtagError, match="table of measurements runs past the limit"):
        hmmtag.train_supervised(table, measure="x")


def test_the_splitter_refuses_what_its_offsets_cannot_hold():
    with pytest.raises(hmmtag.HmmtagError, match="over 2 GiB"):
        _scan.split(bytes(1 << 31), b"", False)  # its pages are never touched
