"""The table of the prior's signals. benchmarks/ablation.py measures what each earns.

A word list says that `,` may be X and that `of` may be RP, but not that these are rare. Likelihood alone then
hands such a word to the rare tag. So each signal rests on evidence about other words.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.model.sparse import TagLists

from . import signals
from .signals import PriorInputs
from .vocabulary import TrainingVocabulary


class Signal(NamedTuple):
    name: str
    weight: float  # zero switches it off
    update: Callable[[PriorInputs, TagLists, float], TagLists] | None = None  # of P(tag | word)
    # Or else tags to mix in, from the words' counts. They become candidates, and each word's may sum to less than one.
    propose: Callable[[TrainingVocabulary, Floats], TagLists] | None = None
    uses_context: bool = False  # or comes after one that does
    needs_links: bool = False  # it serves a dictionary of headwords, and would cost a list of forms accuracy


SIGNALS = (
    Signal("characters", 1.0, signals.characters),
    Signal("case_variants", 2.0, signals.case_variants),
    Signal("marked_tags", 2.0, signals.marked_tags),
    Signal("frequent_words", 0.4, propose=signals.frequent_words, needs_links=True),
    Signal("names", 1.0, signals.names),
    Signal("exclusive_tags", 0.7, signals.exclusive_tags),
    Signal("attested_forms", 0.5, signals.attested_forms, needs_links=True),
    Signal("neighbours", 1.0, signals.neighbours, uses_context=True),
    Signal("peers", 1.0, signals.peers, uses_context=True),
    Signal("open_tags", 1.8, signals.open_tags, uses_context=True, needs_links=True),
    Signal("headwords", 0.8, propose=signals.linked_headwords, uses_context=True, needs_links=True),
    Signal("linked_examples", 1.0, needs_links=True),  # in informed.py: linked words teach the guesser
    Signal("sole_word", 0.6),  # in peers.py: a word's vote for a tag that has no other words, as `to` for TO
    Signal("attested_list", 1.0),  # a list that was drawn from tagged text needs no search for rare senses
    Signal("tied_cases", 1.0),  # in each M-step: see CaseTying
)


def signal_weights(overrides: Mapping[str, float]) -> dict[str, float]:
    return {signal.name: overrides.get(signal.name, signal.weight) for signal in SIGNALS}


def _active(vocabulary: TrainingVocabulary, weights: Mapping[str, float]) -> list[Signal]:
    linked = vocabulary.rules.headwords is not None
    return [signal for signal in SIGNALS if weights[signal.name] and (linked or not signal.needs_links)]


def proposals(vocabulary: TrainingVocabulary, frequencies: Floats, weights: Mapping[str, float]) -> dict[str, TagLists]:
    return {s.name: s.propose(vocabulary, frequencies) for s in _active(vocabulary, weights) if s.propose}


def word_prior(inputs: PriorInputs, proposed: Mapping[str, TagLists]) -> TagLists:
    """P(tag | word). It starts uniform for a listed word, and from the guesser for any other. Counts outweigh it."""
    guesses = inputs.from_spelling
    prior = guesses.with_values(np.where(inputs.vocabulary.is_listed[guesses.words], 1, guesses.values)).normalised()
    inputs = replace(inputs, from_spelling=prior)
    for signal in _active(inputs.vocabulary, inputs.weights):
        weight = inputs.weights[signal.name]
        if lists := proposed.get(signal.name):
            kept = prior.values * (1 - weight * lists.sums())[prior.words]
            prior = prior.with_values(kept + weight * lists.values_for(prior)).normalised()
        elif signal.update:
            prior = signal.update(inputs, prior, weight)
        inputs = inputs if signal.uses_context else replace(inputs, from_spelling=prior)
    return inputs.with_counts(prior)
