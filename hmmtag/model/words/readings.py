"""Choosing among an analyser's readings. A token's own readings are its candidates, whatever training met."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, distinct, intern
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.compound_tags import nearness
from hmmtag.common.words import lower_case
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists

from .binding import Binder, Binding, Origin
from .candidates import Candidates, find_candidates, unknown_word_candidates
from .lemmas import Lemmas
from .parameters import WordParameters

_REMEMBERED = 1 << 17  # choices


class Choices(NamedTuple):
    """The readings that were chosen for a batch. A word without readings has the model's tag, and is its own lemma."""

    readings: Ints  # by token, the place in its cohort
    tags: tuple[list[str], Ints]  # the distinct ones, and each token's
    lemmas: tuple[list[str], Ints]


class StandIns(dict[str, int]):
    """By an analyser's tag, the model's own or else its nearest: by category first, then features, then frequency."""

    def __init__(self, model: WordParameters) -> None:
        super().__init__(model.tag_ids)
        self._tags = model.tags
        self._counts = np.zeros(len(model.tags)) if model.tag_counts is None else model.tag_counts

    def __missing__(self, tag: str) -> int:
        ranks = [(nearness(tag, other), count) for other, count in zip(self._tags, self._counts, strict=False)]
        found = self[tag] = ranks.index(max(ranks))
        return found


class ReadingChooser:
    """For one model, which holds it. Threads may share it."""

    def __init__(self, model: WordParameters, lemmas: Sequence[Lemmas | None]) -> None:
        """`lemmas` are the model's tables, in order of rank."""
        self._tags, self._stand_ins = model.tags, StandIns(model)
        self._lemmas = [table for table in lemmas if table]
        self._answers: dict[str, list[str]] = model.training.get("corrections", {})
        self._choice = lru_cache(_REMEMBERED)(self._reading_tag_and_lemma)

    def candidates(self, model: WordParameters, cohorts: Sequence[Cohort], lexicon: Lexicon | None) -> Candidates:
        """Return the candidates of each cohort: the tags of its readings or, if it has none, those of its word."""
        offered = np.array([bool(cohort.tags) for cohort in cohorts], bool)
        parts = [find_candidates(model, [cohort.form for cohort in cohorts if not cohort.tags], lexicon)]
        if offered.any():
            parts.append(self._offered(model, [cohort for cohort in cohorts if cohort.tags], Binder(model, lexicon)))
        return Candidates.joined(parts).take(np.argsort(np.argsort(offered, kind="stable")))

    def _offered(self, model: WordParameters, cohorts: list[Cohort], binder: Binder) -> Candidates:
        vocabulary = model.vocabulary
        words, ids, bindings = [], [], []
        for cohort in cohorts:
            word = binder.spelling(cohort.form)
            tags = self._narrowed({self._stand_ins[tag] for tag in cohort.tags if tag}, word, binder)
            index = vocabulary.ids.get(word, -1)
            if index < 0 and (lower := vocabulary.ids.get(lower_case(word), -1)) >= 0:
                its_tags = vocabulary.tags[vocabulary.starts[lower] : vocabulary.starts[lower + 1]].tolist()
                index = lower if tags.issubset(its_tags) else index  # else it may be a name
            words.append(word)
            ids.append(index)
            bindings.append(Binding(dict.fromkeys(sorted(tags), 0.0), Origin.LEXICON, added=True))
        lists, entries, origins = unknown_word_candidates(model, words, ids, bindings)
        known = np.array(ids) >= 0
        spelled = ~known & (model.kind is not Kind.TEXTBOOK)
        return Candidates(model.factors, lists, entries, known, model, words, np.array(origins, np.int64), spelled)

    def _narrowed(self, tags: set[int], word: str, binder: Binder) -> set[int]:
        """A lexicon beside the model, or else a person's answer, rules readings out as long as it leaves one."""
        answer = self._answers.get(word) or self._answers.get(lower_case(word), [])
        return tags.intersection(binder.added_tags(word) or map(self._stand_ins.get, answer)) or tags

    def choose(self, cohorts: Cohorts, tags: Ints, names: Sequence[str]) -> Choices:
        """Return the readings that the decoded `tags` stand for. `names` are the model's tags as they are shown."""
        width = len(self._tags)
        keys, ids = distinct(cohorts.ids.astype(np.int64) * width + tags, len(cohorts.distinct) * width)
        numbers, decoded = np.divmod(keys, width)
        found = list(map(self._choice, map(cohorts.distinct.__getitem__, numbers.tolist()), decoded.tolist()))
        readings, own_tags, lemmas = zip(*found, strict=True) if found else ((), (), ())
        own_ids, shown_ids = dict[str, int](), dict[str, int]()
        numbered = intern(own_tags, own_ids)
        name_of = dict(zip(self._tags, names, strict=True))
        shown = intern((name_of.get(tag, tag) for tag in own_ids), shown_ids)
        token_tags = shown[numbered][ids]
        return Choices(np.array(readings, np.int32)[ids], (list(shown_ids), token_tags), (list(lemmas), ids))

    def _reading_tag_and_lemma(self, cohort: Cohort, tag: int) -> tuple[int, str, str]:
        if not cohort.tags:
            return 0, self._tags[tag], cohort.form
        reading = self._reading(cohort, tag) if len(cohort.tags) > 1 else 0
        return reading, cohort.tags[reading] or "_", cohort.lemmas[reading]

    def _reading(self, cohort: Cohort, tag: int) -> int:
        """Of several with the tag: one with that very tag, then the word's usual lemma, then the commoner lemma."""
        fitting = [index for index, own in enumerate(cohort.tags) if own and self._stand_ins[own] == tag]
        name = self._tags[tag]
        fitting = [index for index in fitting if cohort.tags[index] == name] or fitting
        if len(fitting) < 2:
            return fitting[0] if fitting else 0
        usual = next((lemma for table in self._lemmas if (lemma := table.given(cohort.form, name))), "")

        def fitness(index: int) -> tuple[bool, int]:
            lemma = lower_case(cohort.lemmas[index])
            return lemma == lower_case(usual), self._forms_by_lemma[lemma]

        return max(fitting, key=fitness)

    @cached_property
    def _forms_by_lemma(self) -> Counter[str]:
        return Counter(lower_case(lemma) for table in self._lemmas for _, _, lemma in table.rows())

    def probabilities(self, cohorts: Cohorts, marginals: TagLists) -> list[list[float]]:
        """Return, by token, the probability of each reading. Readings of one tag share its posterior equally."""
        stand_ins = [[self._stand_ins[tag] if tag else -1 for tag in cohort.tags] for cohort in cohorts.distinct]
        starts, tags, values = marginals.starts.tolist(), marginals.tags.tolist(), marginals.values.tolist()
        result = []
        for cohort, start, end in zip(cohorts.ids.tolist(), starts, starts[1:], strict=False):
            posteriors, own = dict(zip(tags[start:end], values[start:end], strict=True)), stand_ins[cohort]
            result.append([posteriors.get(tag, 0.0) / own.count(tag) for tag in own])
        return result
