"""The two loops that touch every row and state. Each inner loop runs along the states, a few at a time."""

import numpy as np

cdef enum:
    LANES = 4  # states; a fixed number lets the compiler keep them in registers


cdef object padded(values):
    """[..., state] as [group of LANES states, ..., state within it]. The last state fills the last group."""
    values = np.asarray(values)
    last = values.ndim - 1
    states = np.minimum(np.arange(-(-values.shape[last] // LANES) * LANES), values.shape[last] - 1)
    return np.ascontiguousarray(np.moveaxis(values[..., states.reshape(-1, LANES)], last, 0), np.float64)


def log_densities(const double[:, ::1] values, means, whiteners, constants, bint diagonal, double least):
    """By row and state, the log-density less the row's largest, and no lower than `least`; and those largest.

    `means` are by [measure, state]. `whiteners` are the inverse Cholesky factors, by [measure, measure, state].
    """
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = len(constants), row, group, i, j, s
    if means.shape != (size, states) or whiteners.shape != (size, size, states):
        raise ValueError("the shapes do not fit")
    cdef const double[:, :, ::1] mean = padded(means)
    cdef const double[:, :, :, ::1] whitener = padded(whiteners)
    cdef const double[:, ::1] constant = padded(constants)
    result, largest = np.empty((rows, states)), np.empty(rows)
    cdef double[:, ::1] out = result
    cdef double[::1] tops = largest, logs = np.empty(constant.shape[0] * LANES)
    cdef double white[LANES]
    cdef double total[LANES]
    cdef double top
    with nogil:
        for row in range(rows):
            top = -1e300
            for group in range(constant.shape[0]):
                for s in range(LANES):
                    total[s] = constant[group, s]
                for i in range(size):
                    for s in range(LANES):
                        white[s] = whitener[group, i, i, s] * (values[row, i] - mean[group, i, s])
                    for j in range(0 if diagonal else i):
                        for s in range(LANES):
                            white[s] += whitener[group, i, j, s] * (values[row, j] - mean[group, j, s])
                    for s in range(LANES):
                        total[s] -= 0.5 * min(white[s] * white[s], 1e250)
                for s in range(LANES):
                    logs[group * LANES + s], top = total[s], max(top, total[s])
            tops[row] = top
            for s in range(states):
                out[row, s] = max(logs[s] - top, least)
    return result, largest


def moments(const double[:, ::1] values, means, const double[:, ::1] shares):
    """By [i, j, state] for j <= i, the weighted sum of d[i] * d[j], where d is a 1 and then a row less the mean."""
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = shares.shape[1], row, group, i, j, s
    if means.shape != (size, states) or shares.shape[0] != rows:
        raise ValueError("the shapes do not fit")
    cdef const double[:, :, ::1] mean = padded(means)
    result = np.zeros((mean.shape[0], size + 1, size + 1, LANES))
    cdef double[:, :, :, ::1] sums = result
    cdef double share[LANES]
    cdef double weighted[LANES]
    cdef double added[LANES]
    with nogil:
        for row in range(rows):
            for group in range(mean.shape[0]):
                for s in range(LANES):
                    share[s] = shares[row, min(group * LANES + s, states - 1)]
                for s in range(LANES):
                    sums[group, 0, 0, s] += share[s]
                for i in range(size):
                    for s in range(LANES):
                        weighted[s] = share[s] * (values[row, i] - mean[group, i, s])
                    for s in range(LANES):
                        sums[group, i + 1, 0, s] += weighted[s]
                    for j in range(i + 1):
                        for s in range(LANES):
                            added[s] = weighted[s] * (values[row, j] - mean[group, j, s])
                        for s in range(LANES):
                            sums[group, i + 1, j + 1, s] += added[s]
    return np.moveaxis(result, 0, 2).reshape(size + 1, size + 1, -1)[:, :, :states]
