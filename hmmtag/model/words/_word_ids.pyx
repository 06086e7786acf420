"""A table from words to ids that looks up many at once. With a dict, each would wait for three reads of memory."""

from cpython.unicode cimport PyUnicode_Check, PyUnicode_DATA, PyUnicode_GetLength, PyUnicode_KIND
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

import numpy as np

cdef extern from "prefetch.h" nogil:
    void prefetch(const void* address)

cdef enum:
    HEAD_BYTES = 8
    AT_ONCE = 16  # words whose slots are asked for together


cdef struct Key:
    const uint8_t* data
    Py_ssize_t size
    uint64_t head  # the first bytes, which for most words are all of them
    uint64_t hash
    uint32_t check  # with the head, it tells any two words apart that fit in that


cdef struct Slot:
    uint64_t head
    uint32_t check
    int32_t id  # plus one; zero marks a free slot


cdef inline int read_key(word, bint marked, Key* key) except -1:
    if not PyUnicode_Check(word):
        raise TypeError("a word must be a string")
    cdef Py_ssize_t length = PyUnicode_GetLength(word), at
    cdef uint64_t piece, width = PyUnicode_KIND(word)  # equal strings have characters of equal width
    key.data, key.size, key.head = <const uint8_t*>PyUnicode_DATA(word), length * width, 0
    key.check = <uint32_t>(key.size << 4 | width << 1 | marked)
    if key.size >= HEAD_BYTES:
        memcpy(&key.head, key.data, HEAD_BYTES)
    else:
        for at in range(key.size):
            key.head |= <uint64_t>key.data[at] << 8 * at
    key.hash, at = (key.head + marked) * 0x9E3779B97F4A7C15ULL, key.size
    while at > HEAD_BYTES:
        at -= HEAD_BYTES
        memcpy(&piece, key.data + at, HEAD_BYTES)
        key.hash = (key.hash ^ (key.hash >> 32) ^ piece) * 0x9E3779B97F4A7C15ULL
    key.hash = ((key.hash ^ (key.hash >> 32)) * 0x9E3779B97F4A7C15ULL) >> 32
    return 0


cdef class WordIds:
    """A marked word is another key than the same word unmarked. Slots change only under the GIL, so threads may share it."""

    cdef Slot[::1] slots
    cdef list words  # by slot
    cdef readonly Py_ssize_t size

    def __init__(self):
        self.slots, self.words = self.empty_slots(AT_ONCE), [None] * AT_ONCE

    cdef empty_slots(self, Py_ssize_t count):
        return np.zeros(count, [("head", np.uint64), ("check", np.uint32), ("id", np.int32)])

    cdef inline Py_ssize_t place(self, const Key* key) noexcept:
        """The key's slot, or the free one that it would take."""
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, at = key.hash & mask
        while self.slots[at].id:
            if self.slots[at].head == key.head and self.slots[at].check == key.check:
                if key.size <= HEAD_BYTES or not memcmp(PyUnicode_DATA(self.words[at]), key.data, key.size):
                    break
            at = (at + 1) & mask
        return at

    cdef inline void put(self, word, const Key* key, int32_t id) noexcept:
        cdef Py_ssize_t at = self.place(key)
        self.size += not self.slots[at].id
        self.slots[at], self.words[at] = Slot(key.head, key.check, id + 1), word

    cdef int reserve(self, Py_ssize_t more) except -1:
        cdef Slot[::1] slots, old
        cdef list words, old_words
        cdef Py_ssize_t at
        cdef Key key
        while 3 * (self.size + more) > 2 * self.slots.shape[0]:
            slots = self.empty_slots(1 << int(3 * (self.size + more)).bit_length())
            words = [None] * slots.shape[0]
            if slots.shape[0] <= self.slots.shape[0] or 3 * self.size > 2 * slots.shape[0]:
                continue  # numpy let another thread in, which has filled the table further
            old, old_words, self.slots, self.words, self.size = self.slots, self.words, slots, words, 0
            for at in range(old.shape[0]):
                if old[at].id:
                    read_key(old_words[at], old[at].check & 1, &key)
                    self.put(old_words[at], &key, old[at].id - 1)
        return 0

    cdef inline int read_keys(self, list words, const uint8_t[::1] marked, Py_ssize_t start, Key* keys) except -1:
        cdef Py_ssize_t at, end = min(start + AT_ONCE, len(words))
        for at in range(start, end):
            read_key(words[at], marked is not None and marked[at] != 0, &keys[at - start])
            prefetch(&self.slots[keys[at - start].hash & (self.slots.shape[0] - 1)])
        return <int>(end - start)

    def get(self, word, bint marked):
        """The word's id, or -1."""
        cdef Key key
        read_key(word, marked, &key)
        return self.slots[self.place(&key)].id - 1

    def set(self, word, bint marked, int32_t number):
        cdef Key key
        self.reserve(1)
        read_key(word, marked, &key)
        self.put(word, &key, number)

    def look_up(self, list words not None, const uint8_t[::1] marked):
        """Each word's id, or -1. `marked` is by word, or None."""
        if marked is not None and marked.shape[0] != len(words):
            raise ValueError("the marks do not fit the words")
        result = np.empty(len(words), np.int32)
        cdef int32_t[::1] ids = result
        cdef Key keys[AT_ONCE]
        cdef Py_ssize_t start, at
        for start in range(0, ids.shape[0], AT_ONCE):
            for at in range(self.read_keys(words, marked, start, keys)):
                ids[start + at] = self.slots[self.place(&keys[at])].id - 1
        return result

    def add(self, list words not None, const uint8_t[::1] marked, int32_t first):
        """Give the words the ids from `first` on."""
        if marked is not None and marked.shape[0] != len(words):
            raise ValueError("the marks do not fit the words")
        cdef Key keys[AT_ONCE]
        cdef Py_ssize_t start, at
        self.reserve(len(words))
        for start in range(0, len(words), AT_ONCE):
            for at in range(self.read_keys(words, marked, start, keys)):
                self.put(words[start + at], &keys[at], <int32_t>(first + start + at))
