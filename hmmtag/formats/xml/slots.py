"""Writing a document back as the bytes that it was read as, with slots where the answers go.

Its tree takes ten times the memory, so each stretch is serialised and dropped as soon as it has been read.
"""

import os
from typing import NamedTuple

from lxml import etree

from .parsing import Element, XmlFile, indent_of


class Slot(NamedTuple):
    number: int
    indent: str  # for each element that is put there


class Stretch:
    """Text, a slot, text, and so on: the slot with number n is pieces[2 * (n - first_slot) + 1]."""

    def __init__(self, pieces: list[bytes], first_slot: int) -> None:
        self._pieces, self._first_slot = pieces, first_slot

    def filled(self, contents: dict[int, str]) -> bytes:
        pieces = self._pieces.copy()
        for number, text in contents.items():
            pieces[2 * (number - self._first_slot) + 1] = text.encode()
        return b"".join(pieces)

    def between(self, first_slot: int, end_slot: int | None) -> "Stretch":
        """Return these slots, each with the text before it. Without an end, all the rest."""
        start = 2 * (first_slot - self._first_slot)
        return Stretch(
            self._pieces[start : None if end_slot is None else start + 2 * (end_slot - first_slot)], first_slot
        )


class SlottedFile:
    """Slots must be made in the order of the document."""

    def __init__(self, file: XmlFile) -> None:
        self._file = file
        self._slot, self._cut = os.urandom(12).hex(), os.urandom(12).hex()  # texts that no file has
        self._contents: list[bytes] = []  # of the slots, until they are filled
        self._has_begun = False

    @property
    def slot_count(self) -> int:
        """In the present stretch."""
        return len(self._contents)

    def at_end_of(self, parent: Element) -> Slot:
        last = next(parent.iterchildren(reversed=True), None)  # len() would count all the children
        indent = "" if last is None else indent_of(last) or ""
        text = (parent.text if last is None else last.tail) or ""
        earlier, mark, spacing = text.rpartition(self._slot)  # it may have the slot of an element that was last
        if last is None:
            parent.text = text + self._slot
        else:
            last.tail = earlier + mark + self._slot + spacing
        self._contents.append(b"")
        return Slot(len(self._contents) - 1, indent)

    def in_place_of(self, element: Element) -> Slot:
        """The element comes back, unless the slot is filled."""
        self._contents.append(etree.tostring(element, encoding="utf-8", with_tail=False))
        _add_text_before(element, self._slot + (element.tail or ""))
        element.getparent().remove(element)
        return Slot(len(self._contents) - 1, "")

    def stretch_before(self, element: Element | None) -> Stretch:
        """Return all that has not been returned yet, up to an element that has begun, or else to the end."""
        file, root = self._file, self._file.root
        if element is not None:
            _add_text_before(element, self._cut)
        parts = etree.tostring(root, encoding="utf-8").split(self._cut.encode())
        data = parts[1] if self._has_begun else file.prolog() + parts[0]
        texts = (data + (file.epilog() if element is None else b"")).split(self._slot.encode())
        pieces = [b""] * (2 * len(texts) - 1)
        pieces[::2], pieces[1::2] = texts, self._contents
        self._contents, self._has_begun = [], True
        if element is not None:
            _drop_all_before(element)
            element.getparent().text = self._cut
        return Stretch(pieces, 0)


def _add_text_before(element: Element, text: str) -> None:
    before, parent = element.getprevious(), element.getparent()
    if before is None:
        parent.text = (parent.text or "") + text
    else:
        before.tail = (before.tail or "") + text


def _drop_all_before(element: Element) -> None:
    while (parent := element.getparent()) is not None:
        del parent[: parent.index(element)]
        parent.text, element = None, parent
