"""`review`'s questions as a spreadsheet, and the answers that were typed into it."""

from collections.abc import Iterable, Sequence

from hmmtag.common.text import sample
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import cells_of
from hmmtag.formats.tables.workbook import write_sheet

from .corrections import LEMMA_MARK
from .rows import Cells, Diagnostics, Rows
from .table import with_whole_rows

EXAMPLES = 3
_AS_ASKED = "original guess"  # beside which an edit to the guess shows
_HEADER = ["word", "tags", "guess", "occurrences", *(f"example {n + 1}" for n in range(EXAMPLES)), "lemma", _AS_ASKED]
_WIDTHS = (16, 18, 18, 12, *[70] * EXAMPLES, 16, 18)

Question = tuple[str, str, int, Sequence[str]]  # word, guess, count, examples


def write(questions: Iterable[Question], suffix: str) -> bytes:
    rows: list[Sequence[str | float]] = [_HEADER]
    for word, guess, count, examples in questions:
        padded = [*examples, *[""] * EXAMPLES][:EXAMPLES]
        rows.append([word, "", guess, count, *padded, "", guess])
    return write_sheet(rows, suffix, _WIDTHS)


def read(lines: list[str], diagnostics: Diagnostics) -> Rows | None:
    """The rows that are filled in. None if the lines are not such a sheet."""
    header = headers.find_header(lines)
    names = [name.lower() for name in header.names] if header else []
    if not header or "guess" not in names or not header.columns("tag") or not header.separator:
        return None
    word, tags = header.columns("word")[0], header.columns("tag")[0]
    count = names.index("occurrences") if "occurrences" in names else 0
    numbers, words, answers, edited = list[int](), list[str](), list[Cells](), list[str]()
    lines = with_whole_rows(lines, header.line + 1, header.separator, diagnostics)
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = cells_of(line, header.separator)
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
        if lemma := row.get("lemma"):
            answer = [*(answer if any(answer) else [row["guess"]]), LEMMA_MARK + lemma]
        if any(answer) and cells != header.names:
            numbers.append(number)
            words.append(cells[word] if word < len(cells) else "")
            answers.append(tuple(filter(None, answer)))
    if edited:
        diagnostics.warn(None, f"the guess for {sample(edited)} was edited, and is taken as the answer")
    if not numbers:
        diagnostics.warn(None, "has no answers yet; write them in its tags column")
    return Rows(numbers, words, answers)
