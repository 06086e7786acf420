# The words that a model has met, and the best path of one sentence of them at a time.
# A call to Lattice checks arrays and allocates, which for one sentence takes far longer than the walk.
# This keeps its memory, and holds the GIL from opening a sentence to its answer, so threads can share it and
# an interrupt cannot spoil it.

cdef enum:
    MOST_DECODED_STATES = 1 << 16  # a sentence with more is worth a Lattice
    WIDEST_DECODED = 128  # candidates


cdef void* resized(const void* memory, size_t size) except NULL:
    cdef void* result = realloc(<void*>memory, size)
    if result == NULL:
        raise MemoryError
    return result


cdef class Decoder:
    """A lattice to which words can be added, each with a byte of `flags` that means nothing here."""

    cdef Walk walk
    cdef readonly int64_t word_count
    cdef int64_t room  # for candidates, and as many words
    cdef uint8_t* flags
    cdef int32_t[::1] tokens, path
    cdef double[:, ::1] best, sums
    cdef uint16_t[::1] choices
    cdef Factors factors
    cdef bint has_no_zeros  # among its arcs
    cdef UnfoldedWalk unfolded
    cdef object memory

    def __init__(self, Factors factors not None, bint has_no_zeros):
        self.has_no_zeros = has_no_zeros
        cdef int32_t widest = min(WIDEST_DECODED, factors.model.boundary_tag)
        self.factors, self.memory = factors, set_up(
            &self.walk, &factors.model, Words(NULL, NULL, NULL, NULL, widest, 0), MOST_DECODED_STATES
        )
        self.tokens, self.path = np.empty((2, MOST_DECODED_STATES), np.int32)
        self.choices = np.empty(MOST_DECODED_STATES + 1, np.uint16)
        self.best = np.empty((2, widest * widest))
        self.sums = np.empty((2, MOST_DECODED_STATES + 1))
        self.reserve(0)
        (<int64_t*>self.walk.words.starts)[0] = 0

    def __dealloc__(self):
        free(<void*>self.walk.words.starts)
        free(<void*>self.walk.words.tags)
        free(<void*>self.walk.words.weights)
        free(<void*>self.walk.words.entries)
        free(self.flags)

    cdef int reserve(self, int64_t size) except -1:
        cdef Words* words = &self.walk.words
        cdef int64_t room = 2 * size + 1
        if size >= self.room:
            words.starts = <int64_t*>resized(words.starts, room * sizeof(int64_t))
            words.tags = <int32_t*>resized(words.tags, room * sizeof(int32_t))
            words.weights = <double*>resized(words.weights, room * sizeof(double))
            words.entries = <int32_t*>resized(words.entries, room * sizeof(int32_t))
            self.flags = <uint8_t*>resized(self.flags, room)
            self.room = room
        return 0

    @cython.boundscheck(False)  # an array may be empty
    def add_words(
        self, const int64_t[::1] starts, const int32_t[::1] tags, const double[::1] weights,
        const int32_t[::1] entries, const uint8_t[::1] flags,
    ):
        """Add words with their candidates, and return the id of the first."""
        cdef Words* words = &self.walk.words
        cdef int64_t count = flags.shape[0], size = tags.shape[0], first = self.word_count, at
        cdef int64_t start = words.starts[first], tag_count = self.walk.model.boundary_tag
        if starts.shape[0] != count + 1 or starts[0] != 0 or starts[count] != size:
            raise ValueError("the starts do not fit the candidates")
        if weights.shape[0] != size or entries.shape[0] != size:
            raise ValueError("the arrays do not fit one another")
        for at in range(count):
            if not 0 < starts[at + 1] - starts[at] <= tag_count:
                raise ValueError("a word has no candidates, or more than there are tags")
        for at in range(size):
            if not (0 <= tags[at] < tag_count and 0 <= entries[at] <= self.walk.model.boundary_entry):
                raise ValueError("an index lies outside the model")
        self.reserve(start + size)
        memcpy(<void*>(words.tags + start), &tags[0], size * sizeof(int32_t))
        memcpy(<void*>(words.weights + start), &weights[0], size * sizeof(double))
        memcpy(<void*>(words.entries + start), &entries[0], size * sizeof(int32_t))
        memcpy(self.flags + first, &flags[0], count)
        for at in range(1, count + 1):
            (<int64_t*>words.starts)[first + at] = start + starts[at]
        self.word_count += count
        return first

    def add_word(self, list candidates not None, uint8_t flags):
        """Add one word with the tag, weight and entry of each candidate, and return its id."""
        cdef Words* words = &self.walk.words
        cdef int64_t cell = words.starts[self.word_count]
        cdef int32_t tag, entry
        cdef double weight
        if not 0 < len(candidates) <= self.walk.model.boundary_tag:
            raise ValueError("a word has no candidates, or more than there are tags")
        self.reserve(cell + len(candidates))
        for tag, weight, entry in candidates:
            if not (0 <= tag < self.walk.model.boundary_tag and 0 <= entry <= self.walk.model.boundary_entry):
                raise ValueError("an index lies outside the model")
            (<int32_t*>words.tags)[cell], (<int32_t*>words.entries)[cell] = tag, entry
            (<double*>words.weights)[cell] = weight
            cell += 1
        self.flags[self.word_count] = flags
        self.word_count += 1
        (<int64_t*>words.starts)[self.word_count] = cell
        return self.word_count - 1

    def take(self, const int32_t[::1] ids):
        """Copies of these words' starts, tags, weights, entries and flags."""
        cdef Words* words = &self.walk.words
        cdef int64_t at, cell, size = 0
        for at in range(ids.shape[0]):
            if not 0 <= ids[at] < self.word_count:
                raise ValueError("an index lies outside the words")
            size += words.starts[ids[at] + 1] - words.starts[ids[at]]
        result = (
            np.zeros(ids.shape[0] + 1, INT64), np.empty(size, INT32), np.empty(size), np.empty(size, INT32),
            np.empty(ids.shape[0], np.uint8),
        )
        cdef int64_t[::1] starts = result[0]
        cdef int32_t[::1] tags = result[1], entries = result[3]
        cdef double[::1] weights = result[2]
        cdef uint8_t[::1] flags = result[4]
        size = 0
        for at in range(ids.shape[0]):
            for cell in range(words.starts[ids[at]], words.starts[ids[at] + 1]):
                tags[size], weights[size], entries[size] = words.tags[cell], words.weights[cell], words.entries[cell]
                size += 1
            starts[at + 1], flags[at] = size, self.flags[ids[at]]
        return result

    cdef int64_t open(self, list tokens) except -1:
        """Get ready to walk a sentence. Returns its states, or zero if it is empty or too large for this."""
        cdef Walk* walk = &self.walk
        cdef int64_t position, token, states, limit = limits.LATTICE_STATES
        if not 0 < len(tokens) <= MOST_DECODED_STATES:
            return 0
        for position in range(len(tokens)):
            token = tokens[position]
            if not 0 <= token < self.word_count:
                raise ValueError("an index lies outside the words")
            if walk.words.starts[token + 1] - walk.words.starts[token] > walk.words.widest:
                return 0
            self.tokens[position] = <int32_t>token
        walk.tokens, walk.length = &self.tokens[0], len(tokens)
        states = count_states(walk)
        if states > min(MOST_DECODED_STATES, limit):
            return 0
        prefetch_sentence(walk)
        return states

    def log_likelihood(self, list tokens not None, uint8_t flag):
        """Return the log-likelihood, or NaN if the sentence is empty or too large; and where the flagged words are."""
        self.walk.unscored = False
        if not self.open(tokens):
            return float("nan"), []
        cdef double score = forward_pass(&self.walk, &self.sums[0, 0], &self.sums[1, 0], False)
        return score, [place for place in range(len(tokens)) if self.flags[<int64_t>tokens[place]] & flag]

    cdef int unfold_in_time(self, int64_t tokens) except -1:
        """Switch to the unfolded tables once enough text has come. Other threads may run meanwhile."""
        cdef Unfolding unfolding = self.factors.unfolding
        cdef int64_t most = MOST_DECODED_STATES
        if self.unfolded is None and unfolding is not None and unfolding.ready_for(tokens):
            walk = UnfoldedWalk()
            walk.set_up(&unfolding.tables, &self.factors.model, most, most, most, most)
            self.unfolded = walk
        return 0

    def tagged(self, list words not None, list tokens not None, list names not None):
        """Each word with the name of its best tag; None if the sentence is impossible, empty or too large for this."""
        cdef Walk* walk = &self.walk
        cdef int64_t position, states
        cdef double score = -INFINITY
        cdef list tags = [None] * len(tokens)  # made first, since that may run the collector, and so another thread
        if len(names) != walk.model.boundary_tag:
            raise ValueError("the names do not fit the tags")
        self.unfold_in_time(len(tokens))
        walk.unscored = self.has_no_zeros
        states = self.open(tokens) if len(words) == len(tokens) else 0
        if not states:
            return None
        if self.unfolded is not None:
            self.unfolded.take_words(&walk.words, walk.tokens, walk.length)
            score = self.unfolded.viterbi(NULL, walk.length, &self.path[0])
        if score == -INFINITY:
            score = viterbi(walk, states, &self.best[0, 0], &self.best[1, 0], &self.choices[0], &self.path[0])
        if score == -INFINITY:
            return None
        for position in range(walk.length):
            tags[position] = names[self.path[position]]
        return list(zip(words, tags))
