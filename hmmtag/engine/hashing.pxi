# Two open-addressing hash tables from integer keys to numbers, with the same slots and the same hash.
#
# A Tally adds up counts, and grows with the keys that occur. A PairTable is filled once and then read in the inner
# loops, so it keeps neighbouring second numbers, such as a word's entries, in one cache line.

cdef struct Slot:
    int64_t key  # the key plus one; zero marks a free slot
    double value


cdef inline uint64_t scramble(uint64_t key) noexcept nogil:
    return (key * 0x9E3779B97F4A7C15ULL) >> 32


cdef inline Slot* slot_for(Slot* slots, uint64_t mask, int64_t key) noexcept nogil:
    cdef uint64_t index = scramble(key) & mask
    while slots[index].key != 0 and slots[index].key != key:
        index = (index + 1) & mask
    return slots + index


cdef class Tally:
    cdef Slot* slots
    cdef int64_t capacity, used

    def __cinit__(self):
        self.grow()

    def __dealloc__(self):
        free(self.slots)

    cdef int grow(self) except -1 nogil:
        cdef int64_t capacity = max(1024, 2 * self.capacity), index
        cdef Slot* slots = <Slot*>calloc(capacity, sizeof(Slot))
        if slots == NULL:
            with gil:
                raise MemoryError
        for index in range(self.capacity):
            if self.slots[index].key != 0:
                slot_for(slots, capacity - 1, self.slots[index].key)[0] = self.slots[index]
        free(self.slots)
        self.slots, self.capacity = slots, capacity
        return 0

    cdef inline int add(self, int64_t key, double value) except -1 nogil:
        cdef Slot* slot = slot_for(self.slots, self.capacity - 1, key + 1)
        slot.value += value
        if slot.key == 0:
            slot.key = key + 1
            self.used += 1
            if 2 * self.used > self.capacity:
                self.grow()
        return 0

    cdef tuple sorted_items(self):
        keys, values = np.empty(self.used, np.int64), np.empty(self.used)
        cdef int64_t[::1] key = keys
        cdef double[::1] value = values
        cdef int64_t index, filled = 0
        for index in range(self.capacity):
            if self.slots[index].key != 0:
                key[filled], value[filled] = self.slots[index].key - 1, self.slots[index].value
                filled += 1
        order = np.argsort(keys)
        return keys[order], values[order]


cdef enum:
    SIEVE_BITS = 4  # for each slot


cdef struct PairTable:
    Slot* slots  # NULL if the model lacks this table
    uint64_t mask
    uint8_t* sieve  # rules out most absent pairs, and is small enough to stay in the cache


cdef inline int64_t pair_key(int32_t first, int32_t second) noexcept nogil:
    return <int64_t>(<uint64_t>first << 32) + second + 1


cdef inline uint64_t pair_hash(int32_t first, int32_t second) noexcept nogil:
    """Only eight at a time stay together: a longer run of full slots would slow every search that meets it."""
    return scramble(pair_key(first, second >> 3)) + (second & 7)


cdef inline uint64_t sieve_bit(const PairTable* table, int32_t first, int32_t second) noexcept nogil:
    return pair_hash(first, second) & (SIEVE_BITS * (table.mask + 1) - 1)


cdef inline uint32_t sift(const PairTable* table, int32_t first, int32_t second) noexcept nogil:
    """Bit 0 is set if the pair may be present. The next few mostly tell the same of the next second numbers."""
    cdef uint64_t bit = sieve_bit(table, first, second)
    return (table.sieve[bit >> 3] | <uint32_t>table.sieve[(bit >> 3) + 1] << 8) >> (bit & 7)


cdef inline Slot* home_of(const PairTable* table, int32_t first, int32_t second) noexcept nogil:
    return table.slots + (pair_hash(first, second) & table.mask)


cdef inline Slot* pair_slot(const PairTable* table, int32_t first, int32_t second) noexcept nogil:
    """The pair's slot, or a free one, whose value is zero."""
    cdef Slot* slot = home_of(table, first, second)
    cdef int64_t key = pair_key(first, second)
    while slot.key != key and slot.key != 0:
        slot = table.slots + ((slot - table.slots + 1) & table.mask)
    return slot


cdef inline void put_pair(PairTable* table, int32_t first, int32_t second, double value) noexcept nogil:
    cdef uint64_t bit = sieve_bit(table, first, second)
    table.sieve[bit >> 3] |= 1 << (bit & 7)
    pair_slot(table, first, second)[0] = Slot(pair_key(first, second), value)
