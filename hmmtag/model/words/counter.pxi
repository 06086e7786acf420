# Fractional counts under hashed keys, and a character model that is made of them.

cdef struct Cell:
    uint64_t key  # zero if it is empty
    double count


@cython.final
cdef class Counter:
    cdef Cell* cells
    cdef uint64_t mask, used

    def __cinit__(self):
        self.resize(1 << 12)

    def __dealloc__(self):
        free(self.cells)

    cdef inline Cell* cell(self, uint64_t key) noexcept nogil:
        cdef uint64_t index = (key >> 20) & self.mask
        while self.cells[index].key and self.cells[index].key != key | 1:
            index = (index + 1) & self.mask
        return self.cells + index

    cdef inline double get(self, uint64_t key) noexcept nogil:
        return self.cell(key).count

    cdef inline void add(self, uint64_t key, double count) noexcept nogil:
        """There must be room. A sum that only rounding keeps from zero becomes zero."""
        cdef Cell* cell = self.cell(key)
        self.used += cell.key == 0
        cell[0] = Cell(key | 1, cell.count + count if cell.count + count > 1e-9 else 0)

    cdef int reserve(self, uint64_t keys) except -1:
        while 2 * (self.used + keys) > self.mask:
            self.resize(2 * (self.mask + 1))
        return 0

    cdef int resize(self, uint64_t size) except -1:
        cdef Cell* old = self.cells
        cdef uint64_t index, old_size = self.mask + 1 if old else 0
        self.cells = <Cell*>memset(allocate(size * sizeof(Cell)), 0, size * sizeof(Cell))
        self.mask, self.used = size - 1, 0
        for index in range(old_size):
            if old[index].count:
                self.add(old[index].key, old[index].count)
        free(old)
        return 0


cdef struct Letters:
    const uint32_t* first
    int32_t length, step  # a step of -1 reads them backwards


cdef enum:
    LEVELS = 5

cdef double ALPHABET = 30


cdef inline void letter_contexts(uint64_t shared, uint64_t kind, uint64_t older, uint64_t previous, uint64_t* contexts) noexcept nogil:
    """From the most general: none, one and two letters under `shared`, then one and two under `kind`."""
    contexts[0] = mix(shared, 0)
    contexts[1] = mix(contexts[0], (previous + 1) << 32)
    contexts[2] = mix(contexts[1], (older + 1) << 32)
    contexts[3] = mix(kind, (previous + 1) << 32)
    contexts[4] = mix(contexts[3], (older + 1) << 32)


cdef void count_letters(Counter counts, uint64_t shared, uint64_t kind, Letters letters, double weight) noexcept nogil:
    """A `kind` of zero has only the shared contexts. The letter after the last is zero."""
    cdef uint64_t contexts[LEVELS]
    cdef uint32_t older = 0, previous = 0, letter
    cdef int32_t at, level
    for at in range(letters.length + 1):
        letter = letters.first[at * letters.step] if at < letters.length else 0
        letter_contexts(shared, kind, older, previous, contexts)
        for level in range(LEVELS if kind else 3):
            counts.add(contexts[level], weight)
            counts.add(mix(contexts[level], letter + 1), weight)
        older, previous = previous, letter


cdef double letters_probability(Counter counts, uint64_t shared, uint64_t kind, Letters letters, double strength) noexcept nogil:
    """Each level is (count + strength * the level before) / (total + strength)."""
    cdef uint64_t contexts[LEVELS]
    cdef uint32_t older = 0, previous = 0, letter
    cdef int32_t at, level
    cdef double result = 1, probability, total
    for at in range(letters.length + 1):
        letter, probability = letters.first[at * letters.step] if at < letters.length else 0, 1 / ALPHABET
        letter_contexts(shared, kind, older, previous, contexts)
        for level in range(LEVELS if kind else 3):
            total = counts.get(contexts[level])
            if total:
                probability = (counts.get(mix(contexts[level], letter + 1)) + strength * probability) / (total + strength)
        older, previous, result = previous, letter, result * probability
    return result
