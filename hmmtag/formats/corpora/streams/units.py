"""A token of an analyser's stream with its readings, and what a reader must know of a stream's syntax."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, appended
from hmmtag.common.cohorts import Cohort
from hmmtag.formats import _scan
from hmmtag.formats.corpora.layout import Layout, WriteOptions
from hmmtag.formats.interned import Column

# Weights, probabilities, syntax, meanings and a grammar's traces: these say nothing of a word's morphology.
_RULES = (
    r"SELECT|REMOVE|IFF|MAP|UNMAP|ADD|REPLACE|SUBSTITUTE|APPEND|COPY|DELIMIT|MATCH|EXECUTE|JUMP|WITH|RESTORE|ENCL"
    r"|(UN)?PROTECT|(SET|REM)VARIABLE|(SET|REM|SWITCH)PARENT|SETCHILD|SWITCH|(ADD|SET|REM)RELATIONS?(\(.*\))?"
    r"|(MOVE|EXTERNAL|(ADD|REM|SPLIT|COPY)COHORT|MERGECOHORTS)(-[A-Z]+)?"
)  # as GrammarApplicator::printTrace of CG-3 writes them
_NOT_MORPHOLOGY = re.compile(rf"[@#&§<]|co&|Sem/|([PCWR]|ID|{_RULES}):|~[-\d.e]+~$|-?\d+\.\d+$")
_WEIGHT = re.compile(r"(?:<W:|~|\t)(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?:[>~]|\s*$)")


class MalformedError(Exception):
    """Its message is the cause. The reader adds the place."""

    def __init__(self, cause: str, position: int = 0) -> None:
        super().__init__(cause)
        self.position = position


@dataclass(eq=False, slots=True)
class Unit:
    """A token as it was written. `readings` stand in the order of the cohort's tags."""

    cohort: Cohort
    head: str
    readings: Sequence[str]
    asides: Sequence[tuple[int, str]] = ()  # removed readings and text, after so many readings


class Scanned(NamedTuple):
    data: bytes
    starts: Ints  # by unit
    ends: Ints
    size: int  # of what was read; the rest is faulty, or has not all arrived

    def blanks(self) -> Column:
        """Return the text before each unit, and that after the last."""
        starts, ends = appended(0, self.ends), appended(self.starts, self.size)
        return _scan.intern(self.data, starts.astype(np.int32), ends.astype(np.int32))

    def first(self, count: int) -> "Scanned":
        """Return so many units, and the blank after them."""
        size = int(self.starts[count]) if count < len(self.starts) else self.size
        return Scanned(self.data[:size], self.starts[:count], self.ends[:count], size)


def tag_of(parts: Iterable[Iterable[str]]) -> str:
    """Return a reading's tag, from the symbols of each of its parts. It is the same in either stream."""
    tags = ("".join([f"<{symbol}>" for symbol in part if not _NOT_MORPHOLOGY.match(symbol)]) for part in parts)
    return "+".join(filter(None, tags))


def cohort_of(form: str, analyses: Sequence[tuple[str, str]], readings: Sequence[str] = ()) -> Cohort:
    """`analyses` are the tag and lemma of each reading. `readings` are as they were written, perhaps with weights."""
    form = " ".join(form.split()) or "_"
    tags, lemmas = zip(*analyses, strict=True) if analyses else ((), ())
    if not any(tags):
        return Cohort(form)
    if not all(map(str.isalpha, lemmas)):
        lemmas = tuple(" ".join(lemma.split()) or form for lemma in lemmas)
    weights = [_WEIGHT.search(reading) for reading in readings] if len(readings) > 1 else []
    return Cohort(
        form, tags, lemmas, tuple(float(found[1]) if found else 0.0 for found in weights) if any(weights) else ()
    )


class Syntax(Layout):
    offers_readings = True
    sentence_break: ClassVar[re.Pattern[str]]  # in a blank
    units_close: ClassVar[bool]  # so the last one to arrive is known to be whole

    @abstractmethod
    def scan(self, data: bytes, ended: bool) -> Scanned: ...

    def check(self, scanned: Scanned, ended: bool) -> None:
        """Raise MalformedError at a fault outside the whole units."""

    @abstractmethod
    def unit(self, text: str) -> Unit: ...

    @abstractmethod
    def marked(self, reading: str, symbol: str) -> str:
        """Return a reading with one more tag."""

    @abstractmethod
    def written(self, unit: Unit, readings: Sequence[str], choice: int, options: WriteOptions) -> str: ...
