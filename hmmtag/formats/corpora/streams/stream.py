"""What Apertium's stream and CG-3's have in common: units that hold readings, between blanks that pass through."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import repeat
from typing import ClassVar, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, distinct
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.sentences import token_too_long
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, Text, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.source.text import sentence_too_long

_REMEMBERED_UNITS = 1 << 17
_STOPS = frozenset((".", "?", "!"))
_AMBIGUOUS_SHARE = 0.02  # of the tokens of a tagged text: those that a person left undecided
# Weights, probabilities, syntax, meanings and a grammar's traces: these say nothing of a word's morphology.
_NOT_MORPHOLOGY = re.compile(r"[@#&§<]|Sem/|(?:[PCWR]|ID|SELECT|REMOVE|MAP|ADD|REPLACE|SUBSTITUTE|IFF|APPEND|COPY):")


class MalformedError(Exception):
    """Its message is the cause. The reader adds the place."""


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
        starts, ends = np.append(0, self.ends), np.append(self.starts, self.size)
        return _scan.intern(self.data, starts.astype(np.int32), ends.astype(np.int32))

    def first(self, count: int) -> "Scanned":
        """Return so many units, and the blank after them."""
        size = int(self.starts[count]) if count < len(self.starts) else self.size
        return Scanned(self.data[:size], self.starts[:count], self.ends[:count], size)


class _Origin(NamedTuple):
    scanned: Scanned
    units: list[Unit]  # as the batch's cohorts are numbered
    ids: Ints  # by token
    chosen: Callable[[Unit, int, WriteOptions], str]  # `Stream.chosen`, remembered from batch to batch


def tag_of(parts: Iterable[Iterable[str]]) -> str:
    """Return a reading's tag, from the symbols of each of its parts. It is the same in either stream."""
    tags = ("".join([f"<{symbol}>" for symbol in part if not _NOT_MORPHOLOGY.match(symbol)]) for part in parts)
    return "+".join(filter(None, tags))


def cohort_of(form: str, analyses: Sequence[tuple[str, str]]) -> Cohort:
    """`analyses` are the tag and lemma of each reading."""
    form = " ".join(form.split()) or "_"
    tags, lemmas = zip(*analyses, strict=True) if analyses else ((), ())
    if not any(tags):
        return Cohort(form)
    if not all(map(str.isalpha, lemmas)):
        lemmas = tuple(" ".join(lemma.split()) or form for lemma in lemmas)
    return Cohort(form, tags, lemmas)


class Stream(Layout):
    offers_readings = True
    sentence_break: ClassVar[re.Pattern[str]]  # in a blank
    units_close: ClassVar[bool]  # so the last one to arrive is known to be whole

    @abstractmethod
    def scan(self, data: bytes, ended: bool) -> Scanned: ...

    @abstractmethod
    def fault(self, scanned: Scanned, ended: bool) -> tuple[int, str] | None:
        """Return the position in the data, and the cause, of a fault outside the whole units."""

    @abstractmethod
    def unit(self, text: str) -> Unit: ...

    @abstractmethod
    def marked(self, reading: str, symbol: str) -> str:
        """Return a reading with one more tag."""

    @abstractmethod
    def written(self, unit: Unit, readings: Sequence[str], choice: int, options: WriteOptions) -> str: ...

    def chosen(self, unit: Unit, choice: int, options: WriteOptions) -> str:
        return self.written(unit, unit.readings, choice, options)

    def batches(self, text: Text, options: ReadOptions) -> Iterator[Batch]:
        """The blocks need not be whole lines."""
        is_tagged = None
        for batch in _Reader(self, text).batches():
            if options.tags is not Tags.IGNORED and len(batch.tokens):
                gold = _with_gold_tags(batch)
                is_tagged = _is_tagged(gold, options) if is_tagged is None else is_tagged
                yield gold if is_tagged else batch
            else:
                yield batch

    def lemmas(self, batch: Batch) -> Column | None:
        if not batch.tags:
            return None
        offered = [unit.cohort.lemmas for unit in batch.origin.units]
        return deduplicated([lemmas[0] if len(lemmas) == 1 else "_" for lemmas in offered], batch.origin.ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        scanned, units, ids, chosen = batch.origin
        choices = np.zeros(len(ids), int) if answers.readings is None else answers.readings
        if answers.reading_probabilities is None and answers.confidence is None:
            width = int(choices.max(initial=0)) + 1
            pairs, places = distinct(ids.astype(np.int64) * width + choices, len(units) * width)
            numbers, readings = np.divmod(pairs, width)
            texts = list(map(chosen, map(units.__getitem__, numbers.tolist()), readings.tolist(), repeat(options)))
        else:
            texts, places = [], np.arange(len(ids))
            for token, (number, choice) in enumerate(zip(ids.tolist(), choices.tolist(), strict=True)):
                with_figures = self._with_figures(units[number], token, choice, answers)
                texts.append(self.written(units[number], with_figures, choice, options))
        return _scan.splice(scanned.data, scanned.starts, scanned.ends, texts, places.astype(np.int32))

    def _with_figures(self, unit: Unit, token: int, choice: int, answers: Answers) -> list[str]:
        """An unknown word gets none: later programs know it by its having no tag."""
        readings = list(unit.readings)
        for index, probability in enumerate(
            answers.reading_probabilities[token] if answers.reading_probabilities else ()
        ):
            readings[index] = self.marked(readings[index], f"P:{round(100 * probability)}")
        if answers.confidence is not None and unit.cohort.tags:
            readings[choice] = self.marked(readings[choice], f"C:{round(100 * answers.confidence[token])}")
        return readings


def chosen_first(readings: Sequence[str], choice: int) -> list[str]:
    return [*readings[choice : choice + 1], *readings[:choice], *readings[choice + 1 :]]


def _with_gold_tags(batch: Batch) -> Batch:
    """A token's only reading becomes its gold tag, and so no longer limits what the model may say."""
    assert batch.cohorts
    cohorts, ids = batch.cohorts
    tag_ids: dict[str, int] = {}
    offered = [cohort.tags for cohort in cohorts]
    gold = [tag_ids.setdefault(tags[0], len(tag_ids)) if len(set(tags)) == 1 else -1 for tags in offered]
    freed = [Cohort(cohort.form) if tag >= 0 else cohort for cohort, tag in zip(cohorts, gold, strict=True)]
    return replace(batch, tags=list(tag_ids), token_tags=np.array(gold, np.int32)[ids], cohorts=Cohorts(freed, ids))


def _is_tagged(first: Batch, options: ReadOptions) -> bool:
    assert first.cohorts
    ambiguous = np.flatnonzero(np.array([bool(cohort.tags) for cohort in first.cohorts.distinct])[first.cohorts.ids])
    if len(ambiguous) <= _AMBIGUOUS_SHARE * len(first.tokens):
        return True
    if options.needs_tags:
        raise HmmtagError(
            f"{first.place(ambiguous[0])}: {first.words[first.tokens[ambiguous[0]]]!r} has several readings, so this "
            "is not tagged text; to learn from an analyser's output, give it to train-em as the corpus"
        )
    return False


class _KnownUnits:
    """The distinct units of a stream so far, numbered, so that each is parsed once."""

    def __init__(self, layout: Stream) -> None:
        self._layout, self._numbering = layout, _scan.Numbering()
        self.units: list[Unit] = []
        self.is_stop: Bools = np.zeros(0, bool)  # by unit, whether it ends a sentence
        self.chosen = cache(layout.chosen)

    def numbers(self, scanned: Scanned, place: Callable[[int], str]) -> Ints:
        """Return each token's unit. `place` names a token's line."""
        texts, numbers = self._numbering.add(scanned.data, scanned.starts, scanned.ends)
        units, stops = self.units, []
        for text in texts:
            try:
                unit = self._layout.unit(text)
            except MalformedError as error:
                raise HmmtagError(f"{place(int(np.argmax(numbers == len(units))))}: {error}") from None
            form, tags = unit.cohort.form, unit.cohort.tags
            if len(form) > limits.TOKEN_CHARACTERS:
                raise token_too_long(place(int(np.argmax(numbers == len(units)))), form)
            units.append(unit)
            stops.append(form in _STOPS or (bool(tags) and tags[0].endswith("<sent>")))
        self.is_stop = np.append(self.is_stop, np.array(stops, bool))
        return numbers


class _Reader:
    """Cuts a stream into batches of whole sentences, each as soon as it has arrived."""

    def __init__(self, layout: Stream, text: Text) -> None:
        self._layout, self._blocks, self._name = layout, text.blocks, text.source.name
        self._line = text.line  # where the pending bytes start
        self._pending = b""
        self._known = _KnownUnits(layout)

    def batches(self) -> Iterator[Batch]:
        try:
            for block in self._blocks:
                self._pending += block
                yield from self._whole_sentences(ended=False)
                if len(self._pending) > limits.SENTENCE_BYTES:
                    raise sentence_too_long(f"{self._name}:{self._line}")
            yield from self._whole_sentences(ended=True)
        except UnicodeDecodeError as error:
            position = self._pending.find(error.object) + error.start
            raise HmmtagError(
                f"{self._place(position)}: the byte 0x{error.object[error.start]:02x} is not valid utf-8; "
                "repair the line, or name the file's encoding with --encoding"
            ) from None

    def _place(self, position: int) -> str:
        line = self._line + self._pending.count(b"\n", 0, position)
        return f"{self._name}:{line}"

    def _whole_sentences(self, ended: bool) -> Iterator[Batch]:
        layout = self._layout
        scanned = layout.scan(self._pending, ended)
        if fault := layout.fault(scanned, ended):
            raise HmmtagError(f"{self._place(fault[0])}: {fault[1]}")
        blanks, blank_ids = scanned.blanks()
        is_last = np.array([bool(layout.sentence_break.search(blank)) for blank in blanks])[blank_ids[1:]]
        is_last[-1:] |= ended
        if len(is_last) and not (is_last[-1] or layout.units_close):  # more of its readings may yet come
            scanned, is_last = scanned.first(len(is_last) - 1), is_last[:-1]

        if len(self._known.units) > _REMEMBERED_UNITS:
            self._known = _KnownUnits(layout)
        numbers = self._known.numbers(scanned, lambda token: self._place(scanned.starts[token]))
        offsets = np.append(0, np.flatnonzero(is_last | self._known.is_stop[numbers]) + 1)
        whole = scanned.first(offsets[-1])
        if whole.size:
            newlines = np.flatnonzero(np.frombuffer(whole.data, np.uint8) == ord("\n"))
            lines = self._line + np.searchsorted(newlines, whole.starts)
            self._pending = self._pending[whole.size :]
            self._line += len(newlines)
            yield self._batch(whole, numbers[: offsets[-1]], offsets, lines)

    def _batch(self, scanned: Scanned, numbers: Ints, offsets: Ints, lines: Ints) -> Batch:
        used, ids = distinct(numbers, len(self._known.units))
        units = list(map(self._known.units.__getitem__, used.tolist()))
        cohorts = [unit.cohort for unit in units]
        words, tokens = deduplicated([cohort.form for cohort in cohorts], ids)
        untagged = np.full(len(ids), -1, np.int32)
        return Batch(
            words,
            tokens,
            offsets,
            [],
            untagged,
            self._name,
            lines,
            cohorts=Cohorts(cohorts, ids.astype(np.int32, copy=False)),
            layout=self._layout,
            origin=_Origin(scanned, units, ids, self._known.chosen),
        )
