"""What Apertium's stream and CG-3's have in common: units that hold readings, between blanks that pass through."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import distinct
from hmmtag.common.cohorts import Cohort, Cohorts
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import Column, deduplicated

from .reading import StreamReader
from .units import Syntax, Unit

# Of the tokens of a tagged text, those that a person left undecided; and the same if the user says that it is tagged.
_AMBIGUOUS_SHARE, _AMBIGUOUS_IF_TAGGED = 0.02, 0.2


class Stream(Syntax):
    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        """The blocks need not be whole lines."""
        is_tagged = None
        for batch in StreamReader(self, text, options).batches():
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
    if len(ambiguous) <= (_AMBIGUOUS_IF_TAGGED if options.needs_tags else _AMBIGUOUS_SHARE) * len(first.tokens):
        return True
    if options.needs_tags:
        raise HmmtagError(
            f"{first.place(ambiguous[0])}: {first.words[first.tokens[ambiguous[0]]]!r} has several readings, so this "
            "is not tagged text; to learn from an analyser's output, give it to train-em as the corpus"
        )
    return False
