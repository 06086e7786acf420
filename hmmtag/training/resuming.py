"""Going on from a checkpoint. One of an earlier release is converted here, so that the loop need not know of it."""

import logging
import os
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.errors import HmmtagError
from hmmtag.reading.inputs import corpus_files

from .checkpoint import Saved
from .emissions import Emissions
from .history import BAUM_WELCH, State
from .phases import Plan
from .recipe import CORPORA, WORD_LISTS, Inputs, Recipe
from .settings import Settings

log = logging.getLogger("hmmtag")


def resumed_recipe(asked: Recipe, saved: Saved, path: StrPath) -> Recipe:
    """A command that names at most the corpus replays the checkpoint's recipe. Any other must repeat it."""
    recorded, inputs = Recipe.of_model(saved.state.model), asked.inputs
    if inputs == Inputs(corpus=inputs.corpus) and asked.settings == Settings():
        roles = {declared.name for declared in fields(Inputs)} - {"corpus"}
        used = {role.split()[0] for role in saved.state.model.training.get("inputs", {})} & roles
        lacking = sorted(role for role in used if getattr(recorded.inputs, role) is None)
        if lacking or (inputs.corpus == () and not recorded.inputs.corpus):
            raise HmmtagError(
                f"{path}: does not name the files of its {', '.join(lacking) or 'corpus'}; "
                "repeat the original command with --resume"
            )
        named, recorded_names = (
            [str(file.path) for file in side.files("corpus")] for side in (inputs, recorded.inputs)
        )
        same = inputs.corpus == () or (named and named == recorded_names)
        asked = recorded if same else replace(recorded, inputs=replace(recorded.inputs, corpus=inputs.corpus))
        names = (file.path for role in (*CORPORA, *WORD_LISTS) for file in asked.inputs.files(role))
        if gone := sorted(str(name) for name in names if not os.path.lexists(name)):
            raise HmmtagError(
                f"{path}: was trained on {gone[0]}, which is not here; resume in the folder where it began"
            )
    if saved.origin == 1:  # it did not look for prose, nor skip EM beside ample tagged text
        files = corpus_files(asked.inputs.corpus)
        corpus = [replace(file, tokenize=bool(file.tokenize)) for file in files] if files else asked.inputs.corpus
        settings = asked.settings.with_defaults(iterations=recorded.settings.iterations)
        settings = replace(settings, given=settings.given | {"iterations"})
        asked = replace(asked, inputs=replace(asked.inputs, corpus=corpus), settings=settings)
    tuned = recorded.hyperparameters
    if saved.origin < 3:
        tuned = replace(tuned, induced_transition_pseudo_count=tuned.transition_pseudo_count)
    return replace(asked, hyperparameters=tuned)


def check_same_run(saved: Saved, emissions: Emissions[Any], record: dict[str, Any], path: StrPath) -> None:
    recorded = saved.state.model.training
    inputs = dict(recorded.get("inputs", {}))
    if saved.outdated:
        inputs = emissions.converted_digests(inputs, saved.origin)
        if "dev_accuracy" in saved.state.history[0] and "dev" not in inputs:  # a run on measurements did not record it
            inputs["dev"] = record["inputs"].get("dev", {})
    for section, theirs in (("settings", recorded.get("settings", {})), ("inputs", inputs)):
        ours = record[section]
        if changed := [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]:
            raise HmmtagError(
                f"{path}: was made with other {section} ({', '.join(changed)}); "
                "repeat the original command with --resume, or drop --resume to start afresh"
            )
    log.info(f"resuming after iteration {len(saved.state.history) - 1}")


def resumed_state(saved: Saved, emissions: Emissions[Any], plan_of: Callable[[int], Plan[Any]]) -> State:
    """An earlier release may have had another prior or tokeniser. Baum-Welch goes on under today's."""
    state = saved.state
    if not saved.outdated or state.history[-1]["phase"] != BAUM_WELCH:
        return state
    model = emissions.rebased(state.model, plan_of(state.run))
    return state if model is state.model else replace(state, model=model, rebased_at=len(state.history))
