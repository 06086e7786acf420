r"""The records of Toolbox, Shoebox and FLEx: `\lx word` opens one, and each `\ps tag` in it gives a tag."""

import re
from collections import Counter

from .records import Record
from .rows import Diagnostics

_FIELD = re.compile(r"\\(\S+)[ \t]*(.*)")
_HEADWORDS = ("lx", "se")  # an entry and a subentry
_CITATION = "lc"
_FORMS = ("va", "a", "pdv", "pl", "sg")  # variants, and the forms of a paradigm
_FIRST_LINES = 200


def has_markers(lines: list[str]) -> bool:
    first = [line for line in lines[:_FIRST_LINES] if line.strip()]
    markers = [found[1] for line in first if (found := _FIELD.match(line))]
    is_tabled = all("\t" in line for line in first) and len(set(markers)) == len(markers) and "ps" not in markers
    return not is_tabled and ("lx" in markers or (2 * len(markers) > len(first) and len(set(markers)) < len(markers)))


def records(fields: list[tuple[int, str, str]], diagnostics: Diagnostics) -> list[Record] | None:
    """Return the entries, if they have the markers of the Multi-Dictionary Formatter."""
    # FLEx writes the part of speech once for each language of analysis, as in \ps_Eng.
    markers = Counter(marker for _, marker, text in fields if text and re.fullmatch(r"ps(_\w+)?", marker))
    if not markers or not any(marker == "lx" for _, marker, _ in fields):
        return None
    chosen = markers.most_common(1)[0][0]
    diagnostics.layout = f"Toolbox records, with tags from \\{chosen}"
    found, by_name, variants = list[Record](), dict[str, Record](), list[tuple[Record, str]]()
    for row, marker, text in fields:
        name, _, system = marker.partition("_")
        if marker in _HEADWORDS:
            found.append(Record(row, [("", text)]))
            by_name.setdefault(text, found[-1])
        elif not found or not text:
            continue
        elif marker == chosen:
            found[-1].tags += filter(None, map(str.strip, text.split(";")))
        elif name == _CITATION:
            found[-1].forms.insert(0, (system, text))
        elif name in _FORMS or name in _HEADWORDS:
            found[-1].forms += [(system, form.strip()) for form in re.split(r"[;,] ", re.sub(r"\s*\(.*?\)", "", text))]
        elif marker == "hm" and found[-1].forms:
            by_name[found[-1].forms[-1][1] + text] = found[-1]
        elif marker == "mn":
            variants.append((found[-1], text))
    for record, main in variants:
        record.mains += filter(None, [by_name.get(main) or by_name.get(main.rstrip("0123456789 "))])
    return found


def fields_in(lines: list[str]) -> list[tuple[int, str, str]]:
    """A value may stand on the line after its marker."""
    fields: list[tuple[int, str, str]] = []
    for row, line in enumerate(lines, 1):
        if found := _FIELD.match(line):
            fields.append((row, found[1], found[2].strip()))
        elif fields and line.strip() and fields[-1][2][-1:] in ("", ";", ","):
            fields[-1] = *fields[-1][:2], f"{fields[-1][2]} {line.strip()}".strip()
    return fields
