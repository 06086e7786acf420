"""A model that emits words: its parameters, and what it knows of text besides."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.common.multiwords import Multiwords
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural
from hmmtag.common.words import lower_case
from hmmtag.model.hmm import as_bytes
from hmmtag.model.lexicon import Lexicon, entries_of
from hmmtag.model.words.candidates.lookup import Candidates, find_candidates, split_by_position
from hmmtag.model.words.candidates.memory import WordMemory
from hmmtag.model.words.candidates.readings import ReadingChooser
from hmmtag.model.words.lemmas.listed import Lemmas
from hmmtag.segmentation.model import Segmentation

from .parameters import WordParameters
from .support import Support

_FEWEST_REMEMBERED = 1000  # distinct words in a batch


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WordModel(WordParameters):
    prose: bool = False  # it was trained on running prose, and so expects that
    word_column: int | None = None  # where its training text had the words, if the user named that
    text_column: str | None = None  # and the same for a table with a text in each row
    lemmas: Lemmas | None = None
    corrected_entries: dict[str, list[str]] = field(default_factory=dict)  # those of its word list that a person gave
    corrected_lemmas: Lemmas | None = None  # a person's, which bind their words and teach no analogy
    headword_spellings: Lemmas | None = None  # how the dictionary writes the headwords that were respelt
    support: Support | None = None  # if it was trained by EM
    multiwords: Multiwords | None = None
    segmentation: Segmentation = field(default_factory=Segmentation)

    def emission_weights(self, sentences: Sentences, lexicon: Lexicon | None = None) -> tuple[Sentences, Candidates]:
        if cohorts := sentences.cohorts:  # each becomes a word
            forms = [cohort.form for cohort in cohorts.distinct]
            candidates = self.memory(lexicon).cohort_candidates(self, cohorts.distinct, forms, self.chooser)
            return replace(sentences, words=forms, tokens=cohorts.ids), candidates
        sentences, opening = split_by_position(self, sentences, lexicon)
        if len(sentences.words) < _FEWEST_REMEMBERED:
            return sentences, find_candidates(self, sentences.words, lexicon, opening)
        return sentences, self.memory(lexicon).candidates(self, sentences.words, opening)

    @cached_property
    def chooser(self) -> ReadingChooser:
        return ReadingChooser(self, [self.corrected_lemmas, self.lemmas], self.corrected_entries)

    def prepare(self) -> None:
        """Build now the tables that the first batch would wait for."""
        _ = self.factors, self.guesser and self.unknown_word_emissions, self.folding and self.folding.hint("")

    def tag_sentence(self, words: list[Any], lexicon: Lexicon | None, names: list[str]) -> list[tuple[str, str]] | None:
        return self.memory(lexicon).tag(self, words, names)

    def memory(self, lexicon: Lexicon | None) -> WordMemory:
        memory = self._memories.get(lexicon)
        if memory is None or memory.is_full:
            memory = self._memories[lexicon] = WordMemory(self, lexicon)
        return memory

    @cached_property
    def _memories(self) -> dict[Lexicon | None, WordMemory]:
        return {}

    def other_contents(self) -> list[bytes]:
        vocabulary, guesser, rules, multiwords = self.vocabulary, self.guesser, self.vocabulary.rules, self.multiwords
        tables = multiwords and [
            sorted(table.items()) for table in (multiwords.forms, multiwords.endings, multiwords.beginnings)
        ]
        parts = [
            *super().other_contents(),
            ascii((self.prose, tables)).encode(),
            *([str(self.word_column).encode()] if self.word_column else []),
            *([self.text_column.encode()] if self.text_column else []),
            *([ascii(self.corrected_entries).encode()] if self.corrected_entries else []),
            *([self.unknown_word.encode()] if self.unknown_word else []),
            *([b"folds"] if self.folds else []),
            *([ascii(self.respelling.changes).encode()] if self.respelling else []),
            *([self.headword_spellings.data] if self.headword_spellings else []),
            *self.segmentation.contents(),
            self.lemmas.data if self.lemmas else b"",
            *([ascii(self.soft_lexicon.agreement).encode()] if self.soft_lexicon else []),
            *([self.corrected_lemmas.data] if self.corrected_lemmas else []),
            *(part for headwords in self.all_headwords for part in headwords.contents()),
        ]
        if guesser and vocabulary.classes and self.tag_counts is not None:  # a plain model's file keeps none of these
            index = guesser.known_words
            flags = vocabulary.covers_case, rules.openers, guesser.most_candidates, float(guesser.beam), index.words
            arrays = vocabulary.listed, self.tag_counts, *vocabulary.classes, index.tags, guesser.labels
            parts += [
                ascii(flags).encode(),
                *map(as_bytes, arrays),
                *(found.table.data for found in index.word_features),
            ]
        return parts

    def describe_outputs(self) -> str:
        return plural(len(self.vocabulary.words), "word")

    def kept_lexicon(self) -> Lexicon:
        """The word list that the model keeps to, without its counts and without the case variants that it implies."""
        vocabulary, tags, rules = self.vocabulary, self.tags, self.vocabulary.rules
        listed = np.flatnonzero(vocabulary.listed)
        listed_entries = entries_of(vocabulary.lists(np.zeros(len(vocabulary.tags))).take(listed), tags)
        entries = dict(zip(map(vocabulary.words.__getitem__, listed), listed_entries, strict=True))
        entries |= rules.out_of_vocabulary.entries(tags) if rules.out_of_vocabulary else {}
        if vocabulary.covers_case or not rules.attested:
            entries = {
                word: entry
                for word, entry in entries.items()
                if word == lower_case(word) or entry != entries.get(lower_case(word))
            }
        soft, headwords = self.soft_lexicon, self.own_headwords
        if soft and soft.agreement:
            entries = soft.entries(list(soft.agreement)) | entries
        entries |= {affix: {"affix": 0.0} for affix in headwords.dictionary.affixes} if headwords else {}
        lexicon = Lexicon([entries])
        if not soft:
            lexicon.covers_case, lexicon.attested = vocabulary.covers_case, rules.attested if rules else None
        lexicon.lemmas = list(self.lemmas.rows()) if self.lemmas else []
        lexicon.spellings = self.headword_spellings.rows() if self.headword_spellings else []
        lexicon.of_headwords = headwords is not None
        return lexicon
