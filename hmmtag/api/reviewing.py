"""A model under review: its questions, and its retraining on the answers."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.common.files import StrPath
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layout import Tags
from hmmtag.model.file.store import of_words
from hmmtag.model.hmm import Kind
from hmmtag.model.words.lexicon import lexicon_of
from hmmtag.model.words.model import WordModel
from hmmtag.review.questions import Question, best_questions
from hmmtag.review.survey import survey
from hmmtag.training.data.corpus import Corpus
from hmmtag.training.settings import Options

from .annotator import Annotator
from .inputs import LexiconReading, corpus_files, tag_map_of
from .jobs import Conduct, Sources, em_job
from .train_inputs import read_raw

log = logging.getLogger("hmmtag")

_REPEATED_SETTINGS = ("end_state", "iterations", "tolerance", "tie", "punctuation_tag", "number_tag", "name_tag")


class Reviewer:
    """`sources` has the corpus, the corrections and whatever else the user gave."""

    def __init__(self, model: WordModel, sources: Sources, output: StrPath, threads: int | None) -> None:
        self.model, self._first, self._sources, self._output, self._threads = model, model, sources, output, threads
        reading = Annotator(model).read(sources.corpus, Tags.IGNORED)
        self._corpus: Corpus = read_raw(reading)
        if files := corpus_files(sources.corpus):  # training must see the same tokens
            self._sources = replace(
                sources,
                corpus=[
                    replace(f, tokenize="prose" in reading.formats) if len(reading.formats) == 1 else f for f in files
                ],
            )

    @property
    def tags(self) -> list[str]:
        return [self.model.tags[tag] for tag in np.argsort(-self.model.tag_frequencies, kind="stable")]

    def _corrections(self) -> LexiconReading:
        given = self._sources.corrections
        return LexiconReading(None, given, tag_map_of(self._sources.tag_map), set(self.model.tags), may_be_missing=True)

    def is_behind(self) -> bool:
        """Whether the corrections have an answer that the model does not hold to."""
        with _quietly():
            lexicon = self._corrections().settle(self._corpus.word_ids)
        known = lexicon_of(self.model.vocabulary, self.model.tags).entries if lexicon else {}
        return any(set(known.get(word, ())) != set(tags) for word, tags in (lexicon.answers if lexicon else {}).items())

    def questions(self, most: int, also_settled: set[str]) -> list[Question]:
        corrections = self._corrections()
        settled = {*also_settled, *map(lower_case, [*corrections.words, *corrections.skipped])}
        return best_questions(survey(self.model, self._corpus, self._threads), settled, most)

    def accuracy(self) -> float | None:
        if self._sources.dev is None:
            return None
        annotator = Annotator(self.model, None, tag_map_of(self._sources.tag_map))
        with _quietly():
            return annotator.score(annotator.read(self._sources.dev, Tags.SOME), "viterbi", self._threads).accuracy

    def check_retrainable(self) -> None:
        if self.model.induced or (self.model.kind is Kind.TEXTBOOK and self._sources.lexicon is None):
            cause = (
                "its tags were induced" if self.model.induced else "it is a textbook model, which keeps no word list"
            )
            raise HmmtagError(f"this model cannot be retrained on answers, because {cause}; train one with --lexicon")

    def retrain(self) -> str:
        before, first, sources = self.accuracy(), self._first, replace(self._sources, dev=None)
        recorded: dict[str, Any] = first.training.get("settings", {})
        settings = {name: recorded[name] for name in _REPEATED_SETTINGS if name in recorded}
        inputs = first.training.get("inputs", {})
        if sources.tagged is None and (first.training.get("method") != "em" or {"tagged", "init"} & set(inputs)):
            sources, settings = replace(sources, init=first), {}  # only the model has what tagged text taught it
        elif sources.lexicon is None:
            sources = replace(sources, lexicon=lexicon_of(first.vocabulary, first.tags))
        options = Options(textbook=first.kind is Kind.TEXTBOOK, order=recorded.get("order"), **settings)
        with _quietly():
            self.model = of_words(
                em_job(sources, options, Conduct(output=self._output, threads=self._threads)), "review"
            )
        after = self.accuracy()
        change = f"; accuracy {after:.2%} ({100 * (after - before):+.2f})" if after and before else ""
        return f"Retrained, and wrote {self._output}{change}."


@contextmanager
def _quietly() -> Iterator[None]:
    """What training has to say was said when the model was first trained."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
