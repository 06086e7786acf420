"""The two loops that touch every row and state. Each inner loop runs along the states."""

import numpy as np


def log_densities(
    const double[:, ::1] values, const double[:, ::1] means, const double[:, :, ::1] whiteners,
    const double[::1] constants, bint diagonal, double least,
):
    """By row and state, the log-density less the row's largest, and no lower than `least`; and those largest.

    `means` are by [measure, state]. `whiteners` are the inverse Cholesky factors, by [measure, measure, state].
    """
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = constants.shape[0], row, i, j, s
    if (means.shape[0], means.shape[1]) != (size, states) or tuple(whiteners.shape)[:3] != (size, size, states):
        raise ValueError("the shapes do not fit")
    result, largest = np.empty((rows, states)), np.empty(rows)
    cdef double[:, ::1] out = result
    cdef double[::1] tops = largest, white = np.empty(states)
    cdef double value, top
    with nogil:
        for row in range(rows):
            for s in range(states):
                out[row, s] = constants[s]
            for i in range(size):
                value = values[row, i]
                for s in range(states):
                    white[s] = whiteners[i, i, s] * (value - means[i, s])
                for j in range(0 if diagonal else i):
                    value = values[row, j]
                    for s in range(states):
                        white[s] += whiteners[i, j, s] * (value - means[j, s])
                for s in range(states):
                    out[row, s] -= 0.5 * min(white[s] * white[s], 1e250)
            top = out[row, 0]
            for s in range(1, states):
                top = max(top, out[row, s])
            tops[row] = top
            for s in range(states):
                out[row, s] = max(out[row, s] - top, least)
    return result, largest


def moments(const double[:, ::1] values, const double[:, ::1] means, const double[:, ::1] shares):
    """By [i, j, state] for j <= i, the weighted sum of d[i] * d[j], where d is a 1 and then a row less the mean."""
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = shares.shape[1], row, i, j, s
    if (means.shape[0], means.shape[1], shares.shape[0]) != (size, states, rows):
        raise ValueError("the shapes do not fit")
    result = np.zeros((size + 1, size + 1, states))
    cdef double[:, :, ::1] sums = result
    cdef double[::1] weighted = np.empty(states)
    cdef double value
    with nogil:
        for row in range(rows):
            for s in range(states):
                sums[0, 0, s] += shares[row, s]
            for i in range(size):
                value = values[row, i]
                for s in range(states):
                    weighted[s] = shares[row, s] * (value - means[i, s])
                    sums[i + 1, 0, s] += weighted[s]
                for j in range(i + 1):
                    value = values[row, j]
                    for s in range(states):
                        sums[i + 1, j + 1, s] += weighted[s] * (value - means[j, s])
    return result
