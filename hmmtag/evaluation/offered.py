"""Scoring the choice among an analyser's readings, against a gold text with the same tokens."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.sentences import Sentences
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError

from .agreement import lemmas_of

_SAME_TOKENS = "the gold text and its readings must have the same tokens"


class Offers:
    """Gives gold tokens their readings. One whose gold reading is not on offer is counted, and not scored."""

    def __init__(self, analysed: Iterable[Sentences], name: str) -> None:
        self._cohorts, self._name = _cohorts(analysed), name
        self.unoffered = 0

    def beside(self, gold: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in gold:
            ids: dict[Cohort, int] = {}
            numbers, tags = [], batch.token_tags.copy()
            for token, (word, lemma) in enumerate(zip(batch.spellings(), lemmas_of(batch), strict=True)):
                cohort, line = next(self._cohorts, (None, 0))
                if cohort is None or lower_case(cohort.form) != lower_case(word):
                    found = f"{self._name} has ended" if cohort is None else f"{self._name}:{line} has {cohort.form!r}"
                    raise HmmtagError(f"{batch.place(token)}: has {word!r} where {found}; {_SAME_TOKENS}")
                numbers.append(ids.setdefault(cohort, len(ids)))
                if tags[token] >= 0 and not _offers(cohort, batch.tags[tags[token]], lemma):
                    tags[token] = -1
                    self.unoffered += 1
            yield replace(batch, token_tags=tags, cohorts=Cohorts(list(ids), np.array(numbers, np.int32)))
        for cohort, line in self._cohorts:
            raise HmmtagError(f"{self._name}:{line}: has {cohort.form!r} after the gold text has ended; {_SAME_TOKENS}")


def _offers(cohort: Cohort, tag: str, lemma: str) -> bool:
    readings = zip(cohort.tags, map(lower_case, cohort.lemmas), strict=True)
    return any(own_tag == tag and lower_case(lemma) in ("_", own_lemma) for own_tag, own_lemma in readings)


def _cohorts(batches: Iterable[Sentences]) -> Iterator[tuple[Cohort, int]]:
    for batch in batches:
        if batch.cohorts:
            cohorts, ids = batch.cohorts
            yield from zip(map(cohorts.__getitem__, ids.tolist()), batch.lines.tolist(), strict=True)
        elif len(batch.tokens):
            raise HmmtagError(f"{batch.source}: has no readings; --readings takes Apertium's stream or CG-3's")
