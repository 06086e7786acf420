"""The tables of a model of words. docs/methods.md gives the probability that they define."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.common.orthography import Respelling
from hmmtag.common.span_tags import opening_tags
from hmmtag.engine import Factors, Lattice
from hmmtag.model.hmm import Kind, Model, WittenBellTable, as_bytes, table_bytes
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.folding import Folding
from hmmtag.model.words.guesser._guesser import Classes, UnknownWordEmissions
from hmmtag.model.words.guesser.guesser import Guesser
from hmmtag.model.words.guesser.word_features import WordFeatures
from hmmtag.model.words.headwords.headwords import Headwords

from .factors import build_factors
from .vocabulary import Vocabulary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WordParameters(Model):
    """The entry after the last is the sentence boundary's. `width` is the number of tags plus one."""

    vocabulary: Vocabulary
    emissions: Floats  # by entry: P(word | tag)
    previous_tag_counts: WittenBellTable | None = None  # entry * width + previous tag
    unknown_word: str | None = None  # with add-k smoothing, the word whose emissions all unknown words have
    # Unless the kind is TEXTBOOK:
    guesser: Guesser | None = None
    tag_counts: Floats | None = None  # how often training met each tag, and the boundary
    folds: bool = False  # an unknown spelling backs off to a known one; see folding.py
    respelling: Respelling = field(default_factory=Respelling)  # from a text's spelling to the vocabulary's
    # If it is SMOOTHED:
    entry_counts: Floats | None = None
    next_tag_counts: WittenBellTable | None = None  # entry * width + next tag
    word_bigram_counts: WittenBellTable | None = None  # previous entry * (entries + 1) + entry
    lexicalised_trigram_counts: WittenBellTable | None = None  # see HistoryKeys

    @property
    def word_tables(self) -> tuple[WittenBellTable | None, ...]:
        return self.previous_tag_counts, self.next_tag_counts, self.word_bigram_counts, self.lexicalised_trigram_counts

    @cached_property
    def has_no_zeros(self) -> bool:
        if self.kind is not Kind.SMOOTHED or not self.has_end:
            return False
        return bool(self.transitions[:-1].all() and self.transitions[-1, :-1].all() and self.emissions.all())

    @cached_property
    def factors(self) -> Factors:
        return build_factors(self, self.vocabulary, self.emissions, self.tag_counts, *self.word_tables)

    @cached_property
    def unknown_word_emissions(self) -> UnknownWordEmissions:
        """Of the words that the vocabulary lacks."""
        vocabulary = self.vocabulary
        assert self.guesser and vocabulary.classes and self.tag_counts is not None
        guesser = replace(self.guesser, openers=opening_tags(self.tags)) if self.spans else self.guesser
        classes, first = Classes(*vocabulary.classes), vocabulary.word_entry_count
        return UnknownWordEmissions(guesser.chooser, classes, first, self.emissions, self.tag_counts)

    @property
    def dictionary_headwords(self) -> list[Headwords]:
        features = self.guesser.known_words.word_features if self.guesser else ()
        return [found.headwords for found in features if found.headwords]

    @cached_property
    def folding(self) -> Folding | None:
        if not self.folds:
            return None
        return Folding(self.vocabulary.words, self.vocabulary.ids, self.entry_masses())

    @cached_property
    def soft_lexicon(self) -> WordFeatures | None:
        """The lexicon that became a dictionary when sentences were checked."""
        features = self.guesser.known_words.word_features if self.guesser else ()
        return next((found for found in features if found.agreement), None)

    @property
    def own_headwords(self) -> Headwords | None:
        """Those whose tags are the model's."""
        return self.soft_lexicon.headwords if self.soft_lexicon else self.vocabulary.rules.headwords

    @property
    def all_headwords(self) -> list[Headwords]:
        """The lexicon's come first."""
        return [*filter(None, [self.vocabulary.rules.headwords]), *self.dictionary_headwords]

    def entry_masses(self) -> TagLists:
        """By word, in proportion to P(word, tag)."""
        frequencies = self.tag_frequencies if self.tag_counts is None else self.tag_counts
        return self.vocabulary.word_lists(self.emissions * frequencies[self.vocabulary.tags])

    @cached_property
    def symbol_tags(self) -> list[int]:
        return [at for at, tag in enumerate(self.tags) if tag.partition("|")[0] == "SYM"]

    def word_weights(self) -> dict[str, float]:
        return dict(zip(self.vocabulary.words, (self.entry_masses().sums() + 1e-12).tolist(), strict=True))

    def emission_parameters(self) -> list[bytes]:
        vocabulary, guesser, rules = self.vocabulary, self.guesser, self.vocabulary.rules
        # The plain form of the file keeps neither the order of the words nor most zeros.
        order = sorted(range(len(vocabulary.words)), key=vocabulary.words.__getitem__)
        lists = vocabulary.lists(self.emissions).take(
            np.array([*order, *range(len(order), len(vocabulary.starts) - 1)], int)
        )
        arrays = [*lists.where(lists.values > 0), *(rules.classes or ())]
        for one in filter(None, (guesser, guesser and guesser.category_guesser)):
            arrays += [one.features, one.weights]
        arrays += [
            part
            for notes in (guesser.known_words.word_features if guesser else ())
            for part in (notes.table.values, notes.codes)
        ]
        arrays += (
            [rules.out_of_vocabulary.table.values, *rules.out_of_vocabulary.lists] if rules.out_of_vocabulary else []
        )
        return [
            repr([vocabulary.words[word] for word in order]).encode(),
            rules.out_of_vocabulary.table.data if rules.out_of_vocabulary else b"",
            *map(as_bytes, arrays),
            *(part for table in self.word_tables for part in table_bytes(table)),
        ]

    def lattice(self, weights: Floats | None = None) -> Lattice:
        """The lattice over the vocabulary's own word ids, optionally with a fixed weight on each entry."""
        emissions = self.emissions if weights is None else self.emissions * weights
        vocabulary = self.vocabulary
        return Lattice(self.factors, vocabulary.starts, vocabulary.tags, emissions, vocabulary.entries)
