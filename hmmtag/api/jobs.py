"""Whole training jobs, from the caller's arguments to a saved model: read, start, iterate, save."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

import hmmtag
from hmmtag.common.files import StrPath, check_outputs
from hmmtag.common.stages import stage
from hmmtag.common.text import sample
from hmmtag.errors import UsageError
from hmmtag.evaluation.judge import Judge
from hmmtag.model.file.store import load_model
from hmmtag.model.hmm import Kind, Model
from hmmtag.model.words.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.training.data.frame import Frame
from hmmtag.training.data.inputs import Inputs
from hmmtag.training.em.checkpoint import Checkpoint, checkpoint_beside, read_state
from hmmtag.training.em.expectation import Threads
from hmmtag.training.em.loop import State
from hmmtag.training.em.migration import as_in_version_1
from hmmtag.training.em.phases import AMPLE_TOKENS
from hmmtag.training.em.plan import plan_for
from hmmtag.training.em.run import Progress, Run
from hmmtag.training.em.worklist import worklists
from hmmtag.training.estimate.supervised import estimate_from_tagged
from hmmtag.training.settings import Options, Settings, checked_order
from hmmtag.training.start.choice import starts
from hmmtag.training.start.token_classes import USUAL_TAGS

from .arrays import default_measures
from .inputs import CorpusInput, LexiconInput, LexiconReading, TagMapInput, tag_map_of
from .train_inputs import read_dev, read_em_inputs, read_tagged, with_dictionaries

if TYPE_CHECKING:
    from hmmtag.training.data.corpus import Corpus
    from hmmtag.training.series.corpus import SeriesCorpus

log = logging.getLogger("hmmtag")


@dataclass(frozen=True, kw_only=True)
class Sources:
    """What there is to learn from, as the caller gave it."""

    corpus: CorpusInput
    lexicon: LexiconInput | Lexicon | None = None
    corrections: LexiconInput | None = None
    dictionary: LexiconInput | None = None
    tag_map: TagMapInput | None = None
    tagged: CorpusInput | None = None
    init: Model | StrPath | None = None
    dev: CorpusInput | None = None
    measure: str | Sequence[str] | None = None
    covariance: str | None = None

    def are_measurements(self, init: Model | None) -> bool:
        if isinstance(init, WordModel) and self.measure is not None:
            raise UsageError("--measure does not go with an --init model of words")
        found = not isinstance(init, WordModel) and bool(
            init or self.measure is not None or default_measures(self.corpus)
        )
        if self.covariance and not found:
            raise UsageError("--covariance needs --measure")
        return found

    def word_lists(self) -> LexiconReading:
        with stage("reading the word list"):
            return LexiconReading(self.lexicon, self.corrections, tag_map_of(self.tag_map))


@dataclass(frozen=True, kw_only=True)
class Conduct:
    """How a run goes about its work. Nothing here changes the result."""

    output: StrPath | None = None  # the checkpoint is then named after it, and removed once it is saved
    checkpoint: StrPath | None = None
    resume: bool = False
    log: StrPath | None = None
    threads: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    announce: Callable[[Settings], object] | None = None  # told the settings before the work begins

    def checkpoint_path(self) -> StrPath | None:
        """Also refuses, before any work, outputs that cannot be written."""
        path = self.checkpoint or checkpoint_beside(self.output)
        if self.resume and path is None and self.output is None:
            raise UsageError("resume needs a checkpoint file")
        check_outputs([self.output, self.log, path])
        return path

    def checkpoint_at(self, path: StrPath | None, record: dict[str, Any]) -> Checkpoint | None:
        return Checkpoint(path, record) if path or self.output is not None else None

    def run_over(
        self, corpus: "Corpus | SeriesCorpus", runs: int, checkpoint: Checkpoint | None, judge: Judge | None
    ) -> Run:
        sizes, dev_accuracy = (corpus.token_count, corpus.sentence_count), judge.accuracy if judge else None
        return Run(*sizes, runs, checkpoint, self.log, self.output, dev_accuracy, self.progress)


def supervised_job(sources: Sources, order: int | None, textbook: bool, end_state: bool, threads: int | None) -> Model:
    if sources.are_measurements(None):
        from .series_jobs import series_job

        return series_job(sources, Options(textbook=textbook, order=order), Conduct(threads=threads), None, True)
    settings = {
        "textbook": bool(textbook),
        "order": checked_order(order, 1 if textbook else 2),
        "end_state": bool(end_state),
    }
    if textbook and sources.dictionary is not None:
        raise UsageError("--dictionary informs the guesser, which --textbook does not have")
    word_lists = sources.word_lists()
    inputs = with_dictionaries(read_tagged(sources.corpus, word_lists), sources.dictionary)
    _warn_of_idle_map(word_lists, inputs)
    model = estimate_from_tagged(inputs, settings["order"], bool(textbook), bool(end_state), threads)
    return replace(
        inputs.annotated(model), tag_column=inputs.tag_column, training=_record("supervised", settings, inputs)
    )


def em_job(sources: Sources, options: Options, conduct: Conduct) -> Model:
    init = sources.init if isinstance(sources.init, Model | None) else load_model(sources.init)
    if sources.are_measurements(init):
        from .series_jobs import series_job

        return series_job(sources, options, conduct, cast("Any", init), False)
    assert isinstance(init, WordModel | None)
    if init and init.kind is Kind.TEXTBOOK and init.vocabulary.words and not options.textbook:
        log.warning(
            "--init has plain tables, but the result will be the default model, which is packed and of order "
            f"{options.order or 2}; to keep tables that you can read, add --textbook"
        )
    return _words_job(sources, options, conduct, init)


def _words_job(sources: Sources, options: Options, conduct: Conduct, init: WordModel | None) -> WordModel:
    if sources.dictionary is not None and all(
        given is None for given in (sources.lexicon, sources.tagged, init, options.states)
    ):
        raise UsageError(
            "--dictionary goes beside --tagged text; to train from a word list alone, give it as --lexicon"
        )
    settings = options.settled(init, any(given is not None for given in (sources.lexicon, sources.tagged, init)))
    if conduct.announce:
        conduct.announce(settings)
    if sources.corrections is not None and sources.lexicon is None and sources.tagged is None and init is None:
        raise UsageError("--corrections amends a lexicon; give --lexicon as well")
    if sources.dictionary is not None and (settings.textbook or settings.states):
        raise UsageError("--dictionary needs tags to relate its own to, and does not go with --textbook or --states")
    path = conduct.checkpoint_path()
    last = read_state(path) if conduct.resume and path else None
    legacy = bool(last and last.migrated)
    with cluster_at(conduct.scheduler) as cluster:
        word_lists = sources.word_lists()
        inputs = read_em_inputs(sources.corpus, word_lists, sources.tagged, init, detects_prose=not legacy)
        inputs = with_dictionaries(inputs, sources.dictionary)
        if options.iterations is None and not legacy and _needs_no_iterations(inputs, settings):
            log.info(
                "the tagged text is ample, so the raw text only teaches word classes; --iterations runs EM on it too"
            )
            settings = replace(settings, iterations=0)
        _warn_of_idle_map(word_lists, inputs)
        if not (settings.textbook or settings.states or inputs.tagged or init or "chars" in inputs.formats):
            settings = settings.with_mapped_class_tags(word_lists.tag_map)
        judge = None if sources.dev is None else read_dev(sources.dev, inputs, word_lists.tag_map, conduct.threads)
        record: dict[str, Any] = _record("em", settings.record(), inputs) | {"induced": inputs.induced}
        record["inputs"] |= {"dev": judge.record} if judge else {}
        checkpoint = conduct.checkpoint_at(path, record)
        if checkpoint and conduct.resume:
            last = checkpoint.resumed(last, init)
        each_start = starts(inputs, as_in_version_1(settings) if legacy else settings, conduct.threads)
        with stage("preparing"):
            first = next(each_start)
        workers = cluster.workers_for(inputs.corpus) if cluster else Threads(inputs.corpus, conduct.threads)
        run = conduct.run_over(inputs.corpus, settings.restarts if settings.textbook else 1, checkpoint, judge)
        plans = (
            plan_for(start, settings, init is not None, workers, conduct.threads)
            for start in chain([first], each_start)
        )
        return run.train(plans, last, lambda state: _finished(state, inputs, options, first.frame, record))


def _warn_of_idle_map(word_lists: LexiconReading, inputs: Inputs) -> None:
    tag_map = word_lists.tag_map
    tags = {"_", *word_lists.tags, *inputs.corpus.tag_ids, *(inputs.tagged.tag_ids if inputs.tagged else ())}
    if tag_map and tags.isdisjoint(tag_map.values()) and tag_map.keys().isdisjoint(USUAL_TAGS):
        log.warning(f"--tag-map changed no tag in training: nothing has {sample(list(tag_map))}")


def _needs_no_iterations(inputs: Inputs, settings: Settings) -> bool:
    """Beside so much tagged text, EM gains nothing that word classes do not, and text of another kind does harm."""
    ample = inputs.tagged is not None and inputs.tagged.tagged_count >= AMPLE_TOKENS
    return ample and not (settings.textbook or settings.freeze or inputs.init)


def cluster_at(scheduler: str | None) -> Any:
    if not scheduler:
        return contextlib.nullcontext()
    from hmmtag.training.em.dask_workers import connected

    return connected(scheduler)


def _record(method: str, settings: dict[str, Any], inputs: Inputs) -> dict[str, Any]:
    column = {"tag_column": inputs.tag_column} if inputs.tag_column else {}
    return {"hmmtag": hmmtag.__version__, "method": method, "settings": settings, "inputs": inputs.record(), **column}


def _finished(state: State, inputs: Inputs, options: Options, frame: Frame, record: dict[str, Any]) -> WordModel:
    model, kept = state.best or state.model, state.kept
    assert isinstance(model, WordModel)
    record = record | {"settings": record["settings"] | {"order": model.order}, "history": list(state.history)}
    if state.best:
        record["kept_iteration"] = kept["iteration"]
        log.info(f"kept iteration {kept['iteration']}, with dev accuracy {kept['dev_accuracy']:.2%}")
    if options.order not in (None, model.order):
        cause = "its transitions are frozen as they started" if options.freeze == "transitions" else "no refit was kept"
        log.warning(f"--order {options.order} had no effect: the model is of order {model.order}, because {cause}")
    if options.textbook and kept["iteration"] == 0:
        idle = [
            name
            for name, given in (("--tagged", inputs.tagged and inputs.init), ("--arc-emissions", options.arc_emissions))
            if given
        ]
        for name in idle:
            log.warning(f"{name} had no effect: under --textbook it acts in the updates, and none was kept")
    if inputs.lexicon and inputs.lexicon.answers:
        record["corrections"] = {word: list(tags) for word, tags in inputs.lexicon.answers.items()}
        record["corrected"] = {word: list(tags) for word, tags in sorted(inputs.lexicon.replaced.items())}
        record["corrections_from"] = inputs.lexicon.answer_files
    if not inputs.induced and frame.from_lexicon.any():
        record |= worklists(model, frame, inputs.corpus.word_counts(len(frame.words)))
    return replace(
        inputs.annotated(model),
        induced=inputs.induced,
        tag_column=inputs.tag_column,
        prose=inputs.prose,
        training=record,
    )
