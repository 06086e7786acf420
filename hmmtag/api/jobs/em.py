"""Training by EM: read, start, iterate, save."""

import logging
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

from hmmtag.common.stages import stage
from hmmtag.errors import UsageError
from hmmtag.evaluation.dev import DevEvaluator
from hmmtag.model.file.store import load_model
from hmmtag.model.hmm import Kind, Model
from hmmtag.model.words.model import WordModel
from hmmtag.training.em.checkpoint import read_state
from hmmtag.training.em.loop import State
from hmmtag.training.em.plan import plan_for
from hmmtag.training.emissions.words.data.frame import Frame
from hmmtag.training.emissions.words.data.inputs import Inputs
from hmmtag.training.emissions.words.initial.choice import starts
from hmmtag.training.emissions.words.migration import as_in_version_1
from hmmtag.training.emissions.words.phases import AMPLE_TOKENS
from hmmtag.training.emissions.words.reading import read_dev, read_em_inputs, with_dictionaries
from hmmtag.training.emissions.words.worklist import worklists
from hmmtag.training.settings import Options, Settings

from .conduct import RunConfig
from .sources import Sources, record_of, warn_of_idle_map

if TYPE_CHECKING:
    from hmmtag.model.series.model import SeriesModel

log = logging.getLogger("hmmtag")


def em_job(sources: Sources, options: Options, conduct: RunConfig) -> Model:
    init = sources.init if isinstance(sources.init, Model | None) else load_model(sources.init)
    if sources.are_measurements(init):
        from .series import series_job

        return series_job(sources, options, conduct, cast("SeriesModel | None", init))
    assert isinstance(init, WordModel | None)
    if init and init.kind is Kind.TEXTBOOK and init.vocabulary.words and not options.textbook:
        log.warning(
            "--init has plain tables, but the result will be the default model, which is packed and of order "
            f"{options.order or 2}; to keep tables that you can read, add --textbook"
        )
    return _words_job(sources, options, conduct, init)


def _words_job(sources: Sources, options: Options, conduct: RunConfig, init: WordModel | None) -> WordModel:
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
    with conduct.workers() as workers_for:
        word_lists = sources.word_lists()
        inputs = read_em_inputs(sources.corpus, word_lists, sources.tagged, init, detects_prose=not legacy)
        inputs = with_dictionaries(inputs, sources.dictionary)
        if options.iterations is None and not legacy and _needs_no_iterations(inputs, settings):
            log.info(
                "the tagged text is ample, so the raw text only teaches word classes; --iterations runs EM on it too"
            )
            settings = replace(settings, iterations=0)
        warn_of_idle_map(word_lists, inputs)
        if not (settings.textbook or settings.states or inputs.tagged or init or "chars" in inputs.formats):
            settings = settings.with_mapped_class_tags(word_lists.tag_map)
        judge = None
        if sources.dev is not None:
            judge = DevEvaluator(*read_dev(sources.dev, inputs, word_lists.tag_map), inputs.induced, conduct.threads)
        record: dict[str, Any] = record_of("em", settings.record(), inputs) | {"induced": inputs.induced}
        record["inputs"] |= {"dev": judge.record} if judge else {}
        checkpoint = conduct.checkpoint_at(path, record)
        if checkpoint and conduct.resume:
            last = checkpoint.resumed(last, init)
        each_start = starts(inputs, as_in_version_1(settings) if legacy else settings, conduct.threads)
        with stage("preparing"):
            first = next(each_start)
        workers = workers_for(inputs.corpus)
        run = conduct.run_over(inputs.corpus, settings.restarts if settings.textbook else 1, checkpoint, judge)
        plans = (
            plan_for(start, inputs.corpus, settings, init is not None, workers, conduct.threads)
            for start in chain([first], each_start)
        )
        return run.train(plans, last, lambda state: _finished(state, inputs, options, first.frame, record))


def _needs_no_iterations(inputs: Inputs, settings: Settings) -> bool:
    """Beside so much tagged text, EM gains nothing that word classes do not, and text of another kind does harm."""
    ample = inputs.tagged is not None and inputs.tagged.tagged_count >= AMPLE_TOKENS
    return ample and not (settings.textbook or settings.freeze or inputs.init)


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
