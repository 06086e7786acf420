"""Lines of a corpus that are not words: markup, comments, and what an earlier tagging added."""

import re

_ELEMENT = re.compile(
    r"\s*(?:<(/?)([^\W\d][\w:.-]*)((?:\s+[\w:.-]+\s*=\s*(?:\"[^\"]*\"|'[^']*'|[^\s<>]+))*\s*/?)>|<[?!].*>)\s*"
)
_BLOCKS = ("s", "p", "doc", "text", "corpus", "sentence", "body", "div", "head", "file", "article", "chapter", "u")
_INLINE = ("g", "hi", "name", "phr", "mwe", "i", "b", "em", "a", "span", "ne", "entity", "pb", "lb", "gap")
_COMMENT = re.compile(r"#\s?[^\s=#]+( [^\s=]+)? = .*|#\s?\w[\w.]*=\S.*|# new(doc|par)\b.*|# [^\s=#]+ =")
OLD_ANSWER = re.compile(rb"^(?:#|%%) (?:nbest|predict)_\d+ = .*\n", re.MULTILINE)
SENTENCE_END = rf"[ \t]*</(?!(?i:{'|'.join(_INLINE)})>)[\w:.-]+>[ \t]*"


def is_markup(line: str) -> bool:
    """A line of nothing but elements. A bare name that no document uses, such as <unk>, is a word."""
    position = 0
    while match := _ELEMENT.match(line, position):
        if match[2] and not (
            match[1] or match[3].strip() or match[2].lower() in _BLOCKS or match[2].lower() in _INLINE
        ):
            return False
        position = match.end()
    return position == len(line) > 0


def is_opening(line: str, data: bytes) -> bool:
    """Whether a bare name is markup after all, because it is closed somewhere in the data."""
    return bool(re.fullmatch(r"\s*<[\w:.-]+>\s*", line)) and f"</{line.strip()[1:]}".encode() in data


def ends_sentence(markup: str) -> bool:
    return any((match[2] or "").lower() not in _INLINE for match in _ELEMENT.finditer(markup))


def is_comment(line: str) -> bool:
    """As in CoNLL-U. A `#` without a key and a value is a word."""
    return bool(_COMMENT.fullmatch(line)) and "\t" not in line.partition("=")[0] and (" = " in line or "\t" not in line)
