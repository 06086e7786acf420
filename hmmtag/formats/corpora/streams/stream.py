"""What Apertium's stream and CG-3's have in common: units that hold readings, between blanks that pass through."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import ClassVar, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, appended, distinct, intern
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.sentences import token_too_long
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.source.text import invalid_byte, sentence_too_long

_REMEMBERED_UNITS = 1 << 17
_CHOICE_SHIFT = 30  # bits, below which a unit's number fits
_LARGEST_BATCH = 3 << 20  # bytes; each distinct unit costs time in every batch that has it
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
        starts, ends = appended(0, self.ends), appended(self.starts, self.size)
        return _scan.intern(self.data, starts.astype(np.int32), ends.astype(np.int32))

    def first(self, count: int) -> "Scanned":
        """Return so many units, and the blank after them."""
        size = int(self.starts[count]) if count < len(self.starts) else self.size
        return Scanned(self.data[:size], self.starts[:count], self.ends[:count], size)


class _Origin(NamedTuple):
    scanned: Scanned
    known: "_KnownUnits"
    numbers: Ints  # by token, its unit among those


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

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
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
        used, ids = distinct(batch.origin.numbers, len(batch.origin.known.units))
        offered = [batch.origin.known.units[number].cohort.lemmas for number in used.tolist()]
        return deduplicated([lemmas[0] if len(lemmas) == 1 else "_" for lemmas in offered], ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        scanned, known, numbers = batch.origin
        choices = np.zeros(len(numbers), int) if answers.readings is None else answers.readings
        if answers.reading_probabilities is None and answers.confidence is None:
            texts, places = known.written(numbers, choices, options)
        else:
            texts, places = [], np.arange(len(numbers))
            for token, (number, choice) in enumerate(zip(numbers.tolist(), choices.tolist(), strict=True)):
                with_figures = self._with_figures(known.units[number], token, choice, answers)
                texts.append(self.written(known.units[number], with_figures, choice, options))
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
    """The distinct units of a stream so far, numbered, so that each is parsed and written once.

    One thread adds to it, and any may read. Arrays of objects are quicker to take from than lists.
    """

    def __init__(self, layout: Stream) -> None:
        self._layout, self._numbering = layout, _scan.Numbering()
        self._form_ids: dict[str, int] = {}
        self._written: dict[tuple[bool, bool], dict[int, str]] = {}  # by the options, then by unit and choice
        self.units: list[Unit] = []
        self.cohorts = self.forms = np.zeros(0, object)  # by unit; and the distinct forms
        self.form_of: Ints = np.zeros(0, np.int32)  # by unit
        self.is_stop: Bools = np.zeros(0, bool)  # by unit, whether it ends a sentence

    def numbers(self, scanned: Scanned, place: Callable[[int], str]) -> Ints:
        """Return each token's unit. `place` names a token's line."""
        texts, numbers = self._numbering.add(scanned.data, scanned.starts, scanned.ends)
        units, first = self.units, len(self.units)
        try:
            for text in texts:
                units.append(self._layout.unit(text))
        except MalformedError as error:
            raise HmmtagError(f"{place(int(np.argmax(numbers == len(units))))}: {error}") from None
        cohorts = [unit.cohort for unit in units[first:]]
        forms = [cohort.form for cohort in cohorts]
        if len(longest := max(forms, key=len, default="")) > limits.TOKEN_CHARACTERS:
            raise token_too_long(place(int(np.argmax(numbers == first + forms.index(longest)))), longest)
        if cohorts:
            self._add(cohorts, forms)
        return numbers

    def _add(self, cohorts: list[Cohort], forms: list[str]) -> None:
        stops = [cohort.form in _STOPS or (cohort.tags and cohort.tags[0].endswith("<sent>")) for cohort in cohorts]
        new_forms = list(filterfalse(self._form_ids.__contains__, dict.fromkeys(forms)))
        self.is_stop = appended(self.is_stop, np.fromiter(map(bool, stops), bool))
        self.cohorts = appended(self.cohorts, np.fromiter(cohorts, object))
        self.forms = appended(self.forms, np.fromiter(new_forms, object))
        self.form_of = appended(self.form_of, intern(forms, self._form_ids))

    def written(self, numbers: Ints, choices: Ints, options: WriteOptions) -> Column:
        """Return each token's unit as it is written with the chosen reading."""
        texts = self._written.setdefault((options.shows_surface, options.keeps_readings), {})
        size, width = len(self.units), int(choices.max(initial=0)) + 1
        pairs, places = distinct(choices.astype(np.int64) * size + numbers, width * size)
        keys = (pairs // size << _CHOICE_SHIFT | pairs % size).tolist()
        for key in filterfalse(texts.__contains__, keys):
            choice, number = divmod(key, 1 << _CHOICE_SHIFT)
            unit = self.units[number]
            texts[key] = self._layout.written(unit, unit.readings, choice, options)
        return list(map(texts.__getitem__, keys)), places


class _Reader:
    """Cuts a stream into batches of whole sentences, each as soon as it has arrived."""

    def __init__(self, layout: Stream, text: RunningText) -> None:
        self._layout, self._blocks, self._source, self._name = layout, text.blocks, text.source, text.source.name
        self._line = text.line  # where the pending bytes start
        self._pending = b""
        self._known = _KnownUnits(layout)

    def batches(self) -> Iterator[Batch]:
        left_over = 0
        try:
            for block in self._blocks:
                self._pending += block
                # What is left over is scanned again, so the next try waits for twice as much.
                enough = max(min(_LARGEST_BATCH, self._source.stream.position // 3), 2 * left_over)
                if len(self._pending) < min(enough, limits.SENTENCE_BYTES) and self._source.stream.ready():
                    continue
                yield from self._up_to_any_fault(ended=False)
                left_over = len(self._pending)
                if len(self._pending) > limits.SENTENCE_BYTES:
                    raise sentence_too_long(f"{self._name}:{self._line}")
            yield from self._up_to_any_fault(ended=True)
        except UnicodeDecodeError as error:
            position = self._pending.find(error.object) + error.start
            raise HmmtagError(invalid_byte(self._place(position), error.object[error.start], "utf-8")) from None

    def _place(self, position: int) -> str:
        line = self._line + self._pending.count(b"\n", 0, position)
        return f"{self._name}:{line}"

    def _up_to_any_fault(self, ended: bool) -> Iterator[Batch]:
        """Requests that came before a faulty one are answered, even if they came in the same block."""
        try:
            yield from self._whole_sentences(ended)
        except HmmtagError:
            requests, self._pending, self._known = self._pending.split(b"\0")[:-1], b"", _KnownUnits(self._layout)
            for request in requests:
                self._pending += request + b"\0"
                yield from self._whole_sentences(ended=False)
            raise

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
        offsets = appended(0, np.flatnonzero(is_last | self._known.is_stop[numbers]) + 1)
        whole = scanned.first(offsets[-1])
        if whole.size:
            newlines = np.flatnonzero(np.frombuffer(whole.data, np.uint8) == ord("\n"))
            lines = self._line + np.searchsorted(newlines, whole.starts)
            self._pending = self._pending[whole.size :]
            self._line += len(newlines)
            yield self._batch(whole, numbers[: offsets[-1]], offsets, lines)

    def _batch(self, scanned: Scanned, numbers: Ints, offsets: Ints, lines: Ints) -> Batch:
        known = self._known
        used, ids = distinct(numbers, len(known.units))
        forms, tokens = distinct(known.form_of[used], len(known.forms))
        untagged = np.full(len(ids), -1, np.int32)
        return Batch(
            known.forms[forms].tolist(),
            tokens[ids].astype(np.int32, copy=False),
            offsets,
            [],
            untagged,
            self._name,
            lines,
            cohorts=Cohorts(known.cohorts[used].tolist(), ids.astype(np.int32, copy=False)),
            layout=self._layout,
            origin=_Origin(scanned, known, numbers),
        )
