"""From words to their candidate tags: by the vocabulary, a lexicon or the guesser."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, appended, intern, look_up, ragged_take
from hmmtag.common.sentences import Sentences
from hmmtag.common.words import is_emoji, lower_case
from hmmtag.model.hmm import EmissionWeights, Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser.shapes import cases_of
from hmmtag.model.words.headwords.headwords import LINKED
from hmmtag.model.words.parameters import WordParameters

from .binding import FREE, Binder, Binding, Origin
from .folding import is_in_capitals
from .respelling import is_plainly_spelled, known_spellings, stand_in, with_paired_quotes
from .rules import opening_tokens

_UNSEEN = 1e-9  # the emission weight of a held tag that the model would not give its word
ENTRY_WEIGHT = 0.95  # of an entry that does not bind, beside the guesser
LINK_WEIGHT = 0.7  # of its links beside the guesser, for a word first met when tagging


@dataclass(frozen=True, eq=False, repr=False)
class Candidates(EmissionWeights):
    """The candidate tags of some words, with their emission weights and where those came from."""

    model: WordParameters
    words: list[str]
    origins: Ints  # by word, the Origin of its candidates
    spelled: Bools  # by word, whether its weights leave out the probability of its spelling

    @staticmethod
    def joined(parts: Sequence["Candidates"]) -> "Candidates":
        return replace(
            parts[0],
            lists=TagLists.join([part.lists for part in parts]),
            words=[word for part in parts for word in part.words],
            entries=np.concatenate([part.entries for part in parts]),
            known=np.concatenate([part.known for part in parts]),
            origins=np.concatenate([part.origins for part in parts]),
            spelled=np.concatenate([part.spelled for part in parts]),
        )

    def take(self, words: Ints) -> "Candidates":
        return replace(
            self,
            lists=self.lists.take(words),
            words=[self.words[word] for word in words.tolist()],
            entries=self.entries[ragged_take(self.lists.starts, words)[1]],
            known=self.known[words],
            origins=self.origins[words],
            spelled=self.spelled[words],
        )

    def linked(self) -> Bools:
        """Return, by word, whether it is unlisted and has a candidate through a headword."""
        model = self.model
        free_words = _blanked(self.words, self.origins == Origin.LEXICON)
        result = np.zeros(len(self.words), bool)
        if headwords := model.vocabulary.rules.headwords:
            shares = headwords.shares_under(model.tag_ids, free_words)
            candidates_shares = self.lists.with_values(shares.values_for(self.lists))
            result = candidates_shares.sums() >= LINKED
        for headwords in model.dictionary_headwords:
            unlisted = headwords.spelled(free_words) < 0
            has_link = headwords.tag_shares(free_words).sums() >= LINKED
            result |= ~self.known & unlisted & has_link
        return result

    def holding(self, sentences: Sentences, allowed: TagLists, choices: Ints) -> tuple[Sentences, "Candidates"]:
        """Hold each token to the list in `allowed` that `choices` names, unless that list is empty.

        Each distinct pair of a word and a list becomes a new word. Its candidates are those that the two share or,
        if there are none, the whole list. Returns the changed sentences and candidates.
        """
        held = np.flatnonzero(allowed.sizes[choices] > 0)
        keys = sentences.tokens[held].astype(np.int64) * allowed.word_count + choices[held]
        pairs, pair_ids = np.unique(keys, return_inverse=True)
        held_words, held_lists = np.divmod(pairs, allowed.word_count)
        spellings = [self.words[word] for word in held_words.tolist()]

        lists = allowed.take(held_lists)
        cells = self.lists.positions(held_words[lists.words], lists.tags)
        lists = lists.with_values(appended(self.lists.values, 0)[cells])  # zero where the tag is no candidate
        is_kept = (lists.values > 0) | (lists.sums() == 0)[lists.words]
        lists, cells = lists.where(is_kept), cells[is_kept]
        possible = lists.values > 0
        by_class = _class_entries(self.model, [spellings[word] for word in lists.words.tolist()], lists.tags)
        entries = np.where(possible, self.entries[cells], by_class)
        lists = lists.with_values(np.where(possible, lists.values, _UNSEEN))

        originals = appended(np.arange(len(self.words)), held_words)  # by word, old or new
        tokens = sentences.tokens.copy()
        tokens[held] = len(self.words) + pair_ids
        words = [sentences.words[word] for word in originals.tolist()]
        candidates = replace(
            self,
            lists=TagLists.join([self.lists, lists]),
            entries=appended(self.entries, entries.astype(np.int32)),
            words=[*self.words, *spellings],
            known=self.known[originals],
            origins=self.origins[originals],
            spelled=self.spelled[originals],
        )
        return replace(sentences, words=words, tokens=tokens), candidates

    def log_scales(self) -> Floats:
        """Return, by word, the log of the factor that its weights leave out: the probability of a new spelling."""
        result = np.zeros(len(self.words))
        if unknown := list(compress(self.words, self.spelled.tolist())):
            result[self.spelled] = self.model.vocabulary.characters.log_probabilities(unknown)
        return result


def _class_entries(model: WordParameters, words: list[str], tags: Ints) -> Ints:
    """Return the entries of the words' shape classes under these tags; without classes, one past the last entry."""
    vocabulary = model.vocabulary
    if not vocabulary.classes:
        return np.full(len(tags), len(model.emissions))
    return vocabulary.class_entries(vocabulary.classes.of(words), tags)


def held_candidate(
    model: WordParameters, word: str, candidates: Iterable[tuple[int, float, int]], tag: int
) -> tuple[int, float, int]:
    """Return the tag, weight and entry of a word that is held to one tag, as `Candidates.holding` gives them."""
    own = next((candidate for candidate in candidates if candidate[0] == tag and candidate[1] > 0), None)
    return own or (tag, _UNSEEN, int(_class_entries(model, [word], np.array([tag]))[0]))


def _blanked(words: list[str], unwanted: Bools) -> list[str]:
    """Return the words with an empty string, which has no links, in place of each unwanted one."""
    return ["" if is_unwanted else word for word, is_unwanted in zip(words, unwanted, strict=True)]


def split_by_position(
    model: WordParameters, sentences: Sentences, lexicon: Lexicon | None
) -> tuple[Sentences, Bools | None]:
    """Make several words of each whose candidates depend on its place: a quotation mark, or one with capitals.

    Returns the changed sentences, and the `opening` that `find_candidates` takes.
    """
    spellings = known_spellings(model.vocabulary, lexicon)
    return _openers_apart(model, with_paired_quotes(_in_usual_case(model, sentences), spellings))


def _in_usual_case(model: WordParameters, sentences: Sentences) -> Sentences:
    """The words of a sentence in capitals become those that the model knows best."""
    words, offsets = sentences.words, sentences.offsets
    if not model.folding or not len(sentences.tokens):
        return sentences
    has_lower_case = np.fromiter(map(str.islower, words), bool, len(words)).take(sentences.tokens)
    any_lower_case = np.logical_or.reduceat(appended(has_lower_case, False), offsets[:-1])
    doubtful = np.flatnonzero(~any_lower_case & (np.diff(offsets) > 1))
    tokens, added = sentences.tokens.copy(), dict[str, int]()
    for start, end in zip(offsets[doubtful].tolist(), offsets[doubtful + 1].tolist(), strict=True):
        spellings = [words[word] for word in tokens[start:end].tolist()]
        if is_in_capitals(spellings):
            tokens[start:end] = len(words) + intern(map(model.folding.in_usual_case, spellings), added)
    return replace(sentences, words=[*words, *added], tokens=tokens) if added else sentences


def _openers_apart(model: WordParameters, sentences: Sentences) -> tuple[Sentences, Bools | None]:
    """Where an unknown capitalised word opens a sentence, it becomes a second word."""
    vocabulary = model.vocabulary
    words = sentences.words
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
    opening = np.arange(len(words)) >= len(sentences.words)
    return replace(sentences, words=words, tokens=tokens), opening


def known_origins(model: WordParameters, ids: Ints | slice = slice(None)) -> Ints:
    """Return the Origin of the candidates of these words of the vocabulary."""
    return np.where(model.vocabulary.listed[ids], Origin.LEXICON, Origin.CORPUS)


def find_candidates(
    model: WordParameters, spellings: Sequence[str], lexicon: Lexicon | None = None, opening: Bools | None = None
) -> Candidates:
    """Return the words' candidates: from the vocabulary where it has them, and else from `unknown_word_candidates`.

    `opening` tells, by word, whether its place would explain a capital. By default it does not.
    """
    vocabulary = model.vocabulary
    binder = Binder(model, lexicon)
    words = list(spellings)
    ids = look_up(words, vocabulary.ids)
    borrowed = np.zeros(len(words), bool)  # such a word has another's entries, and pays for its own spelling
    unknown = np.flatnonzero(ids < 0).tolist()
    for index in [index for index in unknown if binder.respelling or not is_plainly_spelled(words[index])]:
        respelled = binder.spelling(words[index])
        if respelled is not words[index]:
            words[index] = respelled
            ids[index] = vocabulary.ids.get(respelled, -1)
        if ids[index] < 0 and (other := stand_in(respelled, model)) >= 0 and respelled not in binder.spellings:
            ids[index], borrowed[index] = other, True
    known = ids >= 0
    is_other = ~known
    if lexicon:
        is_other |= np.array([bool(binder.added_tags(word)) for word in words], bool)
    others = np.flatnonzero(is_other)

    starts, cells = ragged_take(vocabulary.starts, ids[~is_other])
    lists, entries = TagLists(starts, vocabulary.tags[cells], model.emissions[cells]), vocabulary.entries[cells]
    origins = np.zeros(len(words), np.int64)
    origins[~is_other] = known_origins(model, ids[~is_other])
    if len(others):
        other_words = [words[index] for index in others.tolist()]
        bindings = [FREE] * len(others)
        if binder.binds or any(map(is_emoji, other_words)):
            openings = np.zeros(len(others), bool) if opening is None else opening[others]
            bindings = list(map(binder.bind, other_words, openings.tolist()))
            known[others] |= [binding.reserved for binding in bindings]
        other_lists, other_entries, other_origins = unknown_word_candidates(
            model, other_words, ids[others].tolist(), bindings
        )
        origins[others] = other_origins
        # The other words' lists go after the vocabulary's, and all are then put back in the order of the words.
        lists = TagLists.join([lists, other_lists])
        places = np.argsort(np.argsort(is_other, kind="stable"))
        starts, cells = ragged_take(lists.starts, places)
        lists = TagLists(starts, lists.tags[cells], lists.values[cells])
        entries = appended(entries, other_entries)[cells]
    spelled = ((ids < 0) | borrowed) & (model.kind is not Kind.TEXTBOOK)
    return Candidates(model.factors, lists, entries, known, model, words, origins, spelled)


def unknown_word_candidates(
    model: WordParameters, words: list[str], ids: list[int], bindings: list[Binding]
) -> tuple[TagLists, Ints, list[Origin]]:
    """Return the candidates, their entries and their origins, for words that are unknown or that a lexicon has added.

    `ids` has each word's id in the vocabulary, or -1.
    """
    allowed, closed = _bound_tags(bindings)
    known = [index >= 0 for index in ids]
    if model.guesser:
        if model.own_headwords or model.soft_lexicon or model.folds:
            allowed, closed = _with_hints(model, words, allowed, closed)
        noted = model.guesser.known_words.noted(words)
        starts, tags, weights, entries = model.unknown_word_emissions.weights(words, noted, allowed, closed, known)
        lists = TagLists(starts, tags, weights)
    else:
        added = np.array([binding.added for binding in bindings])
        lists, entries = _unguessed(model, allowed or TagLists.empty(len(words)), added)
    if any(known):
        _restore_counted_tags(model, np.array(ids), lists, entries)
    return lists, entries, [binding.origin for binding in bindings]


def _bound_tags(bindings: list[Binding]) -> tuple[TagLists | None, Bools | None]:
    """Return the tags and counts that each word is bound to, and by word whether it is bound; None if no word is."""
    bound = [binding.tags for binding in bindings]
    if not any(bound):
        return None, None
    return _as_lists(bound), np.array(list(map(bool, bound)))


def _as_lists(counts: Sequence[Mapping[int, float]]) -> TagLists:
    return TagLists(
        np.array([0, *accumulate(map(len, counts))], np.int64),
        np.array([tag for tags in counts for tag in tags], np.int32),
        np.array([count for tags in counts for count in tags.values()], float),
    )


def _restore_counted_tags(model: WordParameters, ids: Ints, lists: TagLists, entries: Ints) -> None:
    """Where a word of the vocabulary was counted with a candidate, put its own entry and emission in place."""
    vocabulary = model.vocabulary
    starts, cells = ragged_take(vocabulary.starts, np.maximum(ids, 0))
    own_lists = TagLists(starts, vocabulary.tags[cells], model.emissions[cells])
    own_entries = appended(cells, -1)[own_lists.positions(lists.words, lists.tags)]  # by candidate; -1 if it has none
    emissions = model.emissions[own_entries]
    counted = (ids[lists.words] >= 0) & (own_entries >= 0) & (emissions > 0)
    entries[counted] = own_entries[counted]
    lists.values[counted] = emissions[counted]


def _with_hints(
    model: WordParameters, words: list[str], allowed: TagLists | None, closed: Bools | None
) -> tuple[TagLists | None, Bools]:
    """Give each free word the tags that a list or a known word hints at, as counts beside which the guess is one."""
    if closed is None:
        closed = np.zeros(len(words), bool)
    if model.own_headwords or model.soft_lexicon:
        shares = _hinted_shares(model, _blanked(words, closed))
        counts = shares.with_values(shares.values / (1 - shares.sums())[shares.words])
        allowed = allowed.or_else(counts) if allowed else counts
    if model.folding and (hints := model.folding.hints(words)):
        rows = np.full(len(words), -1)
        rows[list(hints)] = np.arange(len(hints))
        counts = _as_lists(list(hints.values())).take(rows)
        allowed = allowed.or_else(counts) if allowed else counts
    return allowed, closed


def guessed_word(model: WordParameters, word: str) -> list[tuple[int, float, int]]:
    """Return the tag, weight and entry of each candidate of one unknown word that no list binds or hints at."""
    assert model.guesser
    hint = model.folding.hint(word) if model.folding else {}
    return model.unknown_word_emissions.of_word(word, model.guesser.known_words.noted([word]), hint)


def _hinted_shares(model: WordParameters, words: list[str]) -> TagLists:
    """Return, by word, the probability that goes to the tags of its links, or of its entry in a soft lexicon."""
    headwords, soft = model.own_headwords, model.soft_lexicon
    shares = headwords.shares_under(model.tag_ids, words) if headwords else TagLists.empty(len(words))
    shares = shares.with_values(LINK_WEIGHT * shares.values)
    if not soft or not soft.agreement:
        return shares
    tags = look_up(soft.agreement, model.tag_ids)[soft.codes]
    places = [soft.table.get(word) for word in words]
    places = [at if at >= 0 else soft.table.get(lower_case(word)) for at, word in zip(places, words, strict=True)]
    entries = TagLists(soft.starts, tags, np.ones(len(tags))).take(np.array(places, int)).normalised()
    weights = np.array([ENTRY_WEIGHT if word == lower_case(word) else LINK_WEIGHT for word in words])
    shares = entries.with_values(weights[entries.words] * entries.values).or_else(shares)
    agreement = np.array([*(soft.agreement.get(tag, 0) for tag in model.tags), 0])
    shares = shares.with_values(shares.values * agreement[shares.tags])
    return shares.where(shares.values > 0)


def _unguessed(model: WordParameters, allowed: TagLists, added: Bools) -> tuple[TagLists, Ints]:
    """Return the candidates and entries of new words under a model that has no guesser.

    Unless it is smoothed, it cannot emit one. One that a lexicon has `added` is as likely as each tag's rarest word.
    """
    lists = allowed.or_any_tag(allowed.sizes == 0, len(model.tags))
    entries = np.full(len(lists.tags), len(model.emissions), np.int32)
    if model.unknown_word:
        stand_ins = np.full(lists.word_count, model.vocabulary.ids[model.unknown_word])
        return lists.with_values(model.vocabulary.lists(model.emissions).take(stand_ins).values_for(lists)), entries
    rarest = np.ones(len(model.tags))
    positive = model.emissions > 0
    np.minimum.at(rarest, model.vocabulary.tags[positive], model.emissions[positive])
    return lists.with_values(rarest[lists.tags] * added[lists.words]), entries
