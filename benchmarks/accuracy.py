"""Accuracy on the test splits, with default options, beside other taggers."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import hmmtag
from benchmarks import peers, udpipe_peer
from benchmarks.annotation import annotation
from benchmarks.answers import answers
from benchmarks.corpora import Sentence, lexicon_of, read, words_of
from benchmarks.field import field_table
from benchmarks.harness import arguments, publish, tuned
from benchmarks.headwords import headword_tasks
from benchmarks.left_out import panel_table
from benchmarks.segmentation import word_boundaries, written_together
from benchmarks.trust import calibration, effort
from benchmarks.word_lists import all_tasks, published
from hmmtag.common.sentences import batches_of
from hmmtag.evaluation.scoring import compare
from hmmtag.training.hyperparameters import Hyperparameters

SUPERVISED = [
    ("en_ewt", "upos"),
    ("en_ewt", "xpos"),
    ("hu_szeged", "upos"),
    ("hu_szeged", "upos+feats"),
    ("vi_vtb", "upos"),
    ("brown", "tags"),
    ("conll2000", "3"),
]
FROM_LEXICON = [("en_ewt", "upos"), ("en_ewt", "xpos"), ("hu_szeged", "upos"), ("vi_vtb", "upos"), ("brown", "tags")]
SLOW_PEERS, MANY_TAGS = ("NLTK HMM", "CRFsuite"), 100  # their time grows with the square of the tagset
SMALL_TREEBANKS = ("hu_szeged", "vi_vtb")  # UDPipe needs minutes for each
Rows = Iterator[list[str]]


def task_name(corpus: str, column: str) -> str:
    return {"tags": corpus, "3": f"{corpus} chunks (span F1)"}.get(column, f"{corpus} {column}")


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.2f}"


def headline(score: hmmtag.Score) -> str:
    return percent(score.span_f1 or score.accuracy)


def judged(test: list[Sentence], tags: list[list[str]]) -> hmmtag.Score:
    found = [list(zip(words, row, strict=True)) for words, row in zip(words_of(test), tags, strict=True)]
    return compare(batches_of(test, "gold"), batches_of(found, "peer"), "peer")


def supervised(folder: Path) -> Rows:
    others = peers.installed()
    yield ["Task", *others, "UDPipe", "hmmtag, order 1", "**hmmtag**", "on unknown words"]
    for corpus, column in SUPERVISED:
        train, test = (read(folder / corpus, split, column) for split in ("train", "test"))
        many = len({tag for sentence in train for _, tag in sentence}) > MANY_TAGS
        theirs = [
            "not run" if many and name in SLOW_PEERS else headline(judged(test, trainer(train)(test)))
            for name, trainer in others.items()
        ]
        small = corpus in SMALL_TREEBANKS and peers.has("ufal")
        theirs.append(headline(judged(test, udpipe_peer.tags(folder / corpus, test, column))) if small else "not run")
        first, second = (hmmtag.train_supervised(train, order=order).score(test) for order in (1, 2))
        yield [
            task_name(corpus, column),
            *theirs,
            headline(first),
            f"**{headline(second)}**",
            percent(second.unknown_accuracy),
        ]


def pruning(folder: Path) -> Rows:
    wide = Hyperparameters(most_candidates=24, unknown_word_beam=1e5, known_word_beam=1e5, tag_prune_ratio=1e9)
    yield ["Task, dev split", "Default", "Wide candidate lists"]
    for corpus, column in [("en_ewt", "upos"), ("en_ewt", "xpos"), ("hu_szeged", "upos+feats"), ("brown", "tags")]:
        train, dev = (read(folder / corpus, split, column) for split in ("train", "dev"))
        figures = [headline(tuned(values, True, corpus=train).score(dev)) for values in (Hyperparameters(), wide)]
        yield [task_name(corpus, column), *figures]


def from_lexicon(folder: Path) -> Rows:
    yield ["Task", "Full: `--textbook`", "Full: default", "Tenth: `--textbook`", "Tenth: default"]
    for corpus, column in FROM_LEXICON:
        raw, test = words_of(read(folder / corpus, "train", column)), read(folder / corpus, "test", column)
        row = [task_name(corpus, column)]
        for coverage in ("full", "tenth"):
            lexicon = lexicon_of(folder / corpus, column, coverage)
            plain = hmmtag.train_em(raw, lexicon=lexicon, textbook=True, iterations=30)
            row += [headline(plain.score(test)), f"**{headline(hmmtag.train_em(raw, lexicon=lexicon).score(test))}**"]
        yield row


def real_lists(folder: Path, lists: Path) -> Rows:
    yield ["Word list", "`--textbook`", "Without token classes", "**Default**"]
    none = dict.fromkeys(["punctuation_tag", "number_tag", "name_tag"], "none")
    for task in all_tasks(folder, lists):
        plain, bare, default = (
            percent(task.accuracy(task.train(**options)))
            for options in ({"textbook": True, "iterations": 30}, none, {})
        )
        yield [task.name, plain, bare, f"**{default}**"]


def headwords(folder: Path, lists: Path) -> Rows:
    yield ["Dictionary", "`--no-headwords`", "**Default**", "Lemmas: the word itself", "Lemmas"]
    for task in headword_tasks(folder, lists):
        unlinked, tagger = task.train(headwords=False), task.train()
        lemmas = [percent(task.lemma_accuracy(way)) for way in (list, tagger.lemmatize)] if task.lemmas else ["", ""]
        yield [task.name, percent(task.accuracy(unlinked)), f"**{percent(task.accuracy(tagger))}**", *lemmas]


def learning_curve(folder: Path, lists: Path) -> Rows:
    yield ["Tagged tokens, en_ewt upos", "Alone", "With Moby", "With raw text", "With both"]
    train, test = (read(folder / "en_ewt", split, "upos") for split in ("train", "test"))
    moby, total = published(lists, "moby"), sum(map(len, train))
    for tokens in (500, 2000, 20_000, total):
        tagged = train[:: total // tokens]
        raw = words_of(train) if tokens < total else sorted((folder / "prose").glob("*.txt*"))
        taggers = [
            *(hmmtag.train_supervised(tagged, dictionary=words) for words in (None, moby)),
            *(hmmtag.train_em(raw, tagged=tagged, dictionary=words) for words in (None, moby)),
        ]
        yield [f"{sum(map(len, tagged)):,}", *(headline(tagger.score(test)) for tagger in taggers)]


def induction(folder: Path) -> Rows:
    yield ["Task, 17 states", "`--textbook`: many-to-one", "Default: many-to-one", "one-to-one", "V-measure"]
    for corpus in ("en_ewt", "hu_szeged", "vi_vtb"):
        raw, test = words_of(read(folder / corpus, "train", "upos")), read(folder / corpus, "test", "upos")
        plain, score = (hmmtag.train_em(raw, states=17, textbook=textbook).score(test) for textbook in (True, False))
        yield [
            f"{corpus} upos",
            *map(percent, (plain.many_to_one, score.many_to_one, score.one_to_one, score.v_measure)),
        ]


def main() -> None:
    tables: dict[str, Any] = {
        table.__name__: table for table in (supervised, pruning, from_lexicon, induction, annotation)
    }
    with_lists = {table.__name__: table for table in (headwords, real_lists, answers, learning_curve, word_boundaries)}
    with_panel = {"panel": panel_table, "field": field_table, "calibration": calibration, "effort": effort}
    with_panel["written_together"] = written_together
    options = arguments(__doc__, [*with_panel, *with_lists, *tables])
    tables |= {name: partial(table, lists=options.lists, panel=options.panel) for name, table in with_panel.items()}
    tables |= {name: partial(table, lists=options.lists) for name, table in with_lists.items()}
    tables["answers"] = partial(tables["answers"], write=options.write)
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    for name in options.only:
        publish(name, list(tables[name](options.corpora)), options.write)


if __name__ == "__main__":
    main()
