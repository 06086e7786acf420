"""Reading an analyser's stream as it arrives. Each distinct unit is parsed and written once."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, appended, distinct, intern
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.sentences import token_too_long
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.interned import Column
from hmmtag.formats.source.text import invalid_byte, sentence_too_long

from .units import MalformedError, Scanned, Syntax, Unit

log = logging.getLogger("hmmtag")

_REMEMBERED_UNITS = 1 << 17
_REMEMBERED_BY_A_SERVER = 1 << 13  # each request costs time for all that is remembered
_CHOICE_SHIFT = 30  # bits, below which a unit's number fits
_LARGEST_BATCH = 3 << 20  # bytes; each distinct unit costs time in every batch that has it
_SERVED_BATCH = 1 << 16  # bytes of waiting requests that are answered together
_OPENING_MARKS = re.compile(rb"(?<=\s)(?:\\.|[^\s\[\]\\\0]){1,20}\Z")  # these belong to the next sentence
_STOPS = frozenset((".", "?", "!"))


class _Origin(NamedTuple):
    scanned: Scanned
    known: "_KnownUnits"
    numbers: Ints  # by token, its unit among those


class _KnownUnits:
    """The distinct units of a stream so far, numbered, so that each is parsed and written once.

    One thread adds to it, and any may read. Arrays of objects are quicker to take from than lists.
    """

    def __init__(self, layout: Syntax) -> None:
        self._layout, self._numbering = layout, _scan.Numbering()
        self._form_ids: dict[str, int] = {}
        self._written: dict[tuple[bool, ...], dict[int, str]] = {}  # by the options, then by unit and choice
        self.units: list[Unit] = []
        self.cohorts = self.forms = np.zeros(0, object)  # by unit; and the distinct forms
        self.form_of: Ints = np.zeros(0, np.int32)  # by unit
        self.is_stop: Bools = np.zeros(0, bool)  # by unit, whether it ends a sentence

    def numbers(self, scanned: Scanned) -> Ints:
        """Return each token's unit."""
        texts, numbers = self._numbering.add(scanned.data, scanned.starts, scanned.ends)
        units, first = self.units, len(self.units)

        def position_of(unit: int) -> int:
            return int(scanned.starts[np.argmax(numbers == unit)])

        try:
            for text in texts:
                units.append(self._layout.unit(text))
        except MalformedError as error:
            raise MalformedError(str(error), position_of(len(units))) from None
        cohorts = [unit.cohort for unit in units[first:]]
        forms = [cohort.form for cohort in cohorts]
        if len(longest := max(forms, key=len, default="")) > limits.TOKEN_CHARACTERS:
            raise MalformedError(_cause_of(token_too_long("", longest)), position_of(first + forms.index(longest)))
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
        texts = self._written.setdefault((options.shows_surface, options.keeps_readings, options.marks_ambiguous), {})
        size, width = len(self.units), int(choices.max(initial=0)) + 1
        pairs, places = distinct(choices.astype(np.int64) * size + numbers, width * size)
        keys = (pairs // size << _CHOICE_SHIFT | pairs % size).tolist()
        for key in filterfalse(texts.__contains__, keys):
            choice, number = divmod(key, 1 << _CHOICE_SHIFT)
            unit = self.units[number]
            texts[key] = self._layout.written(unit, unit.readings, choice, options)
        return list(map(texts.__getitem__, keys)), places


def _cause_of(error: Exception | str) -> str:
    """Return a message that was made for no place, without the colon after that."""
    return str(error).removeprefix(": ")


class StreamReader:
    """Cuts a stream into batches of whole sentences, each as soon as it has arrived.

    A server passes a faulty request through as it came, and --skip-bad does so with a faulty line.
    """

    def __init__(self, layout: Syntax, text: RunningText, options: ReadOptions) -> None:
        self._layout, self._blocks, self._source, self._name = layout, text.blocks, text.source, text.source.name
        self._line = text.line  # where the pending bytes start
        self._pending = b""
        self._known = _KnownUnits(layout)
        self._is_server = options.null_flush
        self._part_end = b"\0" if options.null_flush else b"\n" if options.skip_bad else b""
        self._is_in_faulty_part = False

    def batches(self) -> Iterator[Batch]:
        left_over = 0
        for block in self._blocks:
            self._pending += block
            # What is left over is scanned again, so the next try waits for twice as much.
            usual = _SERVED_BATCH if self._is_server else min(_LARGEST_BATCH, self._source.stream.position // 3)
            if (
                len(self._pending) < min(max(usual, 2 * left_over), limits.SENTENCE_BYTES)
                and self._source.stream.ready()
            ):
                continue
            yield from self._around_faults(ended=False)
            left_over = len(self._pending)
        yield from self._around_faults(ended=True)

    def _around_faults(self, ended: bool) -> Iterator[Batch]:
        while True:
            if self._is_in_faulty_part:
                size = self._pending.find(self._part_end) + 1
                self._is_in_faulty_part = not size
                yield self._passed_through(size or len(self._pending))
            try:
                yield from self._checked_sentences(ended)
                return
            except MalformedError as fault:
                cause, position = str(fault), fault.position
            line = self._line + self._pending.count(b"\n", 0, position)
            if not self._part_end:
                raise HmmtagError(f"{self._name}:{line}: {cause}")
            start = self._pending.rfind(self._part_end, 0, position) + 1
            self._pending, rest, self._known = self._pending[:start], self._pending[start:], _KnownUnits(self._layout)
            if start:
                yield from self._around_faults(ended=True)
            self._pending, self._is_in_faulty_part = rest, True
            if self._is_server:
                log.warning(f"{self._name}:{line}: {cause}; this request is passed through as it came")
            else:
                yield replace(self._passed_through(0), skipped=[f"{self._name}:{line}: {cause}"])

    def _checked_sentences(self, ended: bool) -> Iterator[Batch]:
        try:
            yield from self._whole_sentences(ended)
        except UnicodeDecodeError as error:
            cause = _cause_of(invalid_byte("", error.object[error.start], "utf-8"))
            raise MalformedError(cause, max(self._pending.find(error.object), 0) + error.start) from None
        if len(self._pending) > limits.SENTENCE_BYTES:
            raise MalformedError(_cause_of(sentence_too_long("")))

    def _passed_through(self, size: int) -> Batch:
        data, self._pending, none = self._pending[:size], self._pending[size:], np.zeros(0, np.int32)
        self._line += data.count(b"\n")
        return self._batch(Scanned(data, none, none, size), none, np.zeros(1, np.int64), none)

    def _whole_sentences(self, ended: bool) -> Iterator[Batch]:
        layout = self._layout
        scanned = layout.scan(self._pending, ended)
        layout.check(scanned, ended)
        blanks, blank_ids = scanned.blanks()
        is_last = np.array([bool(layout.sentence_break.search(blank)) for blank in blanks])[blank_ids[1:]]
        is_last[-1:] |= ended
        if len(is_last) and not (is_last[-1] or layout.units_close):  # more of its readings may yet come
            scanned, is_last = scanned.first(len(is_last) - 1), is_last[:-1]

        if len(self._known.units) > (_REMEMBERED_BY_A_SERVER if self._is_server else _REMEMBERED_UNITS):
            self._known = _KnownUnits(layout)
        numbers = self._known.numbers(scanned)
        offsets = appended(0, np.flatnonzero(is_last | self._known.is_stop[numbers]) + 1)
        whole = scanned.first(offsets[-1])
        if not ended and len(whole.ends) and (marks := _OPENING_MARKS.search(whole.data, int(whole.ends[-1]))):
            whole = whole._replace(data=whole.data[: marks.start()], size=marks.start())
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
