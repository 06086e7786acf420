"""The lattice of words over atoms: its best path, its expected counts, and the gradient of a semi-Markov CRF.

docs/methods.md has the formulas. Stored models hold these hashes, so none may change.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

cdef enum:
    GLUED, SPACED, APART

cdef enum:
    LONGEST = 12  # atoms of a word
    CLASSES = 8  # of spelling
    KIND_COUNT = 16
    CAPITAL = 4  # its Kind

cdef enum:
    SINGLE, BEGIN, MIDDLE, END

cdef enum:  # the weights that come before the hashed ones
    UNIGRAM, BOUNDARY, SPELLING, RESERVED

cdef enum Template:
    ATOM, PAIR, SKIP, TRIPLE, KINDS, REPEATS, KNOWN, LISTED, FIRST, LAST, SHAPE, EXTENDS, PREFIXED

LONGEST_WORD, SPELLING_CLASSES, KINDS_OF_ATOM, PLAIN_WEIGHTS = LONGEST, CLASSES, KIND_COUNT, RESERVED
cdef uint64_t EMPTY_HASH = 0xCBF29CE484222325ULL


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    state = (state + value + 1) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 32)


@cython.final
cdef class Text:
    cdef const int32_t[::1] starts, ends
    cdef const uint8_t[::1] kinds, gaps
    cdef uint64_t[::1] keys
    cdef int64_t size

    def __init__(self, const uint32_t[::1] letters, starts, ends, kinds, gaps):
        self.starts, self.ends, self.kinds, self.gaps, self.size = starts, ends, kinds, gaps, len(starts)
        self.keys = np.empty(self.size, np.uint64)
        cdef int64_t atom, at
        cdef uint64_t key
        with nogil:
            for atom in range(self.size):
                key = EMPTY_HASH
                for at in range(self.starts[atom], self.ends[atom]):
                    key = (key ^ letters[at]) * 0x100000001B3ULL
                self.keys[atom] = mix(key, 0)

    def atom_keys(self):
        """Unlike words, atoms are spelled with their case."""
        return np.asarray(self.keys) + (np.asarray(self.kinds) == CAPITAL)

    def word_keys(self, const int64_t[::1] firsts):
        """Of the words that start at these atoms, and end at the next."""
        result = np.zeros(firsts.shape[0] - 1, np.uint64)
        cdef uint64_t[::1] keys = result
        cdef int64_t word, atom
        for word in range(keys.shape[0]):
            for atom in range(firsts[word], firsts[word + 1]):
                keys[word] = mix(keys[word], self.keys[atom])
        return result


@cython.final
cdef class Index:
    """From distinct keys to their places."""

    cdef const uint64_t[::1] keys
    cdef int32_t[::1] places
    cdef uint64_t mask

    def __init__(self, keys):
        self.keys, self.mask = keys, (4 << len(keys).bit_length()) - 1
        self.places = np.full(self.mask + 1, -1, np.int32)
        cdef int32_t place
        for place in range(self.keys.shape[0]):
            self.places[self.slot(self.keys[place])] = place

    cdef inline uint64_t slot(self, uint64_t key) noexcept nogil:
        cdef uint64_t slot = key & self.mask
        while self.places[slot] >= 0 and self.keys[self.places[slot]] != key:
            slot = (slot + 1) & self.mask
        return slot

    cdef inline int32_t find(self, uint64_t key) noexcept nogil:
        return self.places[self.slot(key)]


cdef struct Weights:
    float* values
    float* squares  # AdaGrad's, while learning
    uint64_t mask  # zero if there are no hashed weights
    float rate


cdef inline float use(Weights* weights, uint64_t place, float value, float gradient) noexcept nogil:
    """A feature's part in a score. With a gradient, its weight also takes a step."""
    if gradient:
        weights.squares[place] += (gradient * value) ** 2
        weights.values[place] += weights.rate * gradient * value / sqrtf(weights.squares[place])
    return weights.values[place] * value


cdef inline float hashed(Weights* weights, Template template, uint64_t a, uint64_t b, float gradient) noexcept nogil:
    return use(weights, RESERVED + (mix(mix(template, a) + b, 0) & weights.mask), 1, gradient)


cdef inline int32_t bucket(float count) noexcept nogil:
    return (count > 0) + (count > 1.5) + (count > 3.5) + (count > 10) + (count > 50)


@cython.final
cdef class Lattice:
    """By word, `counts` are from segmented text and `priors` from lists and raw text. `emissions` is [atom, place,
    class], whose first rows are for unknown atoms, by kind. `lengths` is [atoms, class], for the unknown words' mass.
    """

    cdef Index words, atoms
    cdef const float[::1] counts, priors
    cdef const float[:, :, ::1] emissions
    cdef const float[:, ::1] lengths
    cdef float[::1] values
    cdef double total
    cdef int32_t longest

    def __init__(self, word_keys, counts, priors, atom_keys, emissions, lengths, weights, int32_t longest):
        self.words, self.atoms, self.counts, self.priors = Index(word_keys), Index(atom_keys), counts, priors
        self.emissions, self.lengths, self.values, self.longest = emissions, lengths, weights, min(longest, LONGEST)
        self.total = counts.sum(dtype=float) + priors.sum(dtype=float) + lengths.sum(dtype=float)

    cdef inline Weights weights(self) noexcept nogil:
        return Weights(&self.values[0], NULL, max(self.values.shape[0] - RESERVED - 1, 0), 0)

    cdef int32_t[::1] rows_of(self, Text text):
        cdef int32_t[::1] rows = np.empty(text.size + 1, np.int32)
        cdef int64_t atom
        with nogil:
            for atom in range(text.size):
                rows[atom] = self.atoms.find(text.keys[atom] + (text.kinds[atom] == CAPITAL))
                rows[atom] = KIND_COUNT + rows[atom] if rows[atom] >= 0 else text.kinds[atom]
        return rows

    cdef float boundary(self, Text text, int64_t atom, Weights* weights, float gradient) noexcept nogil:
        """The score of a word's starting at this atom, from the two atoms on each side."""
        cdef uint64_t keys[4]
        cdef uint64_t kinds[4]
        cdef int64_t at, other
        cdef float score = use(weights, BOUNDARY, 1, gradient)
        if not weights.mask:
            return score
        for at in range(4):
            other = atom + at - 2
            keys[at] = kinds[at] = 0
            if 0 <= other < text.size and not (at == 0 and text.gaps[atom - 1] == APART or at == 3 and text.gaps[other] == APART):
                keys[at], kinds[at] = text.keys[other], text.kinds[other] + KIND_COUNT * (at > 0 and text.gaps[other] == SPACED)
        for at in range(4):
            score += hashed(weights, ATOM, at, keys[at], gradient)
        for at in range(3):
            score += hashed(weights, PAIR, at + keys[at], keys[at + 1], gradient)
        for at in range(2):
            score += hashed(weights, SKIP, at + keys[at + 1], kinds[2 - at], gradient)
            score += hashed(weights, TRIPLE, at + mix(keys[at], keys[at + 1]), keys[at + 2], gradient)
            score += hashed(weights, KINDS, at, kinds[at] << 16 | kinds[at + 1] << 8 | kinds[at + 2], gradient)
        score += hashed(weights, KINDS, 2, kinds[1] << 8 | kinds[2], gradient)
        return score + hashed(weights, REPEATS, keys[1] == keys[2], (keys[0] == keys[2]) + 2 * (keys[1] == keys[3]), gradient)

    cdef int32_t edges(
        self, Text text, const int32_t* rows, int64_t first, Weights* weights, double* scores, int32_t* words, const double* gradients
    ) noexcept nogil:
        """The words that start at this atom, by length less one: their scores, and their ids or -1. Gives how many."""
        cdef float spelled[CLASSES]
        cdef uint64_t key = 0, inner = 0
        cdef int32_t size = 0, word, shorter = 0, kind, count, prior
        cdef int64_t last
        cdef float gradient, start, unknown, total = 0
        cdef double mass
        for size in range(LONGEST if gradients else 0):
            total += gradients[size]
        start = self.boundary(text, first, weights, total) if text.gaps[first] != APART else use(weights, BOUNDARY, 1, total)
        size = 0
        for last in range(first, min(first + self.longest, text.size)):
            if last > first and text.gaps[last] == APART:
                break
            key, size, unknown = mix(key, text.keys[last]), size + 1, 0
            word = words[size - 1] = self.words.find(key)
            for kind in range(CLASSES):
                if size == 1:
                    unknown += self.lengths[0, kind] * self.emissions[rows[last], SINGLE, kind]
                    spelled[kind] = self.emissions[rows[last], BEGIN, kind]
                else:
                    unknown += self.lengths[size - 1, kind] * spelled[kind] * self.emissions[rows[last], END, kind]
                    spelled[kind] *= self.emissions[rows[last], MIDDLE, kind]
            inner = mix(inner, text.keys[last]) if size > 1 else 0
            mass = <double>unknown + (self.counts[word] + self.priors[word] if word >= 0 else 0) + (1e-30 if size == 1 else 0)
            gradient = gradients[size - 1] if gradients else 0
            count, prior = bucket(self.counts[word] if word >= 0 else 0), bucket(self.priors[word] if word >= 0 else 0)
            scores[size - 1] = start + use(weights, UNIGRAM, log(mass / self.total), gradient) if mass > 0 else -INFINITY
            if weights.mask and mass > 0:
                scores[size - 1] += hashed(weights, KNOWN, min(size, 6), count, gradient)
                scores[size - 1] += hashed(weights, LISTED, min(size, 6) + 8 * (count > 0), prior, gradient)
                if count == 0:
                    scores[size - 1] += (
                        use(weights, SPELLING, log(max(unknown, 1e-30)) / 10, gradient)
                        + hashed(weights, FIRST, min(size, 4), text.keys[first], gradient)
                        + hashed(weights, LAST, min(size, 4), text.keys[last], gradient)
                        + hashed(weights, SHAPE, min(size, 6), text.kinds[first] << 8 | text.kinds[last], gradient)
                    )
                if count == 0 and size > 2:
                    scores[size - 1] += hashed(weights, EXTENDS, shorter, text.keys[last], gradient)
                    scores[size - 1] += hashed(weights, PREFIXED, min(size, 6), shorter + 2 * self.is_known(self.words.find(inner)), gradient)
            shorter = self.is_known(word)
        return size

    cdef inline bint is_known(self, int32_t word) noexcept nogil:
        return word >= 0 and self.counts[word] + self.priors[word] > 0

    def best_starts(self, Text text not None):
        """By atom, whether a word of the best path starts there."""
        result = np.zeros(text.size, np.uint8)
        cdef uint8_t[::1] starts = result, sizes = np.ones(text.size + 1, np.uint8)
        cdef double[::1] best = np.full(text.size + 1, -INFINITY)
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef double scores[LONGEST]
        cdef int32_t words[LONGEST]
        cdef int64_t atom, size
        with nogil:
            for atom in range(text.size):
                if text.gaps[atom] == APART:  # so that nothing depends on what came before
                    best[atom] = 0
                for size in range(1, 1 + self.edges(text, &rows[0], atom, &weights, scores, words, NULL)):
                    if best[atom] + scores[size - 1] > best[atom + size]:
                        best[atom + size], sizes[atom + size] = best[atom] + scores[size - 1], size
            atom = text.size
            while atom:
                atom -= sizes[atom]
                starts[atom] = 1
        return result.view(bool)

    cdef double posteriors(
        self, Text text, const int32_t* rows, int64_t first, int64_t size, Weights* weights, double[:, ::1] scores,
        int32_t[:, ::1] words, double[:, ::1] sums,
    ) noexcept nogil:
        """Forward-backward over one run. Leaves each edge's posterior in `scores`, and gives the log of the paths' sum."""
        cdef int64_t at, step
        for at in range(size):
            for step in range(self.edges(text, rows, first + at, weights, &scores[at, 0], &words[at, 0], NULL), LONGEST):
                scores[at, step], words[at, step] = -INFINITY, -1
        sums[0, 0] = sums[1, size] = 0
        for at in range(1, size + 1):
            sums[0, at] = sums[1, size - at] = -INFINITY
            for step in range(min(at, self.longest)):
                sums[0, at] = log_add(sums[0, at], sums[0, at - step - 1] + scores[at - step - 1, step])
                sums[1, size - at] = log_add(sums[1, size - at], scores[size - at, step] + sums[1, size - at + step + 1])
        for at in range(size):
            for step in range(LONGEST):
                scores[at, step] = exp(sums[0, at] + scores[at, step] + sums[1, at + step + 1] - sums[0, size]) if scores[at, step] > -INFINITY else 0
        return sums[0, size]

    def expected_counts(self, Text text not None, const int64_t[::1] bounds):
        """By word, over the runs between these bounds; and the log of the paths' sum."""
        result = np.zeros(self.counts.shape[0])
        cdef double[::1] counts = result
        cdef int64_t room = np.diff(bounds).max(initial=0) + 1, run, at, step
        cdef double[:, ::1] scores = np.empty((room, LONGEST)), sums = np.empty((2, room))
        cdef int32_t[:, ::1] words = np.empty((room, LONGEST), np.int32)
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef double total = 0
        with nogil:
            for run in range(bounds.shape[0] - 1):
                total += self.posteriors(text, &rows[0], bounds[run], bounds[run + 1] - bounds[run], &weights, scores, words, sums)
                for at in range(bounds[run + 1] - bounds[run]):
                    for step in range(LONGEST):
                        if words[at, step] >= 0:
                            counts[words[at, step]] += scores[at, step]
        return result, total

    def learn(self, Text text not None, const int64_t[::1] bounds, const int64_t[::1] runs, const uint8_t[::1] sizes, float[::1] squares, float rate):
        """A step of AdaGrad for each of these runs. `sizes` has, by atom, the length of the word that starts there, or zero."""
        cdef int64_t room = np.diff(bounds).max(initial=0) + 1, run, first, at, step
        cdef double[:, ::1] scores = np.empty((room, LONGEST)), sums = np.empty((2, room))
        cdef int32_t[:, ::1] words = np.empty((room, LONGEST), np.int32)
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef double unused[LONGEST]
        cdef bint wrong
        weights.squares, weights.rate = &squares[0], rate
        with nogil:
            for run in range(runs.shape[0]):
                first = bounds[runs[run]]
                self.posteriors(text, &rows[0], first, bounds[runs[run] + 1] - first, &weights, scores, words, sums)
                for at in range(bounds[runs[run] + 1] - first):
                    wrong = False
                    for step in range(LONGEST):
                        scores[at, step] = (sizes[first + at] == step + 1) - scores[at, step]
                        scores[at, step] *= abs(scores[at, step]) > 0.003
                        wrong |= scores[at, step] != 0
                    if wrong:
                        self.edges(text, &rows[0], first + at, &weights, unused, &words[at, 0], &scores[at, 0])


cdef inline double log_add(double one, double other) noexcept nogil:
    cdef double larger = max(one, other), gap = min(one, other) - larger
    return larger + log(1 + exp(gap)) if gap > -20 else larger
