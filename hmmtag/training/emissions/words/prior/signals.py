"""The table of the prior's signals. benchmarks/ablation.py measures what each earns.

A word list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then
hands such a word to the rare tag. So each signal rests on evidence about other words.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.model.sparse import TagLists

from . import case_variants, characters, marked_tags, names, neighbours, peers
from .inputs import PriorInputs


class Signal(NamedTuple):
    name: str
    weight: float  # zero switches it off
    update: Callable[[PriorInputs, TagLists, float], TagLists] | None  # of P(tag | word); None if it acts elsewhere
    uses_context: bool = False


SIGNALS = (
    Signal("characters", 1.0, characters.update),
    Signal("case_variants", 2.0, case_variants.update),
    Signal("marked_tags", 2.0, marked_tags.update),
    Signal("names", 1.0, names.update),
    Signal("neighbours", 1.0, neighbours.update, uses_context=True),
    Signal("peers", 1.0, peers.update, uses_context=True),
    Signal("sole_word", 0.6, None),  # in peers.py: a word's vote for a tag that has no other words, as `to` for TO
    Signal("attested_list", 1.0, None),  # in peers.py: a list that was drawn from tagged text needs no such vote
    Signal("tied_cases", 1.0, None),  # in each M-step: see CaseTying
)


def signal_weights(overrides: Mapping[str, float]) -> dict[str, float]:
    return {signal.name: overrides.get(signal.name, signal.weight) for signal in SIGNALS}


def word_prior(inputs: PriorInputs) -> TagLists:
    """P(tag | word). It starts uniform for a listed word, and from the guesser for any other. Counts outweigh it."""
    guesses = inputs.from_spelling
    prior = guesses.with_values(np.where(inputs.vocabulary.is_listed[guesses.words], 1, guesses.values)).normalised()
    inputs = replace(inputs, from_spelling=prior)
    for signal in SIGNALS:
        if signal.update and (weight := inputs.weights[signal.name]):
            prior = signal.update(inputs, prior, weight)
            inputs = inputs if signal.uses_context else replace(inputs, from_spelling=prior)
    return inputs.with_counts(prior)
