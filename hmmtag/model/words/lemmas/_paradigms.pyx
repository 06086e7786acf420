"""What paradigms.py asks of each possible headword. Strings are known by their hashes, so that none is built."""

cimport cython
from cpython.unicode cimport PyUnicode_Check
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import unicodedata

import numpy as np

include "../text.pxi"
include "../counter.pxi"

cdef enum:
    CONTEXT = 3  # letters
    WORD_START = 1  # these two stand for letters
    WORD_END = 2
    AS_CONTEXT = 3  # marks the key of a context's total
    MOST_RULES = 32

cdef double SPELLING_STRENGTH = 8

cdef str DOUBLED = "\n"  # what an edit gains if it doubles a letter, whichever that is


cdef inline uint64_t with_text(uint64_t key, str text, Py_ssize_t start, Py_ssize_t end):
    cdef Py_ssize_t at
    for at in range(start, end):
        key = mix(key, <Py_UCS4>text[at])
    return key


cdef inline uint64_t letter_or_edge(str word, Py_ssize_t at):
    if at < 0:
        return WORD_START
    return <uint64_t><Py_UCS4>word[at] if at < len(word) else WORD_END


@cython.final
cdef class HeadwordSpelling:
    """P(headword | tag): an interpolated n-gram model, which predicts each letter from those after it."""

    cdef Counter counts

    def __init__(self, headwords):
        cdef str word
        cdef Py_ssize_t at, after
        cdef uint64_t context
        self.counts = Counter()
        for word in headwords:
            self.counts.reserve(2 * (CONTEXT + 1) * (len(word) + 1))
            for at in range(-1, len(word)):
                context = 0
                for after in range(at + 1, min(at + CONTEXT, len(word)) + 2):
                    self.counts.add(mix(context, letter_or_edge(word, at) << 32), 1)
                    self.counts.add(mix(context, AS_CONTEXT), 1)
                    context = mix(context, letter_or_edge(word, after))

    def probability(self, str word not None):
        cdef Py_ssize_t at, after
        cdef uint64_t context
        cdef double result = 1, probability, count, total
        for at in range(-1, len(word)):
            context = 0
            probability = 1 / ALPHABET
            for after in range(at + 1, min(at + CONTEXT, len(word)) + 2):
                count = self.counts.get(mix(context, letter_or_edge(word, at) << 32))
                total = self.counts.get(mix(context, AS_CONTEXT))
                probability = (count + SPELLING_STRENGTH * probability) / (total + SPELLING_STRENGTH)
                context = mix(context, letter_or_edge(word, after))
            result *= probability
        return result


cdef inline uint64_t key_without(str word, Py_ssize_t at):
    """Return the key of a word with one letter deleted. At its end, none is."""
    return mix(with_text(with_text(0, word, 0, at), word, at + 1, len(word)), 0)


@cython.final
cdef class Neighbours:
    """Finds the headwords that are one edit from a string, by what deleting up to one letter leaves of both."""

    cdef list headwords
    cdef Counter latest  # by what a deletion leaves: the number of the last such deletion, from 1
    cdef int32_t[:, ::1] deletions  # [number, 3]: the headword, the place, and the deletion before with the same key

    def __init__(self, headwords):
        cdef str word
        cdef int32_t headword, at, earlier, number = 0
        cdef uint64_t key
        self.headwords = list(headwords)
        self.latest = Counter()
        self.deletions = np.empty((sum(map(len, headwords)) + len(headwords) + 1, 3), np.int32)
        self.latest.reserve(self.deletions.shape[0])
        for headword, word in enumerate(self.headwords):
            for at in range(len(word) + 1):
                number += 1
                key = key_without(word, at)
                earlier = <int32_t>self.latest.get(key)
                self.deletions[number, 0], self.deletions[number, 1], self.deletions[number, 2] = headword, at, earlier
                self.latest.add(key, number - earlier)

    def of(self, str text not None):
        """Return each neighbour, with the letter that it loses and the one that it gains in becoming the text."""
        cdef dict found = {}
        cdef str word, lost, gained
        cdef int32_t at, place, number
        for at in range(len(text) + 1):
            number = <int32_t>self.latest.get(key_without(text, at))
            while number:
                word, place = self.headwords[self.deletions[number, 0]], self.deletions[number, 1]
                lost, gained = word[place : place + 1], text[at : at + 1]
                if lost and gained:
                    if place == at and lost != gained:
                        found[word] = lost, gained
                elif gained and at and text[at - 1] == text[at]:
                    found[word] = "", DOUBLED
                else:
                    found[word] = lost, gained
                number = self.deletions[number, 2]
        return found


@cython.final
cdef class AttestedForms:
    """Counts the words of a text that some rules make of a headword."""

    cdef Counter forms
    cdef list rules

    def __init__(self, forms, rules):
        """A rule is what it adds at the front and the back, and then what it removes there."""
        cdef str form
        self.rules = list(rules[:MOST_RULES])
        self.forms = Counter()
        for form in forms:
            self.forms.reserve(1)
            self.forms.add(mix(with_text(0, form, 0, len(form)), 0), 1)

    def count(self, str headword not None, str word not None):
        """Return how many there are besides `word`."""
        cdef str front_added, back_added, front_removed, back_removed
        cdef uint64_t met[MOST_RULES + 1]
        cdef uint64_t key
        cdef int32_t count = 0, at
        met[0] = mix(with_text(0, word, 0, len(word)), 0)
        for front_added, back_added, front_removed, back_removed in self.rules:
            if not (headword.startswith(front_removed) and headword.endswith(back_removed)):
                continue
            key = with_text(0, front_added, 0, len(front_added))
            key = with_text(key, headword, len(front_removed), len(headword) - len(back_removed))
            key = mix(with_text(key, back_added, 0, len(back_added)), 0)
            if not self.forms.get(key):
                continue
            for at in range(count + 1):
                if met[at] == key:
                    break
            else:
                count += 1
                met[count] = key
        return count
