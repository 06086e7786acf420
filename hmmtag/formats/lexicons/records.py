"""Dictionaries whose entries have several forms, perhaps in several writing systems."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

from hmmtag.common.text import canonical, sample

from .rows import Cells, Diagnostics, Rows


@dataclass
class Record:
    line: int
    forms: list[tuple[str, str]] = field(default_factory=list)  # a writing system, or "" for any, and a spelling
    tags: list[str] = field(default_factory=list)
    mains: list["Record"] = field(default_factory=list)  # the entries or senses that it is a variant of

    def spellings(self, system: str | None) -> list[str]:
        """The first is the lemma."""
        return list(
            dict.fromkeys(
                text for written_in, text in self.forms if text and (system is None or written_in in ("", system))
            )
        )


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


def rows_of(records: Sequence[Record], diagnostics: Diagnostics, known_words: Container[str]) -> Rows:
    system = _writing_system(records, diagnostics, known_words)
    lines, words, cells, lemmas = list[int](), list[str](), list[Cells](), list[Cells]()
    for record in records:
        spellings, lemma_by_tag = record.spellings(system), dict[str, str]()
        for main in _tagged_records(record) if spellings else ():
            for tag in main.tags:
                lemma_by_tag.setdefault(tag, (main.spellings(system) or spellings)[0].strip("-"))
        for spelling in spellings if lemma_by_tag else spellings[:1]:
            lines.append(record.line)
            words.append(spelling)
            cells.append(tuple(lemma_by_tag))
            lemmas.append(tuple(lemma_by_tag.values()))
    inflects = any(lemma != word.strip("-") for word, row in zip(words, lemmas, strict=True) for lemma in row)
    return Rows(lines, words, cells, lemmas=lemmas if inflects else ())


def _writing_system(records: Sequence[Record], diagnostics: Diagnostics, known_words: Container[str]) -> str | None:
    """The one that the text uses. Until that has been read, there is none, and all are taken."""
    sizes, found = Counter[str](), Counter[str]()
    for system, text in {form for record in records for form in record.forms if all(form)}:
        sizes[system] += 1
        found[system] += canonical(text) in known_words
    diagnostics.needs_text |= len(sizes) > 1
    if len(sizes) < 2 or not known_words:
        return None
    chosen = max(sorted(sizes), key=lambda system: (found[system], sizes[system]))
    diagnostics.layout = (
        f"{diagnostics.layout}; of the writing systems {sample(sorted(sizes))}, the text uses {chosen!r}"
    )
    return chosen
