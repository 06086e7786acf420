"""Apertium's stream: `^surface/lemma<tag><tag>/lemma<tag>$`, between blanks and `[superblanks]`."""

import codecs
import re
from collections.abc import Sequence

from hmmtag.common.cohorts import Cohort
from hmmtag.formats import _scan
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.interned import Column, spelled_out

from .stream import Stream, chosen_first
from .units import MalformedError, Scanned, Unit, cohort_of, tag_of

# A backslash escapes any character.
_IN_UNIT = r"[^$^\\\0]*(?:\\.[^$^\\\0]*)*"
_IN_SUPERBLANK = r"[^\]\\\0]*(?:\\.[^\]\\\0]*)*"
_SUPERBLANK = rf"\[{_IN_SUPERBLANK}\]"
_UNFINISHED = re.compile(rf"(?:\^{_IN_UNIT}|\[{_IN_SUPERBLANK})?\\?\Z", re.DOTALL)

_FORMATTING = re.compile(rf"\\(.)|{_SUPERBLANK}\]?|\^\$|\0", re.DOTALL)
_FIELD = re.compile(r"((?:\\.|<[^<>]*>|[^/\\])*)(?:/|\Z)", re.DOTALL)  # a tag may hold a slash
_PIECE = re.compile(r"<([^<>]*)>|(\+)|((?:\\.|[^\\<+])+)|(<)", re.DOTALL)
_ESCAPE_OR_QUEUE = re.compile(r"\\(.)|(?<=.)#(?=.)", re.DOTALL)  # `take# out` inflects before its queue
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ANALYSED = re.compile(r"<[^<>\s]+>|(?:^\^|/)\*")
_HFST_WEIGHT = re.compile(r"~-?\d[\d.e+-]*~$")
_UNKNOWN, _REMOVED = "*", "¬"  # these open a reading; cg-proc --trace writes the second
_SHOWN = 40  # characters
_LONGEST_CHARACTER = 4  # bytes


class Apertium(Stream):
    format = "apertium"
    sentence_break = re.compile(r"\n\r?\n|\0")
    units_close = True

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        """Most units are analysed, and hardly a letter stands outside them."""
        scanned = cls().scan(sample.start.decode(errors="ignore").encode(), ended=False)
        units = spelled_out(_scan.intern(scanned.data, scanned.starts, scanned.ends))
        letters = sum(map(str.isalnum, re.sub(_SUPERBLANK, "", "".join(spelled_out(scanned.blanks())))))
        analysed = sum(bool(_ANALYSED.search(unit)) for unit in units)
        return 2 * analysed >= len(units) > 0 and letters <= 2 * analysed

    def describe(self) -> str:
        return "Apertium's stream"

    def scan(self, data: bytes, ended: bool) -> Scanned:
        starts, ends, size = _scan.apertium_units(data)
        if not ended and size == len(data):
            size -= _unfinished_character(data)
        return Scanned(data, starts, ends, size)

    def check(self, scanned: Scanned, ended: bool) -> None:
        rest = scanned.data[scanned.size :].decode(errors="replace" if ended else "ignore")
        if not rest or (not ended and _UNFINISHED.match(rest)):
            return
        shown = re.split(r"[\n\0]", rest[:_SHOWN])[0]
        causes = {
            "^": f"the unit {shown!r} is not closed by $; a ^ that is text needs a backslash before it",
            "[": f"the superblank {shown!r} is not closed by ]; a [ that is text needs a backslash before it",
            "\\": "the stream ends with a backslash, which escapes nothing",
        }
        raise MalformedError(causes[rest[0]], scanned.size)

    def unit(self, text: str) -> Unit:
        if plain := _scan.plain_unit(text):
            surface, readings, tags, lemmas = plain
            return Unit(Cohort(surface, tags, lemmas), f"{surface}/", readings)
        fields = _fields(text[1:-1])
        if len(fields) == 1:  # as a tagger writes it, without the surface form
            tag, lemma = _analysis(fields[0])
            return Unit(cohort_of(lemma, [(tag, lemma)]), "", fields)
        surface, *all_readings = fields
        if surface and not any(all_readings):
            raise MalformedError(f"the unit {text[:_SHOWN]!r} has an empty reading; an unknown word is written ^a/*a$")
        readings = [reading for reading in all_readings if not _is_removed(reading, surface)] or all_readings
        removed = tuple((len(readings), reading) for reading in all_readings if reading not in readings)
        analyses = list(map(_analysis, readings))
        form = _ESCAPE.sub(r"\1", surface) if "\\" in surface else surface
        return Unit(cohort_of(form or analyses[0][1], analyses, readings), f"{surface}/", readings, removed)

    def marked(self, reading: str, symbol: str) -> str:
        end = reading.rfind(">") + 1 or len(reading)
        return f"{reading[:end]}<{symbol}>{reading[end:]}"

    def written(self, unit: Unit, readings: Sequence[str], choice: int, options: WriteOptions) -> str:
        opening = "^=" if options.marks_ambiguous and len(set(unit.cohort.tags)) > 1 else "^"
        if options.keeps_readings:
            kept = "/".join([*chosen_first(readings, choice), *(text for _, text in unit.asides)])
            return f"{opening}{unit.head}{kept}$"
        return f"{opening}{unit.head if options.shows_surface else ''}{readings[choice]}$"

    def gaps(self, batch: Batch) -> Column:
        """A superblank holds formatting, of which only its spaces are text."""
        blanks, ids = batch.origin.scanned.blanks()
        return [_FORMATTING.sub(_text_of_formatting, blank) for blank in blanks], ids


def _text_of_formatting(found: re.Match[str]) -> str:
    return found[1] or " " * bool(re.search(r"\s", re.sub("<[^<>]*>", "", found[0])))


def _unfinished_character(data: bytes) -> int:
    """Return how many of the last bytes begin a character of UTF-8 that has not all arrived."""
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    decoder.decode(data[-_LONGEST_CHARACTER:])
    return len(decoder.getstate()[0])


def _fields(text: str) -> list[str]:
    fields = text.split("/")
    if "\\" not in text and all(field.count("<") == field.count(">") for field in fields):
        return fields
    fields, position = [], 0
    while position <= len(text) and (found := _FIELD.match(text, position)):
        fields.append(found[1])
        position = found.end(1) + 1
    return fields


def _is_removed(reading: str, surface: str) -> bool:
    return reading.startswith(_REMOVED) and not surface.startswith(_REMOVED)


def _analysis(reading: str) -> tuple[str, str]:
    """Return a reading's tag and lemma. Tags that stand before the lemma go after the others, behind the category."""
    parts: list[list[str]] = []
    before, after, lemma, has_lemma = list[str](), list[str](), "", False
    for symbol, plus, text, unclosed in _PIECE.findall(_HFST_WEIGHT.sub("", reading)):
        if unclosed:
            raise MalformedError(f"a tag in the reading {reading[:_SHOWN]!r} is not closed by >")
        if symbol:
            (after if has_lemma else before).append(symbol)
        elif plus and after:  # it joins two readings; in `C++` it is text
            parts.append(after + before)
            before, after, lemma, has_lemma = [], [], lemma + plus, False
        else:
            lemma, has_lemma = lemma + plus + text, True
    tag = tag_of([*parts, after + before])
    return tag, _ESCAPE_OR_QUEUE.sub(r"\1", lemma if tag else lemma.removeprefix(_UNKNOWN))
