"""One iteration of EM on a million rows of measurements, beside hmmlearn's."""

import statistics
import time
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import hmmtag
from benchmarks.harness import timed

ROWS, MEASURES, ROUNDS = 1_000_000, 2, 7


def _ours(sequences: list[np.ndarray], states: int, threads: int) -> float:
    moments: list[float] = []
    options = {"states": states, "textbook": True, "iterations": 6, "tolerance": 0, "threads": threads}
    hmmtag.train_em(sequences, progress=lambda _: moments.append(time.perf_counter()), **options)
    return statistics.median(after - before for before, after in pairwise(moments))


def _theirs(sequences: list[np.ndarray], means: np.ndarray) -> float:
    """By a three-iteration fit less a one-iteration fit."""
    from hmmlearn.hmm import GaussianHMM

    def fit(iterations: int) -> None:
        model = GaussianHMM(
            len(means), "diag", n_iter=iterations, tol=-np.inf, init_params="st", implementation="scaling"
        )
        model.means_, model.covars_ = means, np.ones_like(means)
        model.fit(np.concatenate(sequences), list(map(len, sequences)))

    return (timed(partial(fit, 3)) - timed(partial(fit, 1))) / 2


def gaussians(folder: Path) -> Iterator[list[str]]:
    yield ["One iteration, a million rows of two measures", "hmmlearn", "hmmtag, one thread", "Two threads", "Speed-up"]
    random = np.random.default_rng(0)
    for states in (4, 16):
        means = random.normal(0, 4, (states, MEASURES))
        values = means[np.repeat(random.integers(states, size=ROWS // 20), 20)] + random.normal(size=(ROWS, MEASURES))
        for count in (100, 1):
            parts = np.split(values, count)
            rounds = [(_theirs(parts, means), _ours(parts, states, 1), _ours(parts, states, 2)) for _ in range(ROUNDS)]
            times = list(map(statistics.median, zip(*rounds, strict=True)))
            name = f"{states} states, {count} sequence{'s' * (count > 1)}"
            yield [name, *(f"{1000 * seconds:,.0f} ms" for seconds in times), f"**{times[0] / times[2]:.1f}×**"]
