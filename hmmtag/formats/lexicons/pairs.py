"""Pairs such as `fish|N` or `fish/N`, any number on a line."""

from .rows import Notes, Rows, is_comment, spread

_JOINERS = "|/_"
_SHARE = 0.9  # of the tokens


def read(lines: list[str], notes: Notes) -> Rows | None:
    examples = [line.split()[:200] for line in spread(lines) if line.strip() and not _is_comment(line)]
    tokens = [token for line in examples for token in line]
    joiner = max(_JOINERS, key=lambda joiner: sum(joiner in token[1:-1] for token in tokens))
    if not tokens or sum(joiner in token[1:-1] for token in tokens) < _SHARE * len(tokens):
        return None
    if joiner == "|" and len(tokens) == len(examples):  # a table, whose rows may hold several tags
        return None
    found = [(row, token) for row, line in enumerate(lines, 1) if not _is_comment(line) for token in line.split()]
    cuts = [token.rfind(joiner, 1, len(token) - 1) for _, token in found]
    notes.layout = f"word{joiner}TAG pairs"
    return Rows(
        [row for row, _ in found],
        [token[:cut] if cut > 0 else token for (_, token), cut in zip(found, cuts, strict=True)],
        [(token[cut + 1 :],) if cut > 0 else () for (_, token), cut in zip(found, cuts, strict=True)],
    )


def _is_comment(line: str) -> bool:
    return line.startswith("# ") or is_comment(line)
