"""The tiers of an ELAN file: which stands under which, and how to add to them."""

import os
import re
from bisect import bisect_right
from collections import defaultdict
from fnmatch import fnmatchcase
from itertools import chain, count
from typing import cast

from .escapes import escaped, quoted, writable
from .parsing import Element, XmlFile, append_to, indent_of, insert_after

SUBDIVISION, ASSOCIATION = "Symbolic_Subdivision", "Symbolic_Association"
DIVISIONS = (SUBDIVISION, "Time_Subdivision", "Included_In")
_NAMES = {
    "word": "words?(?!.?class)|wd|w|tokens?|tok",
    "pos": "[ux]?pos|ps|tags?|cat|category|parts?.?of.?speech|word.?class",
    "lemma": "lem[a-z]*|cf",
    "translation": "translations?|trans|free|ft[a-z]?|fe|tl|phrase.gls|english|eng?",
}
_ORDER = ("HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")  # in the schema
_ANNOTATIONS = ("ALIGNABLE_ANNOTATION", "REF_ANNOTATION")
_COUNTER = "HEADER/PROPERTY[@NAME='lastUsedAnnotationId']"
MOSTLY = 0.8


def id_of(annotation: Element) -> str:
    return str(annotation.get("ANNOTATION_ID", ""))


def value_of(annotation: Element | None) -> str:
    value = None if annotation is None else next(annotation.iterchildren("ANNOTATION_VALUE"), None)
    return "" if value is None else value.text or ""


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def matches(name: str, pattern: str) -> bool:
    """A name without its speaker will do."""
    return pattern in (name, name.partition("@")[0]) or fnmatchcase(name, pattern)


class _Additions:
    """A tier's new annotations as they are written, since elements would take ten times the memory.

    They take the place of a marker at the end of the tier, which no file can have.
    """

    def __init__(self, tier: Element) -> None:
        tier.text = tier.text or "\n        "
        marker = append_to(tier, tier.makeelement(f"new-{os.urandom(16).hex()}"))
        marker.tail = marker.tail or "\n    "
        self.marker, self.data = f"<{marker.tag}/>".encode(), bytearray()
        self._indent = indent_of(marker) or ""

    def add(self, annotation: str) -> None:
        self.data += f"{self._indent if self.data else ''}<ANNOTATION>{annotation}</ANNOTATION>".encode()


class Tiers:
    def __init__(self, file: XmlFile) -> None:
        self.file, self.root = file, file.whole()
        self.by_name = {tier.get("TIER_ID", ""): tier for tier in self.root.iterchildren("TIER")}
        self._kinds = {kind.get("LINGUISTIC_TYPE_ID"): kind for kind in self.root.iterchildren("LINGUISTIC_TYPE")}
        self._times = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE", "") for slot in self.root.iter("TIME_SLOT")}
        ids = map(id_of, self.root.iter(*_ANNOTATIONS))
        counters = (counter.text or "" for counter in self.root.iterfind(_COUNTER))
        numbers = re.findall(r"(?m)^a?(\d{1,15})$", "\n".join(chain(ids, counters)))
        self._vocabularies: dict[str, dict[str, str | None] | None] = {}
        self._last_id = max(map(int, numbers), default=0)
        self._added: dict[str, _Additions] = {}  # by tier

    def annotations(self, name: str) -> list[Element]:
        return list(self.by_name[name].iter(*_ANNOTATIONS))

    def constraint(self, name: str) -> str | None:
        kind = self._kinds.get(self.by_name[name].get("LINGUISTIC_TYPE_REF"))
        return None if kind is None else kind.get("CONSTRAINTS")

    def parent(self, name: str) -> str | None:
        parent: str | None = self.by_name[name].get("PARENT_REF")
        return parent if parent in self.by_name else None

    def children(self, name: str, *constraints: str) -> list[str]:
        return [child for child in self.by_name if self.parent(child) == name and self.constraint(child) in constraints]

    def is_called(self, name: str, role: str) -> bool:
        labels = f"{name.partition('@')[0]} {self.by_name[name].get('LINGUISTIC_TYPE_REF')}"
        return bool(re.search(f"(?<![a-z])({_NAMES[role]})(?![a-z])", labels.lower()))

    def beside(self, words: str | None, role: str, wanted: str | None = None) -> str | None:
        """The tier of tags or of lemmas."""
        names = self.children(words, ASSOCIATION) + self.children(words, SUBDIVISION) if words else []
        found = (name for name in names if (matches(name, wanted) if wanted else self.is_called(name, role)))
        return next(found, None)

    def translations(self, text: str) -> dict[str, str]:
        """By the id of a tier's annotation, its free translation, from a tier under it or under its parent."""
        is_associated = self.constraint(text) == ASSOCIATION
        for owner in filter(None, (text, self.parent(text))):
            names = [name for name in self.children(owner, ASSOCIATION) if name != text]
            if found := next((name for name in names if self.is_called(name, "translation")), None):
                values = {key: value_of(group[0]) for key, group in self.under(found).items()}
                key = "ANNOTATION_ID" if owner == text else "ANNOTATION_REF"
                if owner == text or is_associated:
                    return {id_of(own): values.get(own.get(key), "") for own in self.annotations(text)}
        return {}

    def under(self, name: str | None) -> dict[str, list[Element]]:
        """A tier's annotations in their order, by the id of the one that they belong to."""
        groups: dict[str, list[Element]] = defaultdict(list)
        members = self.annotations(name) if name else []
        if name and members and members[0].tag == "ALIGNABLE_ANNOTATION":
            return self._under_by_time(members, self.annotations(self.parent(name) or name))
        following = {annotation.get("PREVIOUS_ANNOTATION"): annotation for annotation in members}
        for annotation in (first for first in members if not first.get("PREVIOUS_ANNOTATION")):
            while annotation is not None:
                groups[annotation.get("ANNOTATION_REF")].append(annotation)
                annotation = following.pop(annotation.get("ANNOTATION_ID", ""), None)
        return groups

    def _under_by_time(self, members: list[Element], parents: list[Element]) -> dict[str, list[Element]]:
        """Slots without a time cannot be compared, so those that annotations share decide before any time does."""
        groups: dict[str, list[Element]] = defaultdict(list)
        above = self._starts(parents)
        by_start = {parent.get("TIME_SLOT_REF1"): parent for parent in parents}
        parent = open_slot = None
        for start, annotation in self._starts(members) if above else ():
            slot = annotation.get("TIME_SLOT_REF1")
            if slot in by_start:
                parent = by_start[slot]
            elif parent is None or slot != open_slot:
                parent = above[max(0, bisect_right(above, start, key=lambda item: item[0]) - 1)][1]
            groups[parent.get("ANNOTATION_ID")].append(annotation)
            end = annotation.get("TIME_SLOT_REF2")
            open_slot = None if end == parent.get("TIME_SLOT_REF2") else end
        return groups

    def _starts(self, annotations: list[Element]) -> list[tuple[tuple[int, int], Element]]:
        """In order of time. One whose start has no time follows the one that ends there."""
        by_start = {annotation.get("TIME_SLOT_REF1"): annotation for annotation in annotations}
        found = []
        for slot in [slot for slot in by_start if self._times.get(slot, "").isdecimal()]:
            time = int(self._times[slot])
            for steps in count():
                found.append(((time, steps), annotation := by_start.pop(slot)))
                if (slot := annotation.get("TIME_SLOT_REF2")) not in by_start or self._times.get(slot, "").isdecimal():
                    break
        return sorted(found, key=lambda item: item[0])

    def word_tier(self, name: str) -> str | None:
        """The division of a tier whose values are its words, and not its morphemes or glosses."""
        texts = {element.get("ANNOTATION_ID"): _letters(value_of(element)) for element in self.annotations(name)}

        def holds_words(child: str) -> bool:
            values = [
                (value_of(element), texts.get(key, "")) for key, group in self.under(child).items() for element in group
            ]
            if not values:
                return self.is_called(child, "word") and self.constraint(child) == SUBDIVISION
            affixes = sum(value.strip("-=") != value and bool(_letters(value)) for value, _ in values)
            fitting = sum(_letters(value) in text and " " not in value.strip() for value, text in values)
            return (len(values) if self.is_called(child, "word") else fitting) - 3 * affixes >= MOSTLY * len(values)

        found = filter(holds_words, self.children(name, *DIVISIONS))
        return max(
            found,
            key=lambda tier: (
                bool(self.beside(tier, "pos")),
                self.is_called(tier, "word"),
                self.constraint(tier) == SUBDIVISION,
            ),
            default=None,
        )

    def vocabulary(self, name: str) -> dict[str, str | None] | None:
        """If a controlled vocabulary binds a tier: its values, each with the id of its entry."""
        if name not in self._vocabularies:
            kind = self._kinds.get(self.by_name[name].get("LINGUISTIC_TYPE_REF"))
            wanted = None if kind is None else kind.get("CONTROLLED_VOCABULARY_REF")
            path = "CONTROLLED_VOCABULARY[@CV_ID=$id]"
            entries = self.root.xpath(f"{path}/CV_ENTRY | {path}/CV_ENTRY_ML/CVE_VALUE", id=wanted or "")
            values = {(entry.text or "").strip(): entry.getparent().get("CVE_ID") for entry in entries}
            self._vocabularies[name] = values if wanted else None
        return self._vocabularies[name]

    def fill(self, name: str, word: str, old: Element | None, value: str) -> bool:
        """Give a word, by its id, a value on a tier: in its empty annotation or a new one. False if it is forbidden."""
        vocabulary = self.vocabulary(name)
        if vocabulary is not None and value not in vocabulary:
            return False
        entry = vocabulary[value] if vocabulary else None
        if old is None:
            self.add_annotation(name, word, value, entry=entry)
            return True
        if len(old):
            old[0].text = writable(value)
        if entry:
            old.set("CVE_REF", entry)
        return True

    def add_tier(self, role: str, parent: str, text: str) -> str:
        _, mark, speaker = text.partition("@")
        names = (
            f"{role}{mark}{speaker}",
            *(f"{role}{'' if n == 1 else n}-{text}" for n in range(1, len(self.by_name) + 2)),
        )
        name = next(name for name in names if name not in self.by_name)
        kind = self._kind_for(role, SUBDIVISION if role == "word" else ASSOCIATION)
        inherited = {key: value for key, value in self.by_name[text].items() if key == "PARTICIPANT"}
        attributes = {
            "ANNOTATOR": "hmmtag",
            "LINGUISTIC_TYPE_REF": kind,
            "PARENT_REF": parent,
            **inherited,
            "TIER_ID": name,
        }
        self.by_name[name] = self._add("TIER", attributes)
        return name

    def _kind_for(self, role: str, constraint: str) -> str:
        for name in (role, *(f"{role}-{number}" for number in range(2, len(self._kinds) + 3))):
            attributes = {
                "CONSTRAINTS": constraint,
                "GRAPHIC_REFERENCES": "false",
                "LINGUISTIC_TYPE_ID": name,
                "TIME_ALIGNABLE": "false",
            }
            if name not in self._kinds:
                self._kinds[name] = self._add("LINGUISTIC_TYPE", attributes)
            if dict(self._kinds[name].attrib) == attributes:
                break
        if self.root.find(f"CONSTRAINT[@STEREOTYPE='{constraint}']") is None:
            self._add("CONSTRAINT", {"DESCRIPTION": constraint.replace("_", " "), "STEREOTYPE": constraint})
        return name

    def _add(self, tag: str, attributes: dict[str, str]) -> Element:
        element = self.root.makeelement(tag, attributes)
        insert_after(next(self.root.iterchildren(*_ORDER[: _ORDER.index(tag) + 1], reversed=True)), element)
        return element

    def add_annotation(
        self, name: str, above: str, value: str, previous: str | None = None, entry: str | None = None
    ) -> str:
        """Return the new annotation's id. `above`, `previous` and a vocabulary's `entry` are ids too."""
        self._last_id += 1
        attributes = f'ANNOTATION_ID="a{self._last_id}" ANNOTATION_REF={quoted(above)}'
        attributes += f" PREVIOUS_ANNOTATION={quoted(previous)}" if previous else ""
        attributes += f" CVE_REF={quoted(entry)}" if entry else ""
        added = self._added.get(name) or self._added.setdefault(name, _Additions(self.by_name[name]))
        added.add(
            f"<REF_ANNOTATION {attributes}><ANNOTATION_VALUE>{escaped(value)}</ANNOTATION_VALUE></REF_ANNOTATION>"
        )
        return f"a{self._last_id}"

    def serialised(self) -> bytes:
        for counter in self.root.iterfind(_COUNTER):
            counter.text = str(self._last_id)
        data, done = self.file.serialised(), 0
        pieces: list[bytes | memoryview] = []
        for added in sorted(self._added.values(), key=lambda added: data.index(added.marker)):
            at = data.index(added.marker)
            pieces += [memoryview(data)[done:at], self.file.as_saved(cast("bytes", added.data))]
            done = at + len(added.marker)
        return b"".join([*pieces, memoryview(data)[done:]])
