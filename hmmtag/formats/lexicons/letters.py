"""A word, a sign, and a letter for each tag, as in Moby's `fish×NVt`."""

import re
from collections import Counter

from .rows import Diagnostics, Rows, is_comment, once_each, spread

_ENTRY = re.compile(r"[^\t]+([×\\◊])[^\s×\\◊]+ *")  # the editions of Moby differ in the sign
_SHARE = 0.9  # of the lines


def read(lines: list[str], diagnostics: Diagnostics) -> Rows | None:
    examples = [line for line in spread(lines) if line.strip() and not is_comment(line)]
    signs = Counter(match[1] for line in examples if (match := _ENTRY.fullmatch(line)) and line.count(match[1]) == 1)
    if not signs or max(signs.values()) < _SHARE * len(examples):
        return None
    sign = signs.most_common(1)[0][0]
    numbers = [row for row, line in enumerate(lines, 1) if line.strip() and not (line[0] in "%;" and is_comment(line))]
    parts = [lines[row - 1].rpartition(sign) for row in numbers]
    codes = [code if found else "" for _, found, code in parts]
    coded = _are_letter_codes({code.strip() for code in set(codes)})
    diagnostics.layout = f"word{sign}TAGS, a letter a tag" if coded else f"word{sign}TAG"
    cells = once_each(lambda code: tuple(code.strip()) if coded else (code.strip(),), codes)
    return Rows(numbers, [(word if found else code).strip(" ") for word, found, code in parts], cells)


def _are_letter_codes(codes: set[str]) -> bool:
    """Whether codes string letters together freely, unlike names such as NOUN, NN and noun."""
    mixed = any(re.search("[a-z][A-Z]", code) or re.fullmatch("[A-Z]{2,}[a-z]+", code) for code in codes)
    letters = {letter for code in codes for letter in code}
    return mixed or 2 * len(letters & codes) >= len(letters)
