"""The loops that touch every byte of a corpus: split lines into fields or tokens, number them, and join pieces."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memchr, memcmp, memcpy, memset

import numpy as np

from hmmtag.errors import HmmtagError


cdef int32_t narrowed(int64_t size) except -1:
    """Return a text's size in the 32 bits that its offsets have here. The readers' own limits are lower."""
    if size >= INT32_MAX:
        raise HmmtagError("found over 2 GiB of text that must be read at once; split the file")
    return <int32_t>size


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
    cdef int32_t size = narrowed(len(data)), lines = 0, fields = 0, line, start, end, position = 0, last, filled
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


def begins_with(bytes data, const int32_t[::1] starts, const int32_t[::1] firsts, const int64_t[::1] rows, bytes prefix):
    """By row, whether its first field begins so. `starts` and `firsts` are as `split` gives them, and no row is empty."""
    cdef const uint8_t* text = data
    cdef const uint8_t* sought = prefix
    cdef Py_ssize_t at, start, length = len(prefix), last = len(data) - length
    result = np.empty(rows.shape[0], np.uint8)
    cdef uint8_t[::1] found = result
    for at in range(rows.shape[0]):
        if not (0 <= rows[at] < firsts.shape[0] and firsts[rows[at]] < starts.shape[0]):
            raise ValueError("there is no such row")
        start = starts[firsts[rows[at]]]
        found[at] = start <= last and text[start] == sought[0] and not memcmp(text + start, sought, length)
    return result.view(bool)


cdef enum:
    HEAD_BYTES = 8

cdef uint64_t HEAD_MASKS[HEAD_BYTES + 1]  # by length
for kept in range(HEAD_BYTES + 1):
    memset(&HEAD_MASKS[<int>kept], 0xFF, kept)


cdef struct Slot:
    uint64_t head  # the text's first bytes, which for most words are all of it
    int32_t length
    int32_t id  # plus one; zero marks a free slot


SLOT = np.dtype([("head", np.uint64), ("length", np.int32), ("id", np.int32)])


cdef inline uint64_t head_of(const uint8_t* text, int32_t length, Py_ssize_t readable) noexcept nogil:
    cdef uint64_t head = 0
    if readable >= HEAD_BYTES:
        memcpy(&head, text, HEAD_BYTES)
    else:
        memcpy(&head, text, length)
    return head & HEAD_MASKS[min(length, HEAD_BYTES)]


cdef inline uint64_t hash_text(uint64_t head, const uint8_t* text, int32_t length) noexcept nogil:
    cdef uint64_t state = head * 0x9E3779B97F4A7C15ULL, piece
    while length > HEAD_BYTES:
        length -= HEAD_BYTES
        memcpy(&piece, text + length, HEAD_BYTES)
        state = (state ^ (state >> 32) ^ piece) * 0x9E3779B97F4A7C15ULL
    return ((state ^ (state >> 32)) * 0x9E3779B97F4A7C15ULL) >> 32


cdef class Numbering:
    """Numbers texts in order of first appearance, over any number of calls. One thread may use it at a time."""

    cdef Slot[::1] slots
    cdef uint8_t[::1] pool  # the distinct texts, end to end
    cdef int32_t[::1] starts  # of each in the pool
    cdef int32_t filled
    cdef readonly int32_t size

    def __init__(self):
        self.slots, self.starts, self.pool = np.zeros(1 << 12, SLOT), np.empty(1 << 11, np.int32), np.empty(1, np.uint8)

    cdef grow(self):
        cdef Slot[::1] slots = np.zeros(4 * self.slots.shape[0], SLOT)
        cdef Py_ssize_t index, slot, mask = slots.shape[0] - 1
        cdef Slot old
        with nogil:
            for index in range(self.slots.shape[0]):
                old = self.slots[index]
                if old.id:
                    slot = hash_text(old.head, &self.pool[self.starts[old.id - 1]], old.length) & mask
                    while slots[slot].id:
                        slot = (slot + 1) & mask
                    slots[slot] = old
        self.slots, self.starts = slots, np.resize(self.starts, slots.shape[0] // 2)

    cdef inline int reserve(self, Py_ssize_t size) except -1:
        """Room for another text, and for this many bytes."""
        if self.filled + size >= self.pool.shape[0]:
            pool = np.empty(narrowed(self.filled + size) + <Py_ssize_t>self.filled + 1, np.uint8)
            pool[:self.filled] = self.pool[:self.filled]
            self.pool = pool
        if 2 * self.size >= self.slots.shape[0]:
            self.grow()
        return 0

    cdef inline int32_t number(self, const uint8_t* text, int32_t length, Py_ssize_t readable) noexcept nogil:
        cdef uint64_t head = head_of(text, length, readable)
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, slot = hash_text(head, text, length) & mask
        cdef Slot* slots = &self.slots[0]
        while slots[slot].id:
            if (slots[slot].head == head) & (slots[slot].length == length) and (
                length <= HEAD_BYTES or not memcmp(&self.pool[self.starts[slots[slot].id - 1]], text, length)
            ):
                return slots[slot].id - 1
            slot = (slot + 1) & mask
        memcpy(&self.pool[self.filled], text, length)
        slots[slot], self.starts[self.size] = Slot(head, length, self.size + 1), self.filled
        self.filled, self.size = self.filled + length, self.size + 1
        return self.size - 1

    def add(self, bytes data, const int32_t[::1] starts, const int32_t[::1] ends):
        """The texts among these spans that are new, and each span's number. The spans must not overlap."""
        cdef const uint8_t* text = data
        cdef Py_ssize_t count = starts.shape[0], span = 0, new = 0, size = len(data)
        cdef int32_t before = self.size
        result = np.empty(count, np.int32)
        cdef int32_t[::1] ids = result, firsts = np.empty(count + 1, np.int32)
        self.reserve(size)
        while span < count:
            self.reserve(0)
            with nogil:
                while span < count and 2 * self.size < self.slots.shape[0]:
                    firsts[self.size - before] = <int32_t>span
                    ids[span] = self.number(text + starts[span], ends[span] - starts[span], size - starts[span])
                    span += 1
        return [
            PyUnicode_DecodeUTF8(<const char*>text + starts[firsts[new]], ends[firsts[new]] - starts[firsts[new]], NULL)
            for new in range(self.size - before)
        ], result


def intern(data, starts, ends):
    """The distinct texts of the spans, in order of first appearance, and each span's index among them."""
    return Numbering().add(data, starts, ends)


include "chunks.pxi"


def compacted(list texts, const int32_t[::1] ids):
    """The texts that are used, in their order, and the ids among those."""
    cdef int32_t[::1] numbers = np.zeros(len(texts) + 1, np.int32)
    cdef Py_ssize_t at
    cdef list used = []
    for at in range(ids.shape[0]):
        if not 0 <= ids[at] < len(texts):
            raise ValueError("there is no such text")
        numbers[ids[at]] = 1
    for at in range(len(texts)):
        if numbers[at]:
            numbers[at] = len(used)
            used.append(texts[at])
    result = np.empty(ids.shape[0], np.int32)
    cdef int32_t[::1] out = result
    for at in range(ids.shape[0]):
        out[at] = numbers[ids[at]]
    return used, result


include "splicing.pxi"
include "units.pxi"
