"""Where sentences end: a logistic regression on the gaps between tokens. docs/methods.md describes it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, distinct

from ._gaps import NAMES, Gaps, summed_errors, summed_weights
from .token_roles import SHORT, Role

HASHED_WEIGHTS = 1 << 18
LIKELIHOOD_WEIGHT = 0.4  # of the tagger's log-likelihood ratio, where the score leaves doubt
MOST_LOG_RATIO = 6.0

# Training
_PENALTY = 0.5
_ITERATIONS = 35
_RATE = 0.3
_MOMENTUM = 0.7
_SETTLED = -8.0  # a gap with lower prior log-odds is not trained on
_MOST_LOG_ODDS = 30
_LEAST_WEIGHT = 0.02
_COMMA_SHARE = 0.02  # of the sentences

_STOPS = (Role.PERIOD, Role.EXCLAMATION, Role.ELLIPSIS, Role.STOP)
_ENDS = (*_STOPS, Role.ABBREVIATION)
_WORDS = (Role.LOWER, Role.CAPITAL, Role.OPENER, Role.CASELESS, Role.QUOTATIVE)
_TRAILERS = range(4)  # what trails the last token of a sentence, as _gaps.pyx has it
_NONE, _QUOTE, _BRACKET, _NOTE = _TRAILERS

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
_LAST = np.ones(1, bool)  # stands for the end of the text
_SHORT_WORDS = [role | SHORT for role in (Role.LOWER, Role.CAPITAL, Role.OPENER)]
_SMALL_NUMBER = [Role.NUMBER | SHORT]
_NUMBERS = [Role.NUMBER, Role.NUMBER | SHORT]
_LATIN_STOPS = (Role.PERIOD, Role.EXCLAMATION, Role.ELLIPSIS)


class _Rule(NamedTuple):
    """Adds its weight to the log-odds of a gap at which each of these attributes has one of these values."""

    weight: float
    values: dict[str, Iterable[int]]


def _rule(weight: float, **values: Iterable[int]) -> _Rule:
    return _Rule(weight, values)


# The log-odds that hold for any language until a treebank says more. A bar marks the gap in each example.
_PRIOR = (
    _rule(-7.0, last=set(Role) - set(_ENDS)),
    _rule(3.0, last=_STOPS),
    _rule(-2.0, last=[Role.ABBREVIATION]),
    # etc. | The
    _rule(3.5, last=[Role.ABBREVIATION], trailer=_TRAILERS, next=[Role.OPENER]),
    # etc.|,
    _rule(-9.0, last=_ENDS, next=[Role.COMMA, *_STOPS], glued=[False, True]),
    # Yahoo!|mail
    _rule(-6.0, last=_LATIN_STOPS, next=set(Role) - {Role.CAPITAL, Role.OPENER, Role.COMMA, *_STOPS}, glued=[True]),
    # Yahoo! | is
    _rule(-2.0, last=_STOPS, next=[Role.LOWER], glued=[False]),
    # "Why?" | she asked
    _rule(-4.0, last=_STOPS, trailer=[_QUOTE, _BRACKET], next=[Role.LOWER]),
    # 「行く。」|と言った
    _rule(-9.0, last=_STOPS, trailer=[_QUOTE, _BRACKET], next=[Role.QUOTATIVE]),
    # well... | maybe
    _rule(-2.5, last=[Role.ELLIPSIS], trailer=[_NONE], next=[Role.LOWER]),
    # "Why?" | Ann asked.
    _rule(
        -8.0,
        last=[Role.EXCLAMATION],
        trailer=[_QUOTE],
        first=[Role.CAPITAL],
        second=[Role.LOWER],
        third=[Role.PERIOD, Role.COMMA],
    ),
    # Fig. | 3
    _rule(-12.0, last=[Role.PERIOD], before_shape=_SHORT_WORDS, next=[Role.NUMBER, Role.OPENING], first=[Role.NUMBER]),
    # 1848. | godine
    _rule(-4.0, last=[Role.PERIOD], before_shape=_NUMBERS, next=[Role.LOWER], first=[Role.LOWER]),
    # am 3. | Oktober
    _rule(-4.0, last=[Role.PERIOD], before_shape=_SMALL_NUMBER, next=[Role.CAPITAL], first=[Role.CAPITAL]),
    # 1. | Preheat the oven
    _rule(-9.0, last=[Role.PERIOD], before_shape=_SMALL_NUMBER, opens=[True]),
)

LogRatios = Callable[[list[int]], list[float]]  # for the gaps before these tokens: log P(apart) - log P(joined)


class TokenStream(NamedTuple):
    """What the classifier sees of a text. Each array is by token."""

    traits: Ints
    glued: Bools  # to the token before
    opens: Bools  # a passage


def _mask(values: Iterable[int]) -> int:
    return sum(1 << value for value in set(values))


@cache
def _gaps(after_commas: bool) -> Gaps:
    """Build the scanner. The prior is kept apart from the hashed weights, where its rules could collide."""

    def padded(rows: Iterable[list[int]], filler: int, kind: "type[np.integer[Any]]") -> Ints:
        return np.array([row + [filler] * (_WIDEST + 1 - len(row)) for row in rows], kind)

    def attributes(rows: Iterable[Iterable[str]]) -> Ints:
        return padded((list(map(NAMES.index, names)) for names in rows), -1, np.int64)

    templates = attributes(template.split() for template in _TEMPLATES)
    rules = attributes(rule.values.keys() for rule in _PRIOR)
    masks = padded((list(map(_mask, rule.values.values())) for rule in _PRIOR), 0, np.uint64)
    weights = np.array([rule.weight for rule in _PRIOR])
    in_phrase = _mask(_WORDS if after_commas else (*_WORDS, Role.COMMA))
    return Gaps(templates, rules, masks, weights, _mask(_ENDS), in_phrase, HASHED_WEIGHTS)


@dataclass(frozen=True, eq=False, repr=False)
class SentenceEnds:
    """What a treebank has added to the prior. Without one, there are no weights."""

    places: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    weights: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    after_commas: bool = False  # lower case may open a sentence after a colon, a semicolon or the like

    @cached_property
    def _table(self) -> Floats | None:
        if not len(self.places):
            return None
        table = np.zeros(HASHED_WEIGHTS, np.float32)
        table[self.places] = self.weights
        return table

    def offsets(self, stream: TokenStream, log_ratios: LogRatios | None = None) -> Ints:
        """Return the token at which each sentence starts, and then the end of the last."""
        unmarked = self._table is not None  # only learnt weights can end a sentence that has no stop
        tokens, scores, _ = _gaps(self.after_commas).scan(*stream, unmarked, self._table)
        if log_ratios:
            (doubtful,) = (abs(scores) < LIKELIHOOD_WEIGHT * MOST_LOG_RATIO).nonzero()
            if len(doubtful):
                ratios = log_ratios(tokens[doubtful].tolist())
                clipped = [max(-MOST_LOG_RATIO, min(ratio, MOST_LOG_RATIO)) for ratio in ratios]
                scores[doubtful] += [LIKELIHOOD_WEIGHT * ratio for ratio in clipped]
        opens = np.concatenate([stream.opens, _LAST])
        opens[tokens] = scores > 0
        return opens.nonzero()[0]

    @staticmethod
    def fitted(stream: TokenStream, opens_sentence: Bools) -> "SentenceEnds":
        """Fit the MAP weights under a Gaussian prior, by AdaGrad with momentum."""
        usual, wider = (opens_sentence[_gaps(wide).scan(*stream, True)[0]].sum() for wide in (False, True))
        after_commas = bool(wider - usual > _COMMA_SHARE * wider)  # there are many such gaps, which take time to score
        tokens, prior, places = _gaps(after_commas).scan(*stream, True, listing=True)
        open_to_doubt = prior > _SETTLED  # or a few exceptions would inflate the general weights
        targets = opens_sentence[tokens[open_to_doubt]]
        prior = prior[open_to_doubt]
        used, features = distinct(places[open_to_doubt].T.ravel(), HASHED_WEIGHTS)
        features = features.astype(np.int32).reshape(len(_TEMPLATES), -1)
        weights = np.zeros(len(used))
        steps = np.zeros(len(used))
        squares = np.ones(len(used))
        for _ in range(_ITERATIONS):
            log_odds = np.clip(prior + summed_weights(weights, features), -_MOST_LOG_ODDS, _MOST_LOG_ODDS)
            errors = targets - 1 / (1 + np.exp(-log_odds))
            gradient = summed_errors(errors, features, len(used)) - _PENALTY * weights
            squares += gradient**2
            steps = _MOMENTUM * steps + _RATE * gradient / np.sqrt(squares)
            weights += steps
        kept = np.abs(weights) > _LEAST_WEIGHT
        return SentenceEnds(used[kept].astype(np.int64), weights[kept].astype(np.float32), after_commas)
