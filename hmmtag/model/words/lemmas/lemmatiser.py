"""A word's lemma, from whichever of its sources a model has."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from hmmtag.common.text import canonical
from hmmtag.common.words import lower_case
from hmmtag.model.words.candidates.folding import Folding
from hmmtag.model.words.candidates.respelling import known_spellings
from hmmtag.model.words.model import WordModel

from .form_lemmas import FormLemmas
from .headword_lemmas import HeadwordLemmas
from .listed import Lemmas, Row

_REMEMBERED = 1 << 16  # words of a tag


class Lemmatiser:
    """In order of rank: a person's correction, an `added` row, a given lemma, a lexicon's headword, an analogy."""

    def __init__(self, model: WordModel, added: Sequence[Row] = ()) -> None:
        self._model, self._lemmas = model, model.lemmas
        if added:
            rows = [*(model.lemmas.rows() if model.lemmas else ()), *reversed(added)]
            self._lemmas = Lemmas.of({row[:2]: row for row in rows}.values())
        self._corrected = model.corrected_lemmas
        headwords = model.own_headwords
        self._lexicon = HeadwordLemmas(headwords) if headwords else None
        self._dictionaries = [HeadwordLemmas(found) for found in model.dictionary_headwords if found is not headwords]
        has_list = model.guesser and (model.vocabulary.has_listed or model.soft_lexicon)
        self._forms = (
            FormLemmas(model) if has_list and not (self._lemmas or self._lexicon or self._dictionaries) else None
        )

    def __bool__(self) -> bool:
        return bool(self._lemmas or self._lexicon or self._dictionaries or self._forms or self._corrected)

    def lemma(self, word: str, tag: str) -> str:
        """A lemma that is a headword is spelt as the dictionary has it."""
        lemma = self._in_shared_spelling(self._model.respelling(word) if self._model.respelling else word, tag)
        spellings = self._spellings.get(lemma)
        return (spellings.get(tag) or self._under_another_tag(lemma, tag)) if spellings else lemma

    @cached_property
    def _spellings(self) -> dict[str, dict[str, str]]:
        found = defaultdict[str, dict[str, str]](dict)
        for word, tag, spelling in self._model.headword_spellings.rows() if self._model.headword_spellings else ():
            found[word].setdefault(tag, spelling)
        return found

    def _under_another_tag(self, lemma: str, tag: str) -> str:
        """Under this tag the dictionary may list the lemma just as it is, and else another tag's spelling will do."""
        is_listed = self._lexicon and self._lexicon.has_entry(lemma, tag)
        return lemma if is_listed else next(iter(self._spellings[lemma].values()))

    def _in_shared_spelling(self, word: str, tag: str) -> str:
        if self._model.folding and not (word.isascii() and word.islower()) and word not in self._model.vocabulary.ids:
            word = self._known_spelling(self._model.folding, canonical(word), tag)
        if self._corrected and (corrected := self._corrected.given(word, tag)):
            return corrected
        if self._forms:
            return self._forms.lemma(word, tag)
        if self._lemmas and (given := self._lemmas.given(word, tag)):
            return given
        if self._lexicon and not self._lemmas:
            return self._lexicon.lemma(word, tag)
        if self._lexicon and (headword := self._lexicon.linked_headword(word, tag)):
            return (self._lemmas and self._lemmas.given(headword, tag)) or headword  # it may be a variant
        likely = [found for source in self._dictionaries if (found := source.linked_headword(word, None))]
        return self._lemmas.guessed(word, tag, likely) if self._lemmas else next(iter(likely), canonical(word))

    def _known_spelling(self, folding: Folding, word: str, tag: str) -> str:
        """Return the word in known letters, or the word that it folds to if that has a lemma under this tag."""
        vocabulary = self._model.vocabulary
        if word not in known_spellings(vocabulary) and lower_case(word) not in known_spellings(vocabulary):
            word = folding.in_known_letters(word)
        known = -1 if word in vocabulary.ids else folding.known_word(word)
        if known < 0 or not self._lemmas or (not word.isupper() and self._lemmas.given(word, tag)):
            return word
        return vocabulary.words[known] if self._lemmas.given(vocabulary.words[known], tag) else word


class LemmaMemory(dict[str, str]):
    """By word, its lemma under one tag, worked out when it is first asked for."""

    def __init__(self, lemmatiser: Lemmatiser, tag: str) -> None:
        self._lemma, self._tag = lemmatiser.lemma, tag

    def __missing__(self, word: str) -> str:
        if len(self) > _REMEMBERED:
            self.clear()
        lemma = self[word] = self._lemma(word, self._tag)
        return lemma
