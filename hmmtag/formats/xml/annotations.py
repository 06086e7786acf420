"""Reading ELAN's annotations and time slots out of the tree as it grows, since it would take ten times their size."""

import os
import sys
from collections import defaultdict
from typing import NamedTuple

from lxml import etree

from .parsing import Element, XmlFile

_READ_BYTES = 1 << 22  # at a time
_ANNOTATIONS = ("ALIGNABLE_ANNOTATION", "REF_ANNOTATION")


class Annotation(NamedTuple):
    id: str
    value: str
    line: int
    ref: str | None  # the id of the one that it belongs to, unless it has times
    previous: str | None
    slots: tuple[str, str] | None  # of its start and end
    element: Element | None  # if it has no value, and so may be given one


class Stowage:
    """Runs of elements as bytes. An empty element that no file can have keeps the place of each in the tree."""

    def __init__(self) -> None:
        self._tag = f"run-{os.urandom(16).hex()}"
        self._runs: dict[Element, bytes | bytearray] = {}

    def new_marker(self, parent: Element, data: bytes | bytearray) -> Element:
        marker = parent.makeelement(self._tag)
        self._runs[marker] = data
        return marker

    def stowed(self, holder: Element) -> Element:
        """Return the marker for the children of an element named `h`."""
        return self.new_marker(holder, etree.tostring(holder, encoding="utf-8")[len("<h>") : -len("</h>")])

    def serialised(self, file: XmlFile) -> bytes:
        first, *texts = file.serialised().split(f"<{self._tag}/>".encode())
        runs = (file.as_saved(self._runs[marker]) for marker in file.root.iter(self._tag))
        return b"".join([first, *(piece for pair in zip(runs, texts, strict=True) for piece in pair)])


class Contents(NamedTuple):
    annotations: dict[Element, list[Annotation]]  # by tier
    times: dict[str, str]  # by slot; empty for one that has none
    stowage: Stowage


def read_contents(file: XmlFile) -> Contents:
    contents = Contents(defaultdict(list), {}, Stowage())
    read_children = defaultdict[Element, int](int)  # by tier
    goes_on = True
    while goes_on:
        goes_on = file.read_on(_READ_BYTES)
        for parent in file.root.iterchildren("TIME_ORDER", "TIER"):
            # The last child may be unfinished. It also shows how new ones are indented, so it always stays.
            start, holder = read_children[parent], parent.makeelement("h")
            holder.extend(parent[start:-1] if goes_on else parent[start:])
            if not len(holder):
                continue
            has_gaps = _take(parent, holder, contents, file)
            kept = list(holder) if has_gaps or not goes_on else [contents.stowage.stowed(holder)]
            parent[start:start] = kept
            read_children[parent] += len(kept)
    return contents


def _take(parent: Element, holder: Element, contents: Contents, file: XmlFile) -> bool:
    """Note what some children of a tier, or of the time order, hold. Return whether an annotation is empty."""
    if parent.tag == "TIME_ORDER":
        contents.times.update((slot.get("TIME_SLOT_ID"), slot.get("TIME_VALUE", "")) for slot in holder)
        return False
    found = _annotations_in(holder, file)
    contents.annotations[parent] += found
    return any(annotation.element is not None for annotation in found)


def _annotations_in(holder: Element, file: XmlFile) -> list[Annotation]:
    """This runs for each word, so it asks lxml for as little as it can. Equal strings are shared."""
    found: list[Annotation] = []
    last_id = last_ref = None
    for element in holder.iter(*_ANNOTATIONS):
        attributes = dict(element.items())
        inner = element[0] if len(element) == 1 else element.find("ANNOTATION_VALUE")
        value = "" if inner is None else sys.intern(inner.text or "")
        ref, previous = attributes.get("ANNOTATION_REF"), attributes.get("PREVIOUS_ANNOTATION")
        if ref is None:
            slots, line = (
                (attributes.get("TIME_SLOT_REF1", ""), attributes.get("TIME_SLOT_REF2", "")),
                file.line_of(element),
            )
        elif ref == last_ref and previous == last_id:
            slots, ref, previous = None, last_ref, last_id  # and it is near enough to the line before
        else:
            slots, line = None, file.line_of(element)
        last_id, last_ref = attributes.get("ANNOTATION_ID", ""), ref
        fields = last_id, value, line, ref, previous, slots, None if value.strip() else element
        found.append(tuple.__new__(Annotation, fields))
    return found
