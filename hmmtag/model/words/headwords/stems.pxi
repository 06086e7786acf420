# Finding the headwords that share a stem with a word.
#
# A *cut* removes a few letters from one end of a headword, and leaves a stem. Cut 0 removes nothing, cuts 1 to
# MOST_BACK_CUT remove that many letters from the back, and the rest remove 1 to MOST_FRONT_CUT from the front.

cdef enum:
    LONGEST_LINKED = 48  # letters of a word or a headword
    SHORTEST_LINKED_STEM = 2
    MOST_ADDED = 12  # letters, at each end
    MOST_BACK_CUT = 4
    MOST_FRONT_CUT = 2
    CUTS = 8  # room for a headword's cuts: a power of two, so that dividing by it is fast
    MOST_ALIGNMENTS = 24  # of a word; the cheapest are kept
    ADDED_LETTER_COST = 2
    REMOVED_LETTER_COST = 3
    BUCKETS_A_HEADWORD = 4  # at least

LONGEST_LINKED_WORD = LONGEST_LINKED
LONGEST_REMOVED_ENDING = MOST_BACK_CUT


cdef packed struct Alignment:
    uint8_t word_start, headword_start, length  # of the stem

cdef enum:  # the same fields, as the columns of an array
    WORD_START, HEADWORD_START, STEM_LENGTH, ALIGNMENT_COLUMNS


cdef struct Match:
    int32_t headword, cost
    Alignment alignment


cdef inline int32_t front_cut(int32_t cut) noexcept nogil:
    """Return how many letters a cut removes from the front."""
    return max(cut - MOST_BACK_CUT, 0)


cdef inline int32_t back_cut(int32_t cut) noexcept nogil:
    """Return how many letters a cut removes from the back."""
    return cut if cut <= MOST_BACK_CUT else 0


cdef inline uint64_t stem_key(Word word, int32_t start, int32_t end) noexcept nogil:
    return mix(span(word, start, end), 0)


cdef inline bint is_too_dear(const Match* found, int32_t count, int32_t cost) noexcept nogil:
    """Whether the list of matches is full, and has none that costs more than this."""
    return count == MOST_ALIGNMENTS and cost >= found[count - 1].cost


cdef inline int32_t insert_match(Match* found, int32_t count, Match match) noexcept nogil:
    """Insert a match in order of cost, and return the list's new length. A full list loses its last."""
    if count < MOST_ALIGNMENTS:
        count += 1
    cdef int32_t place = count - 1
    while place > 0 and found[place - 1].cost > match.cost:
        found[place] = found[place - 1]
        place -= 1
    found[place] = match
    return count


@cython.final
cdef class StemIndex:
    """A chained hash table of stems. Stem number `headword * CUTS + cut` is what that cut leaves of the headword."""

    cdef Text headwords
    cdef int32_t[::1] heads  # by bucket, its first stem, or -1
    cdef int32_t[::1] following  # by stem, the next in its bucket, or -1
    cdef uint32_t[::1] keys  # by stem, the low half of its key; the high half chooses the bucket
    cdef uint64_t mask

    def __init__(self, Text headwords not None):
        self.headwords = headwords
        self.mask = (1 << (BUCKETS_A_HEADWORD * headwords.size).bit_length()) - 1
        self.heads = np.full(self.mask + 1, -1, np.int32)
        self.following = np.empty(headwords.size * CUTS, np.int32)
        self.keys = np.empty(headwords.size * CUTS, np.uint32)

    cdef inline uint64_t bucket_of(self, uint64_t key) noexcept nogil:
        return (key >> 32) & self.mask

    cdef void add(self, int32_t headword, int32_t cut) noexcept nogil:
        """Index the stem that a cut leaves, unless it is so short that it would match words by chance."""
        cdef Word word = self.headwords.word(headword)
        if word.length > LONGEST_LINKED:
            return
        cdef int32_t front = front_cut(cut)
        cdef int32_t back = back_cut(cut)
        cdef int32_t length = word.length - front - back
        cdef int32_t shortest = max(SHORTEST_LINKED_STEM, back - 1)
        if front:
            shortest += 1
        if cut and length < shortest:
            return
        cdef int32_t stem = headword * CUTS + cut
        cdef uint64_t key = stem_key(word, front, front + length)
        cdef uint64_t bucket = self.bucket_of(key)
        self.keys[stem] = <uint32_t>key
        self.following[stem] = self.heads[bucket]
        self.heads[bucket] = stem

    cdef inline int32_t next_stem(self, uint64_t key, int32_t stem) noexcept nogil:
        """Return the stem after `stem` that has this key, or -1 if there is none. Pass -1 to get the first."""
        if stem < 0:
            stem = self.heads[self.bucket_of(key)]
        else:
            stem = self.following[stem]
        while stem >= 0 and self.keys[stem] != <uint32_t>key:
            stem = self.following[stem]
        return stem

    cdef int32_t next_spelled(self, Word word, int32_t headword) noexcept nogil:
        """Return the headword after `headword` that is this word apart from case, or -1. Pass -1 to get the first."""
        cdef uint64_t key = stem_key(word, 0, word.length)
        cdef int32_t stem = headword * CUTS if headword >= 0 else -1
        while True:
            stem = self.next_stem(key, stem)
            if stem < 0:
                return -1
            if stem % CUTS == 0:  # uncut
                return stem // CUTS

    cdef int32_t match(self, Word word, Match* found) noexcept nogil:
        """Fill `found` with the headwords that share a stem with the word, the cheapest first, and return how many."""
        cdef int32_t start, end, shortest_end
        cdef int32_t count = 0
        if word.length > LONGEST_LINKED:
            return 0
        for start in range(min(MOST_ADDED, word.length) + 1):
            shortest_end = max(start + SHORTEST_LINKED_STEM, word.length - MOST_ADDED)
            for end in range(word.length, shortest_end - 1, -1):
                if is_too_dear(found, count, ADDED_LETTER_COST * (start + word.length - end)):
                    break
                count = self.match_stem(word, start, end, found, count)
        return count

    cdef inline int32_t match_stem(
        self, Word word, int32_t start, int32_t end, Match* found, int32_t count
    ) noexcept nogil:
        """Insert the headwords that have word[start:end] as a stem, and return the list's new length."""
        cdef uint64_t key = stem_key(word, start, end)
        cdef int32_t added = start + word.length - end
        cdef int32_t stem = -1
        cdef int32_t front, back, cost
        cdef Word headword
        while True:
            stem = self.next_stem(key, stem)
            if stem < 0:
                return count
            front = front_cut(stem % CUTS)
            back = back_cut(stem % CUTS)
            cost = ADDED_LETTER_COST * added + REMOVED_LETTER_COST * (front + back)
            if cost == 0:  # the word itself
                continue
            if is_too_dear(found, count, cost):
                continue
            headword = self.headwords.word(stem // CUTS)
            if headword.length != front + end - start + back:  # the hashes collided
                continue
            # A stem must be as long as the two words allow, or one link would be found several times.
            if front and start and headword.lower[front - 1] == word.lower[start - 1]:
                continue
            if back and end < word.length and headword.lower[headword.length - back] == word.lower[end]:
                continue
            count = insert_match(found, count, Match(stem // CUTS, cost, Alignment(start, front, end - start)))
