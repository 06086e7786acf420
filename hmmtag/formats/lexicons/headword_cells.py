"""What a printed dictionary puts beside a headword: its variants, its paradigm, and signs such as † and ²."""

import re
from collections import Counter
from collections.abc import Sequence

from .rows import Diagnostics, Rows, spread
from .text_words import TextWords, are_alike

_AT_MARKS = re.compile(r"\s*(?:[,;/~|\n]|(?<=\s)\(|\)$|\)(?=[\s,;]))\s*")
_AT_SPACES = re.compile(rf"{_AT_MARKS.pattern}|\s+")
_OPTIONAL_LETTERS = re.compile(r"(?<=\w)\((\w{1,3})\)")
_SIGNS = re.compile(r"^[†‡*°?\[]+|[†‡*°?\]]+$|(?<=[^\W\d]{2}) ?[1-9¹²³⁴-⁹₁-₉]$")
_SIGNED_LINE = re.compile(r"(?m)^[†‡*°?\[]|[†‡*°?\]1-9¹²³⁴-⁹₁-₉]$")
_SHARE_OF_CELLS = 0.02  # that a cut must concern, or that have signs
_LEAST_GAIN = 0.005  # in coverage
_LOPSIDED = 5  # times commoner in the list than in the text
_FEWEST_LABELLED, _LABEL_SHARE = 4, 0.01  # of the cells; a later piece that recurs so often is a label, such as `m.`


def pieces_of(cell: str, cut: re.Pattern[str] = _AT_MARKS) -> list[str]:
    """Return the spellings in a cell. Letters in brackets give one with them and one without."""
    spellings = (_OPTIONAL_LETTERS.sub(kept, cell) for kept in ("", r"\1")) if "(" in cell else (cell,)
    pieces = (piece for spelling in spellings for piece in cut.split(spelling) if any(map(str.isalpha, piece)))
    return list(dict.fromkeys(pieces)) or [cell]


def possible_cut(cells: Sequence[str]) -> re.Pattern[str] | None:
    """Return where these cells might be cut. The words of a paradigm resemble each other, unlike a phrase's."""
    examples = spread(cells)
    pieces = [pieces_of(cell) for cell in examples if not cell.isalpha()]
    spaced = [found[0].split() for found in pieces if " " in found[0]]
    alike = sum(are_alike(words[0], words[1]) for words in spaced[:200] if len(words) > 1)
    if len(spaced) > _SHARE_OF_CELLS * len(examples) and 2 * alike > len(spaced[:200]):
        return _AT_SPACES
    return _AT_MARKS if sum(len(found) > 1 for found in pieces) > _SHARE_OF_CELLS * len(examples) else None


def headwords_in(cells: Sequence[str]) -> Sequence[str]:
    cut = possible_cut(cells)
    return [pieces_of(cell, cut)[0] for cell in cells] if cut else cells


def with_cells_cut(rows: Rows, diagnostics: Diagnostics, text: TextWords) -> Rows:
    """Cut the cells of words if that explains more of the text. The first piece is the headword of the others."""
    cut = possible_cut(rows.words)
    diagnostics.needs_text |= cut is not None
    if cut is None or not text:
        return rows
    pieces = [[cell] if cell in text else pieces_of(cell, cut) for cell in rows.words]
    if text.coverage(piece for found in pieces for piece in found) < text.coverage(rows.words) + _LEAST_GAIN:
        return rows
    recurring = Counter(piece for found in pieces for piece in found[1:])
    labels = {piece for piece, count in recurring.items() if count >= max(_FEWEST_LABELLED, _LABEL_SHARE * len(pieces))}
    # An article marks the gender of many nouns, and is a form only in its own entry.
    forms = [
        [piece for piece in others if (piece not in labels or headword in labels) and _is_form(piece, headword)]
        for headword, *others in pieces
    ]
    diagnostics.describe(f"{sum(map(bool, forms)):,} cells hold a headword and its other forms")
    return rows._replace(words=[found[0] for found in pieces]).with_forms(forms)


def _is_form(piece: str, headword: str) -> bool:
    """An abbreviation is none, and neither is a mere ending, as in `bonus, -a, -um`."""
    return not piece.endswith(".") and (piece[0] not in "-–~" or piece[0] == headword[0])


def without_signs(rows: Rows, diagnostics: Diagnostics, text: TextWords) -> Rows:
    """Take daggers, stars and the numbers of homographs off the words, unless the text has its like."""
    if not _SIGNED_LINE.search("\n".join(rows.words)):
        return rows
    bare = {word: _bare(word) for word in rows.words if not word.isalpha() and _bare(word) != word}
    diagnostics.needs_text |= bool(bare)
    in_text = sum(_bare(word) != word for word in text.commonest if not word.isalpha()) if bare else 0
    if not text or len(bare) / len(rows.words) <= _LOPSIDED * in_text / max(len(text.commonest), 1):
        return rows
    is_habit = len(bare) >= _SHARE_OF_CELLS * len(rows.words)
    bare = {word: found for word, found in bare.items() if word not in text and (is_habit or found in text)}
    lemmas = [tuple(bare.get(lemma, lemma) for lemma in row) for row in rows.lemmas]
    return rows._replace(words=[bare.get(word, word) for word in rows.words], lemmas=lemmas)


def _bare(word: str) -> str:
    bare = _SIGNS.sub("", word)
    return bare if any(map(str.isalpha, bare)) else word
