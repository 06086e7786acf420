"""From words to their candidate tags: by the vocabulary, a lexicon or the guesser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, look_up, ragged_take
from hmmtag.common.sentences import Sentences
from hmmtag.model.hmm import EmissionWeights, Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists

from .binding import FREE, Binder, Binding, Origin
from .headwords import LINKED, Headwords
from .parameters import WordParameters
from .respelling import known_spellings, with_paired_quotes
from .rules import opening_tokens
from .shapes import cases_of

_UNSEEN = 1e-9  # the emission weight of a held tag that the model would not give its word
LINK_WEIGHT = 0.7  # beside the guesser, for a word first met when tagging


@dataclass(frozen=True, eq=False, repr=False)
class Candidates(EmissionWeights):
    """The emissions of some words."""

    model: WordParameters
    words: list[str]
    origins: Ints  # by word, the Origin of its candidates
    spelled: Bools  # by word, whether its weights leave out the probability of its spelling

    def linked(self) -> Bools:
        """By word, whether it is unlisted and has a candidate through a headword."""
        model, free = self.model, self.origins != Origin.LEXICON
        result, words = (
            np.zeros(len(free), bool),
            [w if is_free else "" for w, is_free in zip(self.words, free, strict=True)],
        )
        if headwords := model.vocabulary.rules.headwords:
            shares = headwords.shares_under(model.tag_ids, words)
            result = self.lists.with_values(shares.values_for(self.lists)).sums() >= LINKED
        for headwords in model.dictionary_headwords:
            result |= ~self.known & (headwords.spelled(words) < 0) & (headwords.tag_shares(words).sums() >= LINKED)
        return result

    def holding(self, sentences: Sentences, tags: Ints) -> tuple[Sentences, "Candidates"]:
        """A token with a tag, and not -1, becomes a word that can take no other."""
        model, held, count = self.model, np.flatnonzero(tags >= 0), len(self.model.tags)
        pairs, ids = np.unique(sentences.tokens[held].astype(np.int64) * count + tags[held], return_inverse=True)
        words, held_tags = np.divmod(pairs, count)
        cells, vocabulary = self.lists.positions(words, held_tags), model.vocabulary
        spellings = [self.words[word] for word in words.tolist()]
        new_entries = (
            vocabulary.class_entries(vocabulary.classes.of(spellings), held_tags)
            if vocabulary.classes
            else len(model.emissions)
        )
        weights = np.append(self.lists.values, 0)[cells]
        lists = TagLists(np.arange(len(pairs) + 1), held_tags.astype(np.int32), np.where(weights > 0, weights, _UNSEEN))
        entries = np.where(weights > 0, self.entries[cells], new_entries).astype(np.int32)
        tokens, every = sentences.tokens.copy(), np.append(np.arange(len(self.words)), words)
        tokens[held] = len(self.words) + ids
        return replace(sentences, words=[sentences.words[word] for word in every.tolist()], tokens=tokens), replace(
            self,
            lists=TagLists.join([self.lists, lists]),
            entries=np.append(self.entries, entries),
            words=[*self.words, *spellings],
            **{name: getattr(self, name)[every] for name in ("known", "origins", "spelled")},
        )

    def log_scales(self) -> Floats:
        result = np.zeros(len(self.words))
        if self.spelled.any():
            unknown = list(compress(self.words, self.spelled.tolist()))
            result[self.spelled] = self.model.vocabulary.characters.log_probabilities(unknown)
        return result


def split_by_position(
    model: WordParameters, sentences: Sentences, lexicon: Lexicon | None
) -> tuple[Sentences, Bools | None]:
    """A word whose candidates depend on its place becomes several. Also gives `opening`, for `find_candidates`."""
    return _openers_apart(model, with_paired_quotes(sentences, known_spellings(model.vocabulary, lexicon)))


def _openers_apart(model: WordParameters, sentences: Sentences) -> tuple[Sentences, Bools | None]:
    """Where an unknown capitalised word opens a sentence, it becomes a second word."""
    vocabulary, words = model.vocabulary, sentences.words
    if not vocabulary.rules.tell_openers:
        return sentences, None
    unknown = np.fromiter(map(vocabulary.depends_on_place, words), bool, len(words))
    if not unknown.any():
        return sentences, None
    tokens = sentences.tokens.copy()
    moved = opening_tokens(words, cases_of(words), tokens, sentences.offsets) & unknown[tokens]
    copied, copies = np.unique(tokens[moved], return_inverse=True)
    tokens[moved] = len(words) + copies
    words = [*words, *(words[word] for word in copied.tolist())]
    return replace(sentences, words=words, tokens=tokens), np.arange(len(words)) >= len(sentences.words)


def known_origins(model: WordParameters) -> Ints:
    """By word of the vocabulary."""
    return np.where(model.vocabulary.listed, Origin.LEXICON, Origin.CORPUS)


def find_candidates(
    model: WordParameters, spellings: Sequence[str], lexicon: Lexicon | None = None, opening: Bools | None = None
) -> Candidates:
    """`opening` tells, by word, whether its place would explain a capital. By default it does not."""
    vocabulary, words = model.vocabulary, list(spellings)
    binder = Binder(vocabulary, model.tag_ids, model.kind, lexicon)
    ids = look_up(words, vocabulary.ids)
    for index in np.flatnonzero(ids < 0).tolist():
        if (word := binder.spelling(words[index])) is not words[index]:
            words[index], ids[index] = word, vocabulary.ids.get(word, -1)
    known = ids >= 0
    usual = known & np.array([not binder.added_tags(word) for word in words], bool) if lexicon else known.copy()
    origins = np.append(known_origins(model), 0)[ids]
    lists, entries, places = vocabulary.lists(model.emissions), vocabulary.entries, ids
    if len(others := np.flatnonzero(~usual)):
        rest, bindings = [words[index] for index in others.tolist()], [FREE] * len(others)
        if binder.binds:
            openings = np.zeros(len(others), bool) if opening is None else opening[others]
            bindings = list(map(binder.bind, rest, openings.tolist()))
            known[others] |= [binding.reserved for binding in bindings]
        more, more_entries, origins[others] = unknown_word_candidates(model, rest, ids[others].tolist(), bindings)
        places = ids.copy()
        places[others] = lists.word_count + np.arange(len(others))
        lists, entries = TagLists.join([lists, more]), np.append(entries, more_entries)
    starts, cells = ragged_take(lists.starts, places)
    lists = TagLists(starts, lists.tags[cells], lists.values[cells])
    spelled = (ids < 0) & (model.kind is not Kind.TEXTBOOK)
    return Candidates(model.factors, lists, entries[cells], known, model, words, origins, spelled)


def unknown_word_candidates(
    model: WordParameters, words: list[str], ids: list[int], bindings: list[Binding]
) -> tuple[TagLists, Ints, list[Origin]]:
    """Candidates, their entries and their origins, for words that are unknown, or that a lexicon has added."""
    bound = [binding.tags for binding in bindings]
    allowed = closed = None
    if any(bound):
        allowed = TagLists(
            np.array([0, *accumulate(map(len, bound))], np.int64),
            np.array([tag for tags in bound for tag in tags], np.int32),
            np.array([count for tags in bound for count in tags.values()], float),
        )
        closed = np.array(list(map(bool, bound)))
    known = [index >= 0 for index in ids]
    if model.guesser:
        if headwords := model.vocabulary.rules.headwords:
            allowed, closed = _with_links(model, headwords, words, allowed, closed)
        noted = model.guesser.known_words.noted(words)
        starts, tags, weights, entries = model.unknown_word_emissions.weights(words, noted, allowed, closed, known)
        lists = TagLists(starts, tags, weights)
    else:
        added = np.array([binding.added for binding in bindings])
        lists, entries = _unguessed(model, allowed or TagLists.empty(len(words)), added)
    if any(known):  # a tag that the word was counted with keeps its own entry
        starts, cells = ragged_take(model.vocabulary.starts, np.maximum(ids, 0))
        found = TagLists(starts, model.vocabulary.tags[cells], model.emissions[cells]).positions(
            lists.words, lists.tags
        )
        cells_found = np.append(cells, -1)[found]
        counted = np.flatnonzero(np.array(known)[lists.words] & (cells_found >= 0) & (model.emissions[cells_found] > 0))
        entries[counted], lists.values[counted] = cells_found[counted], model.emissions[cells_found[counted]]
    return lists, entries, [binding.origin for binding in bindings]


def _with_links(
    model: WordParameters, headwords: Headwords, words: list[str], allowed: TagLists | None, closed: Bools | None
) -> tuple[TagLists, Bools]:
    """A free word's links become counts, beside which the guess is one."""
    closed = np.zeros(len(words), bool) if closed is None else closed
    shares = headwords.shares_under(
        model.tag_ids, ["" if bound else word for word, bound in zip(words, closed, strict=True)]
    )
    counts = shares.with_values(LINK_WEIGHT * shares.values / (1 - LINK_WEIGHT * shares.sums())[shares.words])
    return allowed.or_else(counts) if allowed else counts, closed


def _unguessed(model: WordParameters, allowed: TagLists, added: Bools) -> tuple[TagLists, Ints]:
    """An unsmoothed model cannot emit a new word, unless a lexicon adds it: then it is each tag's rarest."""
    lists = allowed.or_any_tag(allowed.sizes == 0, len(model.tags))
    rarest = np.ones(len(model.tags))
    positive = model.emissions > 0
    np.minimum.at(rarest, model.vocabulary.tags[positive], model.emissions[positive])
    entries = np.full(len(lists.tags), len(model.emissions), np.int32)
    return lists.with_values(rarest[lists.tags] * added[lists.words]), entries
