"""Checkpoints of earlier releases, converted so that the rest of training need not know of them."""

from dataclasses import replace
from typing import Any

from hmmtag.reading.inputs import corpus_files

from .checkpoint import Saved
from .emissions import Emissions
from .history import TrainingState
from .phases import BAUM_WELCH, Plan
from .recipe import Recipe


def converted_recipe(recipe: Recipe, recorded: Recipe, origin: int) -> Recipe:
    """Return the recipe under which today's code does what the release of format version `origin` did."""
    if origin == 1:  # it did not look for prose, nor skip EM beside ample tagged text
        inputs = recipe.inputs
        if files := corpus_files(inputs.corpus):
            inputs = replace(inputs, corpus=[replace(file, tokenize=bool(file.tokenize)) for file in files])
        settings = recipe.settings.with_defaults(iterations=recorded.settings.iterations)
        settings = replace(settings, given=settings.given | {"iterations"})
        recipe = replace(recipe, inputs=inputs, settings=settings)
    if origin < 3:  # it had one pseudo-count for all transitions
        tuned = recipe.hyperparameters
        tuned = replace(tuned, induced_transition_pseudo_count=tuned.transition_pseudo_count)
        recipe = replace(recipe, hyperparameters=tuned)
    return recipe


def recorded_digests(saved: Saved, emissions: Emissions[Any], record: dict[str, Any]) -> dict[str, Any]:
    """Return the checkpoint's digests of its inputs, as today's would be if the inputs are the same."""
    digests = dict(saved.state.model.training.get("inputs", {}))
    if not saved.outdated:
        return digests
    digests = emissions.converted_digests(digests, saved.origin)
    if "dev_accuracy" in saved.state.history[0] and "dev" not in digests:  # a run on measurements did not record it
        digests["dev"] = record["inputs"].get("dev", {})
    return digests


def converted_state(saved: Saved, emissions: Emissions[Any], plan: Plan[Any]) -> TrainingState:
    """An earlier release may have had another prior or tokeniser. Baum-Welch goes on under today's."""
    state = saved.state
    if not saved.outdated or state.history[-1]["phase"] != BAUM_WELCH:
        return state
    model = emissions.rebased(state.model, plan)
    if model is state.model:
        return state
    return replace(state, model=model, rebased_at=len(state.history))
