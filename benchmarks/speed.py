"""Speed and peak memory beside other taggers, in one run."""

import logging
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import hmmtag
from benchmarks.corpora import lexicon_of, read, words_of
from benchmarks.gaussians import gaussians
from benchmarks.harness import Cost, arguments, machine, publish, side_by_side, timed
from benchmarks.segmentation import chinese_speed
from benchmarks.whole_jobs import Files, against_baseline, jobs, libraries, processes, prose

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


def main() -> None:
    engine = {table.__name__: table for table in (iteration, gaussians, chinese_speed)}
    whole_jobs = {table.__name__: table for table in (processes, prose, jobs, libraries)}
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
