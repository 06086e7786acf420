"""Choosing among an analyser's readings. A token's own readings are its candidates, whatever training met."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, appended, intern, look_up, ragged_take, starts_of
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.compound_tags import nearness
from hmmtag.common.words import lower_case
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.lemmas.listed import Lemmas
from hmmtag.model.words.parameters import WordParameters

from .binding import Binder, Binding, Origin
from .lookup import Candidates, find_candidates, unknown_word_candidates

_REMEMBERED = 1 << 15  # choices
_FORM, _TAGS = attrgetter("form"), attrgetter("tags")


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

    def __init__(
        self, model: WordParameters, lemmas: Sequence[Lemmas | None], answers: Mapping[str, list[str]]
    ) -> None:
        """`lemmas` are the model's tables, in order of rank, and `answers` the tags that a person gave to words."""
        self._tags, self._stand_ins = model.tags, StandIns(model)
        self._lemmas = [table for table in lemmas if table]
        self._answers = answers
        self._choice = lru_cache(_REMEMBERED)(self._reading)
        self._stand_ins_of = lru_cache(_REMEMBERED)(self._distinct_stand_ins)

    def candidates(self, model: WordParameters, cohorts: Sequence[Cohort], lexicon: Lexicon | None) -> Candidates:
        """Return the candidates of each cohort: the tags of its readings or, if it has none, those of its word."""
        offered = np.array([bool(cohort.tags) for cohort in cohorts], bool)
        parts = [find_candidates(model, [cohort.form for cohort in cohorts if not cohort.tags], lexicon)]
        if offered.any():
            parts.append(self._offered(model, [cohort for cohort in cohorts if cohort.tags], Binder(model, lexicon)))
        return Candidates.joined(parts).take(np.argsort(np.argsort(offered, kind="stable")))

    def _offered(self, model: WordParameters, cohorts: list[Cohort], binder: Binder) -> Candidates:
        vocabulary = model.vocabulary
        words = [form if form in vocabulary.ids else binder.spelling(form) for form in map(_FORM, cohorts)]
        offered = list(map(self._stand_ins_of, map(_TAGS, cohorts)))
        if self._answers or binder.has_lexicon:
            offered = [self._narrowed(tags, word, binder) for tags, word in zip(offered, words, strict=True)]
        ids = look_up(words, vocabulary.ids)
        for at in np.flatnonzero(ids < 0).tolist():
            if (lower := vocabulary.ids.get(lower_case(words[at]), -1)) >= 0:
                its_tags = vocabulary.tags[vocabulary.starts[lower] : vocabulary.starts[lower + 1]].tolist()
                ids[at] = lower if set(offered[at]).issubset(its_tags) else -1  # else it may be a name

        tags = np.fromiter(chain.from_iterable(offered), np.int32)
        lists = TagLists(starts_of(list(map(len, offered))), tags, np.zeros(len(tags)))
        entries = vocabulary.lists(model.emissions).positions(ids[lists.words], tags).astype(np.int32)
        lists = lists.with_values(appended(model.emissions, 0)[entries])
        if len(lacking := np.unique(lists.words[lists.values == 0])):  # only these need the guesser
            places, (_, cells) = lacking.tolist(), ragged_take(lists.starts, lacking)
            bindings = [Binding(dict.fromkeys(offered[at], 0.0), Origin.LEXICON, added=True) for at in places]
            guessed, entries[cells], _ = unknown_word_candidates(
                model, [words[at] for at in places], ids[lacking].tolist(), bindings
            )
            lists.values[cells] = guessed.values
        spelled = (ids < 0) & (model.kind is not Kind.TEXTBOOK)
        return Candidates(
            model.factors, lists, entries, ids >= 0, model, words, np.full(len(ids), Origin.LEXICON), spelled
        )

    def _distinct_stand_ins(self, tags: tuple[str, ...]) -> list[int]:
        return sorted({self._stand_ins[tag] for tag in tags if tag})

    def _narrowed(self, tags: list[int], word: str, binder: Binder) -> list[int]:
        """A lexicon beside the model, or else a person's answer, rules readings out as long as it leaves one."""
        answer = self._answers.get(word) or self._answers.get(lower_case(word), [])
        return sorted(set(tags).intersection(binder.added_tags(word) or map(self._stand_ins.get, answer))) or tags

    def readings(self, cohorts: Cohorts, tags: Ints) -> Ints:
        """Return, by token, the place in its cohort of the reading that its decoded tag stands for."""
        width = len(self._tags)
        sizes = np.fromiter(map(len, map(_TAGS, cohorts.distinct)), np.int32, len(cohorts.distinct))
        ambiguous = np.flatnonzero(sizes[cohorts.ids] > 1)
        pairs, ids = np.unique(cohorts.ids[ambiguous].astype(np.int64) * width + tags[ambiguous], return_inverse=True)
        numbers, decoded = np.divmod(pairs, width)
        found = map(self._choice, map(cohorts.distinct.__getitem__, numbers.tolist()), decoded.tolist())
        readings = np.zeros(len(tags), np.int32)
        readings[ambiguous] = np.fromiter(found, np.int32, len(pairs))[ids]
        return readings

    def choose(self, cohorts: Cohorts, tags: Ints, names: Sequence[str]) -> Choices:
        """Return those readings with their tags and lemmas. `names` are the model's tags as they are shown."""
        readings, width = self.readings(cohorts, tags), len(self._tags)
        _, firsts, ids = np.unique(cohorts.ids.astype(np.int64) * width + tags, return_index=True, return_inverse=True)
        name_of = dict(zip(self._tags, names, strict=True))
        own_tags, lemmas = [], []
        for number, tag, reading in zip(
            *(values[firsts].tolist() for values in (cohorts.ids, tags, readings)), strict=True
        ):
            cohort = cohorts.distinct[number]
            own = (cohort.tags[reading] or "_") if cohort.tags else self._tags[tag]
            own_tags.append(name_of.get(own, own))
            lemmas.append(cohort.lemmas[reading] if cohort.tags else cohort.form)
        shown: dict[str, int] = {}
        token_tags = intern(own_tags, shown)[ids]
        return Choices(readings, (list(shown), token_tags), (lemmas, ids))

    def _reading(self, cohort: Cohort, tag: int) -> int:
        """Of several with the tag: one with that very tag, then the lightest, the usual lemma, the commoner lemma."""
        fitting = [index for index, own in enumerate(cohort.tags) if own and self._stand_ins[own] == tag]
        name = self._tags[tag]
        fitting = [index for index in fitting if cohort.tags[index] == name] or fitting
        if cohort.weights and fitting:
            least = min(cohort.weights[index] for index in fitting)
            fitting = [index for index in fitting if cohort.weights[index] == least]
        if len(fitting) < 2:
            return fitting[0] if fitting else 0
        if len({lower_case(cohort.lemmas[index]) for index in fitting}) == 1:
            return fitting[0]
        usual = next((lemma for table in self._lemmas if (lemma := table.given(cohort.form, name))), "")

        def fitness(index: int) -> tuple[bool, int]:
            lemma = lower_case(cohort.lemmas[index])
            return lemma == lower_case(usual), self._forms_by_lemma[lemma]

        return max(fitting, key=fitness)

    @cached_property
    def _forms_by_lemma(self) -> Counter[str]:
        return Counter(chain.from_iterable(table.lower_case_lemmas for table in self._lemmas))

    def probabilities(self, cohorts: Cohorts, marginals: TagLists) -> list[list[float]]:
        """Return, by token, the probability of each reading. Readings of one tag share its posterior equally."""
        stand_ins = [[self._stand_ins[tag] if tag else -1 for tag in cohort.tags] for cohort in cohorts.distinct]
        starts, tags, values = marginals.starts.tolist(), marginals.tags.tolist(), marginals.values.tolist()
        result = []
        for cohort, start, end in zip(cohorts.ids.tolist(), starts, starts[1:], strict=False):
            posteriors, own = dict(zip(tags[start:end], values[start:end], strict=True)), stand_ins[cohort]
            result.append([posteriors.get(tag, 0.0) / own.count(tag) for tag in own])
        return result
