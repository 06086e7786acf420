"""Dictionaries in TEI, as FreeDict and TEI Lex-0 write them."""

from collections.abc import Iterator

from hmmtag.formats.xml.parsing import Element, XmlFile, local_name, text_in

from .records import Record
from .rows import Diagnostics

_ENTRIES = ("superEntry", "entry", "entryFree", "re")
_OTHER_WORDS = ("cit", "etym", "xr", "trans", "eg", "def", "note")  # their forms and categories are not the entry's
_OTHER_FORMS = ("inflected", "infl", "variant", "var", "paradigm")
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_PARTS = {"pref": "{}-", "prefix": "{}-", "suff": "-{}", "suffix": "-{}"}


def is_dictionary(root: Element) -> bool:
    """Return whether the start of a document has an entry with a form, as TEI writes them."""
    entries = root.iter(*(f"{{*}}{name}" for name in _ENTRIES))
    return any({"orth", "form"} & set(map(local_name, _own_parts(entry))) for entry in entries) and any(
        True for _ in root.iter("{*}pos", "{*}gram", "{*}gramGrp", "{*}TEI")
    )


def records(file: XmlFile, diagnostics: Diagnostics) -> list[Record]:
    diagnostics.layout = "a TEI dictionary"
    return [record for outermost in file.elements(_ENTRIES) for record in _records_in(outermost, file)]


def _records_in(outermost: Element, file: XmlFile) -> list[Record]:
    found, by_entry = [], {}
    for entry in outermost.iter(*(f"{{*}}{name}" for name in _ENTRIES)):
        record = by_entry[entry] = Record(file.line_of(entry))
        for element in sorted(_own_parts(entry), key=_is_other_form):
            if local_name(element) not in ("orth", "form"):
                record.tags.append(text_in(element) or element.get("norm") or element.get("value", ""))
                continue
            written = text_in(element) if local_name(element) == "orth" else " ".join(element.text.split())
            text, extent = element.get("expand") or written, element.get("extent", "full")
            if element.get("expand") or extent == "full" or (extent in _PARTS and not record.forms):
                system = element.get(_LANGUAGE) or element.getparent().get(_LANGUAGE) or ""
                spelled = (
                    _PARTS[extent].format(text.strip("-")) if extent in _PARTS and not element.get("expand") else text
                )
                record.forms.append((system + f" {element.get('notation')}" * bool(element.get("notation")), spelled))
        record.tags = [tag for tag in record.tags if tag]
        outer = by_entry.get(entry.getparent())
        if outer and not record.forms:  # a homonym, under the spelling that it shares
            record.forms = outer.forms
            outer.mains.append(record)
        found.append(record)
    return found


def _is_other_form(element: Element) -> bool:
    """Whether a spelling is marked as an inflected form or a variant, and so is not the lemma."""
    return any(holder.get("type") in _OTHER_FORMS for holder in (element, *element.iterancestors("{*}form")))


def _own_parts(parent: Element) -> Iterator[Element]:
    for element in parent:
        name = local_name(element)
        if name in ("orth", "pos") or (name == "gram" and element.get("type") == "pos"):
            yield element
        elif name and name not in (*_ENTRIES, *_OTHER_WORDS):
            if name == "form" and (element.text or "").strip() and element.find("{*}orth") is None:
                yield element
            yield from _own_parts(element)
