"""Where sentences end: a logistic regression on the gaps between tokens. docs/methods.md describes it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, distinct

from ._gaps import NAMES, Gaps, summed_errors, summed_weights
from .token_roles import SHORT, Role

HASHED_WEIGHTS = 1 << 18
LIKELIHOOD_WEIGHT, MOST_LOG_RATIO = 0.4, 6.0
_PENALTY, _ITERATIONS, _RATE, _MOMENTUM = 0.5, 35, 0.3, 0.7
_SETTLED = -8.0  # prior log-odds
_STOPS = (Role.PERIOD, Role.EXCLAMATION, Role.ELLIPSIS, Role.STOP)
_ENDS = (*_STOPS, Role.ABBREVIATION)
_WORDS = (Role.LOWER, Role.CAPITAL, Role.OPENER, Role.CASELESS)
_NONE, _QUOTE, _BRACKET, _NOTE = range(4)  # what trails the last token of a sentence, as _gaps.pyx has it

# A gap has: the `last` token before it that is no closing mark or footnote, and what trails that; the token `before`
# it; the `next` token, and whether that is `glued` on; and the `first`, `second` and `third` after any opening mark.
# Each is a role; `_shape` adds whether the token is short, and `_word` is the token itself.
_TEMPLATES = (
    "last",
    "last next glued",
    "last trailer next",
    "last trailer first second",
    "last trailer first second third",
    "last before_shape next first",
    "last before_shape opens",
    "last before_shape first_shape",
    "last_word",
    "last_word next",
    "last before_word",
    "last before_word first",
    "last next_word",
    "last first second_word",
    "before_word last_word",
    "last_word next_word",
    "last first_word second_word",
    "last distance next",
)
_WIDEST = 5  # attributes in a template
_LAST = np.ones(1, bool)
_SHORT_WORDS = [role | SHORT for role in (Role.LOWER, Role.CAPITAL, Role.OPENER)]
_SMALL_NUMBER, _NUMBERS = [Role.NUMBER | SHORT], [Role.NUMBER, Role.NUMBER | SHORT]
# The log-odds that hold for any language until a treebank says more: a template, its values, and the weight.
_PRIOR: tuple[tuple[str, list[Iterable[int]], float], ...] = (
    ("last", [set(Role) - set(_ENDS)], -7.0),
    ("last", [_STOPS], 3.0),
    ("last", [[Role.ABBREVIATION]], -2.0),
    ("last trailer next", [[Role.ABBREVIATION], range(4), [Role.OPENER]], 3.5),
    ("last next glued", [_ENDS, [Role.COMMA, *_STOPS], (0, 1)], -9.0),
    ("last next glued", [_STOPS[:3], set(Role) - {Role.CAPITAL, Role.OPENER, Role.COMMA, *_STOPS}, [1]], -6.0),
    ("last next glued", [_STOPS, [Role.LOWER], [0]], -2.0),
    ("last trailer next", [_STOPS, [_QUOTE, _BRACKET], [Role.LOWER]], -4.0),
    ("last trailer next", [[Role.ELLIPSIS], [_NONE], [Role.LOWER]], -2.5),
    (
        "last trailer first second third",
        [[Role.EXCLAMATION], [_QUOTE], [Role.CAPITAL], [Role.LOWER], [Role.PERIOD, Role.COMMA]],
        -8.0,
    ),
    ("last before_shape next first", [[Role.PERIOD], _SHORT_WORDS, [Role.NUMBER, Role.OPENING], [Role.NUMBER]], -12.0),
    ("last before_shape next first", [[Role.PERIOD], _NUMBERS, [Role.LOWER], [Role.LOWER]], -4.0),
    ("last before_shape next first", [[Role.PERIOD], _SMALL_NUMBER, [Role.CAPITAL], [Role.CAPITAL]], -4.0),
    ("last before_shape opens", [[Role.PERIOD], _SMALL_NUMBER, [1]], -9.0),
)

LogRatios = Callable[[list[int]], list[float]]  # for the gaps before these tokens: log P(apart) - log P(joined)


class TokenStream(NamedTuple):
    """By token."""

    traits: Ints
    glued: Bools  # to the token before
    opens: Bools  # a passage


def _mask(values: Iterable[int]) -> int:
    return sum(1 << value for value in set(values))


@cache
def _gaps() -> Gaps:
    """The prior does not go through the hashed weights, where a collision would cost a model that has no others."""

    def padded(rows: Iterable[list[int]], filler: int, kind: type) -> Ints:
        return np.array([row + [filler] * (_WIDEST + 1 - len(row)) for row in rows], kind)

    def attributes(templates: Iterable[str]) -> Ints:
        return padded((list(map(NAMES.index, template.split())) for template in templates), -1, np.int64)

    templates, values, weights = zip(*_PRIOR, strict=True)
    masks = padded((list(map(_mask, rule_values)) for rule_values in values), 0, np.uint64)
    roles = _mask(_ENDS), _mask((*_WORDS, Role.COMMA))
    return Gaps(attributes(_TEMPLATES), attributes(templates), masks, np.array(weights), *roles, HASHED_WEIGHTS)


@dataclass(frozen=True, eq=False, repr=False)
class SentenceEnds:
    """What a treebank has added to the prior. Without one, there are no weights."""

    places: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    weights: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    @cached_property
    def _table(self) -> Floats | None:
        table = np.zeros(HASHED_WEIGHTS, np.float32)
        table[self.places] = self.weights
        return table if len(self.places) else None

    def offsets(self, stream: TokenStream, log_ratios: LogRatios | None = None) -> Ints:
        """Where each sentence starts, and the end of the last."""
        tokens, scores, _ = _gaps().scan(*stream, self._table is not None, self._table)
        if log_ratios and len(doubtful := (abs(scores) < LIKELIHOOD_WEIGHT * MOST_LOG_RATIO).nonzero()[0]):
            ratios = log_ratios(tokens[doubtful].tolist())
            scores[doubtful] += [
                LIKELIHOOD_WEIGHT * max(-MOST_LOG_RATIO, min(ratio, MOST_LOG_RATIO)) for ratio in ratios
            ]
        opens = np.concatenate([stream.opens, _LAST])
        opens[tokens] = scores > 0
        return opens.nonzero()[0]

    @staticmethod
    def fitted(stream: TokenStream, opens_sentence: Bools) -> "SentenceEnds":
        """MAP weights under a Gaussian prior, by AdaGrad with momentum."""
        tokens, prior, places = _gaps().scan(*stream, True, listing=True)
        open_to_doubt = prior > _SETTLED  # or a few exceptions would inflate the general weights
        tokens, prior = tokens[open_to_doubt], prior[open_to_doubt]
        used, features = distinct(places[open_to_doubt].T.ravel(), HASHED_WEIGHTS)
        features = features.astype(np.int32).reshape(len(_TEMPLATES), -1)
        weights, steps, targets = np.zeros(len(used)), np.zeros(len(used)), opens_sentence[tokens]
        squares = np.full(len(used), 1.0)
        for _ in range(_ITERATIONS):
            errors = targets - 1 / (1 + np.exp(-np.clip(prior + summed_weights(weights, features), -30, 30)))
            gradient = summed_errors(errors, features, len(used)) - _PENALTY * weights
            squares += gradient**2
            steps = _MOMENTUM * steps + _RATE * gradient / np.sqrt(squares)
            weights += steps
        kept = np.abs(weights) > 0.02
        return SentenceEnds(used[kept].astype(np.int64), weights[kept].astype(np.float32))
