"""The lattice of words over atoms: its best path, its expected counts, and the gradient of a semi-Markov CRF.

The CRF is that of Sarawagi and Cohen (2004), and docs/methods.md has the formulas.
Stored models hold these hashes, so none may change.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

cdef enum:  # the gap before an atom, as in atoms.py; no word reaches across APART
    GLUED, SPACED, APART

cdef enum:
    LONGEST = 12  # atoms of a word
    CLASSES = 8  # of spelling
    KIND_COUNT = 16
    CAPITAL = 4  # its Kind
    WINDOW = 4  # atoms around a boundary, half on each side

cdef enum:  # a feature treats longer words as if they had this many atoms
    LONG_WORD = 6
    LONG_UNKNOWN_WORD = 4  # where it also names an atom

cdef enum:  # an atom's place in its word
    SINGLE, BEGIN, MIDDLE, END

cdef enum:  # the weights that come before the hashed ones
    UNIGRAM, BOUNDARY, SPELLING, RESERVED

cdef enum Template:
    ATOM, PAIR, SKIP, TRIPLE, KINDS, REPEATS  # of a boundary
    KNOWN, LISTED  # of any word
    FIRST, LAST, SHAPE, EXTENDS, PREFIXED  # of a word that segmented text lacks
    PLACED_SIZE, PLACED_WORD, OPENING, CLOSING, BOTH_ENDS, AFTER, BEFORE  # of a word within a token

LONGEST_WORD = LONGEST
SPELLING_CLASSES = CLASSES
KINDS_OF_ATOM = KIND_COUNT
PLAIN_WEIGHTS = RESERVED

cdef uint64_t FNV_OFFSET = 0xCBF29CE484222325ULL
cdef uint64_t FNV_PRIME = 0x100000001B3ULL
cdef double LEAST_MASS = 1e-30  # of a single atom, so that every text has a path
cdef double SPELLING_SCALE = 10  # divides the log of a spelling's mass, to bring it near the other features
cdef double LEAST_GRADIENT = 0.003  # an edge with a smaller one takes no step
cdef float RARE_COUNT = 3  # a word with no more has no features of its own within a token
cdef double NEGLIGIBLE_LOG_RATIO = -20


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    state = (state + value + 1) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 32)


cdef inline double log_add(double one, double other) noexcept nogil:
    """Return log(exp(one) + exp(other))."""
    cdef double larger = max(one, other)
    cdef double log_ratio = min(one, other) - larger
    if log_ratio > NEGLIGIBLE_LOG_RATIO:
        return larger + log(1 + exp(log_ratio))
    return larger


@cython.final
cdef class Text:
    """A text as atoms, each with its kind, the gap before it, and the FNV-1a hash of its letters."""

    cdef const int32_t[::1] starts, ends
    cdef const uint8_t[::1] kinds, gaps
    cdef uint64_t[::1] keys
    cdef int64_t size

    def __init__(self, const uint32_t[::1] letters, starts, ends, kinds, gaps):
        self.starts = starts
        self.ends = ends
        self.kinds = kinds
        self.gaps = gaps
        self.size = len(starts)
        self.keys = np.empty(self.size, np.uint64)
        cdef int64_t atom, at
        cdef uint64_t key
        with nogil:
            for atom in range(self.size):
                key = FNV_OFFSET
                for at in range(self.starts[atom], self.ends[atom]):
                    key = (key ^ letters[at]) * FNV_PRIME
                self.keys[atom] = mix(key, 0)

    def atom_keys(self):
        """Return each atom's key in the spelling model. Unlike a word's key, it depends on case."""
        return np.asarray(self.keys) + (np.asarray(self.kinds) == CAPITAL)

    def word_keys(self, const int64_t[::1] firsts):
        """Return the keys of some words, of which word w has the atoms from firsts[w] up to firsts[w + 1]."""
        result = np.zeros(firsts.shape[0] - 1, np.uint64)
        cdef uint64_t[::1] keys = result
        cdef int64_t word, atom
        for word in range(keys.shape[0]):
            for atom in range(firsts[word], firsts[word + 1]):
                keys[word] = mix(keys[word], self.keys[atom])
        return result


@cython.final
cdef class Index:
    """A hash table with linear probing, from distinct keys to their places in an array."""

    cdef const uint64_t[::1] keys
    cdef int32_t[::1] places
    cdef uint64_t mask

    def __init__(self, keys):
        self.keys = keys
        self.mask = (4 << len(keys).bit_length()) - 1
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
        """Return the key's place, or -1."""
        return self.places[self.slot(key)]


cdef struct Weights:
    float* values
    float* squares  # AdaGrad's, while learning
    uint64_t mask  # zero if there are no hashed weights
    float rate


cdef inline float use(Weights* weights, uint64_t place, float value, float gradient) noexcept nogil:
    """Return a feature's value times its weight. With a gradient, the weight first takes a step of AdaGrad."""
    if gradient:
        weights.squares[place] += (gradient * value) ** 2
        weights.values[place] += weights.rate * gradient * value / sqrtf(weights.squares[place])
    return weights.values[place] * value


cdef inline float hashed(Weights* weights, Template template, uint64_t a, uint64_t b, float gradient) noexcept nogil:
    """Do as `use` does, for the indicator feature that a template makes of two values."""
    cdef uint64_t key = mix(mix(template, a) + b, 0)
    return use(weights, RESERVED + (key & weights.mask), 1, gradient)


cdef inline int32_t bucket(float count) noexcept nogil:
    """Return how many thresholds a count exceeds, from 0 to 5."""
    return (count > 0) + (count > 1.5) + (count > 3.5) + (count > 10) + (count > 50)


cdef struct Edge:  # a span of atoms that may be a word
    int64_t first, last  # atoms
    int32_t size
    int32_t word  # its id, or -1
    float unknown_mass  # what the spelling model gives it
    bint extends_known  # whether it is a known word without its last atom
    uint64_t key
    uint64_t tail_key  # its key without its first atom


@cython.final
cdef class Trellis:
    """The buffers of forward-backward, for one run of atoms. An edge is indexed by [first atom, atoms - 1]."""

    cdef double[:, ::1] scores, posteriors
    cdef int32_t[:, ::1] words  # ids, or -1
    cdef double[::1] log_forward, log_backward  # by boundary between atoms

    def __init__(self, bounds):
        """Make room for the longest of the runs between these bounds."""
        room = np.diff(bounds).max(initial=0) + 1
        self.scores = np.empty((room, LONGEST))
        self.posteriors = np.empty((room, LONGEST))
        self.words = np.empty((room, LONGEST), np.int32)
        self.log_forward = np.empty(room)
        self.log_backward = np.empty(room)


@cython.final
cdef class WordLattice:
    """Scores every span of a text's atoms as a word. A path through the spans is a segmentation.

    Scoring and learning share one walk over the features: given gradients, it also updates the weights.
    """

    cdef Index words, atoms
    cdef const float[::1] counts  # by word, in segmented text
    cdef const float[::1] priors  # by word, from lists and raw text
    cdef const float[:, :, ::1] emissions  # [atom, place, class]; the first rows are for unknown atoms, by kind
    cdef const float[:, ::1] lengths  # [atoms - 1, class]: the mass of unknown words
    cdef float[::1] values  # of the weights
    cdef double total  # of the counts, the priors and that mass
    cdef int32_t longest
    cdef bint within_tokens  # each run of atoms is one token of spaced text

    def __init__(
        self, word_keys, counts, priors, atom_keys, emissions, lengths, weights, int32_t longest, bint within_tokens
    ):
        self.words = Index(word_keys)
        self.atoms = Index(atom_keys)
        self.counts = counts
        self.priors = priors
        self.emissions = emissions
        self.lengths = lengths
        self.values = weights
        self.total = counts.sum(dtype=float) + priors.sum(dtype=float) + lengths.sum(dtype=float)
        self.longest = min(longest, LONGEST)
        self.within_tokens = within_tokens

    cdef inline Weights weights(self) noexcept nogil:
        cdef uint64_t mask = max(self.values.shape[0] - RESERVED - 1, 0)
        return Weights(values=&self.values[0], squares=NULL, mask=mask, rate=0)

    cdef inline bint is_known(self, int32_t word) noexcept nogil:
        return word >= 0 and self.counts[word] + self.priors[word] > 0

    cdef int32_t[::1] rows_of(self, Text text):
        """Return each atom's row in `emissions`."""
        cdef int32_t[::1] rows = np.empty(text.size + 1, np.int32)
        cdef int64_t atom
        cdef int32_t place
        cdef bint is_capital
        with nogil:
            for atom in range(text.size):
                is_capital = text.kinds[atom] == CAPITAL
                place = self.atoms.find(text.keys[atom] + is_capital)  # as Text.atom_keys has it
                rows[atom] = KIND_COUNT + place if place >= 0 else text.kinds[atom]
        return rows

    cdef float boundary(self, Text text, int64_t atom, Weights* weights, float gradient) noexcept nogil:
        """Return the score for starting a word at this atom, from the two atoms on each side of the boundary."""
        cdef uint64_t keys[WINDOW]
        cdef uint64_t kinds[WINDOW]
        cdef int64_t at, other
        cdef float score = use(weights, BOUNDARY, 1, gradient)
        if not weights.mask or text.gaps[atom] == APART:
            return score
        for at in range(WINDOW):
            other = atom + at - WINDOW // 2
            keys[at] = kinds[at] = 0  # for an atom outside the run
            if not 0 <= other < text.size:
                continue
            if at == 0 and text.gaps[other + 1] == APART:
                continue
            if at == WINDOW - 1 and text.gaps[other] == APART:
                continue
            keys[at] = text.keys[other]
            kinds[at] = text.kinds[other]
            if at > 0 and text.gaps[other] == SPACED:
                kinds[at] += KIND_COUNT
        for at in range(WINDOW):
            score += hashed(weights, ATOM, at, keys[at], gradient)
        for at in range(WINDOW - 1):
            score += hashed(weights, PAIR, at + keys[at], keys[at + 1], gradient)
        for at in range(WINDOW - 2):
            score += hashed(weights, SKIP, at + keys[at + 1], kinds[2 - at], gradient)
            score += hashed(weights, TRIPLE, at + mix(keys[at], keys[at + 1]), keys[at + 2], gradient)
            score += hashed(weights, KINDS, at, kinds[at] << 16 | kinds[at + 1] << 8 | kinds[at + 2], gradient)
        score += hashed(weights, KINDS, 2, kinds[1] << 8 | kinds[2], gradient)
        cdef bint doubled = keys[1] == keys[2]
        cdef bint first_repeats = keys[0] == keys[2]
        cdef bint second_repeats = keys[1] == keys[3]
        return score + hashed(weights, REPEATS, doubled, first_repeats + 2 * second_repeats, gradient)

    cdef inline float unknown_mass(self, int32_t row, int32_t size, float* prefixes) noexcept nogil:
        """Return the mass of an unknown word of `size` atoms, whose last has this row of `emissions`.

        `prefixes` has, by class, the probability of the atoms before the last. It is extended by the last.
        """
        cdef int32_t as_last = SINGLE if size == 1 else END
        cdef int32_t as_inner = BEGIN if size == 1 else MIDDLE
        cdef float mass = 0
        cdef int32_t group
        for group in range(CLASSES):
            mass += self.lengths[size - 1, group] * prefixes[group] * self.emissions[row, as_last, group]
            prefixes[group] *= self.emissions[row, as_inner, group]
        return mass

    cdef inline double edge_score(
        self, Text text, const Edge* edge, float boundary_score, Weights* weights, float gradient
    ) noexcept nogil:
        """Return the score of a word: that of its boundary, its unigram probability and its hashed features."""
        cdef float count = 0, prior = 0
        if edge.word >= 0:
            count = self.counts[edge.word]
            prior = self.priors[edge.word]
        cdef double mass = <double>edge.unknown_mass + (count + prior)
        if edge.size == 1:
            mass += LEAST_MASS
        if not mass > 0:
            return -INFINITY
        cdef double score = boundary_score + use(weights, UNIGRAM, log(mass / self.total), gradient)
        if not weights.mask:
            return score

        cdef bint counted = count > 0
        cdef int32_t size = min(edge.size, LONG_WORD)
        score += hashed(weights, KNOWN, size, bucket(count), gradient)
        score += hashed(weights, LISTED, size + 8 * counted, bucket(prior), gradient)
        if self.within_tokens:
            score += self.place_score(text, edge, count, weights, gradient)
        if counted:
            return score

        cdef int32_t rough_size = min(edge.size, LONG_UNKNOWN_WORD)
        cdef double log_spelling = log(max(edge.unknown_mass, LEAST_MASS))
        score += (
            use(weights, SPELLING, log_spelling / SPELLING_SCALE, gradient)
            + hashed(weights, FIRST, rough_size, text.keys[edge.first], gradient)
            + hashed(weights, LAST, rough_size, text.keys[edge.last], gradient)
            + hashed(weights, SHAPE, size, text.kinds[edge.first] << 8 | text.kinds[edge.last], gradient)
        )
        cdef bint tail_known
        if edge.size > 2:
            tail_known = self.is_known(self.words.find(edge.tail_key))
            score += hashed(weights, EXTENDS, edge.extends_known, text.keys[edge.last], gradient)
            score += hashed(weights, PREFIXED, size, edge.extends_known + 2 * tail_known, gradient)
        return score

    cdef inline float place_score(
        self, Text text, const Edge* edge, float count, Weights* weights, float gradient
    ) noexcept nogil:
        """Return the score for where a word stands in its token. A clitic has its side, and its usual neighbours."""
        cdef int64_t first = edge.first, last = edge.last
        cdef bint opens = text.gaps[first] == APART
        cdef bint closes = last + 1 == text.size or text.gaps[last + 1] == APART
        cdef uint64_t place = opens + 2 * closes
        cdef uint64_t word = min(edge.size, LONG_WORD)  # a rare word is known by its size alone
        cdef float score = hashed(weights, PLACED_SIZE, place + 4 * bucket(count), word, gradient)
        if count > RARE_COUNT:
            word = edge.key
            score += hashed(weights, PLACED_WORD, place, word, gradient)
        elif edge.size > 2:
            place += 4 * (count > 0)
            score += hashed(weights, OPENING, place, mix(text.keys[first], text.keys[first + 1]), gradient)
            score += hashed(weights, CLOSING, place, mix(text.keys[last], text.keys[last - 1]), gradient)
            score += hashed(weights, BOTH_ENDS, edge.size, mix(text.keys[first], text.keys[last]), gradient)
        if not opens:
            score += hashed(weights, AFTER, word, text.keys[first - 1], gradient)
        if not closes:
            score += hashed(weights, BEFORE, word, text.keys[last + 1], gradient)
        return score

    cdef int32_t edges(
        self,
        Text text,
        const int32_t* rows,
        int64_t first,
        Weights* weights,
        double* scores,
        int32_t* words,
        const double* gradients,
    ) noexcept nogil:
        """Score the words that could start at atom `first`, and return how many there are.

        `scores` and `words` receive their scores and ids, the shortest first. `gradients` is NULL unless learning.
        """
        cdef float prefixes[CLASSES]
        cdef float gradient = 0, boundary_gradient = 0
        cdef int32_t step, group
        cdef int64_t last
        for group in range(CLASSES):
            prefixes[group] = 1
        if gradients:
            for step in range(LONGEST):
                boundary_gradient += gradients[step]
        cdef float boundary_score = self.boundary(text, first, weights, boundary_gradient)
        cdef Edge edge = Edge(
            first=first, last=first, size=0, word=-1, unknown_mass=0, extends_known=False, key=0, tail_key=0
        )
        for last in range(first, min(first + self.longest, text.size)):
            if last > first:
                if text.gaps[last] == APART:
                    break
                edge.tail_key = mix(edge.tail_key, text.keys[last])
                edge.extends_known = self.is_known(edge.word)
            edge.key = mix(edge.key, text.keys[last])
            edge.last = last
            edge.size += 1
            edge.word = self.words.find(edge.key)
            edge.unknown_mass = self.unknown_mass(rows[last], edge.size, prefixes)
            if gradients:
                gradient = gradients[edge.size - 1]
            words[edge.size - 1] = edge.word
            scores[edge.size - 1] = self.edge_score(text, &edge, boundary_score, weights, gradient)
        return edge.size

    def best_starts(self, Text text not None):
        """Find the best path by Viterbi, and return, by atom, whether one of its words starts there.

        best[end] = max over sizes of best[end - size] + score(the word of `size` atoms before `end`)
        """
        result = np.zeros(text.size, np.uint8)
        cdef uint8_t[::1] starts = result
        cdef double[::1] best = np.full(text.size + 1, -INFINITY)
        cdef uint8_t[::1] best_sizes = np.ones(text.size + 1, np.uint8)  # the back-pointers
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef double scores[LONGEST]
        cdef int32_t words[LONGEST]
        cdef int64_t atom, size, edge_count
        cdef double score
        with nogil:
            for atom in range(text.size):
                if text.gaps[atom] == APART:  # so that nothing depends on what came before
                    best[atom] = 0
                edge_count = self.edges(text, &rows[0], atom, &weights, scores, words, NULL)
                for size in range(1, edge_count + 1):
                    score = best[atom] + scores[size - 1]
                    if score > best[atom + size]:
                        best[atom + size] = score
                        best_sizes[atom + size] = size
            atom = text.size
            while atom:
                atom -= best_sizes[atom]
                starts[atom] = 1
        return result.view(bool)

    cdef double forward_backward(
        self, Text text, const int32_t* rows, int64_t first, int64_t size, Weights* weights, Trellis trellis
    ) noexcept nogil:
        """Fill in the trellis for the run of `size` atoms from `first`, and return the log of the sum over its paths.

        forward[end] = sum over starts of forward[start] * exp(score(start, end))
        backward[start] = sum over ends of exp(score(start, end)) * backward[end]
        """
        cdef double* log_forward = &trellis.log_forward[0]
        cdef double* log_backward = &trellis.log_backward[0]
        cdef int64_t start, end, step, edge_count
        cdef double score, arriving, leaving
        for start in range(size):
            edge_count = self.edges(
                text, rows, first + start, weights, &trellis.scores[start, 0], &trellis.words[start, 0], NULL
            )
            for step in range(edge_count, LONGEST):
                trellis.scores[start, step] = -INFINITY
                trellis.words[start, step] = -1

        # The two passes share a loop, so that the processor works on one's logarithm while it waits for the other's.
        log_forward[0] = 0
        log_backward[size] = 0
        for end in range(1, size + 1):
            start = size - end
            log_forward[end] = -INFINITY
            log_backward[start] = -INFINITY
            for step in range(min(end, self.longest)):
                arriving = log_forward[end - step - 1] + trellis.scores[end - step - 1, step]
                leaving = trellis.scores[start, step] + log_backward[start + step + 1]
                log_forward[end] = log_add(log_forward[end], arriving)
                log_backward[start] = log_add(log_backward[start], leaving)

        cdef double log_total = log_forward[size]
        for start in range(size):
            for step in range(LONGEST):
                end = start + step + 1
                score = trellis.scores[start, step]
                if score > -INFINITY:
                    trellis.posteriors[start, step] = exp(log_forward[start] + score + log_backward[end] - log_total)
                else:
                    trellis.posteriors[start, step] = 0
        return log_total

    def expected_counts(self, Text text not None, const int64_t[::1] bounds):
        """Return each word's expected count in the runs between these bounds, and the log of the sum over paths."""
        result = np.zeros(self.counts.shape[0])
        cdef double[::1] counts = result
        cdef Trellis trellis = Trellis(bounds)
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef int64_t run, size, start, step
        cdef int32_t word
        cdef double log_total = 0
        with nogil:
            for run in range(bounds.shape[0] - 1):
                size = bounds[run + 1] - bounds[run]
                log_total += self.forward_backward(text, &rows[0], bounds[run], size, &weights, trellis)
                for start in range(size):
                    for step in range(LONGEST):
                        word = trellis.words[start, step]
                        if word >= 0:
                            counts[word] += trellis.posteriors[start, step]
        return result, log_total

    def learn(
        self,
        Text text not None,
        const int64_t[::1] bounds,
        const int64_t[::1] runs,
        const uint8_t[::1] sizes,
        float[::1] squares,
        float rate,
    ):
        """Update the weights by AdaGrad (Duchi, Hazan and Singer, 2011), on each of these runs in turn.

        `sizes` has, by atom, the length of the true word that starts there, or zero. The gradient of the
        log-likelihood by an edge's score is 1 if the edge is a true word, less its posterior.
        """
        cdef Trellis trellis = Trellis(bounds)
        cdef int32_t[::1] rows = self.rows_of(text)
        cdef Weights weights = self.weights()
        cdef double gradients[LONGEST]
        cdef double unused_scores[LONGEST]
        cdef int32_t unused_words[LONGEST]
        cdef int64_t run, first, size, start, step
        cdef double observed
        cdef bint wrong
        weights.squares = &squares[0]
        weights.rate = rate
        with nogil:
            for run in range(runs.shape[0]):
                first = bounds[runs[run]]
                size = bounds[runs[run] + 1] - first
                self.forward_backward(text, &rows[0], first, size, &weights, trellis)
                for start in range(size):
                    wrong = False
                    for step in range(LONGEST):
                        observed = 1 if sizes[first + start] == step + 1 else 0
                        gradients[step] = observed - trellis.posteriors[start, step]
                        if abs(gradients[step]) <= LEAST_GRADIENT:
                            gradients[step] = 0
                        else:
                            wrong = True
                    if wrong:
                        self.edges(text, &rows[0], first + start, &weights, unused_scores, unused_words, gradients)
