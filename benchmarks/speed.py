"""Speed and peak memory beside other taggers, in one run."""

import contextlib
import logging
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import hmmtag
from benchmarks.corpora import lexicon_of, read, whole, words_of
from benchmarks.gaussians import gaussians
from benchmarks.harness import Cost, arguments, machine, publish, side_by_side, timed
from benchmarks.segmentation import chinese_speed
from benchmarks.whole_jobs import Files, against_baseline, annotate, jobs, libraries, processes, prose
from hmmtag.common.sentences import batches_of
from hmmtag.engine import Factors
from hmmtag.model.inference import Inference
from hmmtag.model.words import factors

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


def iteration(folder: Path) -> Rows:
    yield ["One `--textbook` iteration, en_ewt", "hmmlearn", "hmmtag, one thread", "Two threads", "Speed-up"]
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
        times = f"{1e3 * peer:,.0f} ms", f"{1e3 * one_core:.1f} ms", f"{1e3 * all_cores:.1f} ms"
        yield [name, *times, f"**{peer / all_cores:.0f}×**"]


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


def threads(folder: Path) -> Rows:
    yield ["One iteration, Brown, full lexicon", "One thread", "Two threads", "Speed-up"]
    raw, lexicon = words_of(read(folder / "brown", "train", "tags")), lexicon_of(folder / "brown", "tags", "full")
    for name, textbook in (("default", False), ("`--textbook`", True)):
        one, two = _taking_turns(
            [partial(hmmtag.train_em, raw, lexicon=lexicon, textbook=textbook, threads=n) for n in (1, 2)]
        )
        yield [name, f"{1e3 * one:.0f} ms", f"{1e3 * two:.0f} ms", f"**{one / two:.2f}×**"]


def unfolded(folder: Path) -> Rows:
    yield ["Viterbi over all of Brown, one thread", "Sparse tables", "Multiplied out", "Speed-up"]
    batches = list(batches_of(words_of(whole(folder / "brown", "tags")), "Brown"))
    model = hmmtag.train_supervised(read(folder / "en_ewt", "train", "upos"))._model

    def seconds(unfolds: bool) -> float:
        # Factors that are not told the vocabulary, their last argument, cannot be multiplied out.
        with patch.object(factors, "Factors", lambda *given: Factors(*given[: None if unfolds else -1])):
            fresh = replace(model)
            inferences = [Inference(fresh, batch) for batch in batches]
            return timed(lambda: [inference.decode() for inference in inferences])

    sparse, dense = _median_seconds({str(unfolds): partial(seconds, unfolds) for unfolds in (False, True)}, 5)
    yield ["en_ewt upos", f"{sparse:.2f} s", f"{dense:.2f} s", f"**{sparse / dense:.1f}×**"]


def main() -> None:
    engine = {table.__name__: table for table in (iteration, gaussians, threads, unfolded, chinese_speed)}
    whole_jobs = {table.__name__: table for table in (processes, prose, annotate, jobs, libraries)}
    options = arguments(__doc__, [*engine, *whole_jobs])
    for name in ("hmmtag", "hmmlearn"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        files = Files(options.corpora, options.lists, Path(scratch))
        for name in options.only:
            note = f"Measured on {machine()}." if name == "iteration" else ""
            rows = engine[name](options.corpora) if name in engine else whole_jobs[name](files)
            publish(name, list(rows), options.write, note)
        if options.baseline:
            publish("baseline", list(against_baseline(files, options.baseline)), write=False)


if __name__ == "__main__":
    main()
