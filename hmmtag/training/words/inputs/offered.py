"""The word list that an analyser's stream implies: each form, with the readings that its tokens were offered."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice

import numpy as np

from hmmtag.common.arrays import intern
from hmmtag.common.cohorts import Cohort
from hmmtag.common.compound_tags import CompoundTag, nearness
from hmmtag.common.entries import Entries
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical, plural
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.lemmas.listed import Row

from .corpus import Corpus

log = logging.getLogger("hmmtag")

_MANY_TAGS, _TOKENS_A_TAG = 1500, 5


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
        tags, tokens = len(lexicon.tags), self._counts.total()
        if tags > max(_MANY_TAGS, tokens / _TOKENS_A_TAG):  # memory goes by the square of the tags
            raise HmmtagError(
                f"the stream has {tags:,} tags in {tokens:,} analysed tokens, too few to learn so many from; "
                "give more text, or have the analyser leave out some features"
            )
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
        for cohort, count in self._counts.items():
            word, tags, lemmas = canonical(cohort.form), cohort.tags, cohort.lemmas
            rows.update({(word, tag, lemma): None for tag, lemma in zip(tags, lemmas, strict=True) if tag})
            lexemes = set(map(_lexeme, tags, lemmas))
            if len(lexemes) == 1:
                certain[lexemes.pop()] += count
        return sorted(rows, key=lambda row: -certain[_lexeme(*row[1:])])


def _lexeme(tag: str, lemma: str) -> tuple[str, str]:
    return CompoundTag.of(tag).category, lower_case(lemma)


def in_the_analysers_tags(tagged: Corpus, lexicon: Lexicon) -> Corpus:
    """Return the tagged text as today's analyser would have it, since analysers change after their texts are tagged.

    A tag that its word is no longer offered becomes the nearest offered one of its category, or else is dropped.
    """
    words, tags, changed = list(tagged.word_ids), list(tagged.tag_ids), 0

    def on_offer(word: int, tag: int) -> str:
        if tag < 0:
            return ""
        own, entry = tags[tag], lexicon.entry(words[word])
        if not entry or own in entry:
            return own
        nearest = max(entry, key=partial(nearness, own))
        return nearest if CompoundTag.of(nearest).category == CompoundTag.of(own).category else ""

    batches = []
    for batch in tagged.batches():
        found = list(map(cache(on_offer), batch.tokens.tolist(), batch.token_tags.tolist()))
        changed += sum(tag >= 0 and new != tags[tag] for tag, new in zip(batch.token_tags.tolist(), found, strict=True))
        ids = {"": 0}
        token_tags = intern(found, ids) - 1
        batches.append(replace(batch, tags=list(ids)[1:], token_tags=token_tags))
    if not changed:
        return tagged
    log.info(
        f"{tagged.name}: {plural(changed, 'token')} with a tag that the analyser does not offer; the nearest is used"
    )
    return Corpus(batches, True, dict(islice(tagged.word_ids.items(), tagged.word_count)))
