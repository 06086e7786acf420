# Sums by integer key, in memory that grows with the keys that occur.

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
