"""The candidates of the words met so far, so that each is worked out about once, in a batch or in a sentence."""

import math
from itertools import compress
from operator import is_not
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, look_up
from hmmtag.common.cohorts import Cohort
from hmmtag.engine import Decoder
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.parameters import WordParameters

from .binding import Binder, Origin
from .folding import is_in_capitals
from .lookup import Candidates, find_candidates, guessed_word, held_candidate, known_origins, unknown_word_candidates
from .readings import ReadingChooser
from .respelling import pairs_quotes, stand_in
from .rules import explains_capital

REMEMBERED_WORDS = 1 << 17
REMEMBERED_COHORTS = 1 << 16  # each holds its readings
_KNOWN, _SPELLED, _RESPELLED = 32, 64, 128  # flags, beside a word's Origin
_GUESSED = Origin.GUESS + _SPELLED
_FLAGS = np.arange(256)
_ORIGINS, _IS_KNOWN, _IS_SPELLED = _FLAGS % _KNOWN, _FLAGS & _KNOWN > 0, _FLAGS & _SPELLED > 0


class WordMemory:
    """For one model and lexicon. It does not hold the model, which holds it. Threads may share it."""

    def __init__(self, model: WordParameters, lexicon: Lexicon | None) -> None:
        vocabulary, self._lexicon = model.vocabulary, lexicon
        self._decoder = Decoder(model.factors, model.has_no_zeros)
        self._binder = Binder(model, lexicon)
        self._pairs_quotes = pairs_quotes(self._binder.spellings)
        self._settled = {} if lexicon else vocabulary.ids
        self._ids = dict(self._settled)  # of those, and of the words met since
        self._known_count = len(vocabulary.words)
        # The words whose candidates are the same wherever they stand.
        self._anywhere = self._settled if vocabulary.rules.tell_openers or self._pairs_quotes else self._ids
        self._opener_ids: dict[str, int] = {}  # of the words whose place explained their capital
        self._held_ids: dict[tuple[int, int], int] = {}  # by a word's id and the tag that it is held to
        self._cohort_ids: dict[Cohort, int] = {}
        self._spellings: dict[int, str] = {}  # of the few that the model knows by another
        has_lists = self._binder.binds or model.own_headwords or model.soft_lexicon
        self._only_guesses = bool(model.guesser) and not has_lists
        size, flags = vocabulary.word_entry_count, (known_origins(model) | _KNOWN).astype(np.uint8)
        starts, tags = vocabulary.starts[: len(flags) + 1].astype(np.int64), vocabulary.tags[:size].astype(np.int32)
        self._decoder.add_words(
            starts, tags, np.ascontiguousarray(model.emissions[:size]), vocabulary.entries[:size], flags
        )

    @property
    def is_full(self) -> bool:
        return (
            self._decoder.word_count - self._known_count > REMEMBERED_WORDS
            or len(self._cohort_ids) > REMEMBERED_COHORTS
        )

    def candidates(self, model: WordParameters, words: list[str], opening: Bools | None) -> Candidates:
        """As `find_candidates` gives them."""
        ids = look_up(words, self._ids)
        if opening is not None:
            ids[opening] = look_up(compress(words, opening.tolist()), self._opener_ids)
        if len(new := np.flatnonzero(ids < 0)):
            unmet, opening = list(map(words.__getitem__, new.tolist())), None if opening is None else opening[new]
            found = find_candidates(model, unmet, self._lexicon, opening)
            first = self._remember(unmet, found)
            ids[new] = np.arange(first, first + len(new))
            numbers = range(first, first + len(new))
            if opening is None:
                self._ids.update(zip(unmet, numbers, strict=True))
            else:
                for word, opens, number in zip(unmet, opening.tolist(), numbers, strict=True):
                    self._ids_where(opens)[word] = number
        return self._recalled(model, words, ids)

    def cohort_candidates(
        self, model: WordParameters, cohorts: list[Cohort], forms: list[str], chooser: ReadingChooser
    ) -> Candidates:
        ids = look_up(cohorts, self._cohort_ids)
        if len(new := np.flatnonzero(ids < 0)):
            unmet = list(map(cohorts.__getitem__, new.tolist()))
            first = self._remember([cohort.form for cohort in unmet], chooser.candidates(model, unmet, self._lexicon))
            ids[new] = np.arange(first, first + len(new))
            self._cohort_ids.update(zip(unmet, ids[new].tolist(), strict=True))
        return self._recalled(model, forms, ids)

    def _remember(self, words: list[str], found: Candidates) -> int:
        """Return the id of the first word. The others follow it."""
        respelled = np.fromiter(map(is_not, words, found.words), bool, len(words))
        flags = found.origins + _KNOWN * found.known + _SPELLED * found.spelled + _RESPELLED * respelled
        first = self._add(found.lists, found.entries, flags.astype(np.uint8))
        self._spellings |= {first + index: found.words[index] for index in np.flatnonzero(respelled).tolist()}
        return first

    def _recalled(self, model: WordParameters, words: list[str], ids: Ints) -> Candidates:
        starts, tags, weights, entries, flags = self._decoder.take(ids)
        spellings = list(map(self._spellings.get, ids.tolist(), words)) if self._spellings else words
        lists, known, spelled = TagLists(starts, tags, weights), _IS_KNOWN.take(flags), _IS_SPELLED.take(flags)
        return Candidates(model.factors, lists, entries, known, model, spellings, _ORIGINS.take(flags), spelled)

    def _ids_where(self, opening: bool) -> dict[str, int]:
        return self._opener_ids if opening else self._ids

    def _add(self, lists: TagLists, entries: Ints, flags: Ints | bytes) -> int:
        tags, entries = lists.tags.astype(np.int32, copy=False), entries.astype(np.int32, copy=False)
        return self._decoder.add_words(lists.starts, tags, lists.values, entries, flags)

    def tag(self, model: WordParameters, words: list[Any], names: list[str]) -> list[tuple[str, str]] | None:
        """None if the sentence needs a batch's care: it is faulty, impossible or huge, or has quotes to pair."""
        tokens = self._tokens(model, _in_usual_case(model, words))
        return None if tokens is None else self._decoder.tagged(words, tokens, names)

    def fill_tags(
        self, model: WordParameters, words: list[Any], held: dict[int, int], names: list[str]
    ) -> list[tuple[str, str]] | None:
        """As `tag`, with the tokens at some places held to a tag."""
        if (tokens := self._tokens(model, _in_usual_case(model, words))) is None:
            return None
        for place, tag in held.items():
            if (key := (tokens[place], tag)) not in self._held_ids:
                _, tags, weights, entries, (flags,) = self._decoder.take(np.array(key[:1], np.int32))
                candidates = zip(tags.tolist(), weights.tolist(), entries.tolist(), strict=True)
                kept = held_candidate(model, self._spellings.get(tokens[place], words[place]), candidates, tag)
                self._held_ids[key] = self._decoder.add_word([kept], flags)
            tokens[place] = self._held_ids[key]
        return self._decoder.tagged(words, tokens, names)

    def of_sentence(self, model: WordParameters, words: list[Any]) -> Candidates | None:
        """Return each token's candidates; None as for `tag`."""
        words = _in_usual_case(model, words)
        tokens = self._tokens(model, words)
        return self._recalled(model, words, np.array(tokens, np.int32)) if tokens else None

    def log_likelihood(self, model: WordParameters, words: list[str]) -> float | None:
        """None as for `tag`."""
        words = _in_usual_case(model, words)
        if (tokens := self._tokens(model, words)) is None:
            return None
        score, spelled = self._decoder.log_likelihood(tokens, _SPELLED)
        for place in spelled:
            score += model.vocabulary.characters.log_probability(self._spellings.get(tokens[place], words[place]))
        return None if math.isnan(score) else score

    def _tokens(self, model: WordParameters, words: list[Any]) -> list[int] | None:
        try:
            tokens: list[Any] = list(map(self._anywhere.get, words))
        except TypeError:
            return None
        place = 0
        for _ in range(tokens.count(None)):
            place = tokens.index(None, place)
            word = words[place]
            if (
                not isinstance(word, str)
                or not 0 < len(word) <= limits.TOKEN_CHARACTERS
                or (word == '"' and self._pairs_quotes)
            ):
                return None
            opening = model.vocabulary.depends_on_place(word) and (place == 0 or explains_capital(words[place - 1]))
            if (index := self._ids_where(opening).get(word, -1)) < 0:
                index = self._add_one(model, word, opening)
                self._ids_where(opening)[word] = index
            tokens[place] = index
        return tokens

    def _add_one(self, model: WordParameters, text: str, opening: bool) -> int:
        """A batch's array operations would take several times as long for one word."""
        word = self._binder.spelling(text)
        if self._only_guesses and word is text and text[0].isalnum():
            return self._decoder.add_word(guessed_word(model, word), _GUESSED)
        index = model.vocabulary.ids.get(word, -1)
        if index < 0 and stand_in(word, model) >= 0:
            found = find_candidates(model, [text], self._lexicon)
            lists, entries = found.lists, found.entries
            flags = found.origins[0] + _KNOWN * found.known[0] + _SPELLED * found.spelled[0]
        elif index >= 0 and not self._binder.added_tags(word):
            if word is text:
                return index
            starts, tags, weights, entries, (flags,) = self._decoder.take(np.array([index], np.int32))
            lists = TagLists(starts, tags, weights)
        else:
            binding = self._binder.bind(word, opening)
            lists, entries, (origin,) = unknown_word_candidates(model, [word], [index], [binding])
            flags = (
                origin
                + _KNOWN * (index >= 0 or binding.reserved)
                + _SPELLED * (index < 0 and model.guesser is not None)
            )
        added = self._add(lists, entries, bytes([int(flags) + _RESPELLED * (word is not text)]))
        if word is not text:
            self._spellings[added] = word
        return added


def _in_usual_case(model: WordParameters, words: list[Any]) -> list[Any]:
    try:
        if model.folding and not words[len(words) // 2].islower() and is_in_capitals(words):
            return list(map(model.folding.in_usual_case, words))
    except (AttributeError, IndexError, TypeError):  # a batch will say what is wrong with it
        pass
    return words
