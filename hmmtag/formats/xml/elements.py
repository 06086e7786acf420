"""What an element means for the text around it, and where `<s>`, `<w>` and `<pc>` may stand.

For TEI the facts are in tei_content.json, which benchmarks/tei_content.py derives from the schema. A schema does not
say which elements are no part of the text, nor anything of other XML, so those names are listed here.
"""

import json
from enum import Enum
from functools import cache
from pathlib import Path
from typing import NamedTuple

TEI_NAMESPACE = "http://www.tei-c.org/ns/1.0"
TEI_ROOTS = ("TEI", "TEI.2", "teiCorpus")

ADDED = {"s": 1, "w": 2, "pc": 4}  # the elements that tagging adds, as the bits of a set
ANY_ADDED = sum(ADDED.values())

TEI = {
    fact: frozenset(names.split())
    for fact, names in json.loads(Path(__file__).with_name("tei_content.json").read_bytes()).items()
}

BREAKS = {"lb", "pb", "cb", "gb", "br", "gap", "space", "pause", "milestone"}
VARIANTS = {"choice", "app", "rdgGrp", "subst", "ruby"}  # their children are versions of one stretch of text
_NOT_TEXT = {
    *("teiHeader", "standOff", "facsimile", "fw", "metamark", "formula", "binaryObject", "figDesc"),
    *("del", "surplus", "am", "rt", "wit", "witDetail"),
    *("script", "style", "math", "svg"),
    *TEI["model.biblLike"],
}
_ASIDES = {"figure", "stage", "footnote"} | TEI["model.noteLike"]
_WORDS = {"w", "pc", "tok", "token"}
_SET_OFF = {"ref"} | TEI["model.persNamePart"]

# Outside TEI. Any other element is inline if text stands beside it.
_BLOCKS = {
    *("p", "ab", "div", "head", "l", "lg", "sp", "speaker", "u", "s", "list", "item", "label", "table", "row", "cell"),
    *("text", "body", "front", "back", "opener", "closer", "salute", "signed", "dateline", "trailer"),
    *("h1", "h2", "h3", "h4", "h5", "h6", "li", "ul", "ol", "tr", "td", "th", "blockquote", "para", "section"),
}
_INLINE = VARIANTS | {
    *("hi", "emph", "foreign", "name", "persName", "placeName", "orgName", "rs", "q", "said", "term", "ref", "seg"),
    *("add", "supplied", "unclear", "corr", "reg", "expan", "ex", "abbr", "sic", "orig", "soCalled", "mentioned"),
    *("c", "g", "num", "phr", "cl", "mw", "a", "b", "i", "em", "strong", "span", "sup", "sub"),
}


class Role(Enum):
    BLOCK = "has sentences of its own"
    ASIDE = "has sentences of its own, and the sentence around it goes on"
    INLINE = "is part of the text around it"
    WORD = "is one word"
    UNREAD = "is kept, and not read"


class Facts(NamedTuple):
    role: Role | None  # None if only the text beside it can tell
    holds_text: bool = True
    holds: int = ANY_ADDED  # the added elements that it may hold
    fits: int = ANY_ADDED  # those that may hold it
    starts_word: bool = False


@cache
def facts_of(name: str, is_tei: bool) -> Facts:
    if not is_tei or name not in TEI["holds text"] | TEI["holds no text"]:
        usual = Role.BLOCK if name in _BLOCKS else Role.INLINE if name in _INLINE else None
        return Facts(_listed_role(name) or usual, name not in VARIANTS, starts_word=name in _SET_OFF)
    holds = sum(bit for added, bit in ADDED.items() if name in TEI[f"holds {added}"])
    fits = sum(bit for added, bit in ADDED.items() if name in TEI[f"in {added}"])
    holds_text = name in TEI["holds text"]
    is_inline = name in TEI["in s"] and name != "s"
    # TEI allows no words in the elements that describe a text rather than transcribe it, such as `desc`.
    describes = name in TEI["model.global.meta"] or (holds_text and not holds and not is_inline)
    usual = Role.UNREAD if describes else Role.INLINE if is_inline else Role.BLOCK
    return Facts(_listed_role(name) or usual, holds_text, holds, fits, name in _SET_OFF)


def _listed_role(name: str) -> Role | None:
    if name in _NOT_TEXT or name in BREAKS:
        return Role.UNREAD
    if name in _ASIDES:
        return Role.ASIDE
    return Role.WORD if name in _WORDS else None
