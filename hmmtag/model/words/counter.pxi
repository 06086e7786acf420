# Fractional counts under hashed keys, and a letter trigram model that is made of them.

cdef enum:
    FIRST_CELLS = 1 << 12
    SHARED_LEVELS = 3  # of the letter model's contexts: no letter, one and two
    LEVELS = 5  # those, and then one and two letters within a kind
    EDGE_LETTER = 0  # stands before the first letter of a string, and after its last

cdef double ROUNDING_ERROR = 1e-9
cdef double ALPHABET = 30  # letters, in the uniform distribution that the letter model backs off to


cdef struct Cell:
    uint64_t key  # zero if the cell is empty, so a stored key has its lowest bit set
    double count


@cython.final
cdef class Counter:
    """A hash table with linear probing, from keys to counts. A key that is missing counts zero."""

    cdef Cell* cells
    cdef uint64_t mask, used

    def __cinit__(self):
        self.resize(FIRST_CELLS)

    def __dealloc__(self):
        free(self.cells)

    cdef inline Cell* cell(self, uint64_t key) noexcept nogil:
        """Return the key's cell, or the empty one where it would go."""
        cdef uint64_t index = (key >> 20) & self.mask
        while self.cells[index].key and self.cells[index].key != key | 1:
            index = (index + 1) & self.mask
        return self.cells + index

    cdef inline double get(self, uint64_t key) noexcept nogil:
        return self.cell(key).count

    cdef inline void add(self, uint64_t key, double count) noexcept nogil:
        """Add to a key's count, after `reserve` has made room. A sum that only rounding keeps from zero is zero."""
        cdef Cell* cell = self.cell(key)
        cdef double total = cell.count + count
        if cell.key == 0:
            self.used += 1
        cell.key = key | 1
        cell.count = total if total > ROUNDING_ERROR else 0

    cdef int reserve(self, uint64_t keys) except -1:
        """Make room for this many new keys, so that the table stays under half full."""
        while 2 * (self.used + keys) > self.mask:
            self.resize(2 * (self.mask + 1))
        return 0

    cdef int resize(self, uint64_t size) except -1:
        cdef Cell* old = self.cells
        cdef uint64_t old_size = self.mask + 1 if old else 0
        cdef uint64_t index
        self.cells = <Cell*>allocate(size * sizeof(Cell))
        memset(self.cells, 0, size * sizeof(Cell))
        self.mask = size - 1
        self.used = 0
        for index in range(old_size):
            if old[index].count:
                self.add(old[index].key, old[index].count)
        free(old)
        return 0


cdef struct Letters:
    const uint32_t* first
    int32_t length, step  # a step of -1 reads them backwards


cdef inline uint32_t letter_at(Letters letters, int32_t at) noexcept nogil:
    return letters.first[at * letters.step] if at < letters.length else EDGE_LETTER


cdef inline void letter_contexts(
    uint64_t shared, uint64_t kind, uint64_t older, uint64_t previous, uint64_t* contexts
) noexcept nogil:
    """Fill in the keys of the contexts that two letters give to the next, the most general first.

    `shared` is the key of the model of all strings, and `kind` that of some of them, such as one tag's endings.
    """
    contexts[0] = mix(shared, 0)
    contexts[1] = mix(contexts[0], (previous + 1) << 32)
    contexts[2] = mix(contexts[1], (older + 1) << 32)
    contexts[3] = mix(kind, (previous + 1) << 32)
    contexts[4] = mix(contexts[3], (older + 1) << 32)


cdef void count_letters(Counter counts, uint64_t shared, uint64_t kind, Letters letters, double weight) noexcept nogil:
    """Count each letter of a string, and its end, in each context. A `kind` of zero has only the shared contexts."""
    cdef uint64_t contexts[LEVELS]
    cdef int32_t levels = LEVELS if kind else SHARED_LEVELS
    cdef uint32_t older = EDGE_LETTER, previous = EDGE_LETTER, letter
    cdef int32_t at, level
    for at in range(letters.length + 1):
        letter = letter_at(letters, at)
        letter_contexts(shared, kind, older, previous, contexts)
        for level in range(levels):
            counts.add(contexts[level], weight)
            counts.add(mix(contexts[level], letter + 1), weight)
        older = previous
        previous = letter


cdef double letters_probability(
    Counter counts, uint64_t shared, uint64_t kind, Letters letters, double strength
) noexcept nogil:
    """Return the probability of a string, as the product over its letters and its end.

    P(letter | context) = (count + strength * P(letter | the more general context)) / (total + strength)
    """
    cdef uint64_t contexts[LEVELS]
    cdef int32_t levels = LEVELS if kind else SHARED_LEVELS
    cdef uint32_t older = EDGE_LETTER, previous = EDGE_LETTER, letter
    cdef int32_t at, level
    cdef double result = 1, probability, count, total
    for at in range(letters.length + 1):
        letter = letter_at(letters, at)
        letter_contexts(shared, kind, older, previous, contexts)
        probability = 1 / ALPHABET
        for level in range(levels):
            total = counts.get(contexts[level])
            if total:
                count = counts.get(mix(contexts[level], letter + 1))
                probability = (count + strength * probability) / (total + strength)
        result *= probability
        older = previous
        previous = letter
    return result
