"""Lines of a corpus that are not words: markup, comments, and what an earlier tagging added."""

import re

_ELEMENT = re.compile(
    r"\s*(?:<(/?)([^\W\d][\w:.-]*)((?:\s+[\w:.-]+\s*=\s*(?:\"[^\"]*\"|'[^']*'|[^\s<>]+))*\s*/?)>|<[?!].*>)\s*"
)
_BLOCKS = ("s", "p", "doc", "text", "corpus", "sentence", "body", "div", "head", "file", "article", "chapter", "u")
_SENTENCES = ("s", "doc", "text")
_INLINE = ("g", "hi", "name", "phr", "mwe", "i", "b", "em", "a", "span", "ne", "entity", "pb", "lb", "gap")
_COMMENT = re.compile(r"#\s?[^\s=#]+( [^\s=]+)? = .*|#\s?\w[\w.]*=\S.*|# new(doc|par)\b.*|# [^\s=#]+ =")
OLD_ANSWER = re.compile(rb"^(?:#|%%) (?:nbest|predict)_\d+ = .*\n", re.MULTILINE)
_DOCUMENT = re.compile(r"""<(?:doc|text|article)\s(?:[^>]*\s)?(?:xml:)?id\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))""")
_REFERENCE = re.compile(r"&(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[0-9a-fA-F]{1,6});")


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


def ends_sentence(markup: str, sentence_elements: bool = False) -> bool:
    """In a file that has `sentence_elements`, only they and documents do."""
    names = ((match[2] or "").lower() for match in _ELEMENT.finditer(markup))
    return any(name in _SENTENCES if sentence_elements else name not in _INLINE for name in names)


def sentence_end(sentence_elements: bool) -> str:
    """A pattern for a line that does."""
    names = f"(?i:{'|'.join(_SENTENCES)})" if sentence_elements else rf"(?!(?i:{'|'.join(_INLINE)})>)[\w:.-]+"
    return rf"[ \t]*</{names}>[ \t]*"


def document_id(markup: str) -> str | None:
    found = _DOCUMENT.search(markup)
    return unescaped(found[1] or found[2] or found[3] or "") or None if found else None


def unescaped(text: str) -> str:
    if "&" not in text:
        return text
    from html import unescape

    decoded = _REFERENCE.sub(lambda found: unescape(found[0]), text)
    return decoded if decoded.strip() and not re.search("[\t\n\r]", decoded) else text


def is_comment(line: str) -> bool:
    """As in CoNLL-U. A `#` without a key and a value is a word."""
    return bool(_COMMENT.fullmatch(line)) and "\t" not in line.partition("=")[0] and (" = " in line or "\t" not in line)
