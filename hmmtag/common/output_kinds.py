"""The kinds of file that the commands write, and how to tell one that is already there."""

import re
from collections import Counter
from enum import Enum
from typing import NamedTuple

from .files import StrPath, opening

_COMPARED_BYTES = 4 << 20  # ELAN's time slots come before its first word
_SHARED_WORDS = 0.8  # of an input's words, which its tagged copy has too, even after the input was edited
_MOST_LINES = 200
_MOSTLY = 0.6
_SURELY_SORTED = 10  # words

_SHEET = re.compile(r"(?i)original guess|\bguess\b.*\b(checked|occurrences)\b")
_TAGGED_DOCUMENT = re.compile(rb'<(\w+:)?w\s[^<>]*=|"guessByStatisticalAnalysis"|ANNOTATOR="hmmtag"')
_TAGGED_LINE = re.compile(
    r"""(?mx)
    ^1\t[^\t]*\t[^\t]*\t(?!_\t_\t_\t)([^\t]*\t){6}  # CoNLL-U
    | \A\{.*"tags":\ \[  # JSON Lines
    | \^[^$^]*<[^$^]*\$ | ^"<.*>"\n\s+"  # an analyser's streams
    | ^\\ps\b  # Toolbox
    | \A\S+\t\d+\t\d+\t  # BED
    | \Adoc_id.sentence_id.word.tag | \bpredicted_tag\b  # tables
    """
)


class Output(Enum):
    """Each value names the kind in a message."""

    MODEL = "a model"
    CHECKPOINT = "a checkpoint"
    LOG = "a training log"
    TAGGED = "tagged text"
    SCORES = "the output of score"
    WORD_LIST = "the output of lexicon"
    INSPECTION = "the output of inspect"
    EXPLANATION = "the output of explain"
    SAMPLE = "the output of sample"
    REPORT = "the output of report"
    QUESTIONS = "the output of review --list"
    SHEET = "a sheet"  # which is never replaced, since it may hold answers


_OPENINGS = {
    Output.MODEL: r'(?s)\s*\{.*?"format"\s*:\s*"hmmtag"',
    Output.LOG: r'\{"iteration": ',
    Output.SCORES: r'\{"sentence(s|_f1)": |\{"words": .*"perplexity": |-?(inf|\d+\.\d{6})\t'
    r"|(accuracy|many-to-one|sentences|sequences|sentence F1)  +[\d,.]+",
    Output.INSPECTION: r'\{"(trust|rules)": |\{".*": \{"known": |[\d,]+ tags?, [\d,]+ (word|measure)s?;'
    r"|word +tag +P\(tag|.*\n  rule +words|No rule has",
    Output.EXPLANATION: r'Sentence\n  |\{"words": .*"order": |position.word.tag.emission',
    Output.SAMPLE: r">sample1\n|(\S+/\S+ )*\S+/\S+\n|.*\n1(,-?\d[\d.e+-]*)+,.*\n",
    Output.REPORT: r"(?s).*?(hmmtag|font: 15px/1\.5 system-ui)",
    Output.QUESTIONS: r'\{"word": ',
}


def holds(name: StrPath, kind: Output, source: StrPath | None) -> bool:
    """Return whether an existing file is of this kind. `source` is the command's first input."""
    if kind is Output.CHECKPOINT:  # whatever is there is moved aside, and not replaced
        return True
    text = _text_of(opening(name))
    if kind is Output.TAGGED:
        return _is_tagged(name, text, source)
    if kind is Output.WORD_LIST:
        return _is_sorted_list(_lines(text)) and "\n\n" not in text
    return kind in _OPENINGS and bool(re.match(_OPENINGS[kind], text))


def has_text_of(name: StrPath, source: StrPath) -> bool:
    """Return whether a file has most of the words of another, as its tagged copy would."""
    return _compared(name, source).has_most


class _Comparison(NamedTuple):
    has_most: bool  # of the source's words
    starts_alike: bool


def _compared(name: StrPath, source: StrPath) -> _Comparison:
    own, theirs = _words(name, 8 * _COMPARED_BYTES), _words(source, _COMPARED_BYTES)
    distinct = set(theirs)
    has_most = bool(distinct) and len(distinct.intersection(own)) >= _SHARED_WORDS * len(distinct)
    return _Comparison(has_most, own[:1] == theirs[:1])


def _words(name: StrPath, size: int) -> list[str]:
    """Return the words outside any markup. Those in capitals are mostly tags, which all files share."""
    text = re.sub(r"<[^<>]*>", " ", _text_of(opening(name, size)))
    return [word for word in re.findall(r"[^\W_]{2,}", text) if not word.isupper()]


def _text_of(start: bytes) -> str:
    return start.replace(b"\0", b"").decode(errors="ignore").removeprefix("\ufeff").replace("\r\n", "\n")


def _lines(text: str) -> list[str]:
    """Return the first whole lines that are neither blank, comments nor markup."""
    lines = text.split("\n")
    return [line for line in (lines[:-1] or lines)[:_MOST_LINES] if line and not re.match(r"%%|# |<.*>$", line)]


def _is_sorted_list(lines: list[str]) -> bool:
    words = [line.partition("\t")[0] for line in lines]
    return bool(lines) and all("\t" in line for line in lines) and words == sorted(set(words))


def _is_tagged(name: StrPath, text: str, source: StrPath | None) -> bool:
    lines = _lines(text)
    is_word_list = len(lines) > _SURELY_SORTED and _is_sorted_list(lines)
    if is_word_list or _SHEET.search(text.partition("\n")[0]) or re.match(_OPENINGS[Output.MODEL], text):
        return False
    sizes = (_COMPARED_BYTES, 1 << 31)  # ELAN has its tags at the end
    if text.lstrip().startswith("<") and any(_TAGGED_DOCUMENT.search(opening(name, size)) for size in sizes):
        return True
    if not text.lstrip().startswith("<?xml") and (_TAGGED_LINE.search(text) or _has_a_tag_for_each_word(text, lines)):
        return True
    # Any other layout mirrors its input.
    return source is not None and opening(source) != opening(name) and all(_compared(name, source))


def _has_a_tag_for_each_word(text: str, lines: list[str]) -> bool:
    """Return whether this is word/TAG text, or columns with breaks between their sentences."""
    tokens = [token for line in lines for token in line.split()]
    joined = sum(bool(re.fullmatch(r"(?!\w+://)[^<>]+[/_|=][^<>]+|[^<>]+<[^/]+>", token)) for token in tokens)
    if joined > _MOSTLY * len(tokens):
        return True
    if not lines or not re.search(r"\n(,*|;*|</s>|EOS)\n", text):
        return False
    if sum("\t" in line for line in lines) > _MOSTLY * len(lines):
        return True
    width, count = Counter(len(re.split(r"[,;]| +", line)) for line in lines).most_common(1)[0]
    return width > 1 and count > max(2, 0.9 * len(lines))
