"""The prior that is learnt across languages: a small network that scores each of a word's tags.

A dictionary lacks the commonest forms of `be`, of pronouns and of articles, and no rule for one language finds them
in another. But such words look alike everywhere. benchmarks/fit_prior.py fits the weights, on the features of
prior_features.py:

    hidden = max(0, features @ hidden weights)
    score(word, tag) = [features, hidden] @ the output weights of the tag's category

P(tag | word) is the softmax of the scores. Each round sees the neighbours' tags as the round before left them.
"""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, normalise_rows, starts_of
from hmmtag.common.categories import Category
from hmmtag.errors import HmmtagError
from hmmtag.model.file.provenance import DAMAGED
from hmmtag.model.sparse import TagLists

from .prior_features import BROAD_CATEGORIES, BROADER, Features, WordDescriber
from .signals import PriorInputs

MOST_TAGS = 64  # the features are dense
# Features and weights are whole numbers in these units, so that no BLAS or number of threads changes a sum.
FEATURE_UNIT, WEIGHT_UNIT = 64, 256
OUTPUTS = [*(category.value for category in BROAD_CATEGORIES), "unknown"]
WEIGHTS_FILE = Path(__file__).with_name("prior_weights.json")
# The share that stays on the signals' prior. A network's blind spot in some language then does less harm.
KEPT_IF_LISTED, KEPT_IF_UNLISTED = 0.5, 0.25
_LEAST_PROBABILITY = 0.005  # of an unlisted word's candidate
_CELLS_AT_ONCE = 1 << 13


class Network(NamedTuple):
    """One round's weights, in WEIGHT_UNIT."""

    features: list[str]
    hidden: Floats  # [feature, unit]
    outputs: Floats  # [feature and then unit, one of OUTPUTS]

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Network":
        features = record["features"].split(", ")
        try:
            hidden = np.array(record["hidden"].split(), np.int16).reshape(len(features), -1)
            outputs = np.array(record["outputs"].split(), np.int16).reshape(sum(hidden.shape), len(OUTPUTS))
        except (ValueError, OverflowError):
            raise HmmtagError(DAMAGED) from None
        return Network(features, hidden.astype(float), outputs.astype(float))

    def record(self) -> dict[str, str]:
        hidden, outputs = (" ".join(map(str, weights.astype(int).flat)) for weights in (self.hidden, self.outputs))
        return {"features": ", ".join(self.features), "hidden": hidden, "outputs": outputs}

    def scores(self, inputs: Floats, outputs: Ints) -> Floats:
        """`inputs` are [cell, feature] in FEATURE_UNIT, and `outputs` has each cell's place in OUTPUTS."""
        hidden = np.rint(np.maximum(inputs @ self.hidden, 0) / WEIGHT_UNIT)
        size = len(self.features)
        by_output = inputs @ self.outputs[:size] + hidden @ self.outputs[size:]
        return np.asarray(by_output[np.arange(len(inputs)), outputs] / (FEATURE_UNIT * WEIGHT_UNIT))


@cache
def shipped_weights() -> list[dict[str, str]]:
    rounds: list[dict[str, str]] = json.loads(WEIGHTS_FILE.read_bytes())
    return rounds


def learnt_prior(
    inputs: PriorInputs, guesses: TagLists, prior: TagLists, rounds: Sequence[Mapping[str, str]]
) -> TagLists:
    """Return the prior as the networks correct it. A word that has counts keeps its own."""
    vocabulary = inputs.vocabulary
    describer = WordDescriber(inputs, guesses, vocabulary.categories)
    beliefs = from_signals = describer.dense(prior)
    has_counts = describer.dense(prior.with_values(inputs.counts)).sum(axis=1) > 0
    for record in rounds:
        beliefs = np.where(has_counts[:, None], beliefs, predicted(Network.from_record(record), describer, beliefs))
    kept_shares = np.where(describer.is_listed, KEPT_IF_LISTED, KEPT_IF_UNLISTED)[:, None]
    beliefs = kept_shares * from_signals + (1 - kept_shares) * beliefs

    kept = (beliefs >= _LEAST_PROBABILITY) | (describer.possible & describer.is_listed[:, None])
    corrected = TagLists(starts_of(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), beliefs[kept])
    rows = np.full(len(vocabulary.words), -1)
    rows[describer.words] = np.where(has_counts, -1, np.arange(len(beliefs)))
    # A sentence opener follows its usual spelling, unless the list or some counts tell the two apart.
    usual = vocabulary.usual_spellings
    follows = vocabulary.listed.has_tags_of(usual) & (prior.with_values(inputs.counts).sums() == 0)
    return corrected.normalised().take(np.where(follows, rows[usual], -1)).or_else(prior)


def predicted(network: Network, describer: WordDescriber, beliefs: Floats) -> Floats:
    """Return P(tag | word) as [word, tag], after one round."""
    possible, features = describer.possible, describer.features(beliefs)
    words, tags = np.nonzero(possible & (possible.sum(axis=1, keepdims=True) > 1))
    outputs = outputs_of(describer.categories)
    scores = np.where(possible, 0.0, -np.inf)
    for start in range(0, len(words), _CELLS_AT_ONCE):
        cells = words[start : start + _CELLS_AT_ONCE], tags[start : start + _CELLS_AT_ONCE]
        scores[cells] = network.scores(inputs_at(features, network.features, *cells), outputs[cells[1]])
    return normalise_rows(np.exp(scores - scores.max(axis=1, keepdims=True)))


def inputs_at(features: Features, names: Sequence[str], words: Ints, tags: Ints) -> Floats:
    """Return [cell, feature] in FEATURE_UNIT. A stored network may name a feature that is gone, which counts as 0."""
    inputs = np.zeros((len(names), len(words)))
    for row, name in enumerate(names):
        values = features.get(name)
        if values is not None:
            inputs[row] = values[tags] if values.ndim == 1 else values[words, 0 if values.shape[1] == 1 else tags]
    return np.rint(inputs.T * FEATURE_UNIT)


def outputs_of(categories: Sequence[Category | None]) -> Ints:
    """Return each tag's place in OUTPUTS."""
    names = [BROADER.get(category, category).value if category else "unknown" for category in categories]
    return np.array(list(map(OUTPUTS.index, names)))
