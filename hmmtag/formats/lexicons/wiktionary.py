"""Wiktionary as wiktextract writes it and kaikki.org publishes it: a JSON object on each line, for a word and its tag.

The file may be of gigabytes, so it is read a block at a time.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hmmtag.common.text import canonical, sample

from .rows import Cells, Diagnostics, Rows
from .text_words import TextWords, skeletons

LAYOUT = "wiktionary"
MOST_INFLECTED = 400_000  # forms; of a file with more, only those that the text has are kept
_LONGEST_ENTRY = 1 << 23  # bytes
_NO_WORDS = {"character", "romanization", "syllable", "proverb", "hard-redirect", "soft-redirect"}  # values of `pos`
# An item of `forms` with such a tag describes the table, is in another script, or is another word.
_NO_FORMS = {"table-tags", "inflection-template", "class", "error-unrecognized-form", "multiword-construction"}
_NO_FORMS |= {"romanization", "transliteration", "auxiliary", "classifier", "counter"}
_NEW_WORDS = {"diminutive", "augmentative", "abstract-noun", "agent", "relational"}
_DERIVED = _NEW_WORDS | {"perfective", "imperfective"}
_OUT_OF_USE = {"obsolete", "archaic", "dated", "misspelling", "alt-of"}
_BY_ITS_ENTRY, _BY_A_TABLE, _BY_AN_OLD_TABLE = range(3)  # where a form has several lemmas, the first of these counts


class _Word(NamedTuple):
    spelling: str
    tag: str
    lemma: str
    rank: int


def is_wiktionary(start: bytes) -> bool:
    try:
        keys = json.loads(start[:_LONGEST_ENTRY].lstrip().partition(b"\n")[0]).keys()
    except (ValueError, AttributeError, RecursionError):
        return False
    return "redirect" in keys or (keys >= {"word", "pos"} and not keys.isdisjoint(("senses", "lang_code")))


def read(blocks: Iterable[bytes], language: str, diagnostics: Diagnostics, text: TextWords) -> Rows:
    """Return the rows of one language, which is named by its code or its name."""
    rows, inflected, in_text, complete = _Table(), _Table(), _Table(), True
    for line, record in entries_in(blocks, language, diagnostics):
        try:
            words = list(_words_of(record))
        except (TypeError, AttributeError, KeyError):
            raise diagnostics.error(line, "is not a word's entry as wiktextract writes it; remove the line") from None
        found = skeletons(word.spelling for word in words) if text else [""] * len(words)
        for word, skeleton in zip(words, found, strict=False):
            if word.spelling == word.lemma:
                rows.add(line, word)
                continue
            if text and skeleton in text.all_skeletons:
                in_text.add(line, word)
            if complete:
                inflected.add(line, word)
        if len(inflected.words) > MOST_INFLECTED:
            inflected, complete = _Table(), False

    diagnostics.layout = "Wiktionary's entries" + (
        "" if complete else ", with only the inflected forms that the text has"
    )
    diagnostics.needs_text = not complete
    return rows.followed_by(inflected if complete else in_text)._replace(of_headwords=not complete)


def entries_in(blocks: Iterable[bytes], language: str, diagnostics: Diagnostics) -> Iterator[tuple[int, Any]]:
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


def _words_of(record: Any) -> Iterator[_Word]:
    """Yield the entry's word, with each lemma that its senses give it, and then its own inflected forms."""
    word, tag = canonical(record["word"]), record["pos"].strip()
    if tag in _NO_WORDS or not word.isprintable() or not word.strip():
        return
    senses = record.get("senses") or [{}]
    lemmas = [_inflected_from(sense) or _inflected_from(record) or word for sense in senses]
    yield from (_Word(word, tag, lemma, _BY_ITS_ENTRY) for lemma in dict.fromkeys(lemmas))
    if word in lemmas:
        is_old = all(not _OUT_OF_USE.isdisjoint(sense.get("tags", ())) for sense in senses)
        spellings = (canonical(form["form"]) for form in record.get("forms") or [] if _is_inflection(form, word))
        rank = _BY_AN_OLD_TABLE if is_old else _BY_A_TABLE
        yield from (_Word(spelling, tag, word, rank) for spelling in dict.fromkeys(spellings) if spelling != word)


def _inflected_from(sense: Any) -> str | None:
    """An agent noun or a diminutive has a `form_of` too, but is a word of its own."""
    if not sense.get("form_of") or not _NEW_WORDS.isdisjoint(sense.get("tags", ())):
        return None
    return canonical(sense["form_of"][0]["word"])


def _is_inflection(form: Any, headword: str) -> bool:
    spelling, tags = form.get("form", ""), form.get("tags", ())
    if not _NO_FORMS.isdisjoint(tags) or not spelling.isprintable() or not any(map(str.isalpha, spelling)):
        return False
    is_derived = "source" not in form and not _DERIVED.isdisjoint(tags)  # a table's own forms name their source
    return not is_derived and spelling.count(" ") == headword.count(" ")


class _Table:
    """Rows as columns, in which equal tags and neighbouring lemmas share one object."""

    def __init__(self) -> None:
        self.lines, self.words, self.cells, self.lemmas = list[int](), list[str](), list[Cells](), list[Cells]()
        self._ranks = bytearray()
        self._shared: dict[str, Cells] = {}

    def add(self, line: int, word: _Word) -> None:
        self.lines.append(line)
        self._ranks.append(word.rank)
        self.words.append(word.spelling)
        self.cells.append(self._shared.setdefault(word.tag, (word.tag,)))
        same_lemma = self.lemmas and self.lemmas[-1][0] == word.lemma
        self.lemmas.append(self.lemmas[-1] if same_lemma else (word.lemma,))

    def followed_by(self, other: "_Table") -> Rows:
        order = sorted(range(len(other.words)), key=other._ranks.__getitem__)
        return Rows(
            self.lines + [other.lines[row] for row in order],
            self.words + [other.words[row] for row in order],
            self.cells + [other.cells[row] for row in order],
            lemmas=self.lemmas + [other.lemmas[row] for row in order],
        )
