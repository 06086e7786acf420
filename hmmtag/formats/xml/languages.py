"""Which stretches of a document are in another language than the one being tagged, by their xml:lang."""

import re
from collections import defaultdict
from collections.abc import Container

from .parsing import Element, XmlFile, local_name

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_UNMARKED = ""
_LIKE_THE_MAIN = 0.5  # of the main language's share of known words


def language_of(element: Element, inherited: str) -> str:
    """Return the language without its script or region: `en` for `en-GB`. A private code stays whole."""
    code: str | None = element.get(XML_LANG)
    if code is None:
        return inherited
    return code.lower() if "x-" in code.lower() else code.lower().partition("-")[0]


class Languages:
    """The main language is that with most known words in the document's start. Its header may well be in another."""

    def __init__(self, file: XmlFile, known_words: Container[str]) -> None:
        self._file, self._known_words = file, known_words
        self._words = defaultdict[str, list[str]](list)  # by language
        self._is_foreign: dict[str, bool] = {_UNMARKED: False}
        self._main = _UNMARKED
        start = file.start()
        if start.xpath("boolean(//@xml:lang)"):
            self._gather(start, _UNMARKED)
            sizes = {code: (self._known_in(words), len(words)) for code, words in self._words.items()}
            self._main = max(sizes, key=sizes.__getitem__, default=_UNMARKED)
            self._is_foreign[self._main] = False

    def is_foreign(self, language: str, element: Element) -> bool:
        """`element` is one in that language."""
        if language not in self._is_foreign:
            self._is_foreign[language] = self._main != _UNMARKED or not self._is_like_unmarked_text(language, element)
        return self._is_foreign[language]

    @property
    def foreign(self) -> list[str]:
        return [code for code, is_foreign in self._is_foreign.items() if is_foreign]

    def _is_like_unmarked_text(self, language: str, element: Element) -> bool:
        """Most of the text does not say what it is in, so only the words can tell."""
        if not self._words[_UNMARKED]:
            self._gather(self._file.root, _UNMARKED)
        if not self._words[language]:
            self._gather(self._file.completed(element), language)
        own, main = (
            self._known_in(self._words[code]) / max(1, len(self._words[code])) for code in (language, _UNMARKED)
        )
        return local_name(element) != "foreign" and own >= _LIKE_THE_MAIN * main

    def _known_in(self, words: list[str]) -> int:
        return sum(word in self._known_words or word.lower() in self._known_words for word in words)

    def _gather(self, element: Element, inherited: str) -> None:
        if local_name(element) in ("", "teiHeader"):
            return
        language = language_of(element, inherited)
        for text in (element.text, *(child.tail for child in element)):
            if words := re.findall(r"[^\s\d.,;:!?()\"]+", text or ""):
                self._words[language] += words
        for child in element:
            self._gather(child, language)
