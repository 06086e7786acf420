"""The first model of measurements: from the labels, or the likeliest of many clusterings of the rows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Floats, Ints, normalise_rows
from hmmtag.model.series.gaussians import Gaussians
from hmmtag.model.series.model import SeriesModel
from hmmtag.training.baum_welch import has_converged
from hmmtag.training.transitions import all_transitions

_SAMPLE_ROWS = 20_000
_ATTEMPTS, _K_MEANS_ROUNDS = 5, 15
_WINDOWS = (3, 7, 15, 41)  # rows


_HALVING_ROUNDS = ((20, 6), (60, 3), (1000, 1))  # iterations, and how many starts go on
_TOLERANCE = 1e-8

Step = Callable[[SeriesModel], tuple[float, SeriesModel]]  # a model's objective, and the next model


def clustered(values: Floats, states: int, seed: list[int], attempts: int = _ATTEMPTS) -> Ints:
    """By row, its cluster under the best of a few runs of k-means. They are numbered by their first measure."""
    random = np.random.RandomState(seed)
    points = np.nan_to_num((values - np.nanmean(values, 0)) / np.maximum(np.nanstd(values, 0), 1e-100))
    some = points[np.sort(random.permutation(len(points))[:_SAMPLE_ROWS])]
    centres = min(
        (_k_means(some, states, random) for _ in range(attempts)),
        key=lambda centres_tried: _nearest(some, centres_tried)[1].sum(),
    )
    return _nearest(points, centres[np.argsort(centres[:, 0], kind="stable")])[0]


def first_labels(values: Floats, states: int, seed: list[int]) -> Iterator[Ints]:
    """Many ways to part the rows: by their values, by their level nearby, and by how much they vary nearby."""
    yield clustered(values, states, seed)
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    for number, width in enumerate(_WINDOWS):
        level = _nearby(centred, width)
        spread = np.sqrt(np.abs(_nearby((centred - level) ** 2, width)))
        spread = np.log(spread + 0.1 * spread.mean(axis=0) + 1e-100)
        for kind, points in enumerate((values, level, spread, np.hstack([level, spread]))):
            yield clustered(points, states, [*seed, number, kind], attempts=1)


def _nearby(values: Floats, width: int) -> Floats:
    sums, rows = np.cumsum(np.vstack([0 * values[:1], values]), axis=0), np.arange(len(values))
    low, high = np.maximum(rows - width // 2, 0), np.minimum(rows + width // 2 + 1, len(values))
    return np.asarray((sums[high] - sums[low]) / (high - low)[:, None])


def _nearest(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    best, least = np.zeros(len(points), int), np.full(len(points), np.inf)
    for index, centre in enumerate(centres):
        distances = np.einsum("ij,ij->i", points - centre, points - centre)
        best[distances < least] = index
        least = np.minimum(least, distances)
    return best, least


def _k_means(points: Floats, count: int, random: np.random.RandomState) -> Floats:
    centres = points[[random.randint(len(points))]]
    while len(centres) < count:
        distances = _nearest(points, centres)[1] + 1e-12
        centres = np.vstack([centres, points[random.choice(len(points), p=distances / distances.sum())]])
    for _ in range(_K_MEANS_ROUNDS):
        clusters = _nearest(points, centres)[0]
        sizes = np.bincount(clusters, minlength=count)[:, None]
        sums = np.stack([np.bincount(clusters, column, count) for column in points.T], axis=1)
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    return centres


def counted_transitions(labels: Ints, offsets: Ints, states: int, pseudo_count: float) -> Floats:
    stream = np.insert(labels, offsets, states)
    both = (stream[:-1] >= 0) & (stream[1:] >= 0)
    counts = np.bincount((stream[:-1] * (states + 1) + stream[1:])[both], minlength=(states + 1) ** 2)
    allowed = all_transitions(states, has_end=False)
    weights = (counts.reshape(allowed.shape) + pseudo_count) * allowed
    return normalise_rows(np.where(weights.any(axis=1, keepdims=True), weights, allowed))


def fitted_gaussians(values: Floats, labels: Ints, states: int, full: bool, floors: Floats) -> Gaussians:
    """Each state's from its own rows. Where those say nothing, from all rows."""
    size = values.shape[1]
    means, variances = np.tile(np.nanmean(values, axis=0), (states, 1)), np.tile(np.nanvar(values, axis=0), (states, 1))
    for state in range(states):
        members = values[labels == state]
        seen = (~np.isnan(members)).any(axis=0)
        if seen.any():
            means[state, seen], variances[state, seen] = np.nanmean(members[:, seen], 0), np.nanvar(members[:, seen], 0)
    gaussians = Gaussians(means, np.maximum(variances, floors)[:, :, None] * np.eye(size))
    if not full:
        return gaussians
    posteriors = (labels[:, None] == np.arange(states)) * 1.0
    return gaussians.reestimated(gaussians.moments(values, posteriors), True, floors)


@dataclass
class _Start:
    model: SeriesModel
    objectives: list[float]


def likeliest(models: Iterable[SeriesModel], step: Step, most_iterations: int) -> SeriesModel:
    """Successive halving (Karnin et al. 2013): all starts get a few iterations of EM, and the likeliest get more."""
    starts = [_Start(model, []) for model in models]
    for iterations, kept in _HALVING_ROUNDS:
        for start in starts:
            for _ in range(min(iterations, most_iterations)):
                if has_converged(start.objectives, _TOLERANCE):
                    break
                objective, start.model = step(start.model)
                start.objectives.append(objective)
        starts = sorted(starts, key=lambda start: -start.objectives[-1])[:kept]
    return starts[0].model
