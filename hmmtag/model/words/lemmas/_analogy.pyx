"""The edits that words with the same first letters undergo. listed.py reads a word from either end with it."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY

cdef enum:
    VOTERS = 400  # more words that share a start are sampled evenly
    LONGEST_SHARED = 12

cdef struct Candidate:
    double chance
    Py_UCS4 first  # of what the edit cuts, or zero
    int votes
    int word  # the last one that asked about this edit
    bint fits


cdef class EditVotes:
    """An edit is what is cut from a word's start, and what is put there.

    Each longer shared start refines the estimate: P(edit) = (votes + back_off * P'(edit)) / (all votes + back_off),
    where P' is that of one letter fewer, and at first is sure that nothing changes.
    """

    cdef list edits
    cdef Py_ssize_t count
    cdef Py_UCS4* letters  # [place, word]: the words are sorted, and zero stands after their ends
    cdef int* edit_of  # by word
    cdef dict tallies  # of the ranges of words that have been asked about
    cdef int* met  # the edits that fit the present word, in the order of their first votes
    cdef Candidate* candidates  # by edit
    cdef double back_off
    cdef int asked

    def __cinit__(self, examples, double back_off):
        cdef Py_ssize_t at, place
        cdef Py_UCS4 letter
        cdef str word
        ordered, ids = sorted(examples), {("", ""): 0}
        self.count, self.back_off = len(ordered), back_off
        self.letters = <Py_UCS4*>PyMem_Calloc(len(ordered) + 1, LONGEST_SHARED * sizeof(Py_UCS4))
        self.edit_of = <int*>PyMem_Calloc(len(ordered) + 1, sizeof(int))
        self.tallies = {}
        self.met = <int*>PyMem_Calloc(len(ordered) + 1, sizeof(int))
        self.candidates = <Candidate*>PyMem_Calloc(len(ordered) + 1, sizeof(Candidate))
        if not (self.letters and self.edit_of and self.met and self.candidates):
            raise MemoryError
        for at, (word, edit) in enumerate(ordered):
            for place, letter in enumerate(word[:LONGEST_SHARED]):
                self.letters[place * self.count + at] = letter
            self.edit_of[at] = ids.setdefault(edit, len(ids))
        self.edits = list(ids)
        for at, (word, _) in enumerate(self.edits):
            self.candidates[at].first = word[0] if word else 0

    def __dealloc__(self):
        PyMem_Free(self.edit_of)
        PyMem_Free(self.met)
        PyMem_Free(self.letters)
        PyMem_Free(self.candidates)

    cdef Py_ssize_t first_from(self, Py_ssize_t low, Py_ssize_t high, Py_ssize_t place, long letter) noexcept:
        """Of words that agree before `place`, the first whose letter there is `letter` or a later one."""
        cdef Py_ssize_t middle
        while low < high:
            middle = (low + high) // 2
            if <long>self.letters[place * self.count + middle] < letter:
                low = middle + 1
            else:
                high = middle
        return low

    cdef tuple tally(self, Py_ssize_t low, Py_ssize_t high):
        """Return each edit of these words followed by its votes, in the order of their first votes."""
        cdef Py_ssize_t at = low, step = (high - low) // VOTERS + 1
        key = low * (self.count + 1) + high
        found = self.tallies.get(key)
        if found is None:
            votes = {}
            while at < high:
                votes[self.edit_of[at]] = votes.get(self.edit_of[at], 0) + 1
                at += step
            found = self.tallies[key] = tuple([number for pair in votes.items() for number in pair])
        return <tuple>found

    cdef int estimate(self, str word) except -1:
        """How many edits fit. Their chances are left in `candidates`."""
        cdef Py_ssize_t low = 0, high = self.count, size, at
        cdef tuple tally
        cdef int count = 1, edit, votes, total
        cdef long letter
        cdef Candidate* candidate
        self.asked += 1
        self.candidates[0], self.met[0] = Candidate(1.0, 0, 0, self.asked, True), 0
        cdef Py_UCS4 first = word[0] if word else 0
        for size in range(min(len(word), <Py_ssize_t>LONGEST_SHARED) + 1):
            if size:
                letter = <Py_UCS4>word[size - 1]
                low = self.first_from(low, high, size - 1, letter)
                high = self.first_from(low, high, size - 1, letter + 1)
            if low == high:
                break
            total, tally = 0, self.tally(low, high)
            for at in range(0, len(tally), 2):
                edit, votes = tally[at], tally[at + 1]
                candidate = self.candidates + edit
                if candidate.word != self.asked:
                    candidate.chance, candidate.votes, candidate.word = 0, 0, self.asked
                    candidate.fits = not candidate.first or (candidate.first == first and word.startswith(self.edits[edit][0]))
                    if candidate.fits:
                        self.met[count], count = edit, count + 1
                candidate.votes += candidate.fits * votes
                total += candidate.fits * votes
            for at in range(count):
                candidate = self.candidates + self.met[at]
                candidate.chance, candidate.votes = (candidate.votes + self.back_off * candidate.chance) / (total + self.back_off), 0
        return count

    cdef double best_chance(self, int count) noexcept:
        cdef double best = 0
        cdef int at
        for at in range(count):
            best = max(best, self.candidates[self.met[at]].chance)
        return best


def edited(str word, EditVotes fronts not None, EditVotes backs not None, double reach=INFINITY):
    """The chance of each spelling that an edit at either end gives. `backs` knows its words and edits in reverse.

    Edits that are `reach` times less likely than the best are left out, unless that leaves nothing of the word.
    """
    cdef dict found = {}
    cdef str before, prefix, after, suffix, stem
    cdef int first, last, front_count = fronts.estimate(word), back_count = backs.estimate(word[::-1])
    cdef double chance, least = fronts.best_chance(front_count) * backs.best_chance(back_count) / reach
    for first in range(front_count):
        for last in range(back_count):
            chance = fronts.candidates[fronts.met[first]].chance * backs.candidates[backs.met[last]].chance
            if chance < least:
                continue
            before, prefix = fronts.edits[fronts.met[first]]
            after, suffix = backs.edits[backs.met[last]]
            if stem := word[len(before) : len(word) - len(after)]:
                stem = prefix + stem + (suffix[::-1] if len(suffix) > 1 else suffix)
                found[stem] = <double>found.get(stem, 0.0) + chance
    return found if found or not least else edited(word, fronts, backs)
