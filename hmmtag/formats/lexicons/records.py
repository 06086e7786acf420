"""Dictionaries whose entries have several forms, perhaps in several writing systems."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from hmmtag.common.text import canonical, sample

from .rows import Cells, Diagnostics, Rows
from .text_words import TextWords


@dataclass(slots=True)
class Record:
    line: int
    forms: list[tuple[str, str]] = field(default_factory=list)  # a writing system, or "" for any, and a spelling
    tags: list[str] = field(default_factory=list)
    mains: list["Record"] = field(default_factory=list)  # the entries or senses that it is a variant of
    clitics: Sequence[tuple[str, str]] = ()  # forms that are words only if the text writes them apart

    def spellings(self, system: str | None, text: TextWords) -> list[str]:
        """The first is the lemma."""
        forms = [*self.forms, *(form for form in self.clitics if form[1] in text)]
        return list(dict.fromkeys(word for its, word in forms if word and (system is None or its in ("", system))))


def _tagged_records(record: Record) -> list[Record]:
    """Return the record if it has tags, or else those that it is a variant of, through any number of variants."""
    found, met, pending = [], {id(record)}, [record]
    for current in pending:
        if current.tags:
            found.append(current)
            continue
        unmet = [main for main in current.mains if id(main) not in met]
        met.update(map(id, unmet))
        pending += unmet
    return found


def rows_of(records: Sequence[Record], diagnostics: Diagnostics, text: TextWords) -> Rows:
    system = _writing_system(records, diagnostics, text)
    diagnostics.needs_text |= any(record.clitics for record in records)
    lines, words, cells, lemmas = list[int](), list[str](), list[Cells](), list[Cells]()
    for record in records:
        spellings, lemma_by_tag = record.spellings(system, text), dict[str, str]()
        for main in _tagged_records(record) if spellings else ():
            for tag in main.tags:
                lemma_by_tag.setdefault(tag, (main.spellings(system, text) or spellings)[0].strip("-"))
        for spelling in spellings if lemma_by_tag else spellings[:1]:
            lines.append(record.line)
            words.append(spelling)
            cells.append(tuple(lemma_by_tag))
            lemmas.append(tuple(lemma_by_tag.values()))
    diagnostics.left_out([record.line for record in records if record.tags and not (record.forms or record.clitics)])
    inflects = any(lemma != word.strip("-") for word, row in zip(words, lemmas, strict=True) for lemma in row)
    return Rows(lines, words, cells, lemmas=lemmas if inflects else (), of_headwords=inflects)


def _writing_system(records: Sequence[Record], diagnostics: Diagnostics, text: TextWords) -> str | None:
    """Return the one that the text uses. Until that has been read, there is none, and all are taken."""
    by_system = defaultdict[str, set[str]](set)
    for system, word in (form for record in records for form in record.forms if all(form)):
        by_system[system].add(word)
    diagnostics.needs_text |= len(by_system) > 1
    if len(by_system) < 2 or not text:
        return None

    def fit(system: str) -> tuple[float, int, int]:
        words = by_system[system]
        return round(text.coverage(words), 2), sum(canonical(word) in text for word in words), len(words)

    chosen = max(sorted(by_system), key=fit)
    diagnostics.describe(f"of the writing systems {sample(sorted(by_system))}, the text uses {chosen!r}")
    return chosen
