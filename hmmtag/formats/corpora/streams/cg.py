"""The stream of VISL CG-3: a line `"<form>"`, and under it an indented line `"lemma" tag tag` for each reading."""

import re
from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import appended
from hmmtag.formats import _scan
from hmmtag.formats.corpora.layout import WriteOptions
from hmmtag.formats.corpora.sample import Sample

from .stream import MalformedError, Scanned, Stream, Unit, chosen_first, cohort_of, tag_of

_FORM = re.compile(r'"<(.*)>"(?=\s|\Z)')
_READING = re.compile(r'([ \t]+)"(.*?)"(?=\s|\Z)(.*)')
_STRAY_READING = re.compile(r'(?<![^\n\0])\t+".*" \S')
_SIGNATURE = re.compile(rb'(?m)^"<.*>".*\n(?:;.*\n)*[ \t]+".*"')
_UNKNOWN = (["?"], ["?", "?"])  # the tags that Giella gives a word that its analyser lacks
_SHOWN = 40  # characters


class ConstraintGrammar(Stream):
    format = "cg"
    sentence_break = re.compile(r"(?m)^\r?\n|\0|^<STREAMCMD:FLUSH>|^</s>")
    units_close = False

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return bool(_SIGNATURE.search(sample.start))

    def describe(self) -> str:
        return "CG-3's cohorts"

    def scan(self, data: bytes, ended: bool) -> Scanned:
        return Scanned(data, *_scan.cg_units(data, ended))

    def fault(self, scanned: Scanned, ended: bool) -> tuple[int, str] | None:
        blanks, ids = scanned.blanks()
        for number, blank in enumerate(blanks):
            if stray := _STRAY_READING.search(blank):
                start = appended(0, scanned.ends)[np.argmax(ids == number)]
                position = start + len(blank[: stray.start()].encode())
                return position, 'a reading has no word above it; it must follow a line such as "<word>"'
        return None

    def unit(self, text: str) -> Unit:
        head, *lines = re.findall(r"[^\n]*\n|[^\n]+", text)
        if not (form := _FORM.match(head)):
            raise MalformedError(f'the word {head.rstrip()[:_SHOWN]!r} is not closed by >"')
        readings: list[list[str]] = []  # each with its sub-readings, which are indented further
        asides, depth = [], 0
        for line in lines:
            indent = len(line) - len(line.lstrip(" \t"))
            if not (indent and line.startswith('"', indent)):
                asides.append((len(readings), line))
            elif readings and indent > depth:
                readings[-1].append(line)
            else:
                readings.append([line])
                depth = indent
        cohort = cohort_of(form[1], list(map(_analysis, readings)))
        return Unit(cohort, head, tuple(map("".join, readings)), tuple(asides))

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


def _analysis(lines: list[str]) -> tuple[str, str]:
    """Return a reading's tag and lemma. The deepest sub-reading is the word's first part."""
    lemmas, parts = [], []
    for line in reversed(lines):
        if not (found := _READING.match(line)):
            raise MalformedError(f'the lemma of the reading {line.strip()[:_SHOWN]!r} is not closed by "')
        lemmas.append(found[2])
        parts.append([symbol for symbol in found[3].split() if not symbol.startswith('"')])
    return "" if parts[0] in _UNKNOWN else tag_of(parts), "+".join(lemmas)
