"""`review`'s questions as a spreadsheet, and the answers that were typed into it."""

from collections.abc import Sequence

from hmmtag.common.text import sample
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.grid import Grid, name_of
from hmmtag.formats.tables.workbook import write_sheet

from .corrections import LEMMA_MARK
from .rows import Cells, Diagnostics, Rows

EXAMPLES = 3
_AS_ASKED = "original guess"  # beside which an edit to the guess shows
_HEADER = ["word", "tags", "guess", "occurrences", *(f"example {n + 1}" for n in range(EXAMPLES)), "lemma", _AS_ASKED]
_WIDTHS = (16, 18, 18, 12, *[70] * EXAMPLES, 16, 18)
_GLOSS_WIDTH = 40

Question = tuple[str, str, int, Sequence[str], str]  # word, guess, count, examples, gloss


def write(questions: Sequence[Question], suffix: str) -> bytes:
    """The glosses stand after the counts, if there are any."""
    rows: list[list[str | float]] = [[*_HEADER]]
    for word, guess, count, examples, _ in questions:
        padded = [*examples, *[""] * EXAMPLES][:EXAMPLES]
        rows.append([word, "", guess, count, *padded, "", guess])
    widths, place = list(_WIDTHS), _HEADER.index("occurrences") + 1
    if any(glosses := [question[-1] for question in questions]):
        widths.insert(place, _GLOSS_WIDTH)
        for row, gloss in zip(rows, ["gloss", *glosses], strict=True):
            row.insert(place, gloss)
    return write_sheet(rows, suffix, widths)


def is_header(names: Sequence[str]) -> bool:
    return "guess" in names and {"word", "tag"} <= set(map(headers.role_of, names))


def read(grid: Grid, diagnostics: Diagnostics) -> Rows:
    """Return the rows that are filled in."""
    names, asked = grid.names, name_of(_AS_ASKED)
    word, tags = (list(map(headers.role_of, names)).index(role) for role in ("word", "tag"))
    count = names.index("occurrences") if "occurrences" in names else 0
    numbers, words, answers, edited = list[int](), list[str](), list[Cells](), list[str]()
    for number, cells in grid.rows:
        # Tags that were typed with a bare separator between them push the count to the right.
        counts = [at for at, cell in enumerate(cells) if at >= count > tags and cell.isdecimal()]
        extra = counts[0] - count if counts else 0
        if not counts and len(cells) > len(names) and any(cells[: len(names)]):
            raise diagnostics.error(
                number, "has more cells than the header; put its tags in quotes, or part them with spaces"
            )
        answer, cells = cells[tags : tags + 1 + extra], [*cells[: tags + 1], *cells[tags + 1 + extra :]]
        row = dict(zip(names, cells, strict=False))
        if not any(answer) and asked in row and row["guess"] not in ("", row[asked]):
            answer = [row["guess"]]
            edited.append(cells[word])
        elif extra and not answer[0]:  # it is the guess that has several cells
            answer = [*answer[1:], row["guess"]]
            edited.append(cells[word])
        if lemma := row.get("lemma"):
            answer = [*(answer if any(answer) else [row["guess"]]), LEMMA_MARK + lemma]
        if any(answer):
            numbers.append(number)
            words.append(cells[word] if word < len(cells) else "")
            answers.append(tuple(filter(None, answer)))
    if edited:
        diagnostics.warn(None, f"the guess for {sample(edited)} was edited, and is taken as the answer")
    if not numbers:
        diagnostics.warn(None, "has no answers yet; write them in its tags column")
    return Rows(numbers, words, answers)
