"""Lists that were typed for people, or printed by a program: `fish (N, V)`, `fish: N, V`, a Markdown table."""

import re

from .rows import is_comment, spread

_SHARE = 0.9  # of the lines
_FEWEST_RANKED = 20  # lines; the words of a shorter list may really be numbers
# Each pattern's groups become the cells of a row.
_PATTERNS = (
    r"([^\t,;]+?) +\(([^()\t]+)\) *",
    r"([^\t,;]+?) +\[([^][\t]+)\] *",
    r"([^\t,;]+?)(?: +[-–—=:]|:) +([^\t]+)",
)
_RULER = re.compile(r" *\|( *:?-+:? *\|)+ *")
_RANKED = re.compile(r"\s*\d+\.?[ \t]+(\S+[ \t]+\S.*)")
_QUOTED = "'[^']+'|\"[^\"]+\""
_PYTHON_LIST = re.compile(rf"[\[{{(]({_QUOTED})(, ({_QUOTED}))*,?[\]}})]")


def plain_lines(lines: list[str]) -> list[str]:
    """The same lines, with tabs between the cells if the list is of one of these kinds."""
    examples = [line for line in spread(lines) if line.strip() and not is_comment(line) and line[:2] != "# "]

    def fits(pattern: re.Pattern[str]) -> bool:
        return bool(examples) and sum(bool(pattern.fullmatch(line)) for line in examples) >= _SHARE * len(examples)

    if any(map(_RULER.fullmatch, lines[:10])):
        rows = (line.strip() if "|" in line and not _RULER.fullmatch(line) else "" for line in lines)
        return ["\t".join(cell.strip() for cell in row.strip("|").split("|")) for row in rows]
    # A header would name the column of ranks, and so settle the matter.
    headless = len(examples) >= _FEWEST_RANKED and all(map(_RANKED.fullmatch, filter(str.strip, lines[:10])))
    ranked = [_RANKED] if headless and sum(map(_has_lettered_word, examples)) > len(examples) / 2 else []
    for pattern in (*map(re.compile, _PATTERNS), *ranked):
        if fits(pattern):
            return ["\t".join(found.groups()) if (found := pattern.fullmatch(line)) else line for line in lines]
    return lines


def _has_lettered_word(line: str) -> bool:
    return any(map(str.islower, "".join(line.split()[1:2])))


def plain_cell(cell: str) -> str:
    """A list as Python prints it, as `N, V`."""
    return ", ".join(item[1:-1] for item in re.findall(_QUOTED, cell)) if _PYTHON_LIST.fullmatch(cell) else cell
