"""The word list that an analyser's stream implies: each form, with the readings that its tokens were offered."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hmmtag.common.cohorts import Cohort
from hmmtag.common.compound_tags import CompoundTag
from hmmtag.common.entries import Entries
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.lemmas import Row


class OfferedReadings:
    def __init__(self, if_not_analysed: Callable[[], None]) -> None:
        """`if_not_analysed` is called as soon as the text shows itself to have no readings."""
        self._counts, self._if_not_analysed = Counter[Cohort](), if_not_analysed

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            if batch.cohorts:
                cohorts, ids = batch.cohorts
                for cohort, count in zip(cohorts, np.bincount(ids).tolist(), strict=False):
                    if cohort.tags:
                        self._counts[cohort] += count
            elif len(batch.tokens) and not self._counts:
                self._if_not_analysed()
            yield batch
        if not self._counts:
            self._if_not_analysed()

    def lexicon(self) -> Lexicon | None:
        if not self._counts:
            return None
        lexicon = Lexicon([self._entries()])
        lexicon.lemmas = self._lemmas()
        return lexicon

    def _entries(self) -> Entries:
        """Where a constraint grammar has removed some of a word's readings, those that it left count as seen."""
        by_word = defaultdict[str, list[tuple[list[str], int]]](list)
        for cohort, count in self._counts.items():
            by_word[canonical(cohort.form)].append(([tag for tag in dict.fromkeys(cohort.tags) if tag], count))
        entries: Entries = {}
        for word, offers in by_word.items():
            entry = {tag: 0.0 for tags, _ in offers for tag in tags}
            for tags, count in offers:
                for tag in tags if len(tags) < len(entry) else ():
                    entry[tag] += count / len(tags)
            entries[word] = entry
        return entries

    def _lemmas(self) -> list[Row]:
        """The likeliest first: a lemma is as common as the tokens that can have no other of its category."""
        certain = Counter[tuple[str, str]]()
        rows: dict[Row, None] = {}
        for (form, tags, lemmas), count in self._counts.items():
            word = canonical(form)
            rows.update({(word, tag, lemma): None for tag, lemma in zip(tags, lemmas, strict=True) if tag})
            lexemes = set(map(_lexeme, tags, lemmas))
            if len(lexemes) == 1:
                certain[lexemes.pop()] += count
        return sorted(rows, key=lambda row: -certain[_lexeme(*row[1:])])


def _lexeme(tag: str, lemma: str) -> tuple[str, str]:
    return CompoundTag.of(tag).category, lower_case(lemma)
