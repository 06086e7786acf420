# Finding the headwords that share a stem with a word.

cdef enum:
    LONGEST_LINKED = 48  # letters of a word or a headword
    SHORTEST_LINKED_STEM = 2
    MOST_ADDED = 12  # at each end
    MOST_BACK_CUT = 4
    MOST_FRONT_CUT = 2
    CUTS = 8  # ways to cut a headword: up to MOST_BACK_CUT letters from its back, or else from its front
    MOST_ALIGNMENTS = 24  # of a word: those that change the fewest letters

LONGEST_LINKED_WORD = LONGEST_LINKED


cdef packed struct Alignment:
    uint8_t word_start, headword_start, length  # of the stem


cdef struct Match:
    int32_t headword, cost
    Alignment alignment


cdef inline int32_t front_cut(int32_t cut) noexcept nogil:
    return max(cut - MOST_BACK_CUT, 0)


cdef inline int32_t back_cut(int32_t cut) noexcept nogil:
    return cut if cut <= MOST_BACK_CUT else 0


@cython.final
cdef class StemIndex:
    """A chained hash table of stems. Stem `headword * CUTS + cut` is what that cut leaves of the headword."""

    cdef Text headwords
    cdef int32_t[::1] heads, following
    cdef uint32_t[::1] keys
    cdef uint64_t mask

    def __init__(self, Text headwords not None):
        self.headwords, self.mask = headwords, (1 << (4 * headwords.size).bit_length()) - 1
        self.heads = np.full(self.mask + 1, -1, np.int32)
        self.following, self.keys = np.empty(headwords.size * CUTS, np.int32), np.empty(headwords.size * CUTS, np.uint32)

    cdef void file(self, int32_t headword, int32_t cut) noexcept nogil:
        cdef Word word = self.headwords.word(headword)
        cdef int32_t front = front_cut(cut), back = back_cut(cut), length = word.length - front - back
        if length < max(SHORTEST_LINKED_STEM + (front > 0), back - 1) and cut or word.length > LONGEST_LINKED:
            return
        cdef uint64_t key = mix(span(word, front, front + length), 0)
        self.keys[headword * CUTS + cut] = <uint32_t>key
        self.following[headword * CUTS + cut] = self.heads[(key >> 32) & self.mask]
        self.heads[(key >> 32) & self.mask] = headword * CUTS + cut

    cdef inline int32_t next_stem(self, uint64_t key, int32_t stem) noexcept nogil:
        """The one after `stem` that has this key, or -1. After -1 comes the first."""
        stem = self.heads[(key >> 32) & self.mask] if stem < 0 else self.following[stem]
        while stem >= 0 and self.keys[stem] != <uint32_t>key:
            stem = self.following[stem]
        return stem

    cdef int32_t next_spelled(self, Word word, int32_t headword) noexcept nogil:
        """The same among the headwords that are this word in some case."""
        cdef uint64_t key = mix(span(word, 0, word.length), 0)
        cdef int32_t stem = self.next_stem(key, headword * CUTS if headword >= 0 else -1)
        while stem >= 0 and stem % CUTS:
            stem = self.next_stem(key, stem)
        return stem // CUTS if stem >= 0 else -1

    cdef int32_t match(self, Word word, Match* found) noexcept nogil:
        """Each stem is as long as the word and the headword allow. Gives how many there are, the closest first."""
        cdef int32_t start, end, stem, front, back, cost, place, count = 0
        cdef uint64_t key
        cdef Word other
        for start in range(min(MOST_ADDED, word.length) + 1 if word.length <= LONGEST_LINKED else 0):
            for end in range(word.length, max(start + SHORTEST_LINKED_STEM, word.length - MOST_ADDED) - 1, -1):
                if count == MOST_ALIGNMENTS and 2 * (word.length - end + start) >= found[count - 1].cost:
                    break
                key, stem = mix(span(word, start, end), 0), -1
                while (stem := self.next_stem(key, stem)) >= 0:
                    front, back = front_cut(stem % CUTS), back_cut(stem % CUTS)
                    cost = 2 * (word.length - end + start) + 3 * (front + back)
                    if cost == 0 or count == MOST_ALIGNMENTS and cost >= found[count - 1].cost:
                        continue
                    other = self.headwords.word(stem // CUTS)
                    if (
                        other.length != front + end - start + back
                        or front and start and other.lower[front - 1] == word.lower[start - 1]
                        or back and end < word.length and other.lower[other.length - back] == word.lower[end]
                    ):
                        continue
                    count += count < MOST_ALIGNMENTS
                    place = count - 1
                    while place and found[place - 1].cost > cost:
                        found[place], place = found[place - 1], place - 1
                    found[place] = Match(stem // CUTS, cost, Alignment(start, front, end - start))
        return count
