"""From words to their candidate tags: by the vocabulary, a lexicon or the guesser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, look_up, select
from hmmtag.common.sentences import Sentences
from hmmtag.common.span_tags import opening_tags
from hmmtag.common.text import canonical_words
from hmmtag.common.words import lower_case, same_in_lower_case
from hmmtag.model.hmm import Emissions, Kind
from hmmtag.model.sparse import TagLists

from .lexicon import Lexicon
from .respelling import known_spellings, respelled, with_paired_quotes
from .rules import NAME, opening_tokens, token_classes
from .shapes import Case, cases_of

if TYPE_CHECKING:
    from .model import WordModel

_SMALLEST_GUESS = 1e-4  # for a tag that a lexicon allows, however unlikely its spelling makes it


class Origin(IntEnum):
    LEXICON = 0
    CORPUS = 1
    GUESS = 2


@dataclass(frozen=True)
class Candidates(Emissions):
    """The emissions of some words."""

    model: "WordModel"
    words: list[str]
    origins: Ints  # by word, the Origin of its candidates
    spelled: Ints  # the words whose weights leave out the probability of their spelling

    def log_scales(self) -> Floats:
        result = np.zeros(len(self.words))
        if len(self.spelled):
            unknown = [self.words[index] for index in self.spelled.tolist()]
            result[self.spelled] = self.model.vocabulary.characters.log_probabilities(unknown)
        return result


def weigh_words(model: "WordModel", sentences: Sentences, lexicon: Lexicon | None) -> tuple[Sentences, Candidates]:
    sentences = with_paired_quotes(sentences, known_spellings(model.vocabulary, lexicon))
    sentences, opening = _openers_apart(model, sentences)
    return sentences, find_candidates(model, sentences.words, lexicon, opening)


def _openers_apart(model: "WordModel", sentences: Sentences) -> tuple[Sentences, Bools | None]:
    """An unknown capitalised word has other candidates where it opens a sentence, so there it is a second word."""
    rules, known, words = model.vocabulary.rules, model.vocabulary.ids, sentences.words
    if not rules.openers and not rules.classes:
        return sentences, None
    unknown = np.array([word not in known and word != lower_case(word) for word in words], bool)
    if not unknown.any():
        return sentences, None
    tokens = sentences.tokens.copy()
    moved = opening_tokens(words, cases_of(words), tokens, sentences.offsets) & unknown[tokens]
    copied, copies = np.unique(tokens[moved], return_inverse=True)
    tokens[moved] = len(words) + copies
    words = [*words, *(words[word] for word in copied.tolist())]
    return replace(sentences, words=words, tokens=tokens), np.arange(len(words)) >= len(sentences.words)


def find_candidates(
    model: "WordModel", spellings: Sequence[str], lexicon: Lexicon | None = None, opening: Bools | None = None
) -> Candidates:
    """`opening` tells, by word, whether its place would explain a capital. By default it does not."""
    vocabulary = model.vocabulary
    words = canonical_words(spellings)
    ids = look_up(words, vocabulary.ids)
    spellings_known = known_spellings(vocabulary, lexicon)
    for index in np.flatnonzero(ids < 0).tolist():
        if not (words[index].isascii() and words[index].isalnum()):
            words[index] = respelled(words[index], spellings_known, vocabulary)
            ids[index] = vocabulary.ids.get(words[index], -1)
    allowed = lexicon.tag_lists(words, model.tag_ids) if lexicon else TagLists.empty(len(words))
    usual = (ids >= 0) & (allowed.sizes == 0)
    starts, entries = select(vocabulary.starts, ids[usual])
    lists = TagLists(starts, vocabulary.tags[entries], model.emissions[entries])
    others = np.flatnonzero(~usual)
    origins = np.where(
        vocabulary.listed[ids] & (ids >= 0) if vocabulary.has_listed else np.zeros(len(ids), bool),
        Origin.LEXICON,
        Origin.CORPUS,
    )
    known = ids >= 0
    if len(others):
        rest = [words[i] for i in others.tolist()]
        added = allowed.take(others)
        bound, origins[others], reserved = _bound(model, rest, added, None if opening is None else opening[others])
        known[others] |= reserved
        other_lists, other_entries = _work_out(model, rest, ids[others], bound, added.sizes > 0)
        joined = TagLists.join([lists, other_lists])
        starts, cells = select(joined.starts, np.where(usual, np.cumsum(usual), usual.sum() + np.cumsum(~usual)) - 1)
        lists, entries = (
            TagLists(starts, joined.tags[cells], joined.values[cells]),
            np.append(entries, other_entries)[cells],
        )
    spelled = np.flatnonzero((ids < 0) & (model.kind is not Kind.TEXTBOOK))
    return Candidates(model.factors, lists, entries, known, model, words, origins, spelled)


def _bound(
    model: "WordModel", words: list[str], added: TagLists, opening: Bools | None
) -> tuple[TagLists, Ints, Bools]:
    """The tags that these words are held to, if any; where those come from; and which words the reserve has."""
    vocabulary, rules = model.vocabulary, model.vocabulary.rules
    guesses = model.kind is not Kind.TEXTBOOK
    opening = np.zeros(len(words), bool) if opening is None else opening
    bound = added.with_values(np.zeros(len(added.tags)))
    if guesses and not rules and not vocabulary.has_listed and not len(added.tags):
        return bound, np.full(len(words), Origin.GUESS), np.zeros(len(words), bool)
    if rules.reserve:
        bound = bound.or_else(rules.reserve.tag_lists(words))
    reserved = bound.sizes > added.sizes
    known = known_spellings(vocabulary)
    variants = [same_in_lower_case(word, known) or lower_case(word) for word in words]
    lower = look_up(variants, vocabulary.ids)
    has_lower = lower >= 0
    follows = (vocabulary.covers_case or not guesses) | (opening & rules.openers)
    binding = np.append(vocabulary.listed | (not guesses), False)[lower] & follows
    own = vocabulary.lists(model.emissions).take(np.where(binding, lower, -1))
    bound = bound.or_else(own.with_values(np.zeros(len(own.tags))))
    if rules.reserve:
        cased = np.flatnonzero([variant != word for variant, word in zip(variants, words, strict=True)])
        found = np.full(len(words), -1)
        found[cased] = rules.reserve.table.look_up([variants[word] for word in cased.tolist()])
        bound, has_lower = (
            bound.or_else(rules.reserve.lists.take(np.where(follows, found, -1))),
            has_lower | (found >= 0),
        )
    by_entry = (added.sizes > 0) | guesses | np.append(vocabulary.listed, False)[lower]
    origins = np.where((bound.sizes > 0) & by_entry, Origin.LEXICON, Origin.GUESS)
    if rules.classes:
        names = np.isin(cases_of(words), (Case.CAPITAL, Case.UPPER)) & ~opening & ~has_lower
        bound = bound.or_else(rules.classes.take(np.where(names, NAME, token_classes(words))))
    return bound, origins, reserved


def _work_out(
    model: "WordModel", words: list[str], ids: Ints, allowed: TagLists, added: Bools
) -> tuple[TagLists, Ints]:
    """Candidates and their entries for words that are unknown, or that a lexicon has `added`."""
    lists, entries = (
        _unguessed(model, allowed, added) if model.kind is Kind.TEXTBOOK else _guessed(model, words, ids, allowed)
    )
    if added.any():
        own = model.vocabulary.lists(model.emissions).positions(ids[lists.words], lists.tags)
        found = np.flatnonzero(own >= 0)
        found = found[model.emissions[own[found]] > 0]
        entries[found], lists.values[found] = own[found], model.emissions[own[found]]
    return lists, entries


def _guessed(model: "WordModel", words: list[str], ids: Ints, allowed: TagLists) -> tuple[TagLists, Ints]:
    """Weights in proportion to P(tag | spelling) / P(tag), the largest that stay within the shape class's mass."""
    vocabulary = model.vocabulary
    assert model.guesser and vocabulary.classes and model.tag_counts is not None
    closed = allowed.sizes > 0
    guesses = model.guesser.guess(words, allowed, closed)
    if allowed.values.any():  # a lexicon's counts, beside which the guess is one sighting
        guesses = guesses.with_values(guesses.values + allowed.values_for(guesses) * guesses.sums()[guesses.words])
    if model.spans:
        guesses = with_opening_tags(guesses, model.tags, closed)
    owner = guesses.words
    entries = vocabulary.class_entries(vocabulary.classes.of(words)[owner], guesses.tags)
    weights = np.maximum(guesses.values, _SMALLEST_GUESS) / (model.tag_counts[guesses.tags] + 0.5)
    possible = model.emissions[entries] > 0
    excess = guesses.with_values(weights * possible / np.where(possible, model.emissions[entries], 1)).maxima()
    # A known word's new tag competes with its counted ones, as a guess does in training.
    return guesses.with_values(weights / np.where((ids < 0) & (excess > 0), excess, 1)[owner]), entries


def _unguessed(model: "WordModel", allowed: TagLists, added: Bools) -> tuple[TagLists, Ints]:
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
