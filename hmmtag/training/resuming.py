"""Going on from a checkpoint: its recipe, the check that the inputs are the same, and the updates that are left."""

import os
from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import islice
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind

from .baum_welch import has_converged
from .checkpoint import Saved
from .history import TrainingState
from .phases import BAUM_WELCH, REFIT, START, Plan, Update, updates
from .recipe import CORPORA, WORD_LISTS, Inputs, Recipe
from .settings import Settings


def resumed_recipe(asked: Recipe, saved: Saved, path: StrPath) -> Recipe:
    """A command that names at most the corpus replays the checkpoint's recipe. Any other must repeat it."""
    recorded = Recipe.of_record(saved.state.model.training)
    has_more_inputs = any(given is not None for role, given in vars(asked.inputs).items() if role != "corpus")
    if not has_more_inputs and asked.settings == Settings():
        asked = _replayed(recorded, asked.inputs, saved, path)
    return replace(asked, hyperparameters=recorded.hyperparameters)


def starting_from(saved: Saved, recipe: Recipe) -> Recipe:
    """Return a recipe, with all its defaults filled in, as one that has the checkpoint's model for its --init."""
    model = saved.state.model
    is_adapting = recipe.inputs.init is not None and model.kind is Kind.GUESSING
    if saved.state.history[-1]["phase"] == START or is_adapting:  # the inputs know more than its model does
        return recipe
    settings = replace(recipe.settings, states=None, restarts=1, given=frozenset({"order", "iterations", "tolerance"}))
    settings = replace(settings, punctuation_tag=None, number_tag=None, name_tag=None)
    return replace(recipe, settings=settings, inputs=replace(recipe.inputs, init=replace(model, training={})))


def _replayed(recorded: Recipe, given: Inputs, saved: Saved, path: StrPath) -> Recipe:
    """Return the recorded recipe, with the given corpus if that is another. All its files must be at hand."""
    side_roles = {declared.name for declared in fields(Inputs)} - {"corpus"}
    used = {role.split()[0] for role in saved.state.model.training.get("inputs", {})}
    lacking = sorted(role for role in used & side_roles if getattr(recorded.inputs, role) is None)
    if lacking or (given.corpus == () and not recorded.inputs.corpus):
        raise HmmtagError(
            f"{path}: does not name the files of its {', '.join(lacking) or 'corpus'}; "
            "repeat the original command with --resume"
        )

    given_names = _names(given, "corpus")
    names_the_same = bool(given_names) and given_names == _names(recorded.inputs, "corpus")
    if given.corpus != () and not names_the_same:
        recorded = replace(recorded, inputs=replace(recorded.inputs, corpus=given.corpus))

    names = [name for role in (*CORPORA, *WORD_LISTS) for name in _names(recorded.inputs, role)]
    if gone := sorted(name for name in names if not os.path.lexists(name)):
        raise HmmtagError(
            f"{path}: was trained on {gone[0]}, which is not there; repeat the original command with --resume"
        )
    return recorded


def _names(inputs: Inputs, role: str) -> list[str]:
    return [os.path.abspath(file.path) for file in inputs.files(role)]  # noqa: PTH100


def check_same_run(saved: Saved, record: dict[str, Any], path: StrPath) -> None:
    """Refuse a checkpoint that was made with other settings or inputs than `record` has."""
    for section in ("settings", "inputs"):
        theirs = saved.state.model.training.get(section, {})
        ours = record[section]
        if changed := [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]:
            raise HmmtagError(
                f"{path}: was made with other {section} ({', '.join(changed)}); "
                "repeat the original command with --resume, or drop --resume to start afresh"
            )


def remaining_updates(plan: Plan[Any], state: TrainingState) -> Iterator[Update]:
    """Yield the plan's updates after those of `state`, by running a shorter plan that starts from its model."""
    phase, baum_welch = state.history[-1]["phase"], plan.baum_welch
    if phase.startswith(REFIT):
        done = sum(record["phase"].startswith(REFIT) for record in state.history)
        plan = replace(plan, baum_welch=None, refits=plan.refits[done:])
    elif phase == BAUM_WELCH and baum_welch:
        comparable = state.history[state.first_comparable :]
        objectives = [record["objective"] for record in comparable if record["phase"] == BAUM_WELCH]
        left = baum_welch.iterations - (len(state.history) - 1)
        if has_converged(objectives, baum_welch.tolerance):
            left = 0
        plan = replace(plan, baum_welch=replace(baum_welch, initial=state.model, iterations=left))
    return islice(updates(replace(plan, start=state.model)), 1, None)  # the history has its iteration 0
