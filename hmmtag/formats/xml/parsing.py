"""Reading XML with lxml, whole or as a stream. Nothing outside the file is ever opened."""

import codecs
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, cast

from lxml import etree

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.text import TextSource

Element = Any  # lxml's elements, comments and entity references

_FED_BYTES = 1 << 16
_LOOKAHEAD_BYTES = 1 << 20
_SAFELY: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False, "encoding": "utf-8"}
_NAMED = rb"&(?!(?:amp|lt|gt|quot|apos);)([^\W\d][\w.-]*);"
_CAUSES = {
    "amplification": "its entities expand without bound; remove their definitions",
    "entity reference loop": "an entity contains itself; remove its definition",
    "Excessive depth": f"elements are nested past the limit of {limits.XML_NESTING}",
    "too long": "a stretch without markup runs past the limit of 10 MB; divide it into paragraphs",
    "huge text": "a stretch without markup runs past the limit of 10 MB; divide it into paragraphs",
}


class Event(Enum):
    START, END, TEXT, OTHER = range(4)


def local_name(element: Element) -> str:
    """Empty for a comment or the like."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def text_in(element: Element | None) -> str:
    if element is None:
        return ""
    text = etree.tostring(element, method="text", encoding=str, with_tail=False) if len(element) else element.text
    return " ".join((text or "").split())


def starts_well_formed(start: bytes) -> bool:
    parser = etree.XMLPullParser((), **_SAFELY)
    try:
        parser.feed(start.lstrip())
    except etree.XMLSyntaxError:
        return False
    return True


class XmlFile:
    """`blocks` are UTF-8, whatever the declaration says."""

    def __init__(self, blocks: Iterable[bytes], name: str, first_line: int = 1, root_tag: str | None = None) -> None:
        """Knowing the root's name spares the parser an event for each element, but `elements` needs those."""
        self.name, self._lines_before = name, first_line - 1
        self._pieces = (block[at : at + _FED_BYTES] for block in blocks for at in range(0, len(block), _FED_BYTES))
        self._parser = etree.XMLPullParser(
            ("start",), tag=root_tag and f"{{*}}{root_tag}", collect_ids=False, **_SAFELY
        )
        self._head, self._fed, self._lines_fed, self._done = b"", 0, 0, False
        self.entities: dict[str, str | None] = {}  # those that the file declares
        self._has_doctype, self._mark, self._line_end = False, b"", b"\n"
        self.root: Element = None
        self._started = deque[Element](maxlen=0)  # only `elements` keeps any
        while self.root is None:
            self._feed()

    @staticmethod
    def of(source: TextSource, blocks: Iterable[bytes], first_line: int, root_tag: str | None = None) -> "XmlFile":
        source.line_shifts, file = None, XmlFile(blocks, source.name, first_line, root_tag)
        file._mark, file._line_end = codecs.BOM_UTF8 * source.has_mark, b"\r" * source.has_returns + b"\n"
        return file

    def as_saved(self, data: bytes | bytearray) -> bytes:
        return cast("bytes", data if self._line_end == b"\n" else data.replace(b"\n", self._line_end))

    def line_of(self, element: Element) -> int:
        return int(element.sourceline or 1) + self._lines_before

    def start(self) -> Element:
        """Return the root, with as much of the document under it as it takes to judge the whole."""
        self.read_on(_LOOKAHEAD_BYTES - self._fed)
        return self.root

    def read_on(self, size: int) -> bool:
        """Add about so many more bytes to the tree, and return whether the file goes on."""
        limit = self._fed + size
        while not self._done and self._fed < limit:
            self._feed()
        return not self._done

    def whole(self) -> Element:
        while not self._done:
            self._feed()
        return self.root

    def _feed(self) -> None:
        piece = next(self._pieces, None)
        if piece is not None and not self._head:
            self._lines_before += piece.count(b"\n", 0, len(piece) - len(piece := piece.lstrip()))
        self._head += piece if self.root is None and piece else b""
        try:
            if piece is None:
                self._done = True
                self._parser.close()
            elif piece:
                self._parser.feed(piece)
        except etree.XMLSyntaxError as error:
            raise self._error(error.msg, error.lineno or 1, piece or b"") from None
        for fault in self._parser.feed_error_log.filter_from_errors():  # lxml does not raise them all
            raise self._error(fault.message, fault.line, piece or b"")
        events = self._parser.read_events()
        if self.root is None and (first := next(events, None)):
            self.root = first[1]
            info = self.root.getroottree().docinfo
            if info.internalDTD is not None:
                self.entities = {entity.name: entity.content for entity in info.internalDTD.iterentities()}
                self._has_doctype = True
        self._started.extend(element for _, element in events)
        if piece:
            self._refuse_lost_entities(piece)
            self._fed, self._lines_fed = self._fed + len(piece), self._lines_fed + piece.count(b"\n")

    def _refuse_lost_entities(self, piece: bytes) -> None:
        """The parser would silently drop one from an attribute."""
        for found in re.finditer(rb"""<\w[^<>]*=["'][^<>"']*""" + _NAMED, piece) if self._has_doctype else ():
            if found[1].decode() not in self.entities:
                line = self._lines_fed + piece.count(b"\n", 0, found.end()) + 1
                raise self._error(f"&{found[1].decode()}; in an attribute is defined outside the file", line, b"")

    def _error(self, message: str, line: int, piece: bytes) -> HmmtagError:
        if (
            "ntity" in message
            and "defined" not in message
            and (use := re.compile(_NAMED).search(piece, piece.rfind(b"]>") + 1))
        ):
            line = self._lines_fed + piece.count(b"\n", 0, use.start()) + 1  # lxml gives the line within the entity
        plain = f"is not well-formed XML: {re.sub(r', line .*', '', message).strip()}; repair it"
        cause = next((cause for sign, cause in _CAUSES.items() if sign in message), plain)
        return HmmtagError(f"{self.name}:{max(line, 1) + self._lines_before}: {cause}")

    def prolog(self) -> bytes:
        """All before the root, as it was written."""
        for start in re.finditer(rb"<(?![?!/])", self._head):
            try:
                etree.fromstring(self._head[: start.start()] + b"<root/>", etree.XMLParser(**_SAFELY))
            except etree.XMLSyntaxError:
                continue
            declared = rb"""^(<\?xml[^>]*encoding\s*=\s*["'])(?!(?i:utf-8))[^"']*"""
            return self._mark + re.sub(declared, rb"\1UTF-8", self._head[: start.start()])
        return b""

    def epilog(self) -> bytes:
        return b"".join(b"\n" + etree.tostring(node, encoding="utf-8") for node in self.root.itersiblings()) + b"\n"

    def serialised(self) -> bytes:
        return self.as_saved(b"".join([self.prolog(), etree.tostring(self.root, encoding="utf-8"), self.epilog()]))

    def events(self) -> Iterator[tuple[Event, Any]]:
        """Each node in the order of the file. What has been passed is dropped, so memory stays flat."""
        node = self.root
        while True:
            if isinstance(node.tag, str):
                while (child := next(iter(node), None)) is None and not self._is_closed(node):
                    self._advance(node)
                yield Event.START, node
                if node.text:
                    yield Event.TEXT, node.text
                if child is not None:
                    node = child
                    continue
                yield Event.END, node
            else:
                yield Event.OTHER, node
            while node is not self.root:
                while (following := node.getnext()) is None and not self._is_closed(node.getparent()):
                    self._advance(node)
                if node.tail:
                    yield Event.TEXT, node.tail
                if following is not None:
                    break
                yield Event.END, (node := node.getparent())
            else:
                self.whole()
                return
            node = following

    def elements(self, tags: Sequence[str]) -> Iterator[Element]:
        """Yield each outermost element with one of these tags, whole. It is emptied afterwards, to save memory."""
        self._started, names = deque(self.root.iter("*")), {tag.rpartition("}")[2] for tag in tags}
        while self._started or not self._done:
            if not self._started:
                self._feed()
            elif local_name(element := self._started.popleft()) in names:
                yield self.completed(element)
                for _ in element.iterdescendants("*"):
                    self._started.popleft()
                element.clear(keep_tail=True)

    def has_text_after(self, element: Element) -> bool:
        """As far as a look ahead shows."""
        limit = self._fed + _LOOKAHEAD_BYTES
        while element.getnext() is None and not self._done and self._fed < limit:
            self._feed()
        return bool(element.tail and element.tail.strip())

    def completed(self, element: Element) -> Element:
        """Read on until all of the element has arrived."""
        while not self._is_closed(element):
            self._feed()
        return element

    def _is_closed(self, node: Element) -> bool:
        while not self._done and node is not self.root:
            if node.getnext() is not None or node.tail is not None:
                return True
            node = node.getparent()
        return self._done

    def _advance(self, node: Element) -> None:
        while (parent := node.getparent()) is not None:
            del parent[: parent.index(node)]
            node = parent
        self._feed()


def indent_of(element: Element) -> str | None:
    before = element.getprevious()
    text: str | None = element.getparent().text if before is None else before.tail
    return text if text and text.isspace() else None


def insert_after(neighbour: Element, new: Element) -> None:
    """Indented as its neighbour is."""
    tail, neighbour.tail = neighbour.tail, indent_of(neighbour)
    neighbour.addnext(new)
    new.tail = tail


def append_to(parent: Element, new: Element) -> Element:
    last = next(parent.iterchildren(reversed=True), None)  # len() would count all the children
    if last is None:
        parent.append(new)
    else:
        insert_after(last, new)
    return new
