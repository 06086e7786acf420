"""Which of a dictionary's fields hold its words, their tags, their lemmas and their other forms."""

import re
from collections import Counter
from statistics import median
from typing import NamedTuple

from hmmtag.common.categories import categories_by_name
from hmmtag.common.text import sample
from hmmtag.formats.tables.headers import role_of

from .fields import Field, Fields
from .headword_cells import headwords_in, pieces_of
from .rows import Cells, Diagnostics, Rows, spread
from .text_words import TextWords, are_alike

_MORE_ROLES = {
    "tag": r"ps|cat|gram|grammaticalinfo|wortart",
    "word": r"w|hw|lx|orth|writtenform|headwords",
    "other": r"roots?|etym\w*|syn\w*|ant\w*|see\w*|x?refs?|related\w*|deriv\w*|ipa|ph|phonetic\w*",
}
_LEAST_NAMED = 0.3  # of a field's values, that must name a category unless the field's own name says what it is
_MOST_TAGS = 500
_LONGEST_CELL = 80  # characters, of the median cell of words
_LEAST_DISTINCT = 0.1  # of the cells of words
_NAME_WEIGHT = 1.5  # another field must explain this much more of the text than one that is named as the words'
_COMPARED = 200  # records
_MOST_CROSS_REFERENCES = 0.6  # of a field's values; if more are headwords themselves, they are no forms


class Choice(NamedTuple):
    word: str
    tag: str
    lemma: str | None = None
    forms: tuple[str, ...] = ()

    def __str__(self) -> str:
        named = {"words": self.word, "tags": self.tag, "lemmas": self.lemma}
        parts = [f"{role} from {name!r}" for role, name in named.items() if name]
        return ", ".join(parts + [f"other forms from {sample(list(self.forms))}"] * bool(self.forms))


def role_of_field(name: str) -> str | None:
    """Return the role that the last telling part of a field's path gives it."""
    for part in reversed(re.split(r"[/\[\]@]", name)):
        letters = re.sub(r"[\W_]", "", part.lower())
        role = next((role for role, names in _MORE_ROLES.items() if re.fullmatch(names, letters)), role_of(part))
        if part and letters not in ("val", "value", "text"):
            return None if letters == "stem" else role
    return role_of(name)


def named_fields(fields: Fields, names: list[str], diagnostics: Diagnostics) -> Choice:
    """`names` are as --lexicon-format has them: WORD,TAG[,LEMMA]."""
    found = []
    for name in names:
        if not (field := fields.named(name)):
            raise diagnostics.error(None, f"has no field {name!r}, but {sample(list(fields.by_name), 15)}")
        found.append(field)
    return Choice(found[0], found[1], found[2] if len(found) > 2 else None)


def category_share(values: list[str]) -> float:
    """Return the share of the values that name a category, if they name several."""
    counts = Counter(spread(values))
    if len(counts) > _MOST_TAGS:
        return 0.0
    categories = categories_by_name(list(counts))
    named = sum(count for count, category in zip(counts.values(), categories, strict=True) if category)
    return named / counts.total() if len(set(categories) - {None}) > 1 else 0.0


def tag_field(fields: Fields) -> str | None:
    """Return the field whose few values read as categories, or that is named as the tags'."""

    def score(name: str) -> float:
        field = fields.by_name[name]
        evidence = category_share(field.firsts()) + (role_of_field(name) == "tag") / 2
        return evidence * len(set(field.records)) / len(fields.lines) if evidence >= _LEAST_NAMED else 0.0

    scores = {name: score(name) for name in fields.by_name}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    recurring = [name for name, field in fields.by_name.items() if 2 * len(set(field.values)) <= len(field.values)]
    return recurring[0] if len(recurring) == 1 and len(fields.by_name) == 2 else None


def choose_fields(fields: Fields, tag: str, text: TextWords, diagnostics: Diagnostics, others: list[str]) -> Choice:
    """Of the `others`, the words' field is the one that explains most of the text."""
    cells = {name: fields.by_name[name].firsts() for name in others}
    candidates = [name for name in others if _may_be_words(cells[name])] or others
    if not candidates:
        raise diagnostics.error(None, f"has tags in {tag!r}, but no field of words")
    diagnostics.needs_text |= len(candidates) > 1

    def score(name: str) -> tuple[float, bool, int]:
        is_named = role_of_field(name) == "word"
        coverage = text.coverage(headwords_in(cells[name])) if text and len(candidates) > 1 else 0.0
        return round(coverage * _NAME_WEIGHT**is_named, 3), is_named, role_of_field(name) in (None, "lemma")

    word = max(candidates, key=score)
    lemma = next((name for name in others if name != word and role_of_field(name) == "lemma"), None)
    unused = [name for name in others if name not in (word, lemma) and role_of_field(name) in (None, "word")]
    headwords = fields.by_name[word].by_record(len(fields.lines)) if unused else []
    listed = set(cells[word])
    return Choice(
        word, tag, lemma, tuple(name for name in unused if _holds_forms(fields.by_name[name], headwords, listed))
    )


def _may_be_words(cells: list[str]) -> bool:
    examples = spread(cells)
    is_lettered = 2 * sum(any(map(str.isalpha, cell)) for cell in examples) > len(examples)
    return (
        is_lettered
        and median(map(len, examples)) <= _LONGEST_CELL
        and len(set(examples)) >= _LEAST_DISTINCT * len(examples)
    )


def _holds_forms(field: Field, headwords: list[Cells], listed: set[str]) -> bool:
    """Return whether the values resemble their headwords, and are neither ids nor references to other entries."""
    step = len(field.values) // _COMPARED + 1
    pairs = [
        (pieces_of(value)[0], headwords[record][0])
        for record, value in zip(field.records[::step], field.values[::step], strict=True)
        if headwords[record] and value != headwords[record][0]
    ]
    alike = sum(are_alike(form, headword) and not any(map(str.isdigit, form)) for form, headword in pairs)
    return 2 * alike > len(pairs) and sum(form in listed for form, _ in pairs) <= _MOST_CROSS_REFERENCES * len(pairs)


def rows_of_fields(fields: Fields, choice: Choice) -> Rows:
    """Return a row for each record, even if it has no word."""
    words, cells = (fields.by_name[name].by_record(len(fields.lines)) for name in (choice.word, choice.tag))
    return Rows(fields.lines, [found[0] if found else "" for found in words], list(map(_without_features, cells)))


def _without_features(values: Cells) -> Cells:
    """Of `n`, `m` and `sg` in one field, only the first is a tag."""
    if len(values) < 2 or not (categories := categories_by_name(values))[0]:
        return values
    return tuple(dict.fromkeys(value for value, category in zip(values, categories, strict=True) if category))


def with_other_fields(rows: Rows, fields: Fields, choice: Choice) -> Rows:
    """Add the lemmas and the other forms to rows that stand for the records one by one."""
    count = len(fields.lines)
    if choice.lemma:
        rows = rows._replace(lemmas=[found[:1] for found in fields.by_name[choice.lemma].by_record(count)])
    forms = [list(found[1:]) for found in fields.by_name[choice.word].by_record(count)]
    for field in map(fields.by_name.__getitem__, choice.forms):
        for record, value in zip(field.records, field.values, strict=True):
            forms[record] += pieces_of(value)
    return rows.with_forms(forms)
