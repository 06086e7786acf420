"""Where sentences end: a logistic regression on the gaps between tokens. docs/methods.md describes it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, segment_sum

from .token_roles import OPENING_QUOTE, ROLE_BITS, SHORT, WORD_SHIFT, Role

HASHED_WEIGHTS = 1 << 18
LIKELIHOOD_WEIGHT, MOST_LOG_RATIO = 0.4, 6.0
_PENALTY, _ITERATIONS, _RATE, _MOMENTUM = 0.5, 35, 0.3, 0.7
_SETTLED = -8.0  # prior log-odds
_STOPS = (Role.PERIOD, Role.EXCLAMATION, Role.ELLIPSIS, Role.STOP)
_ENDS = (*_STOPS, Role.ABBREVIATION)
_WORDS = (Role.LOWER, Role.CAPITAL, Role.OPENER, Role.CASELESS)
_NONE, _QUOTE, _BRACKET, _NOTE = range(4)  # what trails the last token of a sentence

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

LogRatios = Callable[[Ints], Floats]  # for the gaps before these tokens: log P(apart) - log P(joined)


class TokenStream(NamedTuple):
    """By token."""

    traits: Ints
    glued: Bools  # to the token before
    opens: Bools  # a passage


def _places(template: int, values: list[Ints]) -> Ints:
    state = np.full(len(values[0]), template + 1, np.uint64)
    for value in values:
        state = (state + value.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(32)
    return (state & np.uint64(HASHED_WEIGHTS - 1)).astype(np.intp)


def _trailers(roles: Ints, stream: TokenStream) -> Ints:
    """By token, whether it belongs to what came before, and as what."""
    glued, glued_after = stream.glued, np.append(stream.glued[1:], False)
    closes = glued | (~glued_after & (stream.traits & OPENING_QUOTE == 0))
    trailers = _QUOTE * ((roles == Role.QUOTE) & closes) + _BRACKET * (roles == Role.CLOSING)
    trailers[(roles == Role.EMOTICON) | ((roles == Role.SUPERSCRIPT) & glued)] = _NOTE
    notes = np.flatnonzero((roles[:-2] == Role.OPENING) & glued[:-2])
    notes = notes[(roles[notes + 1] == Role.NUMBER) & (roles[notes + 2] == Role.CLOSING)]
    trailers[notes[:, None] + np.arange(3)] = _NOTE
    return np.asarray(trailers * ~stream.opens)


def _gaps(stream: TokenStream, unmarked: bool) -> tuple[Ints, dict[str, Ints]]:
    """The tokens that may open a sentence, and their attributes. With `unmarked`, also where no stop comes before."""
    roles = (stream.traits & (1 << ROLE_BITS) - 1).astype(np.int8)
    trailers = _trailers(roles, stream)
    solid = np.flatnonzero(trailers == _NONE)
    last, token = solid[:-1], solid[1:]
    possible = ended = np.isin(np.arange(len(Role)), _ENDS)[roles[last]]
    if unmarked:
        in_phrase = (roles[token] == Role.LOWER) & np.isin(np.arange(len(Role)), (*_WORDS, Role.COMMA))[roles[last]]
        possible = ended | ~(stream.glued[token] | in_phrase)
    chosen = np.flatnonzero(possible & ~stream.opens[token])
    ends, firsts = np.append(-1, last[ended]), np.append(np.flatnonzero(stream.opens), len(roles))
    last, token = last[chosen], token[chosen]
    passage = np.searchsorted(firsts, token, "right")
    start, after = firsts[passage - 1], firsts[passage]
    distance = last - np.maximum(ends[np.searchsorted(ends, last) - 1], start - 1)  # from the stop before
    first = token + ((roles[token] == Role.OPENING) | (roles[token] == Role.QUOTE))
    found = {
        "trailer": trailers[token - 1],
        "glued": stream.glued[token].astype(int),
        "opens": (distance <= 2).astype(int),
        "distance": np.log2(distance).astype(int),
    }
    places = {"before": last - 1, "last": last, "next": token, "first": first, "second": first + 1, "third": first + 2}
    for name, at in places.items():
        traits = stream.traits.take(at, mode="clip") * ((start <= at) & (at < after))
        found |= {
            name: traits & SHORT - 1,
            f"{name}_shape": traits & 2 * SHORT - 1,
            f"{name}_word": traits >> WORD_SHIFT,
        }
    return token, found


def _features(attributes: dict[str, Ints], templates: list[int]) -> list[Ints]:
    return [_places(at, [attributes[name] for name in _TEMPLATES[at].split()]) for at in templates]


def _prior_scores(attributes: dict[str, Ints]) -> Floats:
    """Not through the hashed weights, where a collision would cost a model that has no others."""
    scores = np.zeros(len(attributes["last"]))
    for template, values, weight in _PRIOR:
        holds = np.ones(len(scores), bool)
        for name, allowed in zip(template.split(), values, strict=True):
            holds &= np.isin(np.arange(2 * SHORT), list(allowed))[attributes[name]]
        scores += weight * holds
    return scores


@dataclass(frozen=True, eq=False)
class SentenceEnds:
    """What a treebank has added to the prior. Without one, there are no weights."""

    places: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    weights: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    @cached_property
    def _table(self) -> Floats:
        table = np.zeros(HASHED_WEIGHTS, np.float32)
        table[self.places] = self.weights
        return table

    def offsets(self, stream: TokenStream, log_ratios: LogRatios | None = None) -> Ints:
        """Where each sentence starts, and the end of the last."""
        if not len(stream.opens):
            return np.zeros(1, np.int64)
        tokens, attributes = _gaps(stream, unmarked=len(self.places) > 0)
        scores = _prior_scores(attributes)
        for places in _features(attributes, list(range(len(_TEMPLATES)))) if len(self.places) else ():
            scores += self._table.take(places)
        if log_ratios and len(doubtful := np.flatnonzero(np.abs(scores) < LIKELIHOOD_WEIGHT * MOST_LOG_RATIO)):
            scores[doubtful] += LIKELIHOOD_WEIGHT * np.clip(
                log_ratios(tokens[doubtful]), -MOST_LOG_RATIO, MOST_LOG_RATIO
            )
        opens = np.append(stream.opens, True)
        opens[tokens[scores > 0]] = True
        return np.flatnonzero(opens)

    @staticmethod
    def fitted(stream: TokenStream, opens_sentence: Bools) -> "SentenceEnds":
        """MAP weights under a Gaussian prior, by AdaGrad with momentum."""
        tokens, attributes = _gaps(stream, unmarked=True)
        open_to_doubt = _prior_scores(attributes) > _SETTLED  # or a few exceptions would inflate the general weights
        tokens, attributes = tokens[open_to_doubt], {name: values[open_to_doubt] for name, values in attributes.items()}
        used, features = np.unique(_features(attributes, list(range(len(_TEMPLATES)))), return_inverse=True)
        features, prior = features.reshape(len(_TEMPLATES), -1), _prior_scores(attributes)
        weights, steps, targets = np.zeros(len(used)), np.zeros(len(used)), opens_sentence[tokens]

        def by_feature(values: Floats) -> Floats:
            return segment_sum(features.ravel(), np.tile(values, len(features)), len(used))

        squares = np.full(len(used), 1.0)
        for _ in range(_ITERATIONS):
            errors = targets - 1 / (1 + np.exp(-np.clip(prior + weights.take(features).sum(axis=0), -30, 30)))
            gradient = by_feature(errors) - _PENALTY * weights
            squares += gradient**2
            steps = _MOMENTUM * steps + _RATE * gradient / np.sqrt(squares)
            weights += steps
        kept = np.abs(weights) > 0.02
        return SentenceEnds(used[kept].astype(np.int64), weights[kept].astype(np.float32))
