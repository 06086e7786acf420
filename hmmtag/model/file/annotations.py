"""The sections that hold lemmas, corrected entries and multiword tokens."""

from typing import Any

import numpy as np

from hmmtag.common.multiwords import Analysis, Multiwords, Parts
from hmmtag.common.orthography import Change, Respelling
from hmmtag.model.words.lemmas.listed import Lemmas
from hmmtag.model.words.model import WordModel

from .packing import Section, pack


def encode(model: WordModel) -> dict[str, Any]:
    document: dict[str, Any] = {"lemmas": pack(np.frombuffer(model.lemmas.data, np.uint8))} if model.lemmas else {}
    if model.corrected_lemmas:
        document["corrected_lemmas"] = pack(np.frombuffer(model.corrected_lemmas.data, np.uint8))
    if model.headword_spellings:
        document["headword_spellings"] = pack(np.frombuffer(model.headword_spellings.data, np.uint8))
    if model.respelling:
        document["respelling"] = ["\t".join(change) for change in model.respelling.changes]
    if model.corrected_entries:
        document["corrected_entries"] = ["\t".join([word, *tags]) for word, tags in model.corrected_entries.items()]
    if found := model.multiwords:
        tables = {"forms": {form: analysis.parts for form, analysis in found.forms.items()}}
        tables |= {"endings": dict(found.endings), "beginnings": dict(found.beginnings)}
        document["multiwords"] = {
            **{name: ["\t".join((key, *parts)) for key, parts in table.items()] for name, table in tables.items()},
            "shares": pack(np.array([analysis.share for analysis in found.forms.values()])),
        }
    return document


def lemmas(root: Section, name: str) -> Lemmas | None:
    return Lemmas(root.data(name)) if name in root else None


def respelling(root: Section) -> Respelling:
    rows = [row.split("\t") for row in root.strings("respelling")] if "respelling" in root else []
    if not all(
        len(row) == 3 and len(row[0]) == 1 and "".join(row).isprintable() and "\\" not in row[1] for row in rows
    ):
        raise root.fault("respelling", "must have a character, its replacement and some letters on each line")
    return Respelling(tuple(Change(*row) for row in rows))


def corrected_entries(root: Section) -> dict[str, list[str]]:
    rows = [row.split("\t") for row in root.strings("corrected_entries")] if "corrected_entries" in root else []
    return {word: tags for word, *tags in rows}


def multiwords(root: Section) -> Multiwords | None:
    if "multiwords" not in root:
        return None
    section = root.section("multiwords")

    def table(name: str, fewest_parts: int) -> dict[str, Parts]:
        rows = [row.split("\t") for row in section.strings(name)]
        if not all(len(row) > fewest_parts and all(cell.strip() and "\n" not in cell for cell in row) for row in rows):
            raise section.fault(name, "has a token without its words")
        return {row[0]: tuple(row[1:]) for row in rows}

    forms = table("forms", 2)
    analyses = map(Analysis, forms.values(), section.reals("shares", 0, 1, len(forms)).tolist())
    return Multiwords(dict(zip(forms, analyses, strict=True)), table("endings", 1), table("beginnings", 1))
