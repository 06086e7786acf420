"""The gaps between tokens at which a sentence may end, with their attributes and features. sentences.py names them."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np

from .token_roles import OPENING_QUOTE, ROLE_BITS, SHORT, WORD_SHIFT, Role

cdef enum:
    NO_TRAILER, QUOTE, BRACKET, NOTE  # what trails the last token of a sentence

cdef enum:
    PLACES = 6  # tokens around a gap, each with a role, a shape and a word
    TRAILER = 3 * PLACES
    GLUED, OPENS, DISTANCE, ATTRIBUTES

NAMES = [
    *(place + part for place in ("before", "last", "next", "first", "second", "third") for part in ("", "_shape", "_word")),
    *("trailer", "glued", "opens", "distance"),
]
cdef int64_t ROLE = (1 << ROLE_BITS) - 1, SHAPE = 2 * SHORT - 1, OPENS_QUOTE = OPENING_QUOTE, SHIFT = WORD_SHIFT
cdef int IS_QUOTE = Role.QUOTE, CLOSING = Role.CLOSING, OPENING = Role.OPENING, EMOTICON = Role.EMOTICON
cdef int SUPERSCRIPT = Role.SUPERSCRIPT, NUMBER = Role.NUMBER, LOWER = Role.LOWER


cdef inline bint opens_note(const int64_t* traits, const uint8_t* glued, Py_ssize_t count, Py_ssize_t at) noexcept nogil:
    """As in `1871.[2]`."""
    return (
        0 <= at < count - 2 and traits[at] & ROLE == OPENING and glued[at]
        and traits[at + 1] & ROLE == NUMBER and traits[at + 2] & ROLE == CLOSING
    )


cdef inline int trailer_of(const int64_t* traits, const uint8_t* glued, Py_ssize_t count, Py_ssize_t at) noexcept nogil:
    """Whether a token belongs to what came before, and as what."""
    cdef int role = traits[at] & ROLE
    if role == IS_QUOTE:
        return QUOTE if glued[at] or not ((at + 1 < count and glued[at + 1]) or traits[at] & OPENS_QUOTE) else NO_TRAILER
    if role == OPENING or role == NUMBER or role == CLOSING:
        if opens_note(traits, glued, count, at - (role == NUMBER) - 2 * (role == CLOSING)):
            return NOTE
        return BRACKET if role == CLOSING else NO_TRAILER
    return NOTE if role == EMOTICON or (role == SUPERSCRIPT and glued[at]) else NO_TRAILER


cdef class Gaps:
    """A set of roles or shapes is a mask of bits. A row of attributes ends at the first -1.

    A rule of the prior adds its weight if each of its attributes has a value in its mask.
    """

    cdef const int64_t[:, ::1] templates, rules
    cdef const uint64_t[:, ::1] masks
    cdef const double[::1] weights
    cdef uint64_t ends, in_phrase, places

    def __init__(self, templates, rules, masks, weights, uint64_t ends, uint64_t in_phrase, uint64_t places):
        """`ends` are the roles that may end a sentence, and `in_phrase` those after which lower case never opens one."""
        if max(templates.max(), rules.max()) >= ATTRIBUTES or rules.shape != masks.shape or len(rules) != len(weights):
            raise ValueError("the tables do not fit")
        self.templates, self.rules, self.masks, self.weights = templates, rules, masks, weights
        self.ends, self.in_phrase, self.places = ends, in_phrase, places

    cdef inline double prior(self, const int64_t* values) noexcept nogil:
        cdef double score = 0
        cdef Py_ssize_t rule, at
        for rule in range(self.rules.shape[0]):
            at = 0
            while self.rules[rule, at] >= 0 and self.masks[rule, at] >> (values[self.rules[rule, at]] & 63) & 1:
                at += 1
            score += self.weights[rule] * (self.rules[rule, at] < 0)
        return score

    cdef inline uint64_t feature(self, Py_ssize_t template, const int64_t* values) noexcept nogil:
        cdef uint64_t state = template + 1
        cdef Py_ssize_t at = 0
        while self.templates[template, at] >= 0:
            state = (state + <uint64_t>values[self.templates[template, at]]) * 0x9E3779B97F4A7C15ULL
            state ^= state >> 32
            at += 1
        return state & (self.places - 1)

    def scan(
        self, const int64_t[::1] traits, const uint8_t[::1] glued, const uint8_t[::1] opens, bint unmarked,
        const float[::1] table=None, bint listing=False,
    ):
        """The tokens that may open a sentence; their log-odds, by the prior and `table`; and if `listing`, their features.

        With `unmarked`, also those before which no stop comes.
        """
        cdef Py_ssize_t count = traits.shape[0], token, last = -1, start = 0, after = 0, stop = -1, found = 0, at, place
        cdef Py_ssize_t around[PLACES]
        cdef int64_t values[ATTRIBUTES]
        cdef int64_t packed
        cdef int trailer = NO_TRAILER, before, role
        cdef bint ended, learnt = table is not None
        if not count == glued.shape[0] == opens.shape[0] or (learnt and <uint64_t>table.shape[0] != self.places):
            raise ValueError("the arrays do not fit one another")
        result = np.empty(count, np.int64), np.empty(count), np.empty((count, self.templates.shape[0]), np.int32) if listing else None
        cdef int64_t[::1] tokens = result[0]
        cdef double[::1] scores = result[1]
        cdef int32_t[:, ::1] features = result[2]
        with nogil:
            for token in range(count):
                if opens[token] or token == 0:
                    start, after, stop, last, trailer = token, token + 1, token - 1, token, NO_TRAILER
                    while after < count and not opens[after]:
                        after += 1
                    continue
                before, trailer = trailer, trailer_of(&traits[0], &glued[0], count, token)
                if trailer != NO_TRAILER:
                    continue
                role, ended = traits[token] & ROLE, self.ends >> (traits[last] & ROLE) & 1
                if ended or (unmarked and not glued[token] and not (role == LOWER and self.in_phrase >> (traits[last] & ROLE) & 1)):
                    around[0], around[1], around[2] = last - 1, last, token
                    around[3] = token + (role == OPENING or role == IS_QUOTE)
                    around[4], around[5] = around[3] + 1, around[3] + 2
                    for at in range(PLACES):
                        packed = traits[around[at]] if start <= around[at] < after else 0
                        values[3 * at], values[3 * at + 1], values[3 * at + 2] = packed & ROLE, packed & SHAPE, packed >> SHIFT
                    values[TRAILER], values[GLUED], values[OPENS], values[DISTANCE] = before, glued[token], last - stop <= 2, 0
                    while (last - stop) >> (values[DISTANCE] + 1):
                        values[DISTANCE] += 1
                    tokens[found], scores[found] = token, self.prior(values)
                    for at in range(self.templates.shape[0] * (learnt or listing)):
                        place = self.feature(at, values)
                        if learnt:
                            scores[found] += table[place]
                        if listing:
                            features[found, at] = <int32_t>place
                    found += 1
                stop, last = last if ended else stop, token
        return result[0][:found], result[1][:found], result[2][:found] if listing else None


def summed_weights(const double[::1] weights, const int32_t[:, ::1] features):
    """By gap. `features` is by template and gap, and indexes `weights`."""
    result = np.zeros(features.shape[1])
    cdef double[::1] sums = result
    cdef Py_ssize_t template, gap
    with nogil:
        for template in range(features.shape[0]):
            for gap in range(features.shape[1]):
                sums[gap] += weights[features[template, gap]]
    return result


def summed_errors(const double[::1] errors, const int32_t[:, ::1] features, Py_ssize_t size):
    """By feature, of which there are `size`, the sum over the gaps that have it."""
    result = np.zeros(size)
    cdef double[::1] sums = result
    cdef Py_ssize_t template, gap
    with nogil:
        for template in range(features.shape[0]):
            for gap in range(features.shape[1]):
                sums[features[template, gap]] += errors[gap]
    return result
