"""What is asked of a plain model, which is wholly its tables of first-order probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats, appended
from hmmtag.errors import HmmtagError

from .hmm import Kind, Model
from .series.model import SeriesModel
from .words.model import WordModel


@dataclass(frozen=True, kw_only=True, eq=False)
class Parameters:
    """The lists label the arrays' axes. What a model does not have is None."""

    __module__ = "hmmtag"  # pickles name it

    tags: list[str]
    start: Floats  # [tag]
    transitions: Floats  # [from, to]
    end: Floats | None = None  # [tag]
    words: list[str] | None = None
    emissions: Floats | None = None  # [tag, word]
    measures: list[str] | None = None
    means: Floats | None = None  # [tag, measure]
    covariances: Floats | None = None  # [tag, measure, measure]


def why_not_plain(model: Model) -> str | None:
    if model.kind is not Kind.TEXTBOOK:
        return "it guesses unknown words and looks at neighbouring ones, which no table of emissions can hold"
    if model.order == 2:
        return "its transitions look two tags back"
    arcs = isinstance(model, WordModel) and model.previous_tag_counts is not None
    return "its emissions depend on two tags" if arcs else None


def parameters_of(model: Model, asker: str) -> Parameters:
    """Empty moves are summed into the transitions."""
    if reason := why_not_plain(model):
        raise HmmtagError(f"{asker} needs a plain model, and this is none: {reason}; train one with just --textbook")
    table = model.transitions.copy()
    chain: dict[str, Any] = {
        "start": table[-1, :-1],
        "transitions": table[:-1, :-1],
        "end": table[:-1, -1] if model.has_end else None,
    }
    if isinstance(model, SeriesModel):
        means, covariances = (array.copy() for array in model.gaussians)
        return Parameters(tags=[*model.tags], measures=[*model.measures], means=means, covariances=covariances, **chain)
    assert isinstance(model, WordModel)
    vocabulary = model.vocabulary
    order = sorted(range(len(vocabulary.words)), key=vocabulary.words.__getitem__)
    emissions = np.zeros((len(model.tags), len(order)))
    emissions[vocabulary.tags, np.argsort(order)[vocabulary.entry_words]] = model.emissions
    return Parameters(tags=[*model.tags], words=sorted(vocabulary.words), emissions=emissions, **chain)


def free_parameters(model: Model) -> int:
    """A zero counts only in a model of induced states, where nothing can have fixed it."""
    is_free = model.induced and "init" not in model.training.get("inputs", {})
    tags, empty = len(model.tags), model.empty
    sizes = np.count_nonzero(np.hstack([empty.moves, empty.empty]) if empty else model.transitions, axis=1)
    sizes = appended(np.full(tags, tags + model.has_end), tags) if is_free else sizes
    for group in model.training.get("settings", {}).get("tie") or ():
        sizes[[model.tag_ids[tag] for tag in group if tag in model.tag_ids][1:]] = 0
    count = int(np.maximum(sizes - 1, 0).sum())
    if isinstance(model, SeriesModel):
        size = len(model.measures)
        return count + tags * (size + (size if model.gaussians.is_diagonal else size * (size + 1) // 2))
    assert isinstance(model, WordModel)
    sizes = np.bincount(model.vocabulary.tags[model.emissions > 0], minlength=tags)
    return count + (tags * (len(model.vocabulary.words) - 1) if is_free else int(np.maximum(sizes - 1, 0).sum()))
