"""A word's lemma, from whichever of its sources a model has."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, cast

from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case, visible
from hmmtag.model.words.candidates.folding import Folding
from hmmtag.model.words.candidates.respelling import known_spellings
from hmmtag.model.words.headwords.headwords import link_form
from hmmtag.model.words.model import WordModel

from .form_lemmas import FormLemmas
from .listed import Lemmas, Row, cased_as, is_own_lemma

if TYPE_CHECKING:
    from .choice import LemmaChooser

_REMEMBERED = 1 << 18  # words with their tags


class Lemmatiser:
    """A person's correction comes first, then an `added` row, and then a lemma that training was given.

    Any other is chosen with the help of a dictionary or, without one, guessed by analogy.
    """

    def __init__(self, model: WordModel, added: Sequence[Row] = ()) -> None:
        self._model, self._lemmas, self._corrected = model, model.lemmas, model.corrected_lemmas
        if added:
            self._lemmas = _merged(model.lemmas.rows() if model.lemmas else (), reversed(added))
        self._headwords = model.own_headwords or next(iter(model.dictionary_headwords), None)
        has_list = model.guesser and (model.vocabulary.has_listed or model.soft_lexicon)
        self._forms = FormLemmas(model) if has_list and not (self._lemmas or self._headwords) else None

    def __bool__(self) -> bool:
        return bool(self._lemmas or self._headwords or self._forms or self._corrected)

    def lemma(self, word: str, tag: str) -> str:
        return self.lemmas([(word, tag)])[0]

    def lemmas(self, pairs: Sequence[tuple[str, str]]) -> list[str]:
        """Return each word's lemma under its tag. One that is a headword is spelt as the dictionary has it."""
        pairs = self.respelt(pairs)
        found = [self.settled(word, tag) for word, tag in pairs]
        if open_pairs := [pair for pair, lemma in zip(pairs, found, strict=True) if not lemma]:
            chosen = map(self._as_listed, open_pairs, self.chooser.choose(open_pairs))
            found = [lemma or next(chosen) for lemma in found]
        if not self._model.headword_spellings:
            return found
        return [self._as_written(lemma, tag) for lemma, (_, tag) in zip(found, pairs, strict=True)]

    @cached_property
    def chooser(self) -> "LemmaChooser":
        from .choice import LemmaChooser

        assert self._headwords
        examples = self._lemmas or self._corrected
        if self._lemmas and self._corrected:
            examples = _merged(self._lemmas.rows(), self._corrected.rows())
        return LemmaChooser(self._headwords, examples)

    def respelt(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
        model, known = self._model, self._model.vocabulary.ids
        if model.respelling:
            pairs = [(model.respelling(word), tag) for word, tag in pairs]
        if not (folding := model.folding):
            return list(pairs)
        return [
            (
                word
                if word in known or (word.isascii() and word.islower())
                else self._known_spelling(folding, canonical(word), tag),
                tag,
            )
            for word, tag in pairs
        ]

    def settled(self, word: str, tag: str) -> str:
        """Return the lemma, or nothing if it must be chosen."""
        if self._corrected and (corrected := self._corrected.given(word, tag)):
            return corrected
        if self._forms:
            return self._forms.lemma(word, tag)
        if self._lemmas and (given := self._lemmas.given(word, tag)):
            return given
        if not self._headwords or (self._lemmas and self._lemmas.listed_for(lower_case(word))):
            return self._lemmas.guessed(word, tag) if self._lemmas else canonical(word)
        if is_own_lemma(word := canonical(word)) or self._is_listed_name(word, tag):
            return word
        is_treebanks_name = self._lemmas and not self._model.own_headwords and self._keeps_capitals(word, tag)
        return self._lemmas.guessed(word, tag) if self._lemmas and is_treebanks_name else ""

    def _is_listed_name(self, word: str, tag: str) -> bool:
        vocabulary = self._model.vocabulary
        is_listed = word in vocabulary.ids and vocabulary.listed[vocabulary.ids[word]]
        return bool(self._model.own_headwords and self._keeps_capitals(word, tag) and is_listed)

    def _keeps_capitals(self, word: str, tag: str) -> bool:
        if word == lower_case(word):
            return False
        if self._lemmas and not self._model.own_headwords:
            return self._lemmas.keeps_capitals(tag)
        return tag in self._name_tags

    @cached_property
    def _name_tags(self) -> set[str]:
        """A tag that the dictionary lacks, and whose name says nothing, is mostly one of names too."""
        assert self._headwords
        tags, listed = self._model.tags, self._headwords.dictionary.tag_names
        by_name = zip(tags, categories_by_name(tags), strict=True)
        names = {tag for tag, category in by_name if category is Category.NAME or not (category or tag in listed)}
        return names | self.chooser.inflections.name_tags

    def _as_listed(self, pair: tuple[str, str], lemma: str) -> str:
        """A chosen headword may be a variant of another. One that is not listed keeps the word's own marks."""
        word, tag = pair
        if self._lemmas and self._model.own_headwords and (main := self._lemmas.given(lemma, tag)):
            return main
        word = canonical(word)
        if lemma == link_form(word):
            return word if self._keeps_capitals(word, tag) else lower_case(word)
        lemma = lemma if word.isalpha() else _with_marks_of(word, lemma)
        return cased_as(word, lemma) if self._keeps_capitals(word, tag) else lemma

    def _as_written(self, lemma: str, tag: str) -> str:
        """Under this tag the dictionary may list the lemma just as it is, and else another tag's spelling will do."""
        spellings = self._spellings.get(lemma)
        if not spellings or tag in spellings:
            return spellings[tag] if spellings else lemma
        is_listed = self._headwords and tag in self.chooser.inflections.tags_of.get(lemma, ())
        return lemma if is_listed else next(iter(spellings.values()))

    @cached_property
    def _spellings(self) -> dict[str, dict[str, str]]:
        found = defaultdict[str, dict[str, str]](dict)
        for word, tag, spelling in self._model.headword_spellings.rows() if self._model.headword_spellings else ():
            found[word].setdefault(tag, spelling)
        return found

    def _known_spelling(self, folding: Folding, word: str, tag: str) -> str:
        """Return the word in known letters, or the word that it folds to if that has a lemma under this tag."""
        vocabulary = self._model.vocabulary
        if (
            not word.isascii()
            and word not in known_spellings(vocabulary)
            and lower_case(word) not in known_spellings(vocabulary)
        ):
            word = folding.in_known_letters(word)
        known = -1 if word in vocabulary.ids or not self._lemmas else folding.known_word(word)
        if known < 0 or not self._lemmas or (not word.isupper() and self._lemmas.given(word, tag)):
            return word
        return vocabulary.words[known] if self._lemmas.given(vocabulary.words[known], tag) else word


def _merged(*tables: Iterable[Row]) -> Lemmas:
    """A later row replaces an earlier one of the same word and tag."""
    return Lemmas.of({row[:2]: row for row in chain(*tables)}.values())


def _with_marks_of(word: str, lemma: str) -> str:
    """Return the lemma with the word's own apostrophes and hyphens in place of plain ones."""
    plain = {mark: link_form(mark) for mark in visible(word) if not mark.isascii()}
    return lemma.translate({ord(new): mark for mark, new in plain.items() if len(new) == 1 and not new.isalpha()})


class LemmaMemory:
    """The lemmas that have been asked for, so that each is worked out once, and the new ones of a batch together."""

    def __init__(self, lemmatiser: Lemmatiser) -> None:
        self._lemmatiser, self._known = lemmatiser, dict[tuple[str, str], str]()

    def lemmas(self, pairs: list[tuple[str, str]]) -> list[str]:
        known = self._known
        found = list(map(known.get, pairs))
        if None not in found:
            return cast("list[str]", found)
        if len(known) > _REMEMBERED:
            known = self._known = {}
        new = [pair for pair, lemma in zip(pairs, found, strict=True) if lemma is None]
        known.update(zip(new, self._lemmatiser.lemmas(new), strict=True))
        return [lemma or known[pair] for pair, lemma in zip(pairs, found, strict=True)]
