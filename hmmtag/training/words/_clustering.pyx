"""One sweep of the exchange algorithm: each word in turn moves to the class that suits it best."""

from libc.math cimport log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np


cdef class Exchange:
    """Maximises the likelihood of a class bigram model, plus that of the words' features given their classes.

    `left` and `right` list each word's neighbours as (starts, words, counts). The last word is the sentence
    boundary, which has the last class to itself.
    """

    cdef int32_t classes, words
    cdef readonly object assignment
    cdef int32_t[::1] class_of
    cdef const int64_t[::1] left_starts, left_words, left_counts, right_starts, right_words, right_counts
    cdef const int64_t[:, ::1] features  # [word, kind of feature]
    cdef const double[::1] feature_weights, feature_priors, word_weights
    cdef int64_t[:, ::1] bigrams, feature_counts, near  # near: [side, class] of the word being moved
    cdef int64_t[::1] tokens, types
    cdef double[::1] n_log_n, scores
    cdef uint64_t random

    def __init__(self, assignment, classes, left, right, features, feature_weights, feature_priors, word_weights, seed):
        self.classes, self.words, self.random = classes, len(assignment), seed
        self.class_of = self.assignment = np.append(assignment, np.int32(classes)).astype(np.int32)
        self.left_starts, self.left_words, self.left_counts = left
        self.right_starts, self.right_words, self.right_counts = right
        self.features, self.feature_weights = features, feature_weights
        self.feature_priors, self.word_weights = feature_priors, word_weights
        bigrams = np.zeros((classes + 1, classes + 1), np.int64)
        np.add.at(bigrams, (np.repeat(self.assignment, np.diff(right[0])), self.assignment[right[1]]), right[2])
        feature_counts = np.zeros((len(feature_priors), classes), np.int64)
        np.add.at(feature_counts, (features, assignment[:, None]), 1)
        self.bigrams, self.feature_counts, self.tokens = bigrams, feature_counts, bigrams.sum(axis=1)
        self.types = np.bincount(assignment, minlength=classes).astype(np.int64)
        counts = np.arange(bigrams.sum() + 1)
        self.n_log_n = counts * np.log(np.maximum(counts, 1))
        self.near, self.scores = np.zeros((2, classes + 1), np.int64), np.zeros(classes)

    cdef inline double gain(self, int64_t count, int64_t added) noexcept nogil:
        return self.n_log_n[count + added] - self.n_log_n[count]

    cdef void move(self, int32_t word, int32_t target, int64_t repeats, int64_t tokens, int64_t sign) noexcept nogil:
        """Add the word to a class, or with `sign` -1 take it out."""
        cdef Py_ssize_t other
        for other in range(self.classes + 1):
            self.bigrams[other, target] += sign * self.near[0, other]
            self.bigrams[target, other] += sign * self.near[1, other]
        self.bigrams[target, target] += sign * repeats
        self.tokens[target] += sign * tokens
        self.types[target] += sign
        for other in range(self.features.shape[1]):
            self.feature_counts[self.features[word, other], target] += sign

    cdef void score_classes(self, int32_t word, int64_t repeats, int64_t tokens, double prior_mass) noexcept nogil:
        cdef Py_ssize_t target, other, feature
        cdef double fit, log_size
        for target in range(self.classes):
            fit, log_size = log(self.types[target] + 1.0), log(self.types[target] + prior_mass)
            for other in range(self.features.shape[1]):
                feature = self.features[word, other]
                fit += self.feature_weights[other] * (
                    log(self.feature_counts[feature, target] + prior_mass * self.feature_priors[feature]) - log_size
                )
            self.scores[target] = (
                self.word_weights[word] * fit
                + self.gain(self.bigrams[target, target], self.near[0, target] + self.near[1, target] + repeats)
                - 2 * self.gain(self.tokens[target], tokens)
            )
        for other in range(self.classes + 1):
            if self.near[0, other] or self.near[1, other]:
                for target in range(self.classes):
                    if target != other:
                        self.scores[target] += self.gain(self.bigrams[other, target], self.near[0, other])
                        self.scores[target] += self.gain(self.bigrams[target, other], self.near[1, other])

    cdef inline double gumbel(self) noexcept nogil:
        self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
        return -log(-log(((self.random >> 12) + 0.5) / 4503599627370496.0))

    def sweep(self, double temperature, double prior_mass):
        """Above zero temperature, classes are sampled. `prior_mass` smooths the features, in words per class."""
        cdef int32_t word, target, best
        cdef int64_t cell, repeats, tokens
        cdef double noise, top, score
        with nogil:
            for word in range(self.words):
                self.near[:, :] = 0
                repeats = tokens = 0
                for cell in range(self.left_starts[word], self.left_starts[word + 1]):
                    tokens += self.left_counts[cell]
                    if self.left_words[cell] == word:
                        repeats = self.left_counts[cell]
                    else:
                        self.near[0, self.class_of[self.left_words[cell]]] += self.left_counts[cell]
                for cell in range(self.right_starts[word], self.right_starts[word + 1]):
                    if self.right_words[cell] != word:
                        self.near[1, self.class_of[self.right_words[cell]]] += self.right_counts[cell]
                self.move(word, self.class_of[word], repeats, tokens, -1)
                self.score_classes(word, repeats, tokens, prior_mass)
                noise, best, top = temperature * sqrt(2.0 * tokens), 0, 0
                for target in range(self.classes):
                    score = self.scores[target] + (noise * self.gumbel() if noise > 0 else 0)
                    if target == 0 or score > top:
                        best, top = target, score
                self.class_of[word] = best
                self.move(word, best, repeats, tokens, 1)

    def log_likelihood(self):
        """Of the class bigram model, up to a constant."""
        n_log_n = np.asarray(self.n_log_n)
        return float(n_log_n[np.asarray(self.bigrams)].sum() - 2 * n_log_n[np.asarray(self.tokens)].sum())
