"""The two loops that touch every row and state. Each inner loop runs along a block of rows, so that it vectorises."""

cimport cython
from libc.math cimport M_LN2
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from "cpu.h":
    ctypedef int for_each_cpu "FOR_EACH_CPU int"  # as a return type; every variant gives the same bits

cdef enum:
    BLOCK = 128  # rows
    LANES = 8  # partial sums; a fixed number keeps the order of addition the same on every CPU


cdef inline double exponential(double x) noexcept nogil:
    """For x from -700 to 0, to about 14 digits. Unlike the C library's, it vectorises."""
    cdef double rounder = 1.5 * 2.0 ** 52 + 1023, shifted = x * (1 / M_LN2) + rounder, power
    cdef double r = x - (shifted - rounder) * M_LN2, r2 = r * r
    cdef uint64_t bits
    memcpy(&bits, &shifted, 8)
    bits <<= 52
    memcpy(&power, &bits, 8)
    # e^x = 2^k e^r, and e^r is its Padé approximant of degree 6.
    cdef double even = 665280 + r2 * (75600 + r2 * (840 + r2)), odd = r * (332640 + r2 * (10080 + r2 * 42))
    return power * (even + odd) / (even - odd)


cdef inline void read_block(const double[:, ::1] rows, Py_ssize_t first, double* columns) noexcept nogil:
    """As [column, BLOCK], filled up with zeros."""
    cdef Py_ssize_t count = min(BLOCK, rows.shape[0] - first), width = rows.shape[1], column, row
    if not width:
        return
    cdef const double* cells = &rows[first, 0]
    if count < BLOCK:
        memset(columns, 0, width * BLOCK * sizeof(double))
    for column in range(width):
        for row in range(count):
            columns[column * BLOCK + row] = cells[row * width + column]


cdef for_each_cpu block_densities(
    const double* columns, const double* means, const double* whiteners, const double* constants,
    Py_ssize_t size, Py_ssize_t states, double least, double* logs, double* tops,
) noexcept nogil:
    """Leaves the densities in `logs`, as [state, BLOCK]."""
    cdef double white[BLOCK]
    cdef double top[BLOCK]
    cdef double log_density[BLOCK]
    cdef double factor, mean
    cdef Py_ssize_t r, i, j, s
    for s in range(states):
        for r in range(BLOCK):
            log_density[r] = constants[s]
        for i in range(size):
            factor, mean = whiteners[(s * size + i) * size + i], means[s * size + i]
            for r in range(BLOCK):
                white[r] = factor * (columns[i * BLOCK + r] - mean)
            for j in range(i):
                factor, mean = whiteners[(s * size + i) * size + j], means[s * size + j]
                if factor != 0:
                    for r in range(BLOCK):
                        white[r] += factor * (columns[j * BLOCK + r] - mean)
            for r in range(BLOCK):
                log_density[r] -= 0.5 * white[r] * white[r]
        for r in range(BLOCK):
            logs[s * BLOCK + r] = log_density[r] = max(log_density[r], -1e250)
        if s == 0:
            memcpy(top, log_density, sizeof(top))
        for r in range(BLOCK):
            top[r] = max(top[r], log_density[r])
    for s in range(states):
        for r in range(BLOCK):
            log_density[r] = max(logs[s * BLOCK + r] - top[r], least)
        for r in range(BLOCK):
            logs[s * BLOCK + r] = exponential(log_density[r])
    memcpy(tops, top, sizeof(top))


@cython.boundscheck(False)  # a row may have no measure at all, and then the empty tables are never read
def densities(
    const double[:, ::1] values, const double[:, ::1] means, const double[:, :, ::1] whiteners,
    const double[::1] constants, double least, double[:, ::1] out, double[::1] tops,
):
    """Fills `out` with each density over its row's largest, but at least e^least, and `tops` with the logs of those.

    `whiteners` are the inverse Cholesky factors, by state.
    """
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = constants.shape[0], block, first, r, s
    if (
        not states == means.shape[0] == whiteners.shape[0] == out.shape[1]
        or not size == means.shape[1] == whiteners.shape[1] == whiteners.shape[2]
        or not rows == out.shape[0] == tops.shape[0]
    ):
        raise ValueError("the shapes do not fit")
    cdef double[:, ::1] columns = np.empty((size + 1, BLOCK)), logs = np.empty((states, BLOCK))
    cdef double top[BLOCK]
    cdef double* cell
    with nogil:
        for block in range((rows + BLOCK - 1) // BLOCK):
            first = block * BLOCK
            read_block(values, first, &columns[0, 0])
            block_densities(&columns[0, 0], &means[0, 0], &whiteners[0, 0, 0], &constants[0], size, states, least, &logs[0, 0], top)
            for r in range(min(BLOCK, rows - first)):
                tops[first + r] = top[r]
            for s in range(states):
                cell = &out[first, s]
                for r in range(min(BLOCK, rows - first)):
                    cell[r * states] = logs[s, r]


cdef inline double dot(const double* left, const double* right) noexcept nogil:
    cdef double sums[LANES]
    cdef double total = 0
    cdef int group, lane
    memset(sums, 0, sizeof(sums))
    for group in range(BLOCK // LANES):
        for lane in range(LANES):
            sums[lane] += left[group * LANES + lane] * right[group * LANES + lane]
    for lane in range(LANES):
        total += sums[lane]
    return total


cdef for_each_cpu add_moments(
    const double* columns, const double* mean, const double* share, Py_ssize_t size, double* d, double* sums
) noexcept nogil:
    """Of one state and block. The first row of `d` is ones."""
    cdef double weighted[BLOCK]
    cdef double centre
    cdef Py_ssize_t r, i, j
    for i in range(size):
        centre = mean[i]
        for r in range(BLOCK):
            d[(i + 1) * BLOCK + r] = columns[i * BLOCK + r] - centre
    for i in range(size + 1):
        for r in range(BLOCK):
            weighted[r] = share[r] * d[i * BLOCK + r]
        for j in range(i + 1):
            sums[i * (size + 1) + j] += dot(weighted, d + j * BLOCK)


@cython.boundscheck(False)  # as in `densities`
def moments(const double[:, ::1] values, const double[:, ::1] means, const double[:, ::1] shares):
    """By [state, i, j] for j <= i, the weighted sum of d[i] * d[j], where d is a 1 and then a row less the mean."""
    cdef Py_ssize_t rows = values.shape[0], size = values.shape[1], states = shares.shape[1], block, s
    if means.shape[0] != states or means.shape[1] != size or shares.shape[0] != rows:
        raise ValueError("the shapes do not fit")
    result = np.zeros((states, size + 1, size + 1))
    cdef double[:, :, ::1] sums = result
    cdef double[:, ::1] columns = np.empty((size + 1, BLOCK)), share = np.empty((states, BLOCK)), d = np.ones((size + 1, BLOCK))
    with nogil:
        for block in range((rows + BLOCK - 1) // BLOCK):
            read_block(values, block * BLOCK, &columns[0, 0])
            read_block(shares, block * BLOCK, &share[0, 0])
            for s in range(states):
                add_moments(&columns[0, 0], &means[s, 0], &share[s, 0], size, &d[0, 0], &sums[s, 0, 0])
    return result
