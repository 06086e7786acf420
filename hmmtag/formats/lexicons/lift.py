"""LIFT, in which FLEx, WeSay and Lexique Pro export a dictionary."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from urllib.parse import unquote

from hmmtag.formats.source.text import TextSource
from hmmtag.formats.xml.parsing import Element, XmlFile, text_in

from .records import Record
from .rows import Diagnostics

# By the end of a morph type's name, how such a morph is written.
_BOUND = {"prefix": "{}-", "suffix": "-{}", "infix": "-{}-", "interfix": "-{}-", "proclitic": "{}=", "clitic": "={}"}
_NOT_SEGMENTS = ("simulfix", "suprafix")


def records(file: XmlFile, diagnostics: Diagnostics, mapped: Container[str]) -> list[Record]:
    """`mapped` are the tags that --tag-map names."""
    root, diagnostics.layout = file.start(), "a LIFT dictionary"
    short = {
        name: abbreviation for name, abbreviation in _abbreviations(root, diagnostics).items() if name not in mapped
    }
    found, by_id, variants = [], dict[str, Record](), []
    for entry in file.elements(["entry"]):
        if entry.get("dateDeleted"):
            continue
        line, kind = file.line_of(entry), _morph_type(entry)
        record = Record(line, tags=_tags_in(entry, short))
        for holder in (
            *entry.iterchildren("citation"),
            *entry.iterchildren("lexical-unit"),
            *entry.iterchildren("variant"),
        ):
            morph_type = _morph_type(holder) or kind
            for system, text in (
                (form.get("lang", ""), text_in(form.find("text"))) for form in holder.iterchildren("form")
            ):
                bound = list(_bound_forms(text, morph_type))
                found += [Record(line, [(system, form)], ["affix"]) for form in bound]
                if morph_type.endswith("clitic"):
                    record.clitics = [*record.clitics, (system, text.strip("="))]
                elif not bound and morph_type not in _NOT_SEGMENTS:
                    record.forms.append((system, text.lstrip("*").strip("-")))
        by_id |= {entry.get("id"): record, entry.get("guid"): record}
        for sense in entry.iter("sense", "subsense"):
            by_id[sense.get("id")] = Record(line, record.forms, _tags_in(sense, short), [record])
        variants += [(record, ref) for ref in entry.xpath("relation[trait/@name='variant-type']/@ref")]
        found.append(record)
    for record, ref in variants:
        record.mains += filter(None, [by_id.get(ref)])
    return found


def _tags_in(element: Element, abbreviations: dict[str, str]) -> list[str]:
    """Return the categories of an entry or a sense, with those of the senses under it."""
    senses = element.iter("sense", "subsense")
    values = (value.strip() for sense in senses for value in sense.xpath("grammatical-info/@value"))
    return [abbreviations.get(value, value) for value in values if value]


def _morph_type(element: Element) -> str:
    return "".join(element.xpath("trait[@name='morph-type'][1]/@value")).lower()


def _bound_forms(text: str, kind: str) -> Iterator[str]:
    parts = [part for part in re.split(r"[-=.…\s]+", text) if part]
    if kind == "circumfix" and parts:
        yield from (
            [f"{parts[0]}-", f"-{parts[-1]}"]
            if len(parts) > 1
            else [f"{parts[0]}-" if text[-1] == "-" else f"-{parts[0]}"]
        )
    elif shape := next(
        (shape for name, shape in _BOUND.items() if kind.split(" ")[0].removesuffix("ing").endswith(name)), None
    ):
        yield from map(shape.format, parts[:1])


def _abbreviations(root: Element, diagnostics: Diagnostics) -> dict[str, str]:
    """FLEx's texts abbreviate the categories, as the ranges file beside the dictionary shows."""
    path, roots = Path(diagnostics.name), [root]
    named = (
        re.split(r"[/\\]", unquote(href))[-1]
        for href in root.xpath("header/ranges/range[@id='grammatical-info']/@href")
    )
    beside = (path.parent / name for name in (*named, f"{path.stem}.lift-ranges"))
    if ranges := next((file for file in beside if file.suffix == ".lift-ranges" and file.is_file()), None):
        roots.append(XmlFile(TextSource(str(ranges)).blocks(), str(ranges)).whole())
    found: dict[str, str] = {}
    for element in (
        category for tree in roots for category in tree.xpath("//range[@id='grammatical-info']/range-element")
    ):
        labels = {form.get("lang") for form in element.iterfind("label/form") if text_in(form) == element.get("id")}
        forms = sorted(element.iterfind("abbrev/form"), key=lambda form: form.get("lang") not in labels)
        found |= {element.get("id"): text for text in list(filter(None, map(text_in, forms)))[:1]}
    if found:
        diagnostics.layout = (
            f"{diagnostics.layout}, with its categories abbreviated as in {ranges.name if ranges else 'its header'}"
        )
    return found
