"""ELAN's annotation files. They come back with tiers of words, tags and lemmas under each tier of text."""

import logging
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import count
from typing import Any, NamedTuple

from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import DocumentLayout, answered_passages, joined
from hmmtag.formats.corpora.layout import Batch, Text, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import Passage
from hmmtag.formats.xml.escapes import writable
from hmmtag.formats.xml.parsing import Element, XmlFile, append_to, insert_after

log = logging.getLogger("hmmtag")

_SUBDIVISION, _ASSOCIATION = "Symbolic_Subdivision", "Symbolic_Association"
_DIVISIONS = (_SUBDIVISION, "Time_Subdivision", "Included_In")
_NAMES = {"word": r"words?|wd|w|tokens?|tok", "pos": r"[ux]?pos|ps|tags?|cat|category", "lemma": r"lem\w*|cf"}
_ORDER = ("HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")  # in the schema
_MOSTLY = 0.8


def _value(annotation: Element | None) -> str:
    return "" if annotation is None else annotation.findtext("ANNOTATION_VALUE") or ""


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


class _Tiers:
    def __init__(self, file: XmlFile) -> None:
        self.file, self.root = file, file.whole()
        self.by_name = {tier.get("TIER_ID", ""): tier for tier in self.root.iterchildren("TIER")}
        self._kinds = {own.get("LINGUISTIC_TYPE_ID"): own for own in self.root.iterchildren("LINGUISTIC_TYPE")}
        self._times = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE", "") for slot in self.root.iter("TIME_SLOT")}
        numbers = re.findall(
            r"(?m)^a?(\d{1,15})$",
            "\n".join(self.root.xpath("//@ANNOTATION_ID | //PROPERTY[@NAME='lastUsedAnnotationId']/text()")),
        )
        self._last_id = max(map(int, numbers), default=0)

    def annotations(self, name: str) -> list[Element]:
        return list(self.by_name[name].iter("ALIGNABLE_ANNOTATION", "REF_ANNOTATION"))

    def constraint(self, name: str) -> str | None:
        kind = self._kinds.get(self.by_name[name].get("LINGUISTIC_TYPE_REF"))
        return None if kind is None else kind.get("CONSTRAINTS")

    def parent(self, name: str) -> str | None:
        parent: str | None = self.by_name[name].get("PARENT_REF")
        return parent if parent in self.by_name else None

    def children(self, name: str, *constraints: str) -> list[str]:
        return [own for own in self.by_name if self.parent(own) == name and self.constraint(own) in constraints]

    def is_called(self, name: str, role: str) -> bool:
        labels = f"{name.partition('@')[0]} {self.by_name[name].get('LINGUISTIC_TYPE_REF')}"
        return any(re.fullmatch(_NAMES[role], part) for part in re.findall(r"[a-z]+", labels.lower()))

    def beside(self, words: str | None, role: str, wanted: str | None = None) -> str | None:
        """The tier of tags or of lemmas."""
        names = self.children(words, _ASSOCIATION) if words else []
        found = (name for name in names if (fnmatchcase(name, wanted) if wanted else self.is_called(name, role)))
        return next(found, None)

    def under(self, name: str | None) -> dict[str, list[Element]]:
        """A tier's annotations in their order, by the id of the one that they belong to."""
        groups: dict[str, list[Element]] = defaultdict(list)
        own = self.annotations(name) if name else []
        if name and own and own[0].tag == "ALIGNABLE_ANNOTATION":
            above = self._starts(self.annotations(self.parent(name) or name))
            for start, annotation in self._starts(own) if above else ():
                parent = above[max(0, bisect_right(above, start, key=lambda item: item[0]) - 1)][1]
                groups[parent.get("ANNOTATION_ID")].append(annotation)
            return groups
        following = {annotation.get("PREVIOUS_ANNOTATION"): annotation for annotation in own}
        for annotation in (first for first in own if not first.get("PREVIOUS_ANNOTATION")):
            while annotation is not None:
                groups[annotation.get("ANNOTATION_REF")].append(annotation)
                annotation = following.pop(annotation.get("ANNOTATION_ID", ""), None)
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
        texts = {own.get("ANNOTATION_ID"): _letters(_value(own)) for own in self.annotations(name)}

        def holds_words(child: str) -> bool:
            values = [(_value(own), texts.get(key, "")) for key, group in self.under(child).items() for own in group]
            if not values:
                return self.is_called(child, "word") and self.constraint(child) == _SUBDIVISION
            affixes = sum(value.strip("-=") != value and bool(_letters(value)) for value, _ in values)
            fitting = sum(_letters(value) in text and " " not in value.strip() for value, text in values)
            return fitting - 3 * affixes >= (0.5 if self.is_called(child, "word") else _MOSTLY) * len(values)

        found = filter(holds_words, self.children(name, *_DIVISIONS))
        return max(
            found,
            key=lambda own: (
                bool(self.beside(own, "pos")),
                self.is_called(own, "word"),
                self.constraint(own) == _SUBDIVISION,
            ),
            default=None,
        )

    def add_tier(self, role: str, parent: str, text: str) -> str:
        _, mark, speaker = text.partition("@")
        names = (
            f"{role}{mark}{speaker}",
            *(f"{role}{'' if n == 1 else n}-{text}" for n in range(1, len(self.by_name) + 2)),
        )
        name = next(name for name in names if name not in self.by_name)
        kind = self._kind_for(role, _SUBDIVISION if role == "word" else _ASSOCIATION)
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

    def add_annotation(self, name: str, above: Element, value: str, previous: Element | None = None) -> Element:
        self._last_id += 1
        tier, attributes = (
            self.by_name[name],
            {"ANNOTATION_ID": f"a{self._last_id}", "ANNOTATION_REF": above.get("ANNOTATION_ID", "")},
        )
        attributes |= {} if previous is None else {"PREVIOUS_ANNOTATION": previous.get("ANNOTATION_ID")}
        if not tier.text:
            tier.text = "\n        "
        wrapper = append_to(tier, tier.makeelement("ANNOTATION"))
        wrapper.tail = wrapper.tail or "\n    "
        annotation = append_to(wrapper, tier.makeelement("REF_ANNOTATION", attributes))
        append_to(annotation, tier.makeelement("ANNOTATION_VALUE")).text = writable(value)
        return annotation

    def serialised(self) -> bytes:
        for counter in self.root.iterfind("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']"):
            counter.text = str(self._last_id)
        return self.file.serialised()


class _Speech(NamedTuple):
    """A tier of text, and those under it by their role."""

    text: str
    tiers: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Elan(DocumentLayout):
    format, is_xml = "elan", True

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.root == "ANNOTATION_DOCUMENT"

    def describe(self) -> str:
        return "ELAN annotations"

    def ignored_options(self, options: ReadOptions) -> Iterator[str]:
        return iter(())

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        return "no tier of tags stands under a tier of words; name it with --tag-column" if options.needs_tags else None

    def batches(self, text: Text, options: ReadOptions) -> Iterator[Batch]:
        tiers = _Tiers(XmlFile.of(text.source, text.blocks, text.line))
        wanted = None if options.tag_column in CONLLU_COLUMNS else options.tag_column
        passages: list[Passage] = []
        for name, words in _chosen(tiers, options.tiers).items():
            below = {"word": words, "pos": tiers.beside(words, "pos", wanted), "lemma": tiers.beside(words, "lemma")}
            passages += _passages(tiers, _Speech(name, below))
        yield self.batch_of(passages, options, text.source.name, tiers)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        tiers: _Tiers = batch.origin.own
        for passage, words in answered_passages(batch, answers):
            (speech, annotation), previous = passage.handle, None
            for word in words:
                for role in ("word", "pos", "lemma")[: 2 + (word.lemma is not None)]:
                    parent = speech.text if role == "word" else speech.tiers["word"]
                    speech.tiers[role] = speech.tiers[role] or tiers.add_tier(role, parent, speech.text)
                own, *existing = word.given.handle if word.given else (None, None, None)
                previous = (
                    tiers.add_annotation(speech.tiers["word"], annotation, word.text, previous) if own is None else own
                )
                for role, value, old in zip(("pos", "lemma"), (word.tag, word.lemma), existing, strict=True):
                    if value is not None and old is None:
                        tiers.add_annotation(speech.tiers[role], previous, value)
                    elif value is not None and old is not None and not _value(old).strip() and len(old):
                        old[0].text = writable(value)
        return tiers.serialised()


def _chosen(tiers: _Tiers, patterns: tuple[str, ...]) -> dict[str, str | None]:
    """The tiers of text, each with its tier of words."""
    filled = [name for name in tiers.by_name if any(_value(own).strip() for own in tiers.annotations(name))]
    listed = f"its tiers with text are {sample(filled, 30)}" if filled else "no tier has any text"
    names: list[str] = []
    for pattern in patterns:
        names += (
            [pattern] if pattern in tiers.by_name else [name for name in tiers.by_name if fnmatchcase(name, pattern)]
        )
        if not any(name == pattern or fnmatchcase(name, pattern) for name in names):
            message = f"{tiers.file.name}: has no tier {pattern!r}; {listed}"
            if not any(name == own or fnmatchcase(name, own) for own in patterns for name in tiers.by_name):
                raise HmmtagError(message)
            log.warning(message)
    if not patterns:
        names = [
            name for name in filled if tiers.constraint(name) not in _DIVISIONS and tiers.word_tier(name)
        ] or filled
        if len({name.partition("@")[0] for name in names}) > 1:
            raise HmmtagError(f"{tiers.file.name}: name the tier that holds the text with --tier; {listed}")
        log.info(f"{tiers.file.name}: the text is in {sample(names)}" if names else f"{tiers.file.name}: {listed}")
    chosen: dict[str, str | None] = {}
    for name in names:
        values, parent = [_value(own).strip() for own in tiers.annotations(name)], tiers.parent(name)
        is_divided = parent and tiers.constraint(name) in _DIVISIONS
        if parent and is_divided and values and sum(" " not in value for value in values) >= _MOSTLY * len(values):
            chosen[parent] = name  # the user has named the words themselves
        elif name not in chosen:
            chosen[name] = tiers.word_tier(name)
    return chosen


def _passages(tiers: _Tiers, speech: _Speech) -> Iterator[Passage]:
    words, tags, lemmas = (tiers.under(speech.tiers[role]) for role in ("word", "pos", "lemma"))
    can_grow, left_out = not speech.tiers["word"] or tiers.constraint(speech.tiers["word"]) == _SUBDIVISION, 0
    for annotation in tiers.annotations(speech.text):
        line, given = tiers.file.line_of(annotation), []
        for word in words.get(annotation.get("ANNOTATION_ID"), ()):
            tag, lemma = (next(iter(found.get(word.get("ANNOTATION_ID"), ())), None) for found in (tags, lemmas))
            given.append((_value(word), _value(tag).strip(), _value(lemma).strip(), (word, tag, lemma)))
        if given:
            yield joined(given, line, (speech, annotation))
        elif can_grow:
            yield Passage(_value(annotation), line, handle=(speech, annotation))
        else:
            left_out += bool(_value(annotation).strip())
    if left_out:
        log.warning(
            f"{tiers.file.name}: skipped {plural(left_out, 'annotation')} of {speech.text!r} "
            f"without words in {speech.tiers['word']!r}, whose words need times"
        )
