"""Fitting the package's small networks, by Adam (Kingma and Ba 2015) with dropout and weight decay."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints
from hmmtag.model.network import WEIGHT_UNIT, Network

_RATE, _WARMING_STEPS = 0.005, 50


class Batch(NamedTuple):
    inputs: Floats  # [row, feature]
    groups: Ints  # by row; the rows of a group drop the same hidden units
    errors_of: Callable[[Floats], Floats]  # from the outputs, the gradient of the loss


class Schedule(NamedTuple):
    hidden_units: int
    steps: int
    dropout: float
    decay: float
    own_decay: float  # of what an output's weights add to those that all outputs share


def _gradients(
    weights: dict[str, Floats], batch: Batch, schedule: Schedule, random: np.random.RandomState
) -> dict[str, Floats]:
    before = batch.inputs @ weights["hidden"]
    kept = random.random_sample((batch.groups[-1] + 1, schedule.hidden_units)).astype(np.float32) > schedule.dropout
    gates = (before > 0) * (kept / np.float32(1 - schedule.dropout))[batch.groups]
    both, by_output = np.hstack([batch.inputs, before * gates]), weights["shared"] + weights["own"]
    errors = batch.errors_of(both @ by_output).astype(np.float32)

    of_hidden = errors @ by_output[-schedule.hidden_units :].T * gates
    of_outputs = both.T @ errors
    return {
        "hidden": batch.inputs.T @ of_hidden + schedule.decay * weights["hidden"],
        "shared": of_outputs.sum(axis=1, keepdims=True) + schedule.decay * weights["shared"],
        "own": of_outputs + schedule.own_decay * weights["own"],
    }


def fit_network(
    features: list[str],
    output_count: int,
    batches: Iterable[Batch],
    schedule: Schedule,
    random: np.random.RandomState,
    passed_on: str | None = None,
) -> Network:
    """At the start, every output is the feature `passed_on`, or else zero."""
    size = len(features) + schedule.hidden_units
    weights = {
        "hidden": random.normal(0, 0.15, (len(features), schedule.hidden_units)).astype(np.float32),
        "shared": np.zeros((size, 1), np.float32),
        "own": np.zeros((size, output_count), np.float32),
    }
    if passed_on:
        weights["shared"][features.index(passed_on)] = 1
    means, squares = ({name: np.zeros_like(matrix) for name, matrix in weights.items()} for _ in range(2))
    for step, batch in enumerate(batches):
        rate = _RATE * min(1, (step + 1) / _WARMING_STEPS) * (1 - step / schedule.steps)
        for name, gradient in _gradients(weights, batch, schedule, random).items():
            means[name] = 0.9 * means[name] + 0.1 * gradient
            squares[name] = 0.99 * squares[name] + 0.01 * gradient**2
            weights[name] -= rate * means[name] / (np.sqrt(squares[name]) + 1e-6)
    hidden, outputs = weights["hidden"], weights["shared"] + weights["own"]
    return Network(features, *(np.rint(matrix.astype(float) * WEIGHT_UNIT) for matrix in (hidden, outputs)))


def averaged(networks: Sequence[Network]) -> Network:
    """Return one network whose outputs are the mean of theirs. Each alone has blind spots, in different languages."""
    count = len(networks[0].features)
    direct = sum(network.outputs[:count] for network in networks)
    outputs = np.vstack([direct, *(network.outputs[count:] for network in networks)])
    return Network(
        networks[0].features, np.hstack([network.hidden for network in networks]), np.rint(outputs / len(networks))
    )
