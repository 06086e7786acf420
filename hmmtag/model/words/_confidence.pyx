"""The loops of confidence.py, which serve one sentence as well as a batch. Their arrays are trusted to fit."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_Check
from libc.math cimport exp, isnan, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import unicodedata

import numpy as np

include "text.pxi"

cdef double DOUBT = 1e-4  # the least that any tag is left in
cdef double LOGIT_UNIT = 4  # the slope is by so many units of the posterior's logit
cdef object INT32 = np.dtype(np.int32), INT64 = np.dtype(np.int64)

# The features that depend on a word's candidates, or on the spelling of a word that the model lacks.
OWN_FEATURES = [
    "listed", "offered", "log candidates", "capital", "number", "mark", "log length",
    "share", "log share of the others", "prior", "log prior of the others",
]
cdef enum:
    LISTED, OFFERED, LOG_CANDIDATES, IS_CAPITAL, IS_NUMBER, IS_MARK, LOG_LENGTH
    SHARE, LOG_OTHER_SHARE, PRIOR, LOG_OTHER_PRIOR, OWN_FEATURE_COUNT


cdef inline double* copy_row(const double[:, ::1] table, int64_t row, double* out) noexcept nogil:
    memcpy(out, &table[row, 0], table.shape[1] * sizeof(double))
    return out + table.shape[1]


@cython.final
cdef class Describer:
    """The features of a word with a tag are OWN_FEATURES, and then its rows in three tables.

    The last word and the last entry stand for all that the model lacks. An entry without a prior has NaN.
    """

    cdef const double[:, ::1] by_word, by_entry, by_tag
    cdef const double[::1] priors, tag_counts
    cdef double least_prior

    def __init__(self, by_word, by_entry, by_tag, priors, tag_counts, double least_prior):
        self.by_word, self.by_entry, self.by_tag = by_word, by_entry, by_tag
        self.priors, self.tag_counts, self.least_prior = priors, tag_counts, least_prior

    def describe(
        self, lists, const int32_t[::1] entries, words, dict word_ids, const int64_t[::1] origins,
        int listed_origin, bint are_offered, const int32_t[::1] tokens, const int32_t[::1] tags,
        const double[::1] posteriors,
    ):
        """Return the features of each distinct pair of a word and its tag, and by token its pair and its logit.

        `lists` and `entries` are the words' candidates, and `posteriors` those of each token's candidates in turn.
        """
        cdef const int64_t[::1] starts = lists[0]
        cdef const int32_t[::1] candidates = lists[1]
        cdef const double[::1] weights = lists[2]
        all_pairs, all_logits = np.empty(tokens.shape[0], INT32), np.empty(tokens.shape[0])
        cdef int32_t[::1] pairs = all_pairs, pair_of = np.zeros(candidates.shape[0], INT32)  # by candidate, from 1
        cdef double[::1] logits = all_logits
        cdef int64_t token, word, cell, other, first = 0
        cdef int32_t pair_count = 0
        cdef double posterior, total
        for token in range(tokens.shape[0]):
            word = tokens[token]
            cell = starts[word]
            while cell + 1 < starts[word + 1] and candidates[cell] != tags[token]:
                cell += 1
            if not pair_of[cell]:
                pair_count += 1
                pair_of[cell] = pair_count
            posterior = posteriors[first + cell - starts[word]]
            pairs[token] = pair_of[cell] - 1
            logits[token] = log((posterior + DOUBT) / (1 - posterior + DOUBT)) / LOGIT_UNIT
            first += starts[word + 1] - starts[word]

        width = OWN_FEATURE_COUNT + self.by_word.shape[1] + self.by_entry.shape[1] + self.by_tag.shape[1]
        all_features = np.empty((pair_count, width))
        cdef double[:, ::1] features = all_features
        cdef Text text = Text(words)
        cdef int64_t word_id, entry
        cdef double* row
        for word in range(text.size):
            word_id, total = word_ids.get(words[word], self.by_word.shape[0] - 1), 0
            for cell in range(starts[word], starts[word + 1]):
                total += weights[cell] * self.tag_counts[candidates[cell]]
            for cell in range(starts[word], starts[word + 1]):
                if not pair_of[cell]:
                    continue
                row, entry = &features[pair_of[cell] - 1, 0], min(entries[cell], self.by_entry.shape[0] - 1)
                row[LISTED] = origins[word] == listed_origin
                row[OFFERED] = row[LISTED] * are_offered
                row[LOG_CANDIDATES] = log(starts[word + 1] - starts[word])
                row[SHARE] = weights[cell] * self.tag_counts[candidates[cell]] / total if total else 0
                self.describe_pair(text.word(word), entry, row)
                row = copy_row(self.by_word, word_id, row + OWN_FEATURE_COUNT)
                copy_row(self.by_tag, candidates[cell], copy_row(self.by_entry, entry, row))
        return all_features, all_pairs, all_logits

    cdef void describe_pair(self, Word word, int64_t entry, double* row) noexcept:
        cdef Case case = case_of(word)
        row[IS_CAPITAL], row[IS_NUMBER], row[IS_MARK] = case == CAPITAL or case == UPPER, case == NUMBER, case == SYMBOL
        row[LOG_LENGTH] = log(word.length) - 1.5
        row[LOG_OTHER_SHARE] = log(1 - row[SHARE] + DOUBT) / 5
        row[PRIOR] = row[SHARE] if isnan(self.priors[entry]) else self.priors[entry]
        row[LOG_OTHER_PRIOR] = log(1 - row[PRIOR] + self.least_prior) / 3


def chances(const double[:, ::1] outputs, const int32_t[::1] pairs, const double[::1] logits):
    """By token. The network's first two outputs for its pair are an intercept and a slope."""
    result = np.empty(pairs.shape[0])
    cdef double[::1] values = result
    cdef int64_t token
    for token in range(pairs.shape[0]):
        values[token] = 1 / (1 + exp(-(outputs[pairs[token], 0] + outputs[pairs[token], 1] * logits[token])))
    return result


cdef packed struct Suggestion:
    int32_t tag
    double weight


def packed(const int64_t[::1] starts, const int32_t[::1] tags, const double[::1] values):
    """Return each list as bytes, which a dictionary can keep for its word."""
    cdef list result = []
    cdef int64_t word, cell
    cdef Suggestion* out
    for word in range(starts.shape[0] - 1):
        data = PyBytes_FromStringAndSize(NULL, (starts[word + 1] - starts[word]) * sizeof(Suggestion))
        out = <Suggestion*>PyBytes_AS_STRING(data)
        for cell in range(starts[word], starts[word + 1]):
            out[cell - starts[word]] = Suggestion(tags[cell], values[cell])
        result.append(data)
    return result


cdef inline int64_t add_weight(int32_t* tags, double* values, int64_t size, int32_t tag, double weight) noexcept:
    """Add to a tag's value in a list of this size, which may grow. Return its new size."""
    cdef int64_t at
    for at in range(size):
        if tags[at] == tag:
            values[at] += weight
            return size
    tags[size], values[size] = tag, weight
    return size + 1


def calibrated(
    posteriors, const int32_t[::1] tokens, list suggestions, bytes usual, const int32_t[::1] chosen,
    const double[::1] chances,
):
    """Return, by token, the starts, tags and values of a distribution in which its chosen tag has its chance.

    `suggestions` are by word, and all words get the `usual` ones too. Without them, only the candidates are suggested.
    """
    cdef const int64_t[::1] old_starts = posteriors[0]
    cdef const int32_t[::1] old_tags = posteriors[1]
    cdef const double[::1] old_values = posteriors[2]
    cdef int64_t token, cell, size, filled = 0, room = old_tags.shape[0]
    cdef bytes own
    for token in range(tokens.shape[0] if suggestions is not None else 0):
        room += (len(<bytes>suggestions[tokens[token]]) + len(usual)) // sizeof(Suggestion)
    all_starts, all_tags, all_values = np.zeros(tokens.shape[0] + 1, INT64), np.empty(room, INT32), np.empty(room)
    cdef int64_t[::1] starts = all_starts
    cdef int32_t[::1] tags = all_tags
    cdef double[::1] values = all_values
    cdef const Suggestion* suggested
    for token in range(tokens.shape[0]):
        size = 0
        for cell in range(old_starts[token], old_starts[token + 1]):
            tags[filled + size] = old_tags[cell]
            values[filled + size] = old_values[cell] + DOUBT * (suggestions is None)
            size += 1
        for own in (suggestions[tokens[token]], usual) if suggestions is not None else ():
            suggested = <const Suggestion*>PyBytes_AS_STRING(own)
            for cell in range(len(own) // sizeof(Suggestion)):
                size = add_weight(
                    &tags[filled], &values[filled], size, suggested[cell].tag, DOUBT * suggested[cell].weight
                )
        filled += share_out(&tags[filled], &values[filled], size, chosen[token], chances[token])
        starts[token + 1] = filled
    return all_starts, all_tags[:filled], all_values[:filled]


cdef inline int64_t share_out(int32_t* tags, double* values, int64_t size, int32_t chosen, double chance) noexcept:
    """Give the chosen tag its chance, and the others the rest in proportion. Drop zeros, and return the new size."""
    cdef int64_t at, kept = 0
    cdef double others = 0, value
    for at in range(size):
        others += values[at] * (tags[at] != chosen)
    for at in range(size):
        if tags[at] == chosen:
            value = chance if others else 1
        else:
            value = values[at] / others * (1 - chance) if others else 0
        if value > 0:
            tags[kept], values[kept] = tags[at], value
            kept += 1
    return kept
