# The best path of one sentence at a time. A call to Lattice checks arrays and allocates, which for one sentence
# takes far longer than the walk. This keeps its memory, and never releases the GIL, so threads can share it.

cdef enum:
    MOST_DECODED_STATES = 1 << 16  # a sentence with more is worth a Lattice
    WIDEST_DECODED = 128  # candidates


cdef void* resized(const void* memory, size_t size) except NULL:
    cdef void* result = realloc(<void*>memory, size)
    if result == NULL:
        raise MemoryError
    return result


cdef class Decoder:
    """A lattice to which words can be added. `names` are those of its tags."""

    cdef Walk walk
    cdef readonly int64_t word_count
    cdef int64_t room  # for candidates, and as many words
    cdef int32_t[::1] tokens, path
    cdef double[:, ::1] best
    cdef uint16_t[::1] choices
    cdef list names
    cdef tuple memory

    def __init__(self, Lattice lattice not None, list names not None):
        if len(names) != lattice.factors.model.boundary_tag:
            raise ValueError("the names do not fit the tags")
        cdef int32_t widest = min(WIDEST_DECODED, len(names))
        cdef const Words* given = &lattice.words
        self.memory = lattice.factors, set_up(
            &self.walk, &lattice.factors.model, Words(NULL, NULL, NULL, NULL, widest, 0), MOST_DECODED_STATES
        )
        self.names = names
        self.tokens, self.path = np.empty((2, MOST_DECODED_STATES), np.int32)
        self.choices = np.empty(MOST_DECODED_STATES + 1, np.uint16)
        self.best = np.empty((2, widest * widest))
        self.append(0, given.starts[lattice.word_count], given.tags, given.weights, given.entries)
        memcpy(<void*>self.walk.words.starts, given.starts, (lattice.word_count + 1) * sizeof(int64_t))
        self.word_count = lattice.word_count

    def __dealloc__(self):
        free(<void*>self.walk.words.starts)
        free(<void*>self.walk.words.tags)
        free(<void*>self.walk.words.weights)
        free(<void*>self.walk.words.entries)

    cdef int append(self, int64_t start, int64_t size, const int32_t* tags, const double* weights, const int32_t* entries) except -1:
        cdef Words* words = &self.walk.words
        cdef int64_t room = 2 * (start + size) + 1
        if start + size >= self.room:
            words.starts = <int64_t*>resized(words.starts, room * sizeof(int64_t))
            words.tags = <int32_t*>resized(words.tags, room * sizeof(int32_t))
            words.weights = <double*>resized(words.weights, room * sizeof(double))
            words.entries = <int32_t*>resized(words.entries, room * sizeof(int32_t))
            self.room = room
        memcpy(<void*>(words.tags + start), tags, size * sizeof(int32_t))
        memcpy(<void*>(words.weights + start), weights, size * sizeof(double))
        memcpy(<void*>(words.entries + start), entries, size * sizeof(int32_t))
        return 0

    def add_word(self, const int32_t[::1] tags, const double[::1] weights, const int32_t[::1] entries):
        """Returns its id."""
        cdef int64_t start = self.walk.words.starts[self.word_count], size = tags.shape[0], place
        if not 0 < size == weights.shape[0] == entries.shape[0] <= len(self.names):
            raise ValueError("a word has no candidates, or more than there are tags")
        for place in range(size):
            if not (0 <= tags[place] < len(self.names) and 0 <= entries[place] <= self.walk.model.boundary_entry):
                raise ValueError("an index lies outside the model")
        self.append(start, size, &tags[0], &weights[0], &entries[0])
        self.word_count += 1
        (<int64_t*>self.walk.words.starts)[self.word_count] = start + size
        return self.word_count - 1

    def tagged(self, list words not None, list tokens not None):
        """Each word with its best tag; None if the sentence is impossible, empty or too large for this."""
        cdef Walk* walk = &self.walk
        cdef int64_t position, token, states, limit = limits.LATTICE_STATES
        cdef list tags = [None] * len(tokens)  # made first, since that may run the collector, and so another thread
        if not 0 < len(words) == len(tokens) <= MOST_DECODED_STATES:
            return None
        for position in range(len(tokens)):
            token = tokens[position]
            if not 0 <= token < self.word_count:
                raise ValueError("an index lies outside the words")
            if walk.words.starts[token + 1] - walk.words.starts[token] > walk.words.widest:
                return None
            self.tokens[position] = <int32_t>token
        walk.tokens, walk.length = &self.tokens[0], len(tokens)
        states = count_states(walk)
        if states > min(MOST_DECODED_STATES, limit):
            return None
        prefetch_sentence(walk)
        if best_path(walk, states, &self.best[0, 0], &self.best[1, 0], &self.choices[0], &self.path[0]) == -INFINITY:
            return None
        for position in range(walk.length):
            tags[position] = self.names[self.path[position]]
        return list(zip(words, tags))
