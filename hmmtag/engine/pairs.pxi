# Values under pairs of numbers, hashed so that neighbouring second numbers, such as a word's entries, share a cache line.

cdef enum:
    SIEVE_BITS = 4  # for each slot


cdef struct PairTable:
    Slot* slots  # NULL if the model lacks this table
    uint64_t mask
    uint8_t* sieve  # rules out most absent pairs, and is small enough to stay in the cache


cdef inline int64_t pair_key(int32_t first, int32_t second) noexcept nogil:
    return (<int64_t>first << 32) + second + 1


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
