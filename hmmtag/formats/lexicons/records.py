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
    main: "Record | None" = None  # the entry that it is a variant of

    def spellings(self, system: str | None) -> list[str]:
        """The first is the lemma."""
        return list(
            dict.fromkeys(
                text for written_in, text in self.forms if text and (system is None or written_in in ("", system))
            )
        )


def rows_of(records: Sequence[Record], diagnostics: Diagnostics, known_words: Container[str]) -> Rows:
    system = _writing_system(records, diagnostics, known_words)
    lines, words, cells, lemmas = list[int](), list[str](), list[Cells](), list[Cells]()
    for record in records:
        spellings, main = record.spellings(system), record if record.tags or not record.main else record.main
        for spelling in spellings if main.tags else spellings[:1]:
            lines.append(record.line)
            words.append(spelling)
            cells.append(tuple(dict.fromkeys(main.tags)))
            lemmas.append(((main.spellings(system) or spellings)[0].strip("-"),))
    inflects = any(lemma != (word.strip("-"),) for word, lemma in zip(words, lemmas, strict=True))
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
