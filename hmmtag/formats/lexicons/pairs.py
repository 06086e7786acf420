"""Pairs such as `fish|N` or `fish/N`, any number on a line."""

from .rows import Cells, Diagnostics, Rows, is_comment, spread

_JOINERS = "|/_"
_SHARE = 0.9  # of the tokens


def read(lines: list[str], diagnostics: Diagnostics) -> Rows | None:
    examples = [line.split()[:200] for line in spread(lines) if line.strip() and not _is_comment(line)]
    tokens = [token for line in examples for token in line]
    joiner = max(_JOINERS, key=lambda joiner: sum(joiner in token[1:-1] for token in tokens))
    if not tokens or sum(joiner in token[1:-1] for token in tokens) < _SHARE * len(tokens):
        return None
    if joiner == "|" and len(tokens) == len(examples):  # a table, whose rows may hold several tags
        return None
    found = [(row, token) for row, line in enumerate(lines, 1) if not _is_comment(line) for token in line.split()]
    cuts = [token.rfind(joiner, 1, len(token) - 1) for _, token in found]
    diagnostics.layout = f"word{joiner}TAG pairs"
    rows = Rows(
        [row for row, _ in found],
        [token[:cut] if cut > 0 else token for (_, token), cut in zip(found, cuts, strict=True)],
        [(token[cut + 1 :],) if cut > 0 else () for (_, token), cut in zip(found, cuts, strict=True)],
    )
    # In `fish/N,V` the comma parts tags, if each also stands alone. Tags such as MeCab's have commas in them.
    tags = {tag for cells in set(rows.cells) for tag in cells}
    several: dict[Cells, Cells] = {(tag,): tuple(tag.split(",")) for tag in tags if tags.issuperset(tag.split(","))}
    return rows._replace(cells=[several.get(cells, cells) for cells in rows.cells])


def _is_comment(line: str) -> bool:
    return line.startswith("# ") or is_comment(line)
