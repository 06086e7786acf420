"""Wiktionary as wiktextract writes it and kaikki.org publishes it: a JSON object on each line, for a word and its tag.

The file may be of gigabytes, so it is read a block at a time.
"""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

from hmmtag.common.text import canonical, sample

from .rows import Cells, Diagnostics, Rows

LAYOUT = "wiktionary"
MOST_INFLECTED = 400_000  # forms; of a file with more, only those that the text has are kept
_SIGNATURE = re.compile(rb'\s*\{.*"(senses|lang_code|redirect)" *:')
_NO_WORDS = {"character", "romanization", "syllable", "proverb", "hard-redirect", "soft-redirect"}  # values of `pos`
# An item of `forms` with such a tag describes the table, is in another script, or is another word.
_NO_FORMS = {"table-tags", "inflection-template", "class", "error-unrecognized-form", "multiword-construction"}
_NO_FORMS |= {"romanization", "transliteration", "auxiliary", "classifier", "counter"}
_DERIVED = {"diminutive", "augmentative", "abstract-noun", "agent", "relational", "perfective", "imperfective"}


class _Word(NamedTuple):
    spelling: str
    tag: str
    lemma: str


def is_wiktionary(start: bytes) -> bool:
    return bool(_SIGNATURE.match(start))


def read(
    blocks: Iterable[bytes], language: str, diagnostics: Diagnostics, known_words: Container[str]
) -> tuple[Rows, bool]:
    """Return the rows of one language, named by its code or its name, and whether they are all that the file has."""
    rows, inflected, speller = _Table(), _Table(), _Speller()
    in_text, complete = _Table(), True
    for line, record in _records(blocks, language, diagnostics):
        try:
            words = list(_words_of(record, speller))
        except (TypeError, AttributeError, KeyError):
            raise diagnostics.error(line, "is not a word's entry as wiktextract writes it; remove the line") from None
        for word in words:
            if word.spelling == word.lemma:
                rows.add(line, word)
                continue
            if word.spelling in known_words or word.spelling.capitalize() in known_words:
                in_text.add(line, word)
            if complete:
                inflected.add(line, word)
        if len(inflected.words) > MOST_INFLECTED:
            inflected, complete = _Table(), False

    diagnostics.layout = "Wiktionary's entries" + (
        "" if complete else ", with only the inflected forms that the text has"
    )
    diagnostics.needs_text = not complete
    return rows.followed_by(inflected if complete else in_text), complete


def _records(blocks: Iterable[bytes], language: str, diagnostics: Diagnostics) -> Iterator[tuple[int, Any]]:
    """Yield the language's entries with their lines. If none is named, there must be just one."""
    languages, found = Counter[str](), False
    lines = (line for block in blocks for line in block.split(b"\n")[:-1])
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            code, name = str(record.get("lang_code", "")), str(record.get("lang", ""))
        except (ValueError, AttributeError, RecursionError):
            raise diagnostics.error(number, "is not a whole JSON object; the file may be cut short") from None
        if "word" not in record or "pos" not in record:  # a redirect
            continue
        languages[code or name] += 1
        if not language and len(languages) > 1:
            raise diagnostics.error(
                number,
                f"has several languages ({sample(list(languages))}); "
                f"name one, as in --lexicon-format {LAYOUT}:{next(iter(languages))}",
            )
        if not language or language.casefold() in (code.casefold(), name.casefold()):
            found = True
            yield number, record
    if languages and not found:
        commonest = [code for code, _ in languages.most_common()]
        raise diagnostics.error(None, f"has no entry in the language {language!r}, but in {sample(commonest, 10)}")


def _words_of(record: Any, speller: "_Speller") -> Iterator[_Word]:
    """Yield the entry's word, with each lemma that its senses give it, and then its own inflected forms."""
    word, tag = canonical(record["word"]), record["pos"].strip()
    if tag in _NO_WORDS or not word.isprintable() or not word.strip():
        return
    forms = record.get("forms") or []
    for form in forms:
        if "canonical" in form.get("tags", ()):
            speller.learn(form.get("form", ""), word)

    senses = record.get("senses") or [{}]
    lemmas = [speller.plain(sense["form_of"][0]["word"], word) if sense.get("form_of") else word for sense in senses]
    yield from (_Word(word, tag, lemma) for lemma in dict.fromkeys(lemmas))
    if word in lemmas:
        spellings = (speller.plain(form["form"], word) for form in forms if _is_inflection(form, word))
        yield from (_Word(spelling, tag, word) for spelling in dict.fromkeys(spellings) if spelling != word)


def _is_inflection(form: Any, headword: str) -> bool:
    spelling, tags = form.get("form", ""), form.get("tags", ())
    if not _NO_FORMS.isdisjoint(tags) or not spelling.isprintable() or not any(map(str.isalpha, spelling)):
        return False
    is_derived = "source" not in form and not _DERIVED.isdisjoint(tags)  # a table's own forms name their source
    return not is_derived and spelling.count(" ") == headword.count(" ")


class _Speller:
    """Takes off the marks of stress or length that Wiktionary shows in tables, and that a language does not write."""

    def __init__(self) -> None:
        self._unwritten: set[str] = set()

    def learn(self, canonical_form: str, headword: str) -> None:
        shown, written = (set(unicodedata.normalize("NFD", text)) for text in (canonical_form, headword))
        self._unwritten.update(filter(unicodedata.combining, shown - written))

    def plain(self, form: str, headword: str) -> str:
        if form.isascii() or not self._unwritten:
            return canonical(form)
        dropped = self._unwritten.difference(unicodedata.normalize("NFD", headword))
        return canonical("".join(mark for mark in unicodedata.normalize("NFD", form) if mark not in dropped))


class _Table:
    """Rows as columns, in which equal tags and neighbouring lemmas share one object."""

    def __init__(self) -> None:
        self.lines, self.words, self.cells, self.lemmas = list[int](), list[str](), list[Cells](), list[Cells]()
        self._shared: dict[str, Cells] = {}

    def add(self, line: int, word: _Word) -> None:
        self.lines.append(line)
        self.words.append(word.spelling)
        self.cells.append(self._shared.setdefault(word.tag, (word.tag,)))
        same_lemma = self.lemmas and self.lemmas[-1][0] == word.lemma
        self.lemmas.append(self.lemmas[-1] if same_lemma else (word.lemma,))

    def followed_by(self, other: "_Table") -> Rows:
        lemmas = self.lemmas + other.lemmas
        return Rows(self.lines + other.lines, self.words + other.words, self.cells + other.cells, lemmas=lemmas)
