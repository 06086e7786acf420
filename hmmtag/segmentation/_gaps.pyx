"""The gaps between tokens at which a sentence may end, with their attributes and features. sentences.py names them."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np

from .token_roles import OPENING_QUOTE, ROLE_BITS, SHORT, WORD_SHIFT, Role

cdef enum:
    NO_TRAILER, QUOTE, BRACKET, NOTE  # what trails the last token of a sentence

cdef enum:  # the tokens around a gap
    BEFORE, LAST, NEXT, FIRST, SECOND, THIRD, PLACES

cdef enum:  # the attributes of each of those tokens
    ITS_ROLE, ITS_SHAPE, ITS_WORD, TOKEN_ATTRIBUTES

cdef enum:  # the attributes of the gap itself, which come after them
    TRAILER = TOKEN_ATTRIBUTES * PLACES
    GLUED, OPENS, DISTANCE, ATTRIBUTES

cdef enum:
    OPENING_TOKENS = 2  # a gap has OPENS if at most this many tokens have come since the last stop
    MASK_BITS = 64

NAMES = [
    place + part
    for place in ("before", "last", "next", "first", "second", "third")
    for part in ("", "_shape", "_word")
] + ["trailer", "glued", "opens", "distance"]

# How token_roles.py packs a token's traits, and its roles, as C values
cdef int64_t ROLE = (1 << ROLE_BITS) - 1
cdef int64_t SHAPE = ROLE | SHORT
cdef int64_t OPENS_QUOTE = OPENING_QUOTE
cdef int64_t SHIFT = WORD_SHIFT
cdef int IS_QUOTE = Role.QUOTE
cdef int OPENING = Role.OPENING
cdef int CLOSING = Role.CLOSING
cdef int EMOTICON = Role.EMOTICON
cdef int SUPERSCRIPT = Role.SUPERSCRIPT
cdef int NUMBER = Role.NUMBER
cdef int LOWER = Role.LOWER


cdef inline bint is_in(uint64_t mask, int64_t value) noexcept nogil:
    return (mask >> (value & (MASK_BITS - 1))) & 1


cdef inline int64_t floor_log2(Py_ssize_t number) noexcept nogil:
    cdef int64_t result = 0
    while number >> (result + 1):
        result += 1
    return result


cdef inline bint opens_note(
    const int64_t* traits, const uint8_t* glued, Py_ssize_t count, Py_ssize_t at
) noexcept nogil:
    """Whether a footnote mark of three tokens starts here, as in `1871.[2]`."""
    return (
        0 <= at < count - 2
        and traits[at] & ROLE == OPENING
        and glued[at]
        and traits[at + 1] & ROLE == NUMBER
        and traits[at + 2] & ROLE == CLOSING
    )


cdef inline int trailer_of(const int64_t* traits, const uint8_t* glued, Py_ssize_t count, Py_ssize_t at) noexcept nogil:
    """Return the kind of trailer that a token is, if it belongs to what came before it."""
    cdef int role = traits[at] & ROLE
    cdef bint opens_quote
    if role == IS_QUOTE:
        if glued[at]:
            return QUOTE
        opens_quote = (at + 1 < count and glued[at + 1]) or traits[at] & OPENS_QUOTE != 0
        return NO_TRAILER if opens_quote else QUOTE
    if role == OPENING:
        return NOTE if opens_note(traits, glued, count, at) else NO_TRAILER
    if role == NUMBER:
        return NOTE if opens_note(traits, glued, count, at - 1) else NO_TRAILER
    if role == CLOSING:
        return NOTE if opens_note(traits, glued, count, at - 2) else BRACKET
    if role == EMOTICON or (role == SUPERSCRIPT and glued[at]):
        return NOTE
    return NO_TRAILER


cdef inline void describe_tokens(
    const int64_t* traits, Py_ssize_t last, Py_ssize_t token, Py_ssize_t start, Py_ssize_t after, int64_t* values
) noexcept nogil:
    """Fill in the attributes of the tokens around the gap before `token`, in the passage from `start` up to `after`."""
    cdef Py_ssize_t around[PLACES]
    cdef Py_ssize_t place
    cdef int64_t packed
    cdef int role = traits[token] & ROLE
    around[BEFORE] = last - 1
    around[LAST] = last
    around[NEXT] = token
    around[FIRST] = token + 1 if role == OPENING or role == IS_QUOTE else token
    around[SECOND] = around[FIRST] + 1
    around[THIRD] = around[FIRST] + 2
    for place in range(PLACES):
        packed = traits[around[place]] if start <= around[place] < after else 0
        values[TOKEN_ATTRIBUTES * place + ITS_ROLE] = packed & ROLE
        values[TOKEN_ATTRIBUTES * place + ITS_SHAPE] = packed & SHAPE
        values[TOKEN_ATTRIBUTES * place + ITS_WORD] = packed >> SHIFT


cdef class Gaps:
    """Finds the gaps at which a sentence may end, and scores them.

    A template of features, or a rule of the prior, is a row of attributes that ends at the first -1. A rule adds its
    weight if each of its attributes has a value in its mask, which is a set of roles or shapes as bits.
    """

    cdef const int64_t[:, ::1] templates, rules
    cdef const uint64_t[:, ::1] masks
    cdef const double[::1] weights
    cdef uint64_t ends, in_phrase, places

    def __init__(self, templates, rules, masks, weights, uint64_t ends, uint64_t in_phrase, uint64_t places):
        """`ends` are the roles that may end a sentence, and `in_phrase` those after which lower case never opens one.

        `places` is the number of hashed weights, a power of two.
        """
        if max(templates.max(), rules.max()) >= ATTRIBUTES or rules.shape != masks.shape or len(rules) != len(weights):
            raise ValueError("the tables do not fit")
        self.templates = templates
        self.rules = rules
        self.masks = masks
        self.weights = weights
        self.ends = ends
        self.in_phrase = in_phrase
        self.places = places

    cdef inline double prior(self, const int64_t* values) noexcept nogil:
        """Return the prior log-odds of a gap whose attributes have these values."""
        cdef double score = 0
        cdef Py_ssize_t rule, at
        for rule in range(self.rules.shape[0]):
            at = 0
            while self.rules[rule, at] >= 0 and is_in(self.masks[rule, at], values[self.rules[rule, at]]):
                at += 1
            if self.rules[rule, at] < 0:  # every attribute matched
                score += self.weights[rule]
        return score

    cdef inline uint64_t feature(self, Py_ssize_t template, const int64_t* values) noexcept nogil:
        """Return the place, among the hashed weights, of the feature that a template makes of these values."""
        cdef uint64_t state = template + 1
        cdef Py_ssize_t at = 0
        while self.templates[template, at] >= 0:
            state = (state + <uint64_t>values[self.templates[template, at]]) * 0x9E3779B97F4A7C15ULL
            state ^= state >> 32
            at += 1
        return state & (self.places - 1)

    def scan(
        self,
        const int64_t[::1] traits,
        const uint8_t[::1] glued,
        const uint8_t[::1] opens,
        bint unmarked,
        const float[::1] table=None,
        bint listing=False,
    ):
        """Return the tokens that may open a sentence, their log-odds, and their features if `listing` or else None.

        The log-odds are the prior's plus the weights in `table`. With `unmarked`, a sentence may end without a stop.
        """
        cdef Py_ssize_t count = traits.shape[0]
        cdef bint learnt = table is not None
        if not count == glued.shape[0] == opens.shape[0] or (learnt and <uint64_t>table.shape[0] != self.places):
            raise ValueError("the arrays do not fit one another")
        all_tokens = np.empty(count, np.int64)
        all_scores = np.empty(count)
        all_features = np.empty((count, self.templates.shape[0]), np.int32) if listing else None
        cdef int64_t[::1] tokens = all_tokens
        cdef double[::1] scores = all_scores
        cdef int32_t[:, ::1] features = all_features

        cdef Py_ssize_t start = 0, after = 0  # of the passage
        cdef Py_ssize_t last = -1  # the latest token that is no trailer
        cdef Py_ssize_t stop = -1  # the latest before it that may end a sentence
        cdef Py_ssize_t found = 0, token, template, place
        cdef int64_t values[ATTRIBUTES]
        cdef int trailer = NO_TRAILER, previous_trailer, last_role
        cdef bint ended, continues_phrase
        with nogil:
            for token in range(count):
                if opens[token] or token == 0:
                    start = last = token
                    stop = token - 1
                    trailer = NO_TRAILER
                    after = token + 1
                    while after < count and not opens[after]:
                        after += 1
                    continue
                previous_trailer = trailer
                trailer = trailer_of(&traits[0], &glued[0], count, token)
                if trailer != NO_TRAILER:
                    continue
                last_role = traits[last] & ROLE
                ended = is_in(self.ends, last_role)
                continues_phrase = traits[token] & ROLE == LOWER and is_in(self.in_phrase, last_role)
                if ended or (unmarked and not glued[token] and not continues_phrase):
                    describe_tokens(&traits[0], last, token, start, after, values)
                    values[TRAILER] = previous_trailer
                    values[GLUED] = glued[token]
                    values[OPENS] = last - stop <= OPENING_TOKENS
                    values[DISTANCE] = floor_log2(last - stop)
                    tokens[found] = token
                    scores[found] = self.prior(values)
                    if learnt or listing:
                        for template in range(self.templates.shape[0]):
                            place = self.feature(template, values)
                            if learnt:
                                scores[found] += table[place]
                            if listing:
                                features[found, template] = <int32_t>place
                    found += 1
                if ended:
                    stop = last
                last = token
        if listing:
            all_features = all_features[:found]
        return all_tokens[:found], all_scores[:found], all_features


def summed_weights(const double[::1] weights, const int32_t[:, ::1] features):
    """Return, by gap, the sum of its features' weights. `features` is [template, gap], and indexes `weights`."""
    result = np.zeros(features.shape[1])
    cdef double[::1] sums = result
    cdef Py_ssize_t template, gap
    with nogil:
        for template in range(features.shape[0]):
            for gap in range(features.shape[1]):
                sums[gap] += weights[features[template, gap]]
    return result


def summed_errors(const double[::1] errors, const int32_t[:, ::1] features, Py_ssize_t size):
    """Return, for each of `size` features, the sum of the errors at the gaps that have it."""
    result = np.zeros(size)
    cdef double[::1] sums = result
    cdef Py_ssize_t template, gap
    with nogil:
        for template in range(features.shape[0]):
            for gap in range(features.shape[1]):
                sums[features[template, gap]] += errors[gap]
    return result
