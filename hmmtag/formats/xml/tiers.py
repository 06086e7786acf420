"""The tiers of an ELAN file: which stands under which, and how to add to them."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import chain, count

from .annotations import Annotation, Stowage, read_contents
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
_JUDGED_GROUPS = 2000  # of a tier's annotations, to tell whether they are words
_COUNTER = "HEADER/PROPERTY[@NAME='lastUsedAnnotationId']"
MOSTLY = 0.8


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def matches(name: str, pattern: str) -> bool:
    """A name without its speaker will do."""
    return pattern in (name, name.partition("@")[0]) or fnmatchcase(name, pattern)


def _start(annotation: Annotation) -> str:
    return annotation.slots[0] if annotation.slots else ""


def _end(annotation: Annotation) -> str:
    return annotation.slots[1] if annotation.slots else ""


def _chained(members: list[Annotation]) -> dict[str, list[Annotation]]:
    """Group annotations that each name the one before."""
    groups: dict[str, list[Annotation]] = defaultdict(list)
    following = {annotation.previous: annotation for annotation in members}
    for first in members:
        annotation = None if first.previous else first
        while annotation is not None:
            groups[annotation.ref or ""].append(annotation)
            annotation = following.pop(annotation.id, None)
    return groups


class _Additions:
    """A tier's new annotations as they are written, since elements would take ten times the memory."""

    def __init__(self, tier: Element, stowage: Stowage) -> None:
        tier.text, self._data = tier.text or "\n        ", bytearray()
        marker = append_to(tier, stowage.new_marker(tier, self._data))
        marker.tail = marker.tail or "\n    "
        self._indent = indent_of(marker) or ""

    def add(self, annotations: Iterable[tuple[str, str]]) -> None:
        """Each is its attributes as they are written, and its value."""
        indent = self._indent
        text = "".join(
            [
                f"{indent}<ANNOTATION><REF_ANNOTATION {attributes}>"
                f"<ANNOTATION_VALUE>{escaped(value)}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
                for attributes, value in annotations
            ]
        )
        self._data += (text if self._data else text.removeprefix(indent)).encode()


class Tiers:
    def __init__(self, file: XmlFile) -> None:
        self.file, self.root = file, file.root
        self._annotations, self._times, self._stowage = read_contents(file)
        self.by_name = {tier.get("TIER_ID", ""): tier for tier in self.root.iterchildren("TIER")}
        self._kinds = {kind.get("LINGUISTIC_TYPE_ID"): kind for kind in self.root.iterchildren("LINGUISTIC_TYPE")}
        ids = (annotation.id for own in self._annotations.values() for annotation in own)
        counters = (counter.text or "" for counter in self.root.iterfind(_COUNTER))
        numbers = re.findall(r"(?m)^a?(\d{1,15})$", "\n".join(chain(ids, counters)))
        self._vocabularies: dict[str, dict[str, str | None] | None] = {}
        self._groups: dict[str | None, dict[str, list[Annotation]]] = {None: {}}  # by tier
        self._last_id = max(map(int, numbers), default=0)
        self._added: dict[str, _Additions] = {}  # by tier

    def annotations(self, name: str) -> list[Annotation]:
        return self._annotations[self.by_name[name]]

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
                values = {key: group[0].value for key, group in self.under(found).items()}
                if owner == text or is_associated:
                    return {
                        own.id: values.get(own.id if owner == text else own.ref or "", "")
                        for own in self.annotations(text)
                    }
        return {}

    def under(self, name: str | None) -> dict[str, list[Annotation]]:
        """A tier's annotations in their order, by the id of the one that they belong to."""
        if name not in self._groups:
            assert name is not None
            members = self.annotations(name)
            parents = self.annotations(self.parent(name) or name)
            self._groups[name] = (
                self._under_by_time(members, parents) if members and members[0].slots else _chained(members)
            )
        return self._groups[name]

    def _under_by_time(self, members: list[Annotation], parents: list[Annotation]) -> dict[str, list[Annotation]]:
        """Slots without a time cannot be compared, so those that annotations share decide before any time does."""
        groups: dict[str, list[Annotation]] = defaultdict(list)
        above = self._starts(parents)
        by_start = {_start(parent): parent for parent in parents}
        parent = open_slot = None
        for start, annotation in self._starts(members) if above else ():
            slot = _start(annotation)
            if slot in by_start:
                parent = by_start[slot]
            elif parent is None or slot != open_slot:
                parent = above[max(0, bisect_right(above, start, key=lambda item: item[0]) - 1)][1]
            groups[parent.id].append(annotation)
            open_slot = None if _end(annotation) == _end(parent) else _end(annotation)
        return groups

    def _starts(self, annotations: list[Annotation]) -> list[tuple[tuple[int, int], Annotation]]:
        """In order of time. One whose start has no time follows the one that ends there."""
        by_start = {_start(annotation): annotation for annotation in annotations}
        found = []
        for slot in [slot for slot in by_start if self._times.get(slot, "").isdecimal()]:
            time = int(self._times[slot])
            for steps in count():
                found.append(((time, steps), annotation := by_start.pop(slot)))
                if (slot := _end(annotation)) not in by_start or self._times.get(slot, "").isdecimal():
                    break
        return sorted(found, key=lambda item: item[0])

    def word_tier(self, name: str) -> str | None:
        """The division of a tier whose values are its words, and not its morphemes or glosses."""
        texts = {annotation.id: annotation.value for annotation in self.annotations(name)}

        def holds_words(child: str) -> bool:
            groups = list(self.under(child).items())
            judged = (
                (_letters(texts.get(key, "")), group) for key, group in groups[:: len(groups) // _JUDGED_GROUPS + 1]
            )
            values = [(annotation.value, text) for text, group in judged for annotation in group]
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

    def fill(self, name: str, values: dict[str, str]) -> list[str]:
        """Give words, by their ids, values on a tier: in their empty annotations or in new ones.

        Return the words whose values the tier's vocabulary forbids.
        """
        vocabulary, old = self.vocabulary(name), self.under(name)
        refused, added = [], []
        for word, value in values.items():
            entry = vocabulary.get(value) if vocabulary else None
            if vocabulary is not None and value not in vocabulary:
                refused.append(word)
            elif word in old and (element := old[word][0].element) is not None:
                for holder in element[:1]:
                    holder.text = writable(value)
                if entry:
                    element.set("CVE_REF", entry)
            else:
                self._last_id += 1
                attributes = f'ANNOTATION_ID="a{self._last_id}" ANNOTATION_REF={quoted(word)}'
                added.append((f"{attributes} CVE_REF={quoted(entry)}" if entry else attributes, value))
        self._add_annotations(name, added)
        return refused

    def divide(self, name: str, above: str, values: list[str]) -> list[str]:
        """Add the parts of an annotation, and return their ids."""
        ids = [f"a{self._last_id + number}" for number in range(1, len(values) + 1)]
        self._last_id += len(ids)
        links, ref = ["", *(f' PREVIOUS_ANNOTATION="{own}"' for own in ids[:-1])], quoted(above)
        attributes = (f'ANNOTATION_ID="{own}" ANNOTATION_REF={ref}{link}' for own, link in zip(ids, links, strict=True))
        self._add_annotations(name, list(zip(attributes, values, strict=True)))
        return ids

    def _add_annotations(self, name: str, annotations: list[tuple[str, str]]) -> None:
        if annotations:
            if name not in self._added:
                self._added[name] = _Additions(self.by_name[name], self._stowage)
            self._added[name].add(annotations)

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

    def serialised(self) -> bytes:
        for counter in self.root.iterfind(_COUNTER):
            counter.text = str(self._last_id)
        return self._stowage.serialised(self.file)
