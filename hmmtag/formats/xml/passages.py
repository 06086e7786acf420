"""The running text of TEI or other XML, with the place of each character in the document as it is written again."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from html.entities import html5

from lxml import etree

from .elements import ANY_ADDED, BREAKS, TEI_NAMESPACE, TEI_ROOTS, VARIANTS, Facts, Role, facts_of
from .escapes import escaped, quoted
from .languages import Languages, language_of
from .parsing import Element, Event, XmlFile, local_name
from .pieces import MarkedWord, Piece, PieceKind, XmlPassage

_XML = "http://www.w3.org/XML/1998/namespace"
_SPECIAL = re.compile("([&<>\r])")
_IDEOGRAPH = "[\u3000-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]"
_WRAPPED = re.compile(rf"(?<={_IDEOGRAPH})([ \t]*\n[ \t]*)(?={_IDEOGRAPH})")  # such a line may end within a word
_UNEDITED = ("sic", "orig", "abbr", "am")  # within a choice
_IN_TEXT = (Role.INLINE, Role.WORD)


@dataclass(slots=True)
class _Open:
    """An element whose end is still to come."""

    name: str
    role: Role
    facts: Facts
    start: int = 0
    end_tag: str = ""
    namespaces: dict[str | None, str] = field(default_factory=dict)
    prefix: str = ""
    in_sentence: bool = False
    has_text: bool = False  # of its own, so far
    chosen: list[Element] | None = None  # of a choice or an apparatus: the path to the reading that is read
    word: MarkedWord | None = None
    words_before: int = 0  # in the passage
    language: str = ""
    is_foreign: bool = False

    @property
    def holds(self) -> int:
        """Text where TEI allows none shows that the document follows some other schema."""
        return ANY_ADDED if self.has_text and not self.facts.holds_text else self.facts.holds


class PassageReader:
    def __init__(self, file: XmlFile, attribute: str, known_words: Container[str]) -> None:
        """The words' tags are in `attribute`."""
        self._file, self._attribute = file, attribute
        self.languages = Languages(file, known_words)
        self._has_tei_root = local_name(file.root) in TEI_ROOTS
        self._written = [file.prolog().decode()]
        self._size = len(self._written[0])
        self._open = [_Open("", Role.BLOCK, Facts(Role.BLOCK))]
        self._passage = XmlPassage(1, "", False)
        self._done: list[XmlPassage] = []
        self._interrupted: list[XmlPassage] = []  # by the asides that are open
        # By depth of asides: a sentence whose next part is to come, and the passage that started at its end.
        self._unfinished: dict[int, tuple[XmlPassage, XmlPassage]] = {}
        self._open_words = 0
        self._joining = False  # no white space is read until the next text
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
            elif self._end(node) is Role.BLOCK and self._size > most and not (self._interrupted or self._unfinished):
                yield "".join(self._written), self._done
                self._written, self._size, self._done, most = [], 0, [], next(sizes)
        yield "".join(self._written) + self._file.epilog().decode(), self._done

    def _write(self, source: str, kind: PieceKind | None = None, reading: str = "", fits: int = ANY_ADDED) -> None:
        """With a kind, it is also a piece of the passage."""
        start = self._size
        self._written.append(source)
        self._size += len(source)
        if kind is not None:
            self._add_piece(kind, start, reading, fits)

    def _add_piece(self, kind: PieceKind, start: int, reading: str, fits: int = ANY_ADDED) -> None:
        parent = self._open[-1]
        if parent.role is not Role.UNREAD:
            self._passage.pieces.append(Piece(kind, start, self._size, reading, parent.holds, fits))

    def _text(self, text: str) -> None:
        parent, words = self._open[-1], text.lstrip()
        if parent.role is Role.UNREAD or (parent.name in VARIANTS and not words):
            return self._write(escaped(text))
        if words and parent.is_foreign:
            parent.has_text = True
            return self._write(escaped(text), PieceKind.ATOM, " ")
        if words:
            self._passage.has_text = parent.has_text = True
        if self._joining:
            self._write(escaped(text.removesuffix(words)), PieceKind.ATOM)
            text, self._joining = words, not words
        if "\n" in text and len(lines := _WRAPPED.split(text)) > 1:
            for line, gap in zip(lines[::2], [*lines[1::2], ""], strict=True):
                self._text(line)
                self._write(gap, PieceKind.ATOM)
            return None
        if (source := escaped(text)) == text:
            return self._write(source, PieceKind.TEXT, text)
        for part in filter(None, _SPECIAL.split(text)):
            source = escaped(part)
            self._write(source, PieceKind.TEXT if source == part else PieceKind.ATOM, part)
        return None

    def _other(self, node: Element) -> None:
        source = etree.tostring(node, encoding=str, with_tail=False)
        if node.tag is not etree.Entity or self._open[-1].role is Role.UNREAD:
            return self._write(source, PieceKind.ATOM)
        declared = self._file.entities.get(node.name)
        reading = etree.tostring(node, method="text", encoding=str, with_tail=False) or html5.get(f"{node.name};", "")
        if len(reading) > 1 and declared and "<" not in declared:  # a word may end within it
            return self._text(reading)
        if len(reading) != 1:
            self.unread_entity, reading = self.unread_entity or (node.name, self._passage.line), " "
        if not reading.isspace():
            self._passage.has_text = self._open[-1].has_text = True
            self._joining = False
        return self._write(source, PieceKind.ATOM, reading)

    def _is_tei(self, element: Element) -> bool:
        return element.tag.startswith(f"{{{TEI_NAMESPACE}}}") if element.tag[0] == "{" else self._has_tei_root

    def _role(self, element: Element, name: str, facts: Facts, is_empty: bool) -> Role:
        parent, role = self._open[-1], facts.role
        if len(self._open) == 1:
            return Role.BLOCK
        if parent.role is Role.UNREAD or role is Role.UNREAD or (parent.name, name) == ("html", "head"):
            return Role.UNREAD
        if parent.chosen is not None and element not in parent.chosen:
            return Role.UNREAD
        if is_empty and not (role is Role.WORD and self._open_words):
            is_block = role is Role.BLOCK and facts.holds_text and not self._open_words and parent.name not in VARIANTS
            return Role.BLOCK if is_block else Role.UNREAD
        if parent.name in VARIANTS and role is not Role.ASIDE and role is not Role.WORD:
            return Role.INLINE
        if self._open_words:
            return Role.UNREAD if role in (Role.BLOCK, Role.ASIDE) else role or Role.INLINE
        if name == "c" and self._is_marked_punctuation(element):
            return Role.WORD
        if role is None:
            is_mixed = self._passage.has_text or self._file.has_text_after(element)
            return Role.INLINE if is_mixed else Role.BLOCK
        if role is Role.INLINE and parent.role not in _IN_TEXT and not parent.facts.holds_text:
            return Role.INLINE if parent.has_text or self._file.has_text_after(element) else Role.BLOCK
        return role

    def _is_marked_punctuation(self, element: Element) -> bool:
        """Corpora such as the BNC tag a `<c>`. In TEI it takes no tag, and a letter in one is a drop cap."""
        if self._is_tei(element):
            return self._attribute in element.attrib
        return not (element.text or "").isalpha()

    def _start(self, element: Element) -> None:
        name, parent = local_name(element), self._open[-1]
        facts = facts_of(name, self._is_tei(element))
        is_empty = not (element.text or _has_child(element))
        role = self._role(element, name, facts, is_empty)
        language = language_of(element, parent.language)
        is_foreign = parent.is_foreign
        if language != parent.language and role is not Role.UNREAD:
            is_foreign = self.languages.is_foreign(language, element)
        if is_foreign and role is Role.WORD:
            role = Role.UNREAD
        prefix = f"{element.prefix}:" if element.prefix else ""
        end_tag = "" if is_empty else f"</{prefix}{name}>"
        opened = _Open(name, role, facts, self._size, end_tag, element.nsmap, prefix, parent.in_sentence or name == "s")
        opened.language, opened.is_foreign = language, is_foreign
        if role is not Role.UNREAD and name in VARIANTS:
            opened.chosen = parent.chosen if name == "rdgGrp" else _chosen_reading(self._file.completed(element))
        if role is Role.WORD and element.get(self._attribute) in ("", "_"):
            del element.attrib[self._attribute]
        source = f"<{prefix}{name}{_attributes(element, opened.namespaces, parent.namespaces)}"
        if role is Role.WORD:
            self._start_word(element, opened, attributes_end=self._size + len(source))
        elif role is Role.INLINE and not (self._open_words or self._joining) and _is_set_off(facts, parent):
            self._write("", PieceKind.ATOM, " ")
        self._write(
            source + (">" if end_tag else "/>"), PieceKind.START_TAG if role in _IN_TEXT else None, fits=facts.fits
        )
        self._open.append(opened)
        if role in (Role.BLOCK, Role.ASIDE):
            self._start_passage(element, opened)

    def _start_word(self, element: Element, opened: _Open, attributes_end: int) -> None:
        if element.get("join") in ("left", "both"):
            self._passage.close_up(drops_hyphen=False)
        tag, lemma = element.get(self._attribute), element.get("lemma", "")
        start_tags = [(attributes_end, "lemma" in element.attrib)]
        opened.word = MarkedWord(len(self._passage.pieces), 0, tag, lemma, start_tags)
        opened.words_before = len(self._passage.words)
        self._open_words += 1

    def _start_passage(self, element: Element, opened: _Open) -> None:
        if opened.role is Role.ASIDE:
            self._interrupted.append(self._passage)
        else:
            self._finish_passage()
        before, depth = self._passage, len(self._interrupted)
        self._passage = XmlPassage(self._file.line_of(element), opened.prefix, opened.in_sentence)
        if opened.name == "s" and element.get("part") in ("M", "F") and depth in self._unfinished:
            self._passage, between = self._unfinished.pop(depth)
            is_adjacent = between is before and between.pieces and not any(piece.reading for piece in between.pieces)
            self._passage.pieces.append(Piece(PieceKind.ASIDE, opened.start, opened.start, "" if is_adjacent else " "))

    def _end(self, element: Element) -> Role:
        closed = self._open.pop()
        self._write(closed.end_tag, PieceKind.END_TAG if closed.role in _IN_TEXT else None, fits=closed.facts.fits)
        if closed.word:
            self._end_word(element, closed.word._replace(after=len(self._passage.pieces)), closed.words_before)
        elif closed.role is Role.UNREAD and self._open[-1].role is not Role.UNREAD:
            self._end_unread(element, closed)
        elif closed.role is Role.ASIDE:
            self._finish_passage()
            self._unfinished.pop(len(self._interrupted), None)
            self._passage = self._interrupted.pop()
            self._add_piece(PieceKind.ASIDE, closed.start, " ")
        elif closed.role is Role.BLOCK:
            self._end_block(element, closed)
        return closed.role

    def _end_word(self, element: Element, word: MarkedWord, words_before: int) -> None:
        """The words that were added since its start are inside it."""
        passage = self._passage
        self._open_words -= 1
        inner = [part for inside in passage.words[words_before:] for part in inside.inner]
        del passage.words[words_before:]
        if len(inner) > 1 and (word.tag is None or all(part.tag for _, part in inner)):
            word = word._replace(inner=tuple(inner))
        if self._open_words:
            form = element.get("norm") or passage.reading_of(word)
            is_word = form and local_name(element) != "pc"
            passage.words.append(word._replace(inner=word.inner or ((form, word),) if is_word else ()))
            return
        passage.add_word(word, continues=element.get("part") in ("M", "F"))
        self._joining = self._joining or element.get("join") in ("right", "both")

    def _end_unread(self, element: Element, closed: _Open) -> None:
        before = self._passage.pieces[-1].reading[-1:] if self._passage.pieces else ""
        if element.get("break") == "no" or (closed.name == "lb" and re.match(_IDEOGRAPH, before)):
            self._passage.close_up(drops_hyphen=True)
            self._joining = True
        parts_words = closed.name in BREAKS and not self._joining
        self._add_piece(PieceKind.ATOM, closed.start, " " if parts_words else "", closed.facts.fits)

    def _end_block(self, element: Element, closed: _Open) -> None:
        self._finish_passage()
        depth, parent = len(self._interrupted), self._open[-1]
        if closed.name != "l":
            self._unfinished.pop(depth, None)
        ended, self._passage = self._passage, XmlPassage(self._passage.line, parent.prefix, parent.in_sentence)
        if closed.name == "s" and element.get("part") in ("I", "M"):
            self._unfinished[depth] = ended, self._passage

    def _finish_passage(self) -> None:
        if self._passage.has_text and not self._passage.is_listed:
            self._done.append(self._passage)
            self._passage.is_listed = True


def _is_set_off(facts: Facts, parent: _Open) -> bool:
    """Whether an inline element starts a word, even with no space before it."""
    stands_alone = not (parent.facts.holds_text or parent.has_text or parent.name in VARIANTS)
    return facts.starts_word or stands_alone


def _chosen_reading(element: Element) -> list[Element] | None:
    """The editor's reading, or else the first, with the groups that it is in. None if all children are read."""
    if local_name(element) == "choice":
        children = [child for child in element if local_name(child)]
        return [child for child in children if local_name(child) not in _UNEDITED][:1] or children[:1]
    if local_name(element) == "app":
        paths = list(_paths_to_readings(element))
        return next((path for path in paths if local_name(path[-1]) == "lem"), paths[0] if paths else [])
    return None


def _paths_to_readings(element: Element) -> Iterator[list[Element]]:
    for child in element:
        if local_name(child) == "rdgGrp":
            yield from ([child, *path] for path in _paths_to_readings(child))
        elif local_name(child) in ("lem", "rdg"):
            yield [child]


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
