"""The prior that is learnt across languages: a small network that scores each of a word's tags.

A dictionary lacks the commonest forms of `be`, of pronouns and of articles, and no rule for one language finds them
in another. But such words look alike everywhere. tools/weights/fit_prior.py fits the weights, on the features of
features.py. The network has an output for each category, and a tag's score is that of its own.
P(tag | word) is the softmax of the scores. Each round sees the neighbours' tags as the round before left them.
"""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from hmmtag.common.arrays import Floats, Ints, normalise_rows, starts_of
from hmmtag.common.categories import Category
from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError
from hmmtag.model.file.provenance import DAMAGED
from hmmtag.model.network import Network
from hmmtag.model.sparse import TagLists

from .features import BROAD_CATEGORIES, BROADER, Features, WordDescriber
from .signals import PriorInputs

MOST_TAGS = 64  # the features are dense
OUTPUTS = [*(category.value for category in BROAD_CATEGORIES), "unknown"]
WEIGHTS_FILE = Path(__file__).with_name("prior_weights.json")
# The share that stays on the signals' prior. A network's blind spot in some language then does less harm.
KEPT_IF_LISTED, KEPT_IF_UNLISTED = 0.2, 0.08
_LEAST_PROBABILITY = 0.005  # of an unlisted word's candidate
_LEAST_BESIDE_ENTRY = 0.25  # of an added class, for a word that is listed with other tags
_CELLS_AT_ONCE = 1 << 12


@cache
def shipped_weights() -> list[dict[str, str]]:
    rounds: list[dict[str, str]] = json.loads(WEIGHTS_FILE.read_bytes())
    return rounds


def learnt_prior(
    inputs: PriorInputs, describer: WordDescriber, prior: TagLists, rounds: Sequence[Mapping[str, str]]
) -> TagLists:
    """Return the prior as the networks correct it. A word that has counts keeps its own."""
    vocabulary = inputs.vocabulary
    beliefs = from_signals = describer.dense(prior)
    has_counts = describer.dense(prior.with_values(inputs.counts)).sum(axis=1) > 0
    for record in rounds:
        beliefs = np.where(has_counts[:, None], beliefs, predicted(_network(record), describer, beliefs))
    kept_shares = np.where(describer.is_listed, KEPT_IF_LISTED, KEPT_IF_UNLISTED)[:, None]
    beliefs = kept_shares * from_signals + (1 - kept_shares) * beliefs

    least = np.where(describer.is_listed, _LEAST_BESIDE_ENTRY, _LEAST_PROBABILITY)[:, None]
    kept = (beliefs >= least) | describer.in_entry
    corrected = TagLists(starts_of(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), beliefs[kept])
    rows = np.full(len(vocabulary.words), -1)
    rows[describer.words] = np.where(has_counts, -1, np.arange(len(beliefs)))
    # A sentence opener follows its usual spelling, unless the list or some counts tell the two apart.
    usual = vocabulary.usual_spellings
    follows = vocabulary.listed.has_tags_of(usual) & (prior.with_values(inputs.counts).sums() == 0)
    return corrected.normalised().take(np.where(follows, rows[usual], -1)).or_else(prior)


def _network(record: Mapping[str, str]) -> Network:
    try:
        return Network.from_record(record, len(OUTPUTS))
    except (ValueError, OverflowError):
        raise HmmtagError(DAMAGED) from None


def predicted(network: Network, describer: WordDescriber, beliefs: Floats) -> Floats:
    """Return P(tag | word) as [word, tag], after one round."""
    possible, features = describer.possible, describer.features(beliefs)
    words, tags = np.nonzero(possible & (possible.sum(axis=1, keepdims=True) > 1))
    outputs = outputs_of(describer.categories)
    scores = np.where(possible, 0.0, -np.inf)

    def score_from(start: int) -> None:
        cells = words[start : start + _CELLS_AT_ONCE], tags[start : start + _CELLS_AT_ONCE]
        by_output = network.apply(inputs_at(features, network.features, *cells))
        scores[cells] = by_output[np.arange(len(by_output)), outputs[cells[1]]]

    list(ordered_map(score_from, range(0, len(words), _CELLS_AT_ONCE), describer.threads))
    return normalise_rows(np.exp(scores - scores.max(axis=1, keepdims=True)))


def inputs_at(features: Features, names: Sequence[str], words: Ints, tags: Ints) -> Floats:
    """Return [cell, feature]. A stored network may name a feature that is gone, which counts as 0."""
    inputs = np.zeros((len(names), len(words)))
    for row, name in enumerate(names):
        values = features.get(name)
        if values is not None:
            inputs[row] = values[tags] if values.ndim == 1 else values[words, 0 if values.shape[1] == 1 else tags]
    return inputs.T


def outputs_of(categories: Sequence[Category | None]) -> Ints:
    """Return each tag's place in OUTPUTS."""
    names = [BROADER.get(category, category).value if category else "unknown" for category in categories]
    return np.array(list(map(OUTPUTS.index, names)))
