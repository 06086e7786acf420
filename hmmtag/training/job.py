"""The one training job: read, initialise, iterate, save."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from hmmtag.common.stages import stage
from hmmtag.errors import UsageError
from hmmtag.evaluation.dev import DevEvaluator
from hmmtag.model.file.store import VERSION, load_model, save_model
from hmmtag.model.hmm import Model
from hmmtag.reading.arrays import default_measures

from .checkpoint import Checkpoint, checkpoint_named_after, read_checkpoint
from .e_step import Sharded, Threads, Workers
from .emissions import Emissions
from .history import State
from .recipe import Recipe
from .resuming import check_same_run, resumed_recipe, resumed_state
from .run import Run, RunConfig

log = logging.getLogger("hmmtag")


def train(recipe: Recipe, config: RunConfig) -> Model:
    path = config.output if recipe.supervised else config.checkpoint_path()
    saved = read_checkpoint(path) if config.resume and path else None
    if saved and path:
        recipe = resumed_recipe(recipe, saved, path)
    elif config.resume and recipe.inputs.corpus == ():
        raise UsageError(f"{path or 'stdout'}: there is no checkpoint to resume; name the run's model with -o")
    with config.workers() as workers_for:
        emissions = read_inputs(recipe, config.threads, workers_for)
        digests, dev = emissions.digests(), None
        if recipe.inputs.dev is not None:
            batches, digests["dev"] = emissions.read_dev(recipe.inputs.dev)
            dev = DevEvaluator(batches, emissions.induced, config.threads)
        record = emissions.recipe.record(digests, emissions.tag_map) | emissions.record()
        record |= {"induced": emissions.induced} | (
            {"tag_column": emissions.tag_column} if emissions.tag_column else {}
        )
        if model := emissions.closed_form():
            model = _finished(emissions, model, record, None)
            if config.output is not None:
                save_model(model, config.output)
            return model
        if path is None and config.output is not None:
            path = checkpoint_named_after(record)
            saved = read_checkpoint(path) if config.resume else None
        if saved and path:
            check_same_run(saved, emissions, record, path)
            if saved.origin < VERSION:
                emissions.keep_tags_of(saved.state.model)
        elif config.resume:
            log.warning(f"{path}: there is no checkpoint, so training starts from the beginning")
        if config.announce:
            config.announce(emissions.recipe.settings.iterations, emissions.unit)
        plan_of = lru_cache(1)(emissions.initialise)
        with stage("preparing"):
            plan_of(saved.state.run if saved and saved.state.run < emissions.runs else 0)
        last = resumed_state(saved, emissions, plan_of) if saved else None
        origin = saved.origin if saved else VERSION
        checkpoint = Checkpoint(path, record, origin) if path and not recipe.supervised else None
        run = Run(config, emissions.corpus, emissions.runs, checkpoint, dev.accuracy if dev else None)
        return run.train(plan_of, last, lambda state: _finished(emissions, state.best or state.model, record, state))


def read_inputs(
    recipe: Recipe, threads: int | None, workers_for: Callable[[Sharded], Workers] | None = None
) -> Emissions[Any]:
    """The kind of emission that the recipe calls for, with its data. Each is imported only when it is needed."""
    given, settings = recipe.inputs.init, recipe.settings
    init: Any = given if isinstance(given, Model | None) else load_model(given)
    workers_for = workers_for or (lambda corpus: Threads(corpus, threads))
    if init and not init.measures and settings.measures is not None:
        raise UsageError("--measure does not go with an --init model of words")
    if init.measures if init else settings.measures is not None or default_measures(recipe.inputs.corpus):
        from .gaussian.emissions import GaussianEmissions

        return GaussianEmissions(recipe, init, threads, workers_for)
    from .words.emissions import WordEmissions

    return WordEmissions(recipe, init, threads, workers_for)


def _finished(emissions: Emissions[Any], model: Model, record: dict[str, Any], state: State | None) -> Model:
    if state and not emissions.recipe.supervised:
        record = record | {"history": list(state.history)}
    if state and state.best:
        record = record | {"kept_iteration": state.kept["iteration"]}
        log.info(f"kept iteration {state.kept['iteration']}, with dev accuracy {state.kept['dev_accuracy']:.2%}")
    model = replace(model, induced=emissions.induced, tag_column=emissions.tag_column, training=record)
    finished: Model = emissions.finish(model, state.kept["iteration"] if state else None)
    return finished
