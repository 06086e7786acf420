# A second-order model's sparse tables, multiplied out so that an arc needs no search and no back-off.
# They take time to make and grow with the tagset, so they serve only long texts under models with few tags.
#
# The factors of arcs.pxi are regrouped by state. A state (p, c) has those that join p to c,
#
#     next_tag_ratios(e_p, t_c) * emission(p, c)
#
# and a row with what is left of the transition to each tag that may follow: that transition over its next-tag ratio.

cdef int64_t MOST_UNFOLDED_BYTES = 128 << 20
cdef int64_t BYTES_A_TOKEN_PAYS = 512  # making so much of the tables takes about the time that they save on a token
cdef double LEAST_RATIO = 1e-50  # which is safe to divide by

cdef enum:
    EQUIVALENT_BUCKETS = 4096  # for each tag
    PREFETCH_DISTANCE = 12  # bigrams


cdef struct TagContext:
    # An entry beside a neighbour with some tag.
    double as_first  # if the entry comes first: next-tag ratio * bigram back-off
    double as_second  # if it comes second: previous-tag ratio * arc_scale
    const double* row  # and then their state's row, by tag
    double scale  # of that row


cdef struct WordBigram:
    # Two entries that training met side by side.
    int32_t first  # -1 in a free slot
    int32_t second
    double pair  # times the next-tag ratio
    const double* row  # if they have a history of their own


cdef struct Unfolded:
    TagContext** tag_contexts  # by entry, then by the neighbour's tag
    const int32_t* tags  # by entry
    const int32_t* leaders  # by entry, the first entry of its word
    uint8_t* in_bigram  # by entry
    WordBigram* bigrams  # hashed by their entries' leaders, so that one search serves two words
    uint64_t mask


cdef inline uint64_t bigram_slot(const Unfolded* tables, int32_t first_leader, int32_t second_leader) noexcept nogil:
    return scramble(pair_key(first_leader, second_leader)) & tables.mask


cdef inline WordBigram* bigram_of(Unfolded* tables, int32_t first, int32_t second) noexcept nogil:
    """Return the bigram of two entries, which is added if the table lacks it."""
    cdef uint64_t slot = bigram_slot(tables, tables.leaders[first], tables.leaders[second])
    cdef WordBigram* bigrams = tables.bigrams
    while bigrams[slot].first >= 0 and (bigrams[slot].first != first or bigrams[slot].second != second):
        slot = (slot + 1) & tables.mask
    if bigrams[slot].first < 0:
        bigrams[slot] = WordBigram(first, second, 0, NULL)
    tables.in_bigram[first] = tables.in_bigram[second] = True
    return bigrams + slot


cdef inline void prefetch_bigram(const Unfolded* tables, int32_t first, int32_t second) noexcept nogil:
    prefetch(tables.bigrams + bigram_slot(tables, tables.leaders[first], tables.leaders[second]))


@cython.final
cdef class Unfolding:
    """Makes the tables once enough text has been asked about, and holds their memory."""

    cdef Unfolded tables
    cdef const FactorTables* model
    cdef const int32_t[::1] pair_firsts, pair_seconds, history_entries, history_olders
    cdef const double[::1] pair_values
    cdef object starts, tags, lock, memory
    cdef int64_t slots, tokens_to_wait
    cdef bint tried, sound
    cdef double* steps  # [older tag, tag, next tag]: the transitions, followed by the histories' rows
    cdef double* arriving  # [tag, next tag, older tag]: the same, with padded rows
    cdef double* spare  # three padded rows

    cdef plan(self, const FactorTables* model, int64_t ratio_rows, vocabulary, word_bigrams, histories):
        """The word bigrams and the histories' contexts are checked already."""
        cdef int64_t width = model.width, size
        self.model, self.lock, self.memory = model, Lock(), []
        starts, tags = vocabulary
        self.starts = list_starts(starts, model.boundary_entry)
        self.tags = indices(tags, model.boundary_tag)
        if len(self.tags) != model.boundary_entry:
            raise ValueError("the vocabulary does not fit the model")
        self.pair_firsts, self.pair_seconds, self.pair_values = word_bigrams
        self.history_entries, self.history_olders = histories
        self.slots = 1 << (3 * (len(self.pair_values) + len(self.history_olders)) // 2).bit_length()
        size = self.slots * sizeof(WordBigram) + width * sizeof(double) * (2 * width * width + len(self.history_olders))
        size += width * sizeof(TagContext) * (ratio_rows + width)
        self.tokens_to_wait, self.tried = size // BYTES_A_TOKEN_PAYS, size > MOST_UNFOLDED_BYTES

    cdef bint ready_for(self, int64_t tokens) except -1:
        self.tokens_to_wait -= tokens
        if self.tokens_to_wait > 0:
            return False
        with self.lock:
            if not self.tried:
                self.tried = True
                self.sound = self.make()
        return self.sound

    cdef void* zeros(self, size_t size) except NULL:
        cdef double[::1] block = aligned_zeros((size // 8 + 1,))
        self.memory.append(block)
        return &block[0]

    cdef bint make(self) except -1:
        cdef int32_t width = self.model.width, entries = self.model.boundary_entry + 1, stride = padded(width)
        cdef const int32_t[::1] tags = np.append(self.tags, np.int32(width - 1))
        cdef const int32_t[::1] leaders = np.repeat(self.starts.astype(np.int32), np.diff(self.starts, append=entries))
        cdef int32_t[::1] equivalents = np.empty(entries, np.int32)
        cdef bint sound
        self.memory += [tags, leaders]
        self.tables = Unfolded(
            <TagContext**>self.zeros(entries * sizeof(TagContext*)), &tags[0], &leaders[0],
            <uint8_t*>self.zeros(entries), <WordBigram*>self.zeros(self.slots * sizeof(WordBigram)), self.slots - 1,
        )
        cdef int64_t distinct = self.find_equivalents(equivalents)
        cdef TagContext* tag_contexts = <TagContext*>self.zeros(distinct * width * sizeof(TagContext))
        self.steps = <double*>self.zeros((width * width + len(self.history_olders)) * width * sizeof(double))
        self.arriving = <double*>self.zeros((width * width + 3) * stride * sizeof(double))
        self.spare = self.arriving + width * width * stride
        with nogil:
            memset(self.tables.bigrams, -1, self.slots * sizeof(WordBigram))
            self.write_steps(stride)
            sound = self.write_entries(&equivalents[0], tag_contexts, stride)
        return sound

    cdef int64_t find_equivalents(self, int32_t[::1] equivalents) except -1:
        """Give each entry an earlier one with the same tag contexts, or itself. Return how many are distinct.

        Most entries are guesses that were never seen, and have only the rows of their shape class.
        """
        cdef const Entry* entries = self.model.entries
        cdef int32_t[::1] latest = np.zeros(self.model.width * EQUIVALENT_BUCKETS, np.int32)  # by tag and hashed row
        cdef int32_t entry, equivalent, key
        cdef int64_t count = 0
        for entry in range(equivalents.shape[0]):
            key = self.tables.tags[entry] * EQUIVALENT_BUCKETS + entries[entry].next_tag_ratios % EQUIVALENT_BUCKETS
            equivalent = latest[key]
            if (
                entry == 0 or entries[entry].older_marks or self.tables.tags[equivalent] != self.tables.tags[entry]
                or memcmp(entries + equivalent, entries + entry, sizeof(Entry))
            ):
                equivalent = latest[key] = entry
                count += 1
            equivalents[entry] = equivalent
        return count

    cdef void write_steps(self, int32_t stride) noexcept nogil:
        cdef int32_t width = self.model.width, older, tag, following
        cdef double* row = self.steps
        for older in range(width):
            for tag in range(width):
                write_row(&self.model.transitions, row_for(&self.model.transitions, older * width + tag), width, row)
                for following in range(width):
                    self.arriving[(tag * width + following) * stride + older] = row[following]
                row += width

    cdef bint write_entries(self, const int32_t* equivalents, TagContext* tag_contexts, int32_t stride) noexcept nogil:
        """Return False if a next-tag ratio is too small, or the bigrams or histories are not sorted by entry."""
        cdef const FactorTables* model = self.model
        cdef Unfolded* tables = &self.tables
        cdef const History* history = model.history_rows
        cdef int64_t pair = 0, pair_count = self.pair_values.shape[0], ahead
        cdef int64_t context = 0, contexts = self.history_olders.shape[0]
        cdef int32_t entry, second, older
        cdef double* ratios = self.spare
        for entry in range(model.boundary_entry + 1):
            if equivalents[entry] != entry and not (pair < pair_count and self.pair_firsts[pair] == entry):
                tables.tag_contexts[entry] = tables.tag_contexts[equivalents[entry]]
                continue
            write_row(&model.next_tag_ratios, row_for(&model.next_tag_ratios, entry), model.width, ratios)
            if equivalents[entry] != entry:
                tables.tag_contexts[entry] = tables.tag_contexts[equivalents[entry]]
            else:
                tables.tag_contexts[entry] = tag_contexts
                if not self.write_contexts(entry, ratios, tag_contexts, stride):
                    return False
                tag_contexts += model.width
            while pair < pair_count and self.pair_firsts[pair] == entry:
                ahead = min(pair + PREFETCH_DISTANCE, pair_count - 1)
                prefetch_bigram(tables, self.pair_firsts[ahead], self.pair_seconds[ahead])
                second = self.pair_seconds[pair]
                if second != model.boundary_entry:
                    bigram_of(tables, entry, second).pair = self.pair_values[pair] * ratios[tables.tags[second]]
                pair += 1
            while context < contexts and self.history_entries[context] == entry:
                ahead = min(context + PREFETCH_DISTANCE, contexts - 1)
                older = self.history_olders[ahead] - model.width
                prefetch_bigram(tables, max(older, 0), self.history_entries[ahead])
                self.write_history(entry, context, history, ratios)
                context, history = context + 1, history + 1 + history.size
        return pair == pair_count and context == contexts

    cdef bint write_contexts(
        self, int32_t entry, const double* ratios, TagContext* tag_contexts, int32_t stride
    ) noexcept nogil:
        cdef const FactorTables* model = self.model
        cdef int32_t width = model.width, tag = self.tables.tags[entry], other
        cdef double* values = self.spare + stride
        cdef double* totals = values + stride
        cdef bint sound = True
        write_row(&model.bigram_backoffs, row_for(&model.bigram_backoffs, entry), width, values)
        values[model.boundary_tag] = 1  # the end of a sentence emits nothing
        for other in range(width):
            tag_contexts[other].as_first = ratios[other] * values[other]
            sound &= ratios[other] > LEAST_RATIO
        write_row(&model.previous_tag_ratios, row_for(&model.previous_tag_ratios, entry), width, values)
        vector_times_matrix(ratios, self.arriving + tag * width * stride, totals, width, stride)
        for other in range(width):
            tag_contexts[other].as_second = values[other] * model.arc_scale[tag * width + other]
            tag_contexts[other].row = self.steps + (other * width + tag) * width
            if row_for(&model.next_tag_ratios, entry).parent < 0:  # its ratios are all one, and so is Z
                tag_contexts[other].scale = 1
            else:
                tag_contexts[other].scale = 1 / totals[other] if totals[other] > 0 else 0
        if entry == model.boundary_entry:  # it comes second only in the states that end and that start a sentence
            tag_contexts[tag].as_first = tag_contexts[tag].as_second = 1
            for other in range(tag):
                tag_contexts[other].as_second = tag_contexts[other].scale = 1
        return sound

    cdef void write_history(
        self, int32_t entry, int64_t context, const History* history, const double* ratios
    ) noexcept nogil:
        """Write one history's row. An older entry's history backs off to its tag's, which must come first."""
        cdef int32_t width = self.model.width, older = self.history_olders[context], tag, cell
        cdef int32_t older_tag = older if older < width else self.tables.tags[older - width]
        cdef TagContext* tag_context = self.tables.tag_contexts[entry] + older_tag
        cdef const Cell* cells = <const Cell*>(history + 1)
        cdef double* row = self.steps + (width * width + context) * width
        cdef double scale = tag_context.scale * history.backoff
        for tag in range(width):
            row[tag] = tag_context.row[tag] * scale
        for cell in range(history.size):
            row[cells[cell].tag] += cells[cell].value / ratios[cells[cell].tag]
        if older < width:
            tag_context.row, tag_context.scale = row, 1
        elif tag_context.row >= self.steps + width * width * width:
            bigram_of(&self.tables, older - width, entry).row = row
