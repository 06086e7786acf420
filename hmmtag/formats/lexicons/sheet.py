"""`review`'s questions as a spreadsheet, and the answers that were typed into it."""

import re
from collections.abc import Iterable, Sequence

from hmmtag.common.text import sample
from hmmtag.formats import headers

from . import workbook
from .rows import Cells, Diagnostics, Rows

SUFFIXES = (".csv", ".tsv", ".xlsx")
EXAMPLES = 3
_AS_ASKED = "original guess"  # beside which an edit to the guess shows
_HEADER = ["word", "tags", "guess", "occurrences", *(f"example {n + 1}" for n in range(EXAMPLES)), _AS_ASKED]
_WIDTHS = (16, 18, 18, 12, *[70] * EXAMPLES, 18)
_FORMULA = re.compile(r"'*[=+@-]")  # such a cell of a text file is written after an apostrophe

Question = tuple[str, str, int, Sequence[str]]  # word, guess, count, examples


def write(questions: Iterable[Question], suffix: str) -> bytes:
    rows: list[Sequence[str | int]] = [_HEADER]
    rows += [
        [word, "", guess, n, *[*examples, *[""] * EXAMPLES][:EXAMPLES], guess] for word, guess, n, examples in questions
    ]
    if suffix == ".xlsx":
        return workbook.write(
            [[_guarded(cell) if str(cell)[:1] == "'" else cell for cell in row] for row in rows], _WIDTHS
        )
    separator = "," if suffix == ".csv" else "\t"
    lines = (separator.join(headers.quoted(_guarded(cell), separator) for cell in row) + "\n" for row in rows)
    return "".join(lines).encode("utf-8-sig")  # Excel needs the mark in order to read UTF-8


def _guarded(cell: str | int) -> str:
    return "'" * bool(_FORMULA.match(str(cell))) + str(cell)


def _cells(line: str, separator: str) -> list[str]:
    cells = headers.cells_of(line, separator, guarded=False)
    return [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells]


def read(lines: list[str], diagnostics: Diagnostics) -> Rows | None:
    """The rows that are filled in. None if the lines are not such a sheet."""
    header = headers.find_header(lines)
    names = [name.lower() for name in header.names] if header else []
    if not header or "guess" not in names or not header.columns("tag") or not header.separator:
        return None
    word, tags = header.columns("word")[0], header.columns("tag")[0]
    count = names.index("occurrences") if "occurrences" in names else 0
    numbers, words, answers, edited = list[int](), list[str](), list[Cells](), list[str]()
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = _cells(line, header.separator)
        # Tags that were typed with a bare separator between them push the count to the right.
        counts = [at for at, cell in enumerate(cells) if at >= count > tags and cell.isdecimal()]
        extra = counts[0] - count if counts else 0
        if not counts and len(cells) > len(names):
            raise diagnostics.error(
                number, "has more cells than the header; put its tags in quotes, or part them with spaces"
            )
        answer, cells = cells[tags : tags + 1 + extra], [*cells[: tags + 1], *cells[tags + 1 + extra :]]
        row = dict(zip(names, cells, strict=False))
        if not any(answer) and _AS_ASKED in row and row["guess"] not in ("", row[_AS_ASKED]):
            answer = [row["guess"]]
            edited.append(cells[word])
        elif extra and not answer[0]:  # it is the guess that has several cells
            answer = [*answer[1:], row["guess"]]
            edited.append(cells[word])
        if any(answer) and cells != header.names:
            numbers.append(number)
            words.append(cells[word] if word < len(cells) else "")
            answers.append(tuple(filter(None, answer)))
    if edited:
        diagnostics.warn(None, f"the guess for {sample(edited)} was edited, and is taken as the answer")
    if not numbers:
        diagnostics.warn(None, "has no answers yet; write them in its tags column")
    return Rows(numbers, words, answers)
