"""From words to their candidate tags: by the vocabulary, a lexicon or the guesser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmmtag.arrays import Bools, Floats, Ints, look_up, select
from hmmtag.engine import Lattice
from hmmtag.text import canonical_words

from .hmm import Model
from .lexicon import Lexicon
from .spans import opening_tags
from .sparse import TagLists

_SMALLEST_GUESS = 1e-4  # for a tag that a lexicon allows, however unlikely its spelling makes it


@dataclass(frozen=True)
class Candidates:
    """The candidates of some words, ready for the engine."""

    model: Model
    lists: TagLists  # values are emission weights
    entries: Ints
    known: Bools
    spelled: Ints  # the words whose weights leave out the probability of their spelling
    words: list[str]

    def lattice(self, floor: float = 0.0) -> Lattice:
        return Lattice(self.model.factors, *self.lists, self.entries, floor)

    def log_spellings(self) -> Floats:
        """By word, the log of the factor that was left out, because for a long word it would underflow."""
        result = np.zeros(len(self.words))
        if len(self.spelled):
            unknown = [self.words[index] for index in self.spelled.tolist()]
            result[self.spelled] = self.model.vocabulary.characters.log_probabilities(unknown)
        return result


def find_candidates(model: Model, spellings: Sequence[str], lexicon: Lexicon | None = None) -> Candidates:
    vocabulary = model.vocabulary
    words = canonical_words(spellings)
    ids = look_up(words, vocabulary.ids)
    allowed = lexicon.tag_lists(words, model.tag_ids) if lexicon else TagLists.empty(len(words))
    usual = (ids >= 0) & (allowed.sizes == 0)
    starts, entries = select(vocabulary.starts, ids[usual])
    lists = TagLists(starts, vocabulary.tags[entries], model.emissions[entries])
    others = np.flatnonzero(~usual)
    if len(others):
        other_lists, other_entries = _work_out(
            model, [words[i] for i in others.tolist()], ids[others], allowed.take(others)
        )
        joined = TagLists.join([lists, other_lists])
        starts, cells = select(joined.starts, np.where(usual, np.cumsum(usual), usual.sum() + np.cumsum(~usual)) - 1)
        lists, entries = (
            TagLists(starts, joined.tags[cells], joined.values[cells]),
            np.append(entries, other_entries)[cells],
        )
    return Candidates(model, lists, entries, ids >= 0, np.flatnonzero((ids < 0) & bool(model.guesser)), words)


def _work_out(model: Model, words: list[str], ids: Ints, allowed: TagLists) -> tuple[TagLists, Ints]:
    """Candidates and their entries for words that are unknown, or whose tags a lexicon sets."""
    vocabulary = model.vocabulary
    added = allowed.sizes > 0
    if vocabulary.covers_case or not model.guesser:
        lower = look_up([word.lower() for word in words], vocabulary.ids)
        binding = np.append(vocabulary.listed | (not model.guesser), False)[lower] & ~added
        allowed = allowed.plus(vocabulary.lists(model.emissions).take(np.where(binding, lower, -1)))
    lists, entries = _guessed(model, words, ids, allowed) if model.guesser else _unguessed(model, allowed, added)
    if added.any():
        own = vocabulary.lists(model.emissions).positions(ids[lists.words], lists.tags)
        found = np.flatnonzero(own >= 0)
        found = found[model.emissions[own[found]] > 0]
        entries[found], lists.values[found] = own[found], model.emissions[own[found]]
    return lists, entries


def _guessed(model: Model, words: list[str], ids: Ints, allowed: TagLists) -> tuple[TagLists, Ints]:
    """Weights in proportion to P(tag | spelling) / P(tag), the largest that stay within the shape class's mass."""
    vocabulary = model.vocabulary
    assert model.guesser and vocabulary.classes and model.tag_counts is not None
    closed = allowed.sizes > 0
    guesses = model.guesser.guess(words, allowed, closed)
    if model.spans:
        guesses = with_opening_tags(guesses, model.tags, closed)
    owner = guesses.words
    entries = vocabulary.class_entries(vocabulary.classes.of(words)[owner], guesses.tags)
    weights = np.maximum(guesses.values, _SMALLEST_GUESS) / (model.tag_counts[guesses.tags] + 0.5)
    possible = model.emissions[entries] > 0
    excess = guesses.with_values(weights * possible / np.where(possible, model.emissions[entries], 1)).maxima()
    # A known word's new tag competes with its counted ones, as a guess does in training.
    return guesses.with_values(weights / np.where((ids < 0) & (excess > 0), excess, 1)[owner]), entries


def _unguessed(model: Model, allowed: TagLists, added: Bools) -> tuple[TagLists, Ints]:
    """An unsmoothed model cannot emit a new word, unless a lexicon adds it: then it is each tag's rarest."""
    lists = allowed.or_any_tag(allowed.sizes == 0, len(model.tags))
    rarest = np.ones(len(model.tags))
    positive = model.emissions > 0
    np.minimum.at(rarest, model.vocabulary.tags[positive], model.emissions[positive])
    return lists.with_values(rarest[lists.tags] * added[lists.words]), np.full(len(lists.tags), len(model.emissions))


def with_opening_tags(lists: TagLists, tags: Sequence[str], closed: Bools) -> TagLists:
    """Let a word that can continue a span also open one, so that every sentence has a well-formed path."""
    words = lists.words
    extra = TagLists.of(words, opening_tags(tags)[lists.tags], lists.values * 1e-3, lists.word_count)
    return lists.plus(extra.where(~closed[extra.words] & (lists.values_for(extra) == 0)))
