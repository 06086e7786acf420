"""Prints a hash of the model and the log of each of many training runs.

Run it under two builds and compare the output, to show that a refactoring changes nothing.
"""

import argparse
import hashlib
import json
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hmmtag
from benchmarks.word_lists import all_tasks

SAMPLES = Path(__file__).resolve().parent.parent / "data" / "samples"
_NOT_PARAMETERS = ("version", "training", "tag_column", "induced")


def sample_runs() -> Iterator[tuple[str, hmmtag.Tagger]]:
    raw, lexicon, train, test, prose, words, table, typed = (
        SAMPLES / name
        for name in (
            *("raw.txt", "lexicon.tsv", "train.conllu", "test.conllu"),
            *("prose.txt", "word-list.csv", "activity.csv", "ice-cream.json"),
        )
    )
    supervised: list[dict[str, Any]] = [
        {},
        {"order": 1, "end_state": False},
        {"textbook": True, "order": 2},
        {"lexicon": words},
        {"dictionary": words},
    ]
    for options in supervised:
        yield f"supervised {list(options)}", hmmtag.train_supervised(train, **options)
    smoothed, plain = hmmtag.train_supervised(test), hmmtag.train_supervised(test, textbook=True)
    em: list[dict[str, Any]] = [
        {"lexicon": lexicon},
        {"lexicon": words, "corrections": {"to": ["PART", "ADP"]}, "dev": test},
        {"lexicon": lexicon, "tie": [["NOUN", "PROPN"]], "tagged": test},
        {"lexicon": lexicon, "freeze": "transitions"},
        {"lexicon": lexicon, "freeze": "emissions"},
        {"lexicon": lexicon, "textbook": True, "order": 2, "arc_emissions": True, "tagged": test},
        {"tagged": test, "dictionary": words},
        {"init": smoothed},
        {"init": smoothed, "lexicon": words, "freeze": "transitions"},
        {"init": plain, "tagged": test},
        {"init": plain, "lexicon": lexicon, "textbook": True},
        {"states": 5, "restarts": 2},
        {"states": 3, "restarts": 2, "textbook": True, "iterations": 9},
    ]
    for options in em:
        yield f"em {list(options)}", hmmtag.train_em(raw, **options)
    yield "prose", hmmtag.train_em(prose, lexicon=words)
    yield "typed", hmmtag.train_em([list("2332113")], init=typed, textbook=True)
    yield "labelled rows", hmmtag.train_supervised(table, measure="pulse,steps", covariance="full")
    for options in ({"restarts": 2}, {"textbook": True, "tie": [["S1", "S2"]]}, {"freeze": "emissions", "dev": table}):
        yield f"rows {list(options)}", hmmtag.train_em(table, measure="pulse,steps", states=3, **options)


def digest(tagger: hmmtag.Tagger) -> str:
    with tempfile.TemporaryDirectory() as folder:
        tagger.save(path := Path(folder, "model.json"))
        document = json.loads(path.read_bytes())
    parameters = {key: value for key, value in document.items() if key not in _NOT_PARAMETERS}
    return hashlib.sha256(json.dumps([parameters, document["training"].get("history")]).encode()).hexdigest()[:16]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="those of the corpora and the word lists, to add them")
    folders = parser.parse_args().folders
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    for name, tagger in sample_runs():
        print(digest(tagger), name)
    for task in all_tasks(*folders) if folders else ():
        print(digest(task.train()), task.name)


if __name__ == "__main__":
    main()
