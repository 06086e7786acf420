"""The running text of TEI or other XML, with the place of each character in the document as it is written again."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from html.entities import html5
from typing import NamedTuple

from lxml import etree

from .escapes import escaped, quoted
from .parsing import Element, Event, XmlFile, local_name

_XML = "http://www.w3.org/XML/1998/namespace"
_SPECIAL = re.compile("([&<>\r])")
_IDEOGRAPH = "[\u3000-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]"
_WRAPPED = re.compile(rf"(?<={_IDEOGRAPH})([ \t]*\n[ \t]*)(?={_IDEOGRAPH})")  # such a line may end within a word
_UNREAD = {
    *("teiHeader", "standOff", "facsimile", "fw", "del", "rdg", "rdgGrp", "formula", "figDesc", "desc", "binaryObject"),
    *("script", "style", "math", "svg"),
}
_NOT_CHOSEN = {"sic", "orig", "abbr", "am"}  # within a choice
_ASIDES = {"note", "figure", "footnote"}  # the text around one goes on
_BREAKS = {"lb", "pb", "cb", "br", "gap", "space", "pause", "milestone"}
_WORDS = {"w", "pc", "c", "tok", "token"}
_SET_OFF = {"forename", "surname", "roleName", "genName", "nameLink", "addName", "ref"}  # each starts a new word
_BLOCKS = {
    *("p", "ab", "div", "head", "l", "lg", "sp", "speaker", "stage", "u", "s", "list", "item", "label", "table", "row"),
    *("cell", "text", "body", "front", "back", "opener", "closer", "salute", "signed", "dateline", "trailer"),
    *("h1", "h2", "h3", "h4", "h5", "h6", "li", "ul", "ol", "tr", "td", "th", "blockquote", "para", "section"),
}
_INLINE = {
    *("hi", "emph", "foreign", "name", "persName", "placeName", "orgName", "rs", "q", "said", "term", "ref", "seg"),
    *(
        "add",
        "supplied",
        "unclear",
        "choice",
        "subst",
        "corr",
        "reg",
        "expan",
        "ex",
        "abbr",
        "sic",
        "orig",
        "app",
        "lem",
    ),
    *("g", "num", "phr", "cl", "mw", "soCalled", "mentioned", "a", "b", "i", "em", "strong", "span", "sup", "sub"),
}


class Kind(IntEnum):
    TEXT = 0  # it reads as it is written, and so can be cut anywhere
    ATOM = 1
    START_TAG = 2
    END_TAG = 3
    ASIDE = 4


class Piece(NamedTuple):
    kind: Kind
    start: int  # in the document
    end: int
    reading: str


class MarkedWord(NamedTuple):
    """A `<w>`, or the parts of one."""

    first: int  # piece
    after: int
    tag: str | None
    lemma: str
    start_tags: list[tuple[int, bool]]  # where each can take another attribute, and whether it has a lemma's


@dataclass
class XmlPassage:
    line: int
    prefix: str  # of the elements around it
    in_sentence: bool
    pieces: list[Piece] = field(default_factory=list)
    words: list[MarkedWord] = field(default_factory=list)
    has_text: bool = False
    is_listed: bool = False

    def add_word(self, word: MarkedWord, continues: bool) -> None:
        between = range(self.words[-1].after, word.first) if continues and self.words else None
        if between is not None and all(
            self.pieces[at].kind is Kind.ASIDE or not self.pieces[at].reading for at in between
        ):
            for at in between:
                self.pieces[at] = self.pieces[at]._replace(reading="")
            before = self.words.pop()
            word = before._replace(after=word.after, start_tags=before.start_tags + word.start_tags)
        self.words.append(word)


class _Role(IntEnum):
    BLOCK, INLINE, WORD, ASIDE, WHOLE, INSIDE_WHOLE = range(6)


class _Open(NamedTuple):
    role: _Role
    start: int
    end_tag: str
    namespaces: dict[str | None, str]
    prefix: str
    in_sentence: bool
    word: MarkedWord | None = None
    continues: bool = False  # the word before


class PassageReader:
    def __init__(self, file: XmlFile, attribute: str) -> None:
        """The words' tags are in `attribute`."""
        self._file, self._attribute = file, attribute
        self._written = [file.prolog().decode()]
        self._size, self._done = len(self._written[0]), list[XmlPassage]()
        self._open = [_Open(_Role.BLOCK, 0, "", {}, "", False)]
        self._passage, self._interrupted = XmlPassage(1, "", False), list[XmlPassage]()
        self._unfinished: dict[int, XmlPassage] = {}  # by depth of asides, a sentence whose next part is to come
        self._in_word = self._joining = self._after_sibling = False
        self.unread_entity: tuple[str, int] | None = None

    def parts(self, sizes: Iterator[int]) -> Iterator[tuple[str, list[XmlPassage]]]:
        """Stretches of the document, each with its passages."""
        most = next(sizes)
        for event, node in self._file.events():
            if event is Event.TEXT:
                self._text(node)
            elif event is Event.START:
                self._start(node)
            elif event is Event.OTHER:
                self._other(node)
            elif self._end(node) is _Role.BLOCK and self._size > most and not (self._interrupted or self._unfinished):
                yield "".join(self._written), self._done
                self._written, self._size, self._done, most = [], 0, [], next(sizes)
        yield "".join(self._written) + self._file.epilog().decode(), self._done

    def _write(self, source: str, kind: Kind | None = None, reading: str = "") -> None:
        if kind is not None and self._open[-1].role < _Role.WHOLE:
            self._passage.pieces.append(Piece(kind, self._size, self._size + len(source), reading))
        self._written.append(source)
        self._size += len(source)

    def _text(self, text: str) -> None:
        if self._open[-1].role >= _Role.WHOLE:
            return self._write(escaped(text))
        if self._joining:
            self._write(escaped(text[: len(text) - len(text := text.lstrip())]), Kind.ATOM)
            self._joining = not text
        self._passage.has_text = self._passage.has_text or bool(text.strip())
        if "\n" in text and len(parts := _WRAPPED.split(text)) > 1:
            for part, gap in zip(parts[::2], [*parts[1::2], ""], strict=True):
                self._text(part)
                self._write(gap, Kind.ATOM)
            return None
        if (source := escaped(text)) == text:
            return self._write(source, Kind.TEXT, text)
        for part in filter(None, _SPECIAL.split(text)):
            self._write(source := escaped(part), Kind.TEXT if source == part else Kind.ATOM, part)
        return None

    def _other(self, node: Element) -> None:
        source = etree.tostring(node, encoding=str, with_tail=False)
        if node.tag is not etree.Entity or self._open[-1].role >= _Role.WHOLE:
            return self._write(source, Kind.ATOM)
        declared = self._file.entities.get(node.name)
        reading = etree.tostring(node, method="text", encoding=str, with_tail=False) or html5.get(f"{node.name};", "")
        if len(reading) > 1 and declared and "<" not in declared:  # a word may end within it
            return self._text(reading)
        if len(reading) != 1:
            self.unread_entity, reading = self.unread_entity or (node.name, self._passage.line), " "
        self._passage.has_text = self._passage.has_text or not reading.isspace()
        return self._write(source, Kind.ATOM, reading)

    def _role(self, element: Element, name: str, is_empty: bool) -> _Role:
        if self._open[-1].role >= _Role.WHOLE:
            return _Role.INSIDE_WHOLE
        passed_over = name in _NOT_CHOSEN or name == "head" or (name in ("seg", "unclear") and self._after_sibling)
        parent = local_name(element.getparent()) if passed_over else ""
        if name in _UNREAD or parent in ("choice", "html") or (is_empty and name not in _BLOCKS):
            return _Role.WHOLE
        if self._in_word:
            return _Role.INLINE
        if name in _WORDS:
            return _Role.INLINE if name == "c" and (element.text or "").isalpha() else _Role.WORD  # as a drop cap is
        if name in _ASIDES:
            return _Role.ASIDE
        if name in _BLOCKS or len(self._open) == 1:
            return _Role.BLOCK
        mixed = name in _INLINE or self._passage.has_text or self._file.has_text_after(element)
        return _Role.INLINE if mixed else _Role.BLOCK

    def _start(self, element: Element) -> None:
        name, outer, namespaces = local_name(element), self._open[-1], element.nsmap
        prefix, is_empty = f"{element.prefix}:" if element.prefix else "", not (element.text or _has_child(element))
        role, start = self._role(element, name, is_empty), self._size
        if role is _Role.WORD and element.get(self._attribute) in ("", "_"):
            del element.attrib[self._attribute]
        source = f"<{prefix}{name}{_attributes(element, namespaces, outer.namespaces)}"
        end_tag = "" if is_empty else f"</{prefix}{name}>"
        opened = _Open(role, start, end_tag, namespaces, prefix, outer.in_sentence or name == "s")
        if role is _Role.WORD:
            start_tags = [(start + len(source), "lemma" in element.attrib)]
            tag, lemma = element.get(self._attribute), element.get("lemma", "")
            word = MarkedWord(len(self._passage.pieces), 0, tag, lemma, start_tags)
            opened, self._in_word = opened._replace(word=word, continues=element.get("part") in ("M", "F")), True
        if name in _SET_OFF and role is _Role.INLINE and not self._in_word:
            self._write("", Kind.ATOM, " ")
        self._after_sibling = False
        self._write(source + ("/>" if is_empty else ">"), Kind.START_TAG if _Role.BLOCK < role < _Role.ASIDE else None)
        self._open.append(opened)
        if role is _Role.ASIDE:
            self._interrupted.append(self._passage)
        elif role is _Role.BLOCK:
            self._finish_passage()
        if role is _Role.ASIDE or role is _Role.BLOCK:
            self._passage = XmlPassage(self._file.line_of(element), prefix, opened.in_sentence)
        if name == "s" and element.get("part") in ("M", "F") and len(self._interrupted) in self._unfinished:
            self._passage = self._unfinished.pop(len(self._interrupted))
            self._passage.pieces.append(Piece(Kind.ASIDE, start, start, " "))

    def _end(self, element: Element) -> _Role:
        role, start, end_tag, _, _, _, word, continues = self._open.pop()
        self._write(end_tag, Kind.END_TAG if _Role.BLOCK < role < _Role.ASIDE else None)
        passage, outer, self._after_sibling = self._passage, self._open[-1], True
        if word:
            self._in_word = False
            passage.add_word(word._replace(after=len(passage.pieces)), continues)
        elif role is _Role.WHOLE:
            before = passage.pieces[-1].reading[-1:] if passage.pieces else ""
            joins = element.get("break") == "no" or bool(local_name(element) == "lb" and re.match(_IDEOGRAPH, before))
            if joins:
                self._join()
            passage.pieces.append(
                Piece(Kind.ATOM, start, self._size, " " * (local_name(element) in _BREAKS and not joins))
            )
        elif role is _Role.ASIDE:
            self._finish_passage()
            self._unfinished.pop(len(self._interrupted), None)
            self._passage = self._interrupted.pop()
            self._passage.pieces.append(Piece(Kind.ASIDE, start, self._size, " "))
        elif role is _Role.BLOCK:
            self._finish_passage()
            if local_name(element) != "l":
                self._unfinished.pop(len(self._interrupted), None)
            if local_name(element) == "s" and element.get("part") in ("I", "M"):
                self._unfinished[len(self._interrupted)] = passage
            self._passage = XmlPassage(passage.line, outer.prefix, outer.in_sentence)
        return role

    def _join(self) -> None:
        """A word goes on over this break, so its hyphen and the white space are not read."""
        pieces, self._joining = self._passage.pieces, True
        if pieces and (last := pieces[-1]).kind is Kind.TEXT:
            kept = last.reading.rstrip().rstrip("-\xad¬‐")
            cut = last.start + len(kept)
            pieces[-1:] = [last._replace(end=cut, reading=kept), Piece(Kind.ATOM, cut, last.end, "")]

    def _finish_passage(self) -> None:
        if self._passage.has_text and not self._passage.is_listed:
            self._done.append(self._passage)
            self._passage.is_listed = True


def _has_child(element: Element) -> bool:
    return next(iter(element), None) is not None


def _attributes(element: Element, namespaces: dict[str | None, str], outer: dict[str | None, str]) -> str:
    text = ""
    for prefix, uri in namespaces.items() if namespaces != outer else ():
        text += f" xmlns{f':{prefix}' if prefix else ''}={quoted(uri)}" * (outer.get(prefix) != uri)
    for key, value in element.items():
        if key[0] == "{":
            uri, _, name = key[1:].rpartition("}")
            key = f"{'xml' if uri == _XML else next(p for p, bound in namespaces.items() if p and bound == uri)}:{name}"
        text += f" {key}={quoted(value)}"
    return text
