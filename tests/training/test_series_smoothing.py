"""What the default model of measurements adds to maximum likelihood, by the formulas of docs/methods.md."""

import math

import numpy as np
import pytest
from helpers import typed
from pytest import approx

import hmmtag


def two_levels(first, second):
    """They lie so far apart that no row's state is in doubt."""
    return np.random.default_rng(0).normal(size=first + second) + np.repeat([0, 100], [first, second])


@pytest.mark.parametrize(("labelled", "added"), [(True, 0.1), (False, 1e-4)])
def test_each_transition_gets_a_fraction_of_a_count(labelled, added):
    values = two_levels(30, 20)
    if labelled:
        tagger = hmmtag.train_supervised([(values, ["A"] * 30 + ["B"] * 20)])
    else:
        tagger = hmmtag.train_em(values, states=2)
    counts = np.array([[29, 1], [0, 19]]) + added
    assert tagger.parameters().transitions == approx(counts / counts.sum(axis=1, keepdims=True), rel=1e-6)


@pytest.mark.parametrize(("textbook", "share"), [(False, 0.03), (True, 1e-5)])
def test_a_constant_states_deviation_is_a_share_of_the_median_change(textbook, share):
    values = np.array([10.0, 17.0] * 10 + [3.0] * 5)  # where the value changes, it is mostly by 7
    tagger = hmmtag.train_supervised([(values, ["A"] * 20 + ["B"] * 5)], textbook=textbook)
    assert np.sqrt(tagger.parameters().covariances.ravel()) == approx([3.5, share * 7], rel=1e-6)


@pytest.mark.parametrize(("row", "density"), [([900, 900], 1e-8 / (30 * 5)), ([900, math.nan], 1e-8 / 30)])
def test_a_strays_density_is_the_weight_over_the_widths_of_its_measures(row, density):
    tagger = typed(
        version=3,
        start={"A": 1},
        transitions={"A": {"A": 1}},
        measures=["x", "y"],
        gaussians={"A": {"mean": [0, 0], "covariance": [[1, 0], [0, 1]]}},
        strays={"weight": 1e-8, "widths": [30, 5]},
    )
    assert tagger.log_likelihood(np.array([row], float)) == approx(math.log(density), rel=1e-9)
