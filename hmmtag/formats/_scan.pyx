"""The three loops that touch every byte of a corpus: split lines into fields, number fields, and join pieces."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

import numpy as np


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    return byte <= c' ' and (byte == c' ' or byte == c'\t' or byte == c'\v' or byte == c'\f')


cdef inline int32_t past_quotes(const uint8_t* text, int32_t start, int32_t end) noexcept nogil:
    """The position after a quoted field's closing quote; `start` if the field is not quoted."""
    cdef int32_t position = start + 1
    if start == end or text[start] != c'"':
        return start
    while position < end:
        if text[position] == c'"':
            if position + 1 == end or text[position + 1] != c'"':
                return position + 1
            position += 1
        position += 1
    return start


def split(bytes data, bytes separator, bint quoted):
    """The starts and ends of all fields, each line's first field, and each line's end. `data` ends in a newline.

    An empty separator means runs of blanks. Fields are trimmed, and empty ones at the end of a line dropped.
    """
    cdef const uint8_t* text = data
    cdef int32_t size = len(data), lines = 0, fields = 0, line, start, end, position = 0, last, filled
    cdef uint8_t mark = separator[0] if separator else 0
    if size and text[size - 1] != c'\n':
        raise ValueError("the last line has no end")
    with nogil:
        for position in range(size):
            lines += text[position] == c'\n'
            fields += (text[position] <= c' ') | (text[position] == mark)
    result = np.empty(fields, np.int32), np.empty(fields, np.int32), np.zeros(lines + 1, np.int32), np.empty(lines, np.int32)
    cdef int32_t[::1] starts = result[0], ends = result[1], firsts = result[2], line_ends = result[3]
    with nogil:
        fields = position = 0
        for line in range(lines):
            end = <const uint8_t*>memchr(text + position, c'\n', size - position) - text
            filled = fields
            while position < end:
                while is_blank(text[position]) and text[position] != mark:
                    position += 1
                start = position
                if mark:
                    position = past_quotes(text, start, end) if quoted else start
                    while position < end and text[position] != mark:
                        position += 1
                else:
                    while text[position] > c' ' or (position < end and not is_blank(text[position])):
                        position += 1
                last = position
                while last > start and is_blank(text[last - 1]):
                    last -= 1
                starts[fields], ends[fields] = start, last
                fields += 1
                if last - start > (2 if quoted and text[start] == c'"' and text[start + 1] == c'"' else 0):
                    filled = fields
                position += 1
            fields = firsts[line + 1] = filled
            line_ends[line], position = end, end + 1
    return result[0][:fields], result[1][:fields], result[2], result[3]


cdef inline uint64_t hash_bytes(const uint8_t* text, int32_t length) noexcept nogil:
    cdef uint64_t state = 0xCBF29CE484222325ULL
    cdef int32_t index
    for index in range(length):
        state = (state ^ text[index]) * 0x100000001B3ULL
    return (state ^ (state >> 32)) * 0x9E3779B97F4A7C15ULL


cdef struct Slot:
    uint64_t hash
    int32_t start
    int32_t id  # plus one; zero marks a free slot


SLOT = np.dtype([("hash", np.uint64), ("start", np.int32), ("id", np.int32)])


cdef inline bint same_bytes(const uint8_t* a, const uint8_t* b, int32_t length) noexcept nogil:
    cdef int32_t index
    cdef uint8_t difference = 0
    for index in range(length):
        difference |= a[index] ^ b[index]
    return difference == 0


cdef class Numbering:
    """Numbers texts in order of first appearance, over any number of calls. One thread may use it at a time."""

    cdef Slot[::1] slots
    cdef uint8_t[::1] pool  # the distinct texts, end to end
    cdef int32_t filled
    cdef readonly int32_t size

    def __init__(self):
        self.slots, self.pool = np.zeros(1 << 12, SLOT), np.empty(1, np.uint8)

    cdef grow(self):
        cdef Slot[::1] slots = np.zeros(4 * self.slots.shape[0], SLOT)
        cdef Py_ssize_t index, slot, mask = slots.shape[0] - 1
        with nogil:
            for index in range(self.slots.shape[0]):
                if self.slots[index].id:
                    slot = (self.slots[index].hash >> 32) & mask
                    while slots[slot].id:
                        slot = (slot + 1) & mask
                    slots[slot] = self.slots[index]
        self.slots = slots

    cdef inline int32_t number(self, const uint8_t* text, int32_t length) noexcept nogil:
        # The low half holds the length, so equal hashes mean equal lengths.
        cdef uint64_t hash = hash_bytes(text, length) & 0xFFFFFFFF00000000ULL | <uint32_t>length
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, slot = (hash >> 32) & mask
        cdef Slot* slots = &self.slots[0]
        while slots[slot].id and not (slots[slot].hash == hash and same_bytes(&self.pool[slots[slot].start], text, length)):
            slot = (slot + 1) & mask
        if not slots[slot].id:
            memcpy(&self.pool[self.filled], text, length)
            slots[slot] = Slot(hash, self.filled, self.size + 1)
            self.filled, self.size = self.filled + length, self.size + 1
        return slots[slot].id - 1

    def add(self, bytes data, const int32_t[::1] starts, const int32_t[::1] ends):
        """The texts among these spans that are new, and each span's number. The spans must not overlap."""
        cdef const uint8_t* text = data
        cdef Py_ssize_t count = starts.shape[0], span = 0, new = 0
        cdef int32_t before = self.size
        result = np.empty(count, np.int32)
        cdef int32_t[::1] ids = result, firsts = np.empty(count + 1, np.int32)
        if self.filled + len(data) >= self.pool.shape[0]:
            pool = np.empty(2 * self.filled + len(data) + 1, np.uint8)
            pool[:self.filled] = self.pool[:self.filled]
            self.pool = pool
        while span < count:
            if 2 * self.size >= self.slots.shape[0]:
                self.grow()
            with nogil:
                while span < count and 2 * self.size < self.slots.shape[0]:
                    firsts[self.size - before] = <int32_t>span
                    ids[span] = self.number(text + starts[span], ends[span] - starts[span])
                    span += 1
        return [
            PyUnicode_DecodeUTF8(<const char*>text + starts[firsts[new]], ends[firsts[new]] - starts[firsts[new]], NULL)
            for new in range(self.size - before)
        ], result


def intern(data, starts, ends):
    """The distinct texts of the spans, in order of first appearance, and each span's index among them."""
    return Numbering().add(data, starts, ends)


def join(bytes data, const int64_t[::1] starts, const int64_t[::1] ends, const int32_t[::1] order=None):
    """The spans of `data`, one after another: each in turn, or those that `order` names."""
    cdef Py_ssize_t place, span, size = 0, available = len(data)
    cdef bint ordered = order is not None
    cdef Py_ssize_t count = order.shape[0] if ordered else starts.shape[0]
    for place in range(count):
        span = order[place] if ordered else place
        if not (0 <= span < starts.shape[0] and 0 <= starts[span] <= ends[span] <= available):
            raise ValueError("a span lies outside the data")
        size += ends[span] - starts[span]
    result = PyBytes_FromStringAndSize(NULL, size)
    cdef char* out = PyBytes_AS_STRING(result)
    cdef const char* text = data
    with nogil:
        for place in range(count):
            span = order[place] if ordered else place
            memcpy(out, text + starts[span], ends[span] - starts[span])
            out += ends[span] - starts[span]
    return result
