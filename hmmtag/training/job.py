"""The one training job: read, initialise, iterate, save."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.common.stages import quietly, stage
from hmmtag.errors import UsageError
from hmmtag.evaluation.dev import DevEvaluator
from hmmtag.model.file.store import load_model, save_model
from hmmtag.model.hmm import Model
from hmmtag.reading.arrays import default_measures

from .answers import keep_answers_of
from .checkpoint import Checkpoint, Saved, checkpoint_named_after, read_checkpoint
from .e_step import Workers
from .history import TrainingState
from .interface import Training
from .phases import BAUM_WELCH, Plan
from .recipe import Recipe
from .resuming import check_same_run, resumed_recipe, starting_from
from .run import Run, RunConfig

log = logging.getLogger("hmmtag")


def train(recipe: Recipe, config: RunConfig) -> Model:
    path = None if recipe.supervised else config.checkpoint_path()
    saved = read_checkpoint(path) if config.resume and path else None
    if saved and path:
        recipe = resumed_recipe(recipe, saved, path)
    elif config.resume and recipe.inputs.corpus == ():
        raise UsageError(f"{path or 'stdout'}: there is no checkpoint to resume; name the run's model with -o")

    with config.workers() as workers_for:
        with stage("reading"):
            training = read_inputs(recipe, config.threads)
            digests, dev = training.digests(), None
        if recipe.inputs.dev is not None:
            batches, digests["dev"] = training.read_dev(recipe.inputs.dev)
            dev = DevEvaluator(batches, training.induced, config.threads)
        record = _record(training, digests)
        if config.output is not None:
            keep_answers_of(config.output, record)

        with stage("training"):
            if model := training.closed_form():
                model = _with_record(model, training, record)
                if config.output is not None:
                    save_model(model, config.output)
                return model

        if path is None and config.output is not None and not recipe.supervised:  # the model goes to stdout
            path = checkpoint_named_after(record)
            saved = read_checkpoint(path) if config.resume else None
        if saved and saved.as_init:
            with quietly():
                training = read_inputs(starting_from(saved, training.recipe), config.threads)
        return _train_by_em(training, workers_for(training.corpus), config, record, dev, path, saved)


def read_inputs(recipe: Recipe, threads: int | None) -> Training[Any]:
    """Read the data for the kind of emission that the recipe calls for. Each is imported only when it is needed."""
    given, settings = recipe.inputs.init, recipe.settings
    init: Any = given if isinstance(given, Model | None) else load_model(given)
    if init and not init.measures and settings.measures is not None:
        raise UsageError("--measure does not go with an --init model of words")
    measured = init.measures if init else settings.measures is not None or default_measures(recipe.inputs.corpus)
    if measured:
        from hmmtag.training.gaussian.train import GaussianTraining

        return GaussianTraining(recipe, init, threads)
    from hmmtag.training.words.train import read_words

    return read_words(recipe, init, threads)


def _train_by_em(
    training: Training[Any],
    workers: Workers,
    config: RunConfig,
    record: dict[str, Any],
    dev: DevEvaluator | None,
    checkpoint_path: StrPath | None,
    saved: Saved | None,
) -> Model:
    if saved and checkpoint_path:
        if not saved.as_init:
            check_same_run(saved, record, checkpoint_path)
        log.info(f"resuming after iteration {len(saved.state.history) - 1}")
    elif config.resume:
        log.warning(f"{checkpoint_path}: there is no checkpoint, so training starts from the beginning")
    if config.announce:
        config.announce(training.recipe.settings.iterations, training.unit)

    plan_of = lru_cache(1)(partial(training.plan, workers=workers))
    with stage("preparing"):
        first_plan = plan_of(min(saved.state.run, training.runs - 1) if saved else 0)
    resumed = saved.state if saved else None
    if saved and saved.as_init:
        in_baum_welch = saved.state.history[-1]["phase"] == BAUM_WELCH
        start = first_plan.baum_welch.initial if first_plan.baum_welch and in_baum_welch else first_plan.start
        resumed = replace(saved.state, run=0, model=start, first_comparable=len(saved.state.history))

    with_record = partial(_with_record, training=training, record=record)
    checkpoint = Checkpoint(checkpoint_path, with_record, saved, config.output) if checkpoint_path else None
    run = Run(config, training.corpus, plan_of, training.runs, checkpoint, dev.accuracy if dev else None)
    return run.train(resumed, partial(_finished, training, plan_of, record))


def _record(training: Training[Any], digests: dict[str, Any]) -> dict[str, Any]:
    """Return the `training` section of the model and its checkpoints, before there is any history."""
    return training.recipe.record(digests, training.tag_map) | training.record()


def _finished(
    training: Training[Any], plan_of: Callable[[int], Plan[Any]], record: dict[str, Any], state: TrainingState
) -> Model:
    kept = state.kept
    if not training.recipe.supervised:
        record = record | {"history": list(state.history)}
    if state.best:
        record = record | {"kept_iteration": kept["iteration"]}
        log.info(f"kept iteration {kept['iteration']}, with dev accuracy {kept['dev_accuracy']:.2%}")
    last_plan: Plan[Model] = plan_of(training.runs - 1)  # every run finishes alike, and this plan is at hand
    return last_plan.finish(_with_record(state.best or state.model, training, record), kept["iteration"])


def _with_record(model: Model, training: Training[Any], record: dict[str, Any]) -> Model:
    return replace(model, induced=training.induced, tag_column=training.tag_column, training=record)
