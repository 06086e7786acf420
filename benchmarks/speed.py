"""Speed and peak memory beside other taggers, in one run."""

import contextlib
import logging
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import peers
from corpora import Sentence, lexicon_of, read, whole, words_of, write_columns, write_lexicon
from gaussians import gaussians
from harness import HMMTAG, Cost, arguments, machine, publish, run, side_by_side, timed

import hmmtag

ROUNDS = 7
Rows = Iterator[list[str]]


class _Enough(Exception):
    pass


def iteration_seconds(raw: list[list[str]] | Path, count: int = 12, **options: Any) -> float:
    """The median time from one line of the log to the next: an E-step and an M-step."""
    moments: list[float] = []

    def note(record: object) -> None:
        moments.append(time.perf_counter())
        if len(moments) > count:
            raise _Enough

    try:
        hmmtag.train_em(raw, iterations=count + 10, tolerance=0, progress=note, **options)
    except _Enough:
        return statistics.median(after - before for before, after in pairwise(moments))
    raise AssertionError("training stopped early")


def hmmlearn_iteration(raw: list[list[str]], lexicon: dict[str, set[str]] | None, states: int) -> Callable[[], float]:
    """One iteration of hmmlearn from the same start, timed by a three-iteration fit less a one-iteration fit."""
    from hmmlearn.hmm import CategoricalHMM

    ids = {word: index for index, word in enumerate(lexicon or {word for words in raw for word in words})}
    tokens = np.array([[ids[word]] for words in raw for word in words])
    emissions = np.random.default_rng(0).uniform(0.1, 1, (states, len(ids)))
    if lexicon:
        tags = sorted(set().union(*lexicon.values()))
        emissions = np.array([[tag in entry for entry in lexicon.values()] for tag in tags], float)

    def fit(iterations: int) -> None:
        size = len(emissions)
        model = CategoricalHMM(
            size, n_features=len(ids), n_iter=iterations, tol=-np.inf, init_params="", implementation="scaling"
        )
        model.startprob_, model.transmat_ = np.full(size, 1 / size), np.full((size, size), 1 / size)
        model.emissionprob_ = emissions / emissions.sum(axis=1, keepdims=True)
        model.fit(tokens, list(map(len, raw)))

    return lambda: (timed(partial(fit, 3)) - timed(partial(fit, 1))) / 2


def _median_seconds(contenders: dict[str, Callable[[], float]], rounds: int) -> list[float]:
    as_costs = {name: partial(lambda measure: Cost(measure(), 0), measure) for name, measure in contenders.items()}
    return [cost.seconds for cost in side_by_side(as_costs, rounds).values()]


def iteration(folder: Path, scratch: Path) -> Rows:
    yield ["One `--textbook` iteration, en_ewt", "hmmlearn", "hmmtag", "Speed-up", "ns per arc, one thread"]
    raw = words_of(read(folder / "en_ewt", "train", "upos"))
    for name, column, states in [
        ("upos, full lexicon", "upos", 0),
        ("xpos, full lexicon", "xpos", 0),
        ("17 states, no lexicon", None, 17),
        ("45 states, no lexicon", None, 45),
    ]:
        lexicon = lexicon_of(folder / "en_ewt", column, "full") if column else None
        ours = partial(iteration_seconds, raw, lexicon=lexicon, states=states or None, textbook=True, end_state=False)
        contenders = {"peer": hmmlearn_iteration(raw, lexicon, states), "ours": ours, "one": partial(ours, threads=1)}
        peer, all_cores, one_core = _median_seconds(contenders, 3)
        sizes = ([1, *(len(lexicon[word]) if lexicon else states for word in words)] for words in raw)
        arcs = sum(before * after for sentence in sizes for before, after in pairwise(sentence))
        times = f"{1e3 * peer:,.0f} ms", f"{1e3 * all_cores:.1f} ms"
        yield [name, *times, f"**{peer / all_cores:.0f}×**", f"{1e9 * one_core / arcs:.2g}"]


def _taking_turns(trainers: list[Callable[..., object]], count: int = 101) -> list[float]:
    """Each run's median iteration, with the runs alternating after every one so that they meet the same noise."""
    turns = [threading.Semaphore(index == 0) for index in range(len(trainers))]

    def median_of(index: int) -> float:
        starts, ends = [], []

        def hand_over(record: object) -> None:
            ends.append(time.perf_counter())
            turns[(index + 1) % len(turns)].release()
            if len(ends) > count:
                raise _Enough
            turns[index].acquire()
            starts.append(time.perf_counter())

        turns[index].acquire()
        with contextlib.suppress(_Enough):
            trainers[index](iterations=count + 10, tolerance=0, progress=hand_over)
        return statistics.median(end - start for start, end in zip(starts, ends[1:], strict=True))

    with ThreadPoolExecutor(len(trainers)) as pool:
        return list(pool.map(median_of, range(len(trainers))))


def threads(folder: Path, scratch: Path) -> Rows:
    yield ["One iteration, Brown, full lexicon", "One thread", "Two threads", "Speed-up"]
    raw, lexicon = words_of(read(folder / "brown", "train", "tags")), lexicon_of(folder / "brown", "tags", "full")
    for name, textbook in (("default", False), ("`--textbook`", True)):
        one, two = _taking_turns(
            [partial(hmmtag.train_em, raw, lexicon=lexicon, textbook=textbook, threads=n) for n in (1, 2)]
        )
        yield [name, f"{1e3 * one:.0f} ms", f"{1e3 * two:.0f} ms", f"**{one / two:.2f}×**"]


def processes(folder: Path, scratch: Path) -> Rows:
    yield ["Whole process", "Peer", "Peer's cost", "hmmtag's cost", "Ratio"]
    train = write_columns(scratch / "train.tsv", read(folder / "en_ewt", "train", "upos"), tagged=True)
    brown = write_columns(scratch / "brown.txt", whole(folder / "brown", "tags"), tagged=False)
    model, theirs, line = scratch / "model.json", scratch / "hunpos.model", scratch / "line.txt"
    line.write_text("The quokkas were napping .\n")
    for name, ours, peer, stdin in [
        ("`train-supervised`, en_ewt upos", ["train-supervised", train, "-o", model], peers.HUNPOS_TRAIN, train),
        ("`tag` all of Brown with that model", ["tag", brown, "-m", model], peers.HUNPOS_TAG, brown),
    ]:
        contenders = {"ours": partial(run, [*HMMTAG, *ours])} | (
            {"peer": partial(run, [peer, theirs], stdin)} if peer else {}
        )
        costs = side_by_side(contenders, ROUNDS)
        ratio = f"**{costs['peer'].seconds / costs['ours'].seconds:.1f}×** its speed" if peer else ""
        yield [name, "HunPos", str(costs.get("peer", "not installed")), str(costs["ours"]), ratio]
    imports, first = side_by_side(
        {
            "imports": partial(run, [sys.executable, "-c", "import numpy, click"]),
            "first": partial(run, [*HMMTAG, "tag", "-m", model], line),
        },
        3 * ROUNDS,
    ).values()
    ratio = f"**{first.seconds / imports.seconds:.1f}×** its time"
    yield ["First answer from `tag`", "`import numpy, click`", str(imports), str(first), ratio]


def libraries(folder: Path, scratch: Path) -> Rows:
    def ours(train: list[Sentence]) -> Callable[[list[Sentence]], object]:
        tagger = hmmtag.train_supervised(train)
        return lambda test: tagger.tag_sents(words_of(test))

    yield ["From Python, en_ewt upos", "Training", "Tagging the test split"]
    train, test = (read(folder / "en_ewt", split, "upos") for split in ("train", "test"))
    trainers: dict[str, Any] = {name: trainer for name, trainer in peers.installed().items() if name != "HunPos"}
    for name, trainer in (trainers | {"hmmtag": ours}).items():
        training, tagging = [], []
        for _ in range(3):
            began = time.perf_counter()
            tag = trainer(train)
            training.append(time.perf_counter() - began)
            tagging.append(timed(partial(tag, test)))
        rate = sum(map(len, test)) / statistics.median(tagging)
        yield [name, f"{statistics.median(training):.2f} s", f"{round(rate, -3):,.0f} tokens/s"]


def default_training(folder: Path, scratch: Path) -> Rows:
    yield ["`train-em`, default options, whole process", "Full lexicon", "Tenth lexicon"]
    for corpus, column in [("en_ewt", "upos"), ("en_ewt", "xpos"), ("brown", "tags")]:
        raw = write_columns(scratch / "raw.txt", read(folder / corpus, "train", column), tagged=False)
        command = [*HMMTAG, "train-em", raw, "-o", scratch / "em.json", "--lexicon"]
        contenders = {
            name: partial(run, [*command, write_lexicon(scratch / name, lexicon_of(folder / corpus, column, name))])
            for name in ("full", "tenth")
        }
        yield [f"{corpus} {column}".removesuffix(" tags"), *map(str, side_by_side(contenders, 3).values())]


def main() -> None:
    tables = {
        table.__name__: table for table in (iteration, gaussians, threads, processes, libraries, default_training)
    }
    options = arguments(__doc__, list(tables))
    for name in ("hmmtag", "hmmlearn"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.only:
            note = f"Measured on {machine()}." if name == "iteration" else ""
            publish(name, list(tables[name](options.corpora, Path(scratch))), options.write, note)


if __name__ == "__main__":
    main()
