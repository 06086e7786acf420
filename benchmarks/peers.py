"""Other taggers, each with its own defaults. One that is not installed is left out."""

import importlib.util
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.corpora import Sentence, words_of, write_columns
from benchmarks.harness import run

Tagger = Callable[[list[Sentence]], list[list[str]]]  # it reads only the words
HUNPOS_TRAIN, HUNPOS_TAG = shutil.which("hunpos-train"), shutil.which("hunpos-tag")


def has(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def _from_nltk(tagger: Any) -> Tagger:
    return lambda test: [[tag for _, tag in tagger.tag(words)] for words in words_of(test)]


def nltk_hmm(train: list[Sentence]) -> Tagger:
    from nltk.tag.hmm import HiddenMarkovModelTagger

    return _from_nltk(HiddenMarkovModelTagger.train(train))


def nltk_tnt(train: list[Sentence]) -> Tagger:
    from nltk.tag.tnt import TnT

    tagger = TnT()
    tagger.train(train)
    return _from_nltk(tagger)


def hunpos(train: list[Sentence]) -> Tagger:
    assert HUNPOS_TRAIN and HUNPOS_TAG
    scratch = tempfile.TemporaryDirectory()

    def path(name: str) -> Path:
        return Path(scratch.name, name)

    def tag(test: list[Sentence]) -> list[list[str]]:
        run([HUNPOS_TAG, path("model")], write_columns(path("test"), test, tagged=False), path("out"))
        blocks = path("out").read_text(encoding="utf-8").strip("\n").split("\n\n")
        return [[line.split("\t")[1] for line in block.split("\n")] for block in blocks]

    run([HUNPOS_TRAIN, path("model")], write_columns(path("train"), train, tagged=True))
    return tag


def _shape(word: str) -> str:
    kinds = ["A" if c.isupper() else "a" if c.isalpha() else "0" if c.isdigit() else c for c in word]
    return "".join(kind for kind, before in zip(kinds, ["", *kinds], strict=False) if kind != before)


def _crf_features(words: list[str]) -> list[list[str]]:
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    return [
        ["bias", f"word={word}", f"shape={_shape(word)}"]
        + [f"suffix{length}={lower[at][-length:]}" for length in (1, 2, 3, 4)]
        + [f"prefix{length}={lower[at][:length]}" for length in (1, 2, 3)]
        + [f"lower{step}={lower[at + step]}" for step in (-2, -1, 0, 1, 2)]
        + [f"ending{step}={lower[at + step][-3:]}" for step in (-1, 1)]
        for at, word in enumerate(words, 2)
    ]


def crfsuite(train: list[Sentence]) -> Tagger:
    import pycrfsuite

    trainer = pycrfsuite.Trainer(params={"c1": 0.05, "c2": 0.05, "max_iterations": 100}, verbose=False)
    for sentence, words in zip(train, words_of(train), strict=True):
        trainer.append(_crf_features(words), [tag for _, tag in sentence])
    tagger = pycrfsuite.Tagger()
    with tempfile.TemporaryDirectory() as scratch:
        trainer.train(f"{scratch}/model")
        tagger.open(f"{scratch}/model")
    return lambda test: [tagger.tag(_crf_features(words)) for words in words_of(test)]


def installed() -> dict[str, Callable[[list[Sentence]], Tagger]]:
    peers = {
        "NLTK HMM": (nltk_hmm, has("nltk")),
        "NLTK TnT": (nltk_tnt, has("nltk")),
        "HunPos": (hunpos, HUNPOS_TRAIN and HUNPOS_TAG),
        "CRFsuite": (crfsuite, has("pycrfsuite")),
    }
    return {name: train for name, (train, found) in peers.items() if found}
