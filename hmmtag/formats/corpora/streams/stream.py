"""What Apertium's stream and CG-3's have in common: units that hold readings, between blanks that pass through."""

import codecs
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, intern
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.common.sentences import token_too_long
from hmmtag.errors import HmmtagError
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


class Unit(NamedTuple):
    """A token as it was written. `readings` stand in the order of the cohort's tags."""

    cohort: Cohort
    head: str
    readings: tuple[str, ...]
    asides: tuple[tuple[int, str], ...] = ()  # removed readings and text, after so many readings


class Scanned(NamedTuple):
    blanks: Sequence[str]  # one before each unit, and one after the last
    units: Sequence[str]
    rest: str  # the start of something that has not all arrived


class _Origin(NamedTuple):
    blanks: Sequence[str]
    units: list[Unit]  # as the batch's cohorts are numbered
    ids: Ints  # by token


def tag_of(parts: Iterable[Iterable[str]]) -> str:
    """Return a reading's tag, from the symbols of each of its parts. It is the same in either stream."""
    tags = ("".join([f"<{symbol}>" for symbol in part if not _NOT_MORPHOLOGY.match(symbol)]) for part in parts)
    return "+".join(filter(None, tags))


def cohort_of(form: str, analyses: Sequence[tuple[str, str]]) -> Cohort:
    """`analyses` are the tag and lemma of each reading."""
    form = " ".join(form.split()) or "_"
    if not any(tag for tag, _ in analyses):
        return Cohort(form)
    tags = tuple(tag for tag, _ in analyses)
    return Cohort(form, tags, tuple(" ".join(lemma.split()) or form for _, lemma in analyses))


class Stream(Layout):
    offers_readings = True
    delimiters: ClassVar[tuple[str, str]] = ("", "")  # around a unit's text
    sentence_break: ClassVar[re.Pattern[str]]  # in a blank
    units_close: ClassVar[bool]  # so the last one to arrive is known to be whole

    @abstractmethod
    def scan(self, text: str, ended: bool) -> Scanned: ...

    @abstractmethod
    def fault(self, scanned: Scanned, ended: bool) -> tuple[int, str] | None:
        """Return the position in the text, and the cause, of a fault outside the whole units."""

    @abstractmethod
    def unit(self, text: str) -> Unit: ...

    @abstractmethod
    def marked(self, reading: str, symbol: str) -> str:
        """Return a reading with one more tag."""

    @abstractmethod
    def written(self, unit: Unit, readings: Sequence[str], choice: int, options: WriteOptions) -> str: ...

    def batches(self, text: Text, options: ReadOptions) -> Iterator[Batch]:
        """The blocks need not be whole lines."""
        is_tagged = None
        for batch in _Reader(self, text, options).batches():
            if options.tags is not Tags.IGNORED and len(batch.tokens):
                gold = _with_gold_tags(batch)
                is_tagged = _is_tagged(gold, options) if is_tagged is None else is_tagged
                yield gold if is_tagged else batch
            else:
                yield batch

    def lemmas(self, batch: Batch) -> Column | None:
        if not batch.tags:
            return None
        cohorts = [unit.cohort for unit in batch.origin.units]
        return deduplicated([lemmas[0] if len(lemmas) == 1 else "_" for _, _, lemmas in cohorts], batch.origin.ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        blanks, units, ids = batch.origin
        choices = np.zeros(len(ids), int) if answers.readings is None else answers.readings
        pieces = [""] * (2 * len(ids) + 1)
        pieces[::2] = blanks
        if answers.reading_probabilities is None and answers.confidence is None:
            width = int(choices.max(initial=0)) + 1
            keys, places = np.unique(ids.astype(np.int64) * width + choices, return_inverse=True)
            pairs = ((units[key // width], key % width) for key in keys.tolist())
            texts = [self.written(unit, unit.readings, choice, options) for unit, choice in pairs]
            pieces[1::2] = map(texts.__getitem__, places.tolist())
        else:
            for token, (number, choice) in enumerate(zip(ids.tolist(), choices.tolist(), strict=True)):
                readings = self._with_figures(units[number], token, choice, answers)
                pieces[2 * token + 1] = self.written(units[number], readings, choice, options)
        return "".join(pieces).encode()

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
    gold = [tag_ids.setdefault(tags[0], len(tag_ids)) if len(set(tags)) == 1 else -1 for _, tags, _ in cohorts]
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


class _Reader:
    """Cuts a stream into batches of whole sentences, each as soon as it has arrived."""

    def __init__(self, layout: Stream, text: Text, options: ReadOptions) -> None:
        self._layout, self._blocks, self._name, self._options = layout, text.blocks, text.source.name, options
        self._line = text.line  # where the pending text starts
        self._pending = ""
        self._parsed: dict[str, Unit] = {}
        self._stops: set[str] = set()  # those of them that end a sentence

    def batches(self) -> Iterator[Batch]:
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for block in self._blocks:
                self._pending += decoder.decode(block)
                yield from self._whole_sentences(ended=False)
                if len(self._pending) > limits.SENTENCE_BYTES:
                    raise sentence_too_long(f"{self._name}:{self._line}")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            line = self._line + self._pending.count("\n") + error.object.count(b"\n", 0, error.start)
            raise HmmtagError(
                f"{self._name}:{line}: the byte 0x{error.object[error.start]:02x} is not valid utf-8; "
                "repair the line, or name the file's encoding with --encoding"
            ) from None
        yield from self._whole_sentences(ended=True)

    def _whole_sentences(self, ended: bool) -> Iterator[Batch]:
        layout, text = self._layout, self._pending
        blanks, texts, rest = scanned = layout.scan(text, ended)
        if fault := layout.fault(scanned, ended):
            line = self._line + text.count("\n", 0, fault[0])
            raise HmmtagError(f"{self._name}:{line}: {fault[1]}")
        if not (ended or layout.units_close or layout.sentence_break.search(blanks[-1])) and texts:
            rest = texts[-1] + blanks[-1] + rest
            blanks, texts = blanks[:-1], texts[:-1]

        unit_ids, blank_ids = dict[str, int](), dict[str, int]()
        ids, kinds = intern(texts, unit_ids), intern(blanks, blank_ids)
        unit_lines = _newlines(unit_ids)[ids]
        lines = self._line + np.cumsum(_newlines(blank_ids)[kinds[:-1]] + unit_lines) - unit_lines
        units = self._units(list(unit_ids), ids, lines)
        is_last: Bools = np.fromiter(map(self._stops.__contains__, unit_ids), bool, len(units))[ids]
        is_last |= np.array([bool(layout.sentence_break.search(blank)) for blank in blank_ids])[kinds[1:]]
        is_last[-1:] |= ended

        offsets = np.append(0, np.flatnonzero(is_last) + 1)
        count, (opening, closing) = int(offsets[-1]), layout.delimiters
        waiting = zip(texts[count:], blanks[count + 1 :], strict=True)
        self._pending = "".join([opening + unit + closing + blank for unit, blank in waiting]) + rest
        self._line += text.count("\n", 0, len(text) - len(self._pending))
        if count or blanks[0]:
            origin = _Origin(blanks[: count + 1], units[: int(ids[:count].max(initial=-1)) + 1], ids[:count])
            yield self._batch(origin, offsets, lines[:count])

    def _units(self, texts: list[str], ids: Ints, lines: Ints) -> list[Unit]:
        if len(self._parsed) > _REMEMBERED_UNITS:
            self._parsed.clear()
            self._stops.clear()
        for number in [number for number, text in enumerate(texts) if text not in self._parsed]:
            text = texts[number]
            try:
                unit = self._parsed[text] = self._layout.unit(text)
            except MalformedError as error:
                raise HmmtagError(f"{self._name}:{lines[np.argmax(ids == number)]}: {error}") from None
            form, tags, _ = unit.cohort
            if len(form) > limits.TOKEN_CHARACTERS:
                raise token_too_long(f"{self._name}:{lines[np.argmax(ids == number)]}", form)
            if form in _STOPS or (tags and tags[0].endswith("<sent>")):
                self._stops.add(text)
        return list(map(self._parsed.__getitem__, texts))

    def _batch(self, origin: _Origin, offsets: Ints, lines: Ints) -> Batch:
        cohorts, ids = [unit.cohort for unit in origin.units], origin.ids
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
            cohorts=Cohorts(cohorts, ids),
            layout=self._layout,
            origin=origin,
        )


def _newlines(texts: Iterable[str]) -> Ints:
    return np.array([text.count("\n") for text in texts], int)
