"""Choosing among many starts, by successive halving: all get a few iterations of EM, and the likeliest get more."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hmmtag.model.series.model import SeriesModel
from hmmtag.training.em.loop import has_converged

_ROUNDS = ((20, 6), (60, 3), (1000, 1))  # iterations, and how many starts go on
_TOLERANCE = 1e-8

Step = Callable[[SeriesModel], tuple[float, SeriesModel]]  # a model's objective, and the next model


@dataclass
class _Start:
    model: SeriesModel
    objectives: list[float]


def likeliest(models: Iterable[SeriesModel], step: Step, most_iterations: int) -> SeriesModel:
    starts = [_Start(model, []) for model in models]
    for iterations, kept in _ROUNDS:
        for start in starts:
            for _ in range(min(iterations, most_iterations)):
                if has_converged(start.objectives, _TOLERANCE):
                    break
                objective, start.model = step(start.model)
                start.objectives.append(objective)
        starts = sorted(starts, key=lambda start: -start.objectives[-1])[:kept]
    return starts[0].model
