"""What a run has done so far. It is one immutable value, so an interrupted run can go on from any iteration."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model

from .baum_welch import has_fallen
from .phases import Update

log = logging.getLogger("hmmtag")

Record = dict[str, Any]  # a line of --log


@dataclass(frozen=True, eq=False, repr=False)
class TrainingState:
    run: int  # from 0; there are several with restarts
    model: Model  # of the last iteration
    history: tuple[Record, ...]
    best: Model | None = None  # by dev accuracy
    champion: "TrainingState | None" = None  # the best of the earlier runs
    first_comparable: int = 0  # the objectives of iterations before this one say nothing of later ones

    @property
    def kept(self) -> Record:
        """The record of the model that this run gives: the last, or the first with the best dev accuracy."""
        if self.best:
            return max(self.history, key=lambda record: record["dev_accuracy"])
        return self.history[-1]

    def after(self, model: Model, record: Record) -> "TrainingState":
        """Return the state with one more iteration."""
        best = self.best
        if "dev_accuracy" in record and (best is None or record["dev_accuracy"] > self.kept["dev_accuracy"]):
            best = model
        return replace(self, model=model, history=(*self.history, record), best=best)

    def winner(self) -> "TrainingState":
        """Return the best run so far: by dev accuracy, and then by objective."""
        runs = [self.champion, self] if self.champion else [self]
        best = max(runs, key=lambda run: (run.kept.get("dev_accuracy", 0), run.kept["objective"]))
        return replace(best, champion=None)


def record_of(update: Update, iteration: int) -> Record:
    expectation = update.expectation
    record = {
        "iteration": iteration,
        "phase": update.phase,
        "log_likelihood": expectation.log_likelihood,
        "objective": expectation.objective,
    }
    if expectation.impossible:
        record["impossible_sentences"] = expectation.impossible
    return record


def check_update(update: Update, state: TrainingState, sentence_count: int) -> None:
    """Stop training if the update that follows `state` is worthless, and warn of newly impossible sentences."""
    expectation, iteration = update.expectation, len(state.history)
    if not math.isfinite(expectation.objective + expectation.log_likelihood):
        raise HmmtagError(f"the likelihood is not a number at iteration {iteration}, so training has stopped")
    if expectation.impossible == sentence_count:
        raise HmmtagError(
            f"{expectation.first_impossible[0]}: the model cannot produce this sentence or any other; "
            "check that it has the corpus's words, and that its zeros leave a path"
        )

    last = state.history[-1] if state.history else {}
    skipped = last.get("impossible_sentences", 0)
    if expectation.impossible > skipped:
        places, count = ", ".join(expectation.first_impossible), plural(expectation.impossible, "sentence")
        log.warning(f"{places}: impossible under the model; skipping {count} in all")

    same_objective = iteration > state.first_comparable and last["phase"] == update.phase
    if same_objective and expectation.impossible == skipped and has_fallen(last["objective"], expectation.objective):
        raise HmmtagError(
            f"the objective fell from {last['objective']:.6f} to {expectation.objective:.6f} at iteration {iteration}, "
            "which EM cannot do; this is a fault in hmmtag, so please report it"
        )
