"""Going on from a checkpoint: its recipe, the check that the inputs are the same, and the updates that are left."""

import logging
import os
from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import islice
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.errors import HmmtagError

from .baum_welch import has_converged
from .checkpoint import Saved
from .emissions import Emissions
from .history import TrainingState
from .legacy import converted_recipe, recorded_digests
from .phases import BAUM_WELCH, REFIT, Plan, Update, updates
from .recipe import CORPORA, WORD_LISTS, Inputs, Recipe
from .settings import Settings

log = logging.getLogger("hmmtag")


def resumed_recipe(asked: Recipe, saved: Saved, path: StrPath) -> Recipe:
    """A command that names at most the corpus replays the checkpoint's recipe. Any other must repeat it."""
    recorded = Recipe.of_model(saved.state.model)
    has_more_inputs = any(given is not None for role, given in vars(asked.inputs).items() if role != "corpus")
    if not has_more_inputs and asked.settings == Settings():
        asked = _replayed(recorded, asked.inputs, saved, path)
    return converted_recipe(replace(asked, hyperparameters=recorded.hyperparameters), recorded, saved.origin)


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
        raise HmmtagError(f"{path}: was trained on {gone[0]}, which is not here; resume in the folder where it began")
    return recorded


def _names(inputs: Inputs, role: str) -> list[str]:
    return [str(file.path) for file in inputs.files(role)]


def check_same_run(saved: Saved, emissions: Emissions[Any], record: dict[str, Any], path: StrPath) -> None:
    """Refuse a checkpoint that was made with other settings or inputs than `record` has."""
    recorded = {
        "settings": saved.state.model.training.get("settings", {}),
        "inputs": recorded_digests(saved, emissions, record),
    }
    for section, theirs in recorded.items():
        ours = record[section]
        if changed := [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]:
            raise HmmtagError(
                f"{path}: was made with other {section} ({', '.join(changed)}); "
                "repeat the original command with --resume, or drop --resume to start afresh"
            )
    log.info(f"resuming after iteration {len(saved.state.history) - 1}")


def remaining_updates(plan: Plan[Any], state: TrainingState) -> Iterator[Update]:
    """Yield the plan's updates after those of `state`, by running a shorter plan that starts from its model."""
    phase, baum_welch = state.history[-1]["phase"], plan.baum_welch
    if phase.startswith(REFIT):
        done = sum(record["phase"].startswith(REFIT) for record in state.history)
        plan = replace(plan, baum_welch=None, refits=plan.refits[done:])
    elif phase == BAUM_WELCH and baum_welch:
        comparable = state.history[state.rebased_at :]
        objectives = [record["objective"] for record in comparable if record["phase"] == BAUM_WELCH]
        left = baum_welch.iterations - (len(state.history) - 1)
        if has_converged(objectives, baum_welch.tolerance):
            left = 0
        plan = replace(plan, baum_welch=replace(baum_welch, initial=state.model, iterations=left))
    return islice(updates(replace(plan, start=state.model)), 1, None)  # the history has its iteration 0
