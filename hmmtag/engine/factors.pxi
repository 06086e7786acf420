# A model's tables, checked and laid out for the walk.

cdef Table table_of(BackoffTable table, int64_t keys, int width) except *:
    if table is None:
        return Table(NULL, NULL, NULL, NULL, NULL, NULL, 0)
    if table.keys != keys or table.width != width:
        raise ValueError("a table does not fit the model")
    return table.table


cdef class Factors:
    """Everything in an arc's weight but the candidates' own weights. arcs.pxi gives the formula.

    `transitions` is keyed by previous tag, or at order 2 by older tag * width + previous tag; the last tag
    is the sentence boundary. The other tables are keyed by entry, and entry `entry_count` is the boundary's.
    `word_bigrams` is (previous entries, entries, values). `histories` is (previous entries, older tags or width +
    older entries, backoffs, starts, tags, values), and needs `next_tag_ratios` and order 2. `vocabulary` is the starts
    and tags of each word's entries, and lets the tables be unfolded.
    """

    cdef FactorTables model
    cdef tuple arguments
    cdef object matrices
    cdef list memory
    cdef Unfolding unfolding

    def __init__(
        self, BackoffTable transitions not None, int order, bint has_end, int entry_count,
        BackoffTable previous_tag_ratios=None, arc_scale=None, BackoffTable next_tag_ratios=None,
        BackoffTable bigram_backoffs=None, word_bigrams=None, histories=None, vocabulary=None,
    ):
        cdef int width = transitions.width
        cdef const double[::1] scale
        if not 1 < width <= limits.TAGS + 1 or order not in (1, 2):
            raise ValueError("bad order or number of tags")
        self.model.width, self.model.boundary_tag, self.model.boundary_entry = width, width - 1, entry_count
        self.model.order2, self.model.has_end = order == 2, has_end
        self.model.transitions = table_of(transitions, width * width if order == 2 else width, width)
        self.model.previous_tag_ratios = table_of(previous_tag_ratios, entry_count + 1, width)
        self.model.next_tag_ratios = table_of(next_tag_ratios, entry_count + 1, width)
        self.model.bigram_backoffs = table_of(bigram_backoffs, entry_count + 1, width)
        if previous_tag_ratios is not None:
            scale = arc_scale = reals(arc_scale, width * width)
            self.model.arc_scale = &scale[0]
        self.memory = []
        if self.model.transitions.categories != NULL:
            raise ValueError("transitions have no categories")
        if self.model.next_tag_ratios.categories != NULL:
            self.sum_transitions(transitions)
        if previous_tag_ratios is not None or next_tag_ratios is not None or bigram_backoffs is not None:
            self.gather_entries()
        if bigram_backoffs is not None:
            word_bigrams = self.store_word_bigrams(word_bigrams)
        contexts = np.zeros((2, 0), np.int32)
        if histories is not None:
            if next_tag_ratios is None or order != 2:
                raise ValueError("histories need a second-order model whose transitions see the word")
            contexts = self.store_histories(histories)
        needed = previous_tag_ratios, next_tag_ratios, bigram_backoffs, vocabulary
        if order == 2 and has_end and all(part is not None for part in needed):
            self.unfolding = Unfolding()
            self.unfolding.plan(&self.model, next_tag_ratios.row_count, vocabulary, word_bigrams, contexts)
        self.arguments = (
            transitions, order, has_end, entry_count,
            previous_tag_ratios, arc_scale, next_tag_ratios, bigram_backoffs, word_bigrams, histories, vocabulary,
        )

    cdef int sum_transitions(self, BackoffTable transitions) except -1:
        cdef const Table* ratios = &self.model.next_tag_ratios
        cdef const double[:, ::1] sums = transitions.category_sums(ratios.categories, ratios.category_count)
        self.memory.append(sums)
        self.model.category_transitions = &sums[0, 0]
        return 0

    cdef void* zeros(self, size_t size) except NULL:
        cdef uint64_t[::1] block = np.zeros(size // 8 + 1, np.uint64)
        self.memory.append(block)
        return &block[0]

    cdef PairTable pair_table(self, size) except *:
        capacity = 1 << (3 * size // 2).bit_length()
        cdef Slot* slots = <Slot*>self.zeros(capacity * sizeof(Slot))
        cdef uint8_t* sieve = <uint8_t*>self.zeros(capacity * SIEVE_BITS // 8 + 2)
        return PairTable(slots, capacity - 1, sieve)

    cdef int gather_entries(self) except -1:
        cdef FactorTables* model = &self.model
        cdef Entry* entries = <Entry*>self.zeros((model.boundary_entry + 1) * sizeof(Entry))
        cdef int32_t entry
        for entry in range(model.boundary_entry + 1):
            if model.previous_tag_ratios.row_of:
                entries[entry].previous_tag_ratios = model.previous_tag_ratios.row_of[entry]
            if model.next_tag_ratios.row_of:
                entries[entry].next_tag_ratios = model.next_tag_ratios.row_of[entry]
            if model.bigram_backoffs.row_of:
                entries[entry].bigram_backoffs = model.bigram_backoffs.row_of[entry]
        model.entries = entries
        return 0

    cdef store_word_bigrams(self, word_bigrams):
        """Fill the table of word bigrams, and return them as checked arrays."""
        previous_entries, entries, values = word_bigrams
        cdef const int32_t[::1] previous = indices(previous_entries, self.model.boundary_entry + 1)
        cdef const int32_t[::1] entry = indices(entries, self.model.boundary_entry + 1).reshape(len(previous))
        cdef const double[::1] value = reals(values, len(previous))
        cdef Py_ssize_t pair
        self.model.word_bigrams = self.pair_table(len(previous))
        with nogil:
            for pair in range(previous.shape[0]):
                if pair + 16 < previous.shape[0]:
                    prefetch(home_of(&self.model.word_bigrams, previous[pair + 16], entry[pair + 16]))
                put_pair(&self.model.word_bigrams, previous[pair], entry[pair], value[pair])
        return previous.base, entry.base, value.base

    cdef store_histories(self, histories):
        """Fill the table of histories, and return their previous entries and older tags or entries, checked."""
        previous_entries, olders, backoffs, starts, tags, values = histories
        cdef FactorTables* model = &self.model
        cdef Py_ssize_t count = len(previous_entries), row, cell, filled = 0
        cdef const int32_t[::1] previous = indices(previous_entries, model.boundary_entry + 1)
        cdef const int32_t[::1] older = indices(olders, model.width + model.boundary_entry + 1).reshape(count)
        cdef const int32_t[::1] tag = indices(tags, model.width)
        cdef const int64_t[::1] start = list_starts(starts, len(tags)).reshape(count + 1)
        cdef const double[::1] backoff = reals(backoffs, count), value = reals(values, len(tags))
        cdef History* rows = <History*>self.zeros((count + len(tags)) * sizeof(History))
        model.histories, model.history_rows = self.pair_table(count), rows
        with nogil:
            for row in range(count):
                put_pair(&model.histories, previous[row], older[row], filled)
                if older[row] < model.width:
                    (<Entry*>model.entries)[previous[row]].older_marks |= mark(older[row])
                rows[filled] = History(backoff[row], <int32_t>(start[row + 1] - start[row]))
                filled += 1
                for cell in range(start[row], start[row + 1]):
                    (<Cell*>rows)[filled] = Cell(value[cell], tag[cell])
                    filled += 1
        return previous, older

    @property
    def boundary_entry(self):
        return self.model.boundary_entry

    @property
    def is_unfolded(self):
        return self.unfolding is not None and self.unfolding.sound

    def __reduce__(self):
        return Factors, self.arguments

    cdef bint is_plain(self):
        """Whether an arc's weight is just a first-order transition times the candidate's own weight."""
        return not self.model.order2 and self.model.entries == NULL

    cdef object padded_transitions(self):
        """The `leaving` and `arriving` matrices of a Chain."""
        cdef int width = self.model.width, source, target
        cdef double[:, :, ::1] matrices
        cdef const Table* table = &self.model.transitions
        if self.matrices is None:
            matrices = result = aligned_zeros((2, width, padded(width)))
            with nogil:
                for source in range(width):
                    for target in range(width):
                        matrices[0, source, target] = look_up(table, row_for(table, source), target)
                    if not self.model.has_end:
                        matrices[0, source, width - 1] = 1
            result[1, :, :width] = result[0, :, :width].T
            self.matrices = result
        return self.matrices

    def next_tags(self, int32_t older_tag, int32_t previous_tag, int32_t previous_entry, int32_t older_entry):
        """P(next tag | two tags and their words). The last value is the end of the sentence."""
        indices([older_tag, previous_tag], self.model.width)
        indices([previous_entry, older_entry], self.model.boundary_entry + 1)
        result = np.empty(self.model.width)
        cdef double[::1] values = result, ones = np.ones(self.model.width), spare = np.empty(self.model.width)
        cdef int32_t[::1] tags = np.arange(self.model.width, dtype=np.int32)
        write_next_tags(
            &self.model, older_tag, previous_tag, previous_entry, older_entry, &tags[0], &ones[0], &values[0], &spare[0]
        )
        return result
