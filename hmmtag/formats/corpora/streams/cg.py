"""The stream of VISL CG-3: a line `"<form>"`, and under it an indented line `"lemma" tag tag` for each reading."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from operator import eq

import numpy as np

from hmmtag.formats import _scan
from hmmtag.formats.corpora.layout import Layout, WriteOptions
from hmmtag.formats.corpora.sample import Sample

from .stream import Stream, chosen_first
from .units import Scanned, Unit, cohort_of, tag_of

_FORM = re.compile(r'"<(.*)>"')
_READING = re.compile(r'[ \t]+"(.*?)"(?=\s|\Z)(.*)|[ \t]+"(.*)"(.*)')
_QUOTED_TAG = re.compile(r'(?<!\S)".*?"\w*(?!\S)')  # such as "<a word>" or "a word"MIDTAPE
_ESCAPE = re.compile(r'\\(["\\])')
_SIGNATURE = re.compile(rb'(?m)^"<.*>".*\n(?:;.*\n)*[ \t]+".*"')
_UNKNOWN = re.compile(r"(<(\+?\?+|\*|UNKNOWN)>)+")  # the tags of a word that the analyser lacks
# Sentence markup that some tools write as a cohort, and the stretches that CG-3 is told to pass over.
_NO_WORDS = re.compile(
    rb'(?m)^"(?:<</?s\b[^\n]*>>"|</s>"|<s(?: \w+=[^\n]*)?>"(?![^\n]*\n[ \t]+"))'
    rb"|^<STREAMCMD:IGNORE>(?s:[^\0]*?)(?:^<STREAMCMD:RESUME>|\0|(?P<open>\Z))"
)
_BREAKS = r'\0|^<STREAMCMD:FLUSH>|^"?<?</s>|^:.*\\n *\\n'  # the last is a paragraph's end, as hfst-tokenise escapes it
_JOINED = re.compile(r'(?m)^"<(.*)>".*\n\t"(.*?)" .*\n\t\t"(.*?)" ')


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConstraintGrammar(Stream):
    format = "cg"
    sentence_break = re.compile(rf"(?m)^\r?\n|{_BREAKS}")
    units_close = False
    is_left_to_right: bool = False  # as most of the file's sub-readings are; by default CG-3 has the last part on top

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return bool(_SIGNATURE.search(sample.start))

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        text = sample.start.decode(errors="ignore").replace("\r", "")
        is_left_to_right = sum(_order_of(form, [top, below]) for form, top, below in _JOINED.findall(text)) > 0
        spaced, later = text.count('\n\n"<'), text.count('\n"<')
        return (_SpacedCohorts if spaced == later > 1 else cls)(is_left_to_right=is_left_to_right)

    def describe(self) -> str:
        return "CG-3's cohorts"

    def scan(self, data: bytes, ended: bool) -> Scanned:
        scanned = Scanned(data, *_scan.cg_units(data, ended))
        if not any(sign in data for sign in (b'/s>"', b'/s>>"', b'"<s>"', b'"<s ', b'"<<s', b":IGNORE>")):
            return scanned
        is_word, size = np.ones(len(scanned.starts), bool), scanned.size
        for found in _NO_WORDS.finditer(data):
            is_word[slice(*np.searchsorted(scanned.starts, found.span()))] = False
            size = min(size, found.start()) if found["open"] is not None and not ended else size
        return Scanned(data, scanned.starts[is_word], scanned.ends[is_word], size)

    def unit(self, text: str) -> Unit:
        head, *lines = re.findall(r"[^\n]*\n|[^\n]+", text)
        form = _unescaped(_FORM.findall(head)[0])
        readings: list[list[str]] = []  # each with its sub-readings, which are indented further
        asides, depth = [], 0
        for line in lines:
            indent = len(line) - len(line.lstrip(" \t"))
            if not _READING.match(line):
                asides.append((len(readings), line))
            elif readings and indent > depth:
                readings[-1].append(line)
            else:
                readings.append([line])
                depth = indent
        analyses = [self._analysis(form, reading) for reading in readings]
        cohort = cohort_of(form, analyses, [reading[0] for reading in readings])
        return Unit(cohort, head, tuple(map("".join, readings)), tuple(asides))

    def _analysis(self, form: str, lines: list[str]) -> tuple[str, str]:
        """Return a reading's tag and lemma. The form shows whether its sub-readings come before it or after."""
        fields = [_READING.findall(line)[0] for line in lines]
        lemmas = [_unescaped(spaced or glued) for spaced, _, glued, _ in fields]
        parts = [_QUOTED_TAG.sub("", after_spaced or after_glued).split() for _, after_spaced, _, after_glued in fields]
        order = _order_of(form, lemmas) if len(lines) > 1 else 0
        if order < 0 or (order == 0 and not self.is_left_to_right):
            lemmas, parts = lemmas[::-1], parts[::-1]
        return "" if _UNKNOWN.fullmatch(tag_of(parts[:1])) else tag_of(parts), "+".join(lemmas)

    def marked(self, reading: str, symbol: str) -> str:
        return re.sub(r"(?=\r?\n|\Z)", f" <{symbol}>", reading, count=1)

    def written(self, unit: Unit, readings: Sequence[str], choice: int, options: WriteOptions) -> str:
        if not options.keeps_readings:
            lines = [reading if index == choice else "" for index, reading in enumerate(readings)]
        else:
            lines = chosen_first(readings, choice)
            if choice and not lines[0].endswith("\n"):  # it was the file's last line
                lines[0], lines[-1] = lines[0] + "\n", lines[-1].removesuffix("\n")
        for place, aside in reversed(unit.asides):
            lines.insert(place, aside)
        return unit.head + "".join(lines)


class _SpacedCohorts(ConstraintGrammar):
    """A blank line follows every cohort, so it takes two to end a sentence."""

    sentence_break = re.compile(rf"(?m)^\r?\n\r?\n|{_BREAKS}")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _order_of(form: str, lemmas: list[str]) -> int:
    """Return 1 if a form is spelt more like its lemmas in this order than in the reverse, -1 if less, and else 0."""
    form, top, deepest = (unicodedata.normalize("NFD", text.lower()) for text in (form, lemmas[0], lemmas[-1]))

    def fit(first: str, last: str) -> int:
        return sum(takewhile(bool, map(eq, form, first))) + sum(takewhile(bool, map(eq, form[::-1], last[::-1])))

    return int(np.sign(fit(top, deepest) - fit(deepest, top)))
