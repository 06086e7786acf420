"""Loops over lists of tags with values, stored flat: list i has those from starts[i] up to starts[i + 1]."""

cimport cython
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport floor
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

import numpy as np

cdef double TIE = 1e-12  # values this close, relatively, differ by rounding alone

cdef enum:
    SHORT_LIST = 24  # which insertion sorts sooner than qsort does
    PROBABILITY_LENGTH = 6  # as in 0.1234


cdef struct Item:
    double value
    int32_t tag


cdef int64_t longest(const int64_t[::1] starts, int64_t tags, int64_t values) except -1:
    """Check that the arrays fit one another, and return the length of the longest list."""
    cdef int64_t at, most = 0
    if not starts.shape[0] or starts[0] < 0 or not starts[starts.shape[0] - 1] <= tags == values:
        raise ValueError("the starts do not fit the lists")
    for at in range(starts.shape[0] - 1):
        if starts[at + 1] < starts[at]:
            raise ValueError("list starts are out of order")
        most = max(most, starts[at + 1] - starts[at])
    return most


def best_tags(const int64_t[::1] starts, const int32_t[::1] tags, const double[::1] values):
    """Return each list's first tag of largest value, allowing for rounding."""
    longest(starts, tags.shape[0], values.shape[0])
    result = np.empty(starts.shape[0] - 1, np.int32)
    cdef int32_t[::1] best = result
    cdef int64_t at, cell
    cdef double top
    for at in range(best.shape[0]):
        if starts[at] == starts[at + 1]:
            raise ValueError("a list is empty")
        top = values[starts[at]]
        for cell in range(starts[at], starts[at + 1]):
            top = max(top, values[cell])
        cell = starts[at]
        while cell + 1 < starts[at + 1] and values[cell] < top * (1 - TIE):
            cell += 1
        best[at] = tags[cell]
    return result


cdef int comes_later(const void* one, const void* other) noexcept nogil:
    cdef const Item* first = <const Item*>one
    cdef const Item* second = <const Item*>other
    if first.value != second.value:
        return 1 if first.value < second.value else -1
    return first.tag - second.tag


@cython.final
cdef class Ranking:
    """Sorts one list at a time into `items`: the largest value first, and among equal ones the first tag."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags
    cdef const double[::1] values
    cdef int64_t count, most, tag_count
    cdef bytearray memory
    cdef Item* items

    def __cinit__(self, starts, tags, values, int64_t tag_count):
        self.starts, self.tags, self.values, self.tag_count = starts, tags, values, tag_count
        self.count, self.most = self.starts.shape[0] - 1, longest(self.starts, len(tags), len(values))
        self.memory = bytearray((self.most + 1) * sizeof(Item))
        self.items = <Item*><char*>self.memory

    cdef int64_t rank(self, int64_t at, double least) except -1:
        """Return how many of the list's values are at least `least`. The others are left out."""
        cdef int64_t cell, place, size = 0
        cdef bint is_short = self.starts[at + 1] - self.starts[at] <= SHORT_LIST
        cdef Item item
        for cell in range(self.starts[at], self.starts[at + 1]):
            item = Item(self.values[cell], self.tags[cell])
            if not 0 <= item.tag < self.tag_count:
                raise ValueError("a tag has no name")
            if not item.value >= least:
                continue
            place = size
            while is_short and place and comes_later(self.items + place - 1, &item) > 0:
                self.items[place] = self.items[place - 1]
                place -= 1
            self.items[place] = item
            size += 1
        if not is_short:
            qsort(self.items, size, sizeof(Item), comes_later)
        return size


def as_dicts(starts, tags, values, names):
    """Return each list as {name: value}, the largest first."""
    cdef list name_of = names if type(names) is list else list(names), result = []
    cdef Ranking ranking = Ranking(starts, tags, values, len(name_of))
    cdef int64_t at, place
    cdef dict found
    for at in range(ranking.count):
        found = {}
        for place in range(ranking.rank(at, 0)):
            found[name_of[ranking.items[place].tag]] = ranking.items[place].value
        result.append(found)
    return result


cdef int write_probability(double value, char* out) except -1:
    """Write it with four decimals, as Python's format does."""
    cdef double scaled = min(value, 1) * 10_000 + 0.5
    cdef int32_t number = <int32_t>scaled, place
    cdef bytes exact
    if scaled == floor(scaled):  # it may be halfway only because the product was rounded
        exact = f"{value:.4f}".encode()
        memcpy(out, <const char*>exact, PROBABILITY_LENGTH)
        return 0
    for place in range(PROBABILITY_LENGTH - 1, 1, -1):
        out[place], number = c'0' + number % 10, number // 10
    out[0], out[1] = c'0' + number, c'.'
    return 0


def as_texts(starts, tags, values, names, double least):
    """Return each list of probabilities as `NOUN:0.7500,VERB:0.2500`, without those under `least`."""
    cdef list encoded = [tag.encode("utf-8", "surrogatepass") for tag in names], result = []
    cdef Ranking ranking = Ranking(starts, tags, values, len(encoded))
    cdef bytearray memory = bytearray(ranking.most * (max(map(len, encoded), default=0) + PROBABILITY_LENGTH + 2) + 1)
    cdef char* text = memory
    cdef bytes name
    cdef int64_t at, place, size
    for at in range(ranking.count):
        size = 0
        for place in range(ranking.rank(at, least)):
            name = encoded[ranking.items[place].tag]
            memcpy(text + size, <const char*>name, len(name))
            size += len(name)
            text[size] = c':'
            write_probability(ranking.items[place].value, text + size + 1)
            size += PROBABILITY_LENGTH + 2
            text[size - 1] = c','
        result.append(PyUnicode_DecodeUTF8(text, max(size - 1, 0), "surrogatepass"))
    return result
