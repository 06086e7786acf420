"""A model under review: its questions, and its retraining on the answers."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.common.files import StrPath
from hmmtag.common.text import sample
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layout import Prose, Tags
from hmmtag.model.file.store import of_words
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.corpora import Reading, options_for
from hmmtag.reading.inputs import corpus_files, lexicon_sources, tag_map_of
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.review.questions import Question, best_questions
from hmmtag.review.survey import survey
from hmmtag.training.emissions.words.data.corpus import Corpus
from hmmtag.training.emissions.words.reading import read_raw
from hmmtag.training.settings import Options

from .annotator import Annotator
from .jobs.conduct import RunConfig
from .jobs.em import em_job
from .jobs.sources import Sources

log = logging.getLogger("hmmtag")

_REPEATED_SETTINGS = ("end_state", "iterations", "tolerance", "tie", "punctuation_tag", "number_tag", "name_tag")
_SAME_TEXT_SHARE = 0.9  # of the training text's size; with less at hand, training anew would lose what it taught


class Reviewer:
    """`sources` has the corpus, the corrections and whatever else the user gave."""

    def __init__(self, model: WordModel, sources: Sources, output: StrPath, threads: int | None) -> None:
        self.model, self._first, self._sources, self._output, self._threads = model, model, sources, output, threads
        options = options_for(model, Tags.IGNORED)
        reading = Reading(sources.corpus, options if model.prose else replace(options, prose=Prose.IF_PLAIN))
        self._corpus: Corpus = read_raw(reading)
        if files := corpus_files(sources.corpus):  # training must see the same tokens
            self._sources = replace(
                sources,
                corpus=[
                    replace(f, tokenize="prose" in reading.formats) if len(reading.formats) == 1 else f for f in files
                ],
            )
        with _quietly():
            self._deleted = self._deleted_answers()

    @property
    def tags(self) -> list[str]:
        return [self.model.tags[tag] for tag in np.argsort(-self.model.tag_frequencies, kind="stable")]

    def _corrections(self) -> LexiconReading:
        given = self._sources.corrections
        return LexiconReading(None, given, tag_map_of(self._sources.tag_map), set(self.model.tags), may_be_missing=True)

    @property
    def adapts(self) -> bool:
        """Whether the model has learnt from text that is not at hand, so that retraining must start from it."""
        training = self._first.training
        inputs = training.get("inputs", {})
        if training.get("method") != "em" or {"tagged", "init"} & set(inputs):
            return self._sources.tagged is None
        return bool(_SAME_TEXT_SHARE * inputs.get("corpus", {}).get("tokens", 0) > self._corpus.token_count)

    def _deleted_answers(self) -> set[str]:
        """Those that a file has lost. A file of the same name that has only other answers is another file."""
        recorded = self._first.training.get("corrections_from", {})
        files = self._corrections().correction_files if recorded else {}
        return {
            word
            for name, words in recorded.items()
            if name in files and not (files[name] and set(words).isdisjoint(files[name]))
            for word in set(words) - set(files[name])
        }

    def _earlier_answers(self, corrections: LexiconReading) -> dict[str, list[str]]:
        """Those that the model was trained with and the files do not hold, unless they were taken back."""
        gone = {*corrections.words, *corrections.undone, *self._deleted}
        return {word: tags for word, tags in self._first.training.get("corrections", {}).items() if word not in gone}

    def is_behind(self) -> bool:
        """Whether the model does not hold to an answer, or holds to one that was taken back."""
        corrections = self._corrections()
        earlier, answers = self._earlier_answers(corrections), corrections.words
        withdrawn = [w for w in self._first.training.get("corrections", {}) if w not in earlier and w not in answers]
        if withdrawn and self.adapts:
            log.warning(f"the model was adapted to answers that were taken back; answer again for {sample(withdrawn)}")
        elif withdrawn:
            log.warning(f"the answers for {sample(withdrawn)} were taken back, and now leave the model")
            return True
        with _quietly():
            lexicon = corrections.settle(self._corpus.word_ids)
        known = self.model.kept_lexicon().entries if lexicon else {}
        return any(set(known.get(word, ())) != set(tags) for word, tags in (lexicon.answers if lexicon else {}).items())

    def questions(self, most: int, also_settled: set[str]) -> list[Question]:
        corrections = self._corrections()
        answered = [*corrections.words, *corrections.skipped, *self._earlier_answers(corrections)]
        settled = {*also_settled, *map(lower_case, answered)}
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
        listed = LexiconReading(self._sources.lexicon, None, tag_map_of(self._sources.tag_map)).tags
        if lacking := sorted(listed - set(self.model.tags)):
            log.warning(f"the lexicon has tags that the model lacks: {sample(lacking)}; was it trained with --tag-map?")

    def _own_lexicon(self) -> Lexicon:
        """The list that the model keeps, as it was before any answers."""
        lexicon, training = self._first.kept_lexicon(), self._first.training
        if "corrected" in training:
            answered = set(map(lower_case, training.get("corrections", {})))
            lexicon.entries = {w: entry for w, entry in lexicon.entries.items() if lower_case(w) not in answered}
            lexicon.entries |= {word: dict.fromkeys(tags, 0.0) for word, tags in training["corrected"].items()}
        return lexicon

    def retrain(self) -> str:
        before, first, sources = self.accuracy(), self._first, replace(self._sources, dev=None)
        recorded: dict[str, Any] = first.training.get("settings", {})
        settings = {name: recorded[name] for name in _REPEATED_SETTINGS if name in recorded}
        earlier = self._earlier_answers(self._corrections())
        sources = replace(sources, corrections=[earlier] * bool(earlier) + lexicon_sources(sources.corrections))
        if self.adapts:
            sources, settings = replace(sources, init=first), {}
        elif sources.lexicon is None:
            sources = replace(sources, lexicon=self._own_lexicon())
        options = Options(textbook=first.kind is Kind.TEXTBOOK, order=recorded.get("order"), **settings)
        with _quietly():
            self.model = of_words(
                em_job(sources, options, RunConfig(output=self._output, threads=self._threads)), "review"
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
