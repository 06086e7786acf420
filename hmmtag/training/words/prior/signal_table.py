"""The table of the prior's signals. benchmarks/ablation.py measures what each earns.

A word list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then
hands such a word to the rare tag. So each signal rests on evidence about other words.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.model.sparse import TagLists

from . import signals
from .signals import PriorInputs


class Signal(NamedTuple):
    name: str
    weight: float  # zero switches it off
    update: Callable[[PriorInputs, TagLists, float], TagLists] | None = None  # of P(tag | word)
    uses_context: bool = False  # or comes after one that does
    needs_links: bool = False  # it does nothing without a dictionary of headwords


SIGNALS = (
    Signal("characters", 1.0, signals.characters),
    Signal("case_variants", 2.0, signals.case_variants),
    Signal("marked_tags", 2.0, signals.marked_tags),
    Signal("neighbours", 1.0, signals.neighbours, uses_context=True),
    Signal("peers", 1.0, signals.peers, uses_context=True),
    Signal("headwords", 0.8, signals.linked_headwords, uses_context=True, needs_links=True),
    Signal("learnt", 1.0),  # in learnt_prior.py, which corrects the result of all those above
    Signal("categories", 1.0),  # in coarse_to_fine.py: those of compound tags are learnt first
    Signal("linked_examples", 1.0, needs_links=True),  # in initial.py: linked words teach the guesser
    Signal("sole_word", 0.6),  # in `peers`: a word's vote for a tag that has no other words, as `to` for TO
    Signal("attested_list", 1.0),  # a list that was drawn from tagged text needs no search for rare senses
    Signal("tied_cases", 1.0),  # in each M-step: see CaseTying
)


def signal_weights(overrides: Mapping[str, float]) -> dict[str, float]:
    return {signal.name: overrides.get(signal.name, signal.weight) for signal in SIGNALS}


def word_prior(inputs: PriorInputs) -> TagLists:
    """P(tag | word). It starts uniform for a listed word, and from the guesser for any other. Counts outweigh it."""
    guesses = inputs.from_spelling
    prior = guesses.with_values(np.where(inputs.vocabulary.is_listed[guesses.words], 1, guesses.values)).normalised()
    inputs = replace(inputs, from_spelling=prior)
    for signal in SIGNALS:
        weight = inputs.weights[signal.name]
        if signal.update and weight:
            prior = signal.update(inputs, prior, weight)
        if not signal.uses_context:
            inputs = replace(inputs, from_spelling=prior)
    return inputs.with_counts(prior)
