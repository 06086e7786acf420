"""Reading the two columns of --tag-map."""

from hmmtag.common.text import canonical, plural
from hmmtag.formats.tables import workbook

from .reader import read_lines
from .rows import Diagnostics
from .table import read_table, table_of_cells

_HEADERS = (("from", "to"), ("old", "new"), ("source", "target"))


def read_tag_map(name: str, encoding: str | None = None) -> dict[str, str]:
    """Any further columns of a table are notes."""
    if workbook.is_workbook(name):
        diagnostics = Diagnostics(name)
        rows = next(iter(workbook.read(name).values()), [])
        table, is_spaced = table_of_cells(rows, diagnostics, guessing=False), False
    else:
        lines, diagnostics = read_lines(name, encoding)
        table = read_table(lines, diagnostics, headed=False)
        is_spaced = not any(mark in line for line in lines for mark in "\t,;")
    mapping: dict[str, str] = {}
    for line, head, rest in zip(table.lines, table.heads, table.rests, strict=True):
        if not rest or not rest[0] or not head or (is_spaced and len(rest) > 1):
            found = plural(len(rest) + bool(head), "cell")
            raise diagnostics.error(line, f"found {found}; write a tag, a tab, and the tag that it becomes")
        old, new = canonical(head), canonical(rest[0])
        if "\t" in new or "\n" in new:
            raise diagnostics.error(line, f"the cell {new[:40]!r} holds a tab or a line break; remove it")
        if not mapping and (old.lower(), new.lower()) in _HEADERS:
            continue
        if mapping.setdefault(old, new) != new:
            raise diagnostics.error(
                line, f"{old!r} becomes {new!r} here and {mapping[old]!r} above; keep one of the lines"
            )
    if not mapping:
        raise diagnostics.error(None, "is empty; on each line write a tag, a tab, and the tag that it becomes")
    return mapping
