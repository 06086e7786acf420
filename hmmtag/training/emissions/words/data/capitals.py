"""What a text's capitals say: nothing where they open a sentence or fill a heading, and much elsewhere."""

from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, look_up, segment_ids, segment_sum
from hmmtag.common.words import lower_case, same_in_lower_case
from hmmtag.model.words.rules import opening_tokens
from hmmtag.model.words.shapes import Case, cases_of

from .corpus import Shard

_HEADING_SHARE = 0.7  # of a sentence's words, capitalised
_HEADING_WORDS = 4
NAME_ODDS = 0.1  # a capitalised form is a word of its own if it stands inside sentences this often beside the plain one


class Capitals(NamedTuple):
    """By word."""

    cased: Bools  # it has a capital in it
    capitalised: Bools  # it starts with one
    lower: Ints  # the id of its lower-case form, or -1
    inside: Floats  # its tokens in places where a capital is a choice

    @property
    def is_inherently_capitalised(self) -> Bools:
        """Whether the capital belongs to the word, as in `Bush`, and not to its place, as in `The`."""
        return self.outnumbers(NAME_ODDS)

    def outnumbers(self, odds: float) -> Bools:
        """Whether the word is capitalised, and stands inside sentences this often beside its lower-case form."""
        plain = np.append(self.inside, 0)[self.lower]
        return np.asarray(self.capitalised & (self.inside > 0) & (self.inside >= odds * plain))


def find_capitals(words: list[str], ids: dict[str, int], text: Shard) -> Capitals:
    cases = cases_of(words)
    cased = np.fromiter((word != lower_case(word) for word in words), bool, len(words))
    capitalised = np.isin(cases, (Case.CAPITAL, Case.UPPER))
    lower = np.full(len(words), -1)
    lower[cased] = look_up([same_in_lower_case(words[word], ids) or "" for word in np.flatnonzero(cased).tolist()], ids)
    sentences = segment_ids(text.offsets)
    capitals, lettered = (segment_sum(sentences, flags[text.tokens], 0) for flags in (capitalised, cases <= Case.UPPER))
    heading = (lettered >= _HEADING_WORDS) & (capitals >= _HEADING_SHARE * lettered)
    telling = ~opening_tokens(words, cases, text.tokens, text.offsets) & ~heading[sentences]
    return Capitals(cased, capitalised, lower, segment_sum(text.tokens, telling, len(words)))
