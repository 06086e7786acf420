# A second-order model's sparse tables, multiplied out so that an arc needs no search and no back-off.
# They take time to make and grow with the tagset, so they serve only long texts under models with few tags.
#
# The factors of arcs.pxi are regrouped by state. A state (p, c) has those that join p to c,
#
#     after(t_c | entry_p) * (pair(entry_p, entry_c) + unpaired(entry_p, t_c) * weight_c * before(...) * arc_scale(...))
#
# and a row with what is left of the transition to each tag that may follow: that transition over its `after`.

cdef int64_t MOST_UNFOLDED_BYTES = 128 << 20
cdef int64_t BYTES_A_TOKEN_PAYS = 512  # making so much of the tables takes about the time that they save on a token
cdef double LEAST_AFTER = 1e-50  # which is safe to divide by

cdef enum:
    TWIN_BUCKETS = 4096  # for each tag


cdef struct Side:
    # An entry beside a neighbour with some tag.
    double ahead  # if the entry comes first: after * unpaired
    double behind  # if it comes second: before * arc_scale
    const double* row  # and then their state's row, by tag
    double scale  # of that row


cdef struct Link:
    # Two entries that training met side by side.
    int32_t first  # -1 in a free slot
    int32_t second
    double pair  # times after
    const double* row  # if they have a history of their own


cdef struct Unfolded:
    Side** sides  # by entry, then by the neighbour's tag
    const int32_t* tags  # by entry
    const int32_t* leaders  # by entry, the first entry of its word
    uint8_t* linked  # by entry
    Link* links  # hashed by their entries' leaders, so that one search serves two words
    uint64_t mask


cdef inline uint64_t link_slot(const Unfolded* tables, int32_t first_leader, int32_t second_leader) noexcept nogil:
    return scramble(pair_key(first_leader, second_leader)) & tables.mask


cdef inline Link* link_between(Unfolded* tables, int32_t first, int32_t second) noexcept nogil:
    """It is made if there is none."""
    cdef uint64_t slot = link_slot(tables, tables.leaders[first], tables.leaders[second])
    cdef Link* links = tables.links
    while links[slot].first >= 0 and (links[slot].first != first or links[slot].second != second):
        slot = (slot + 1) & tables.mask
    if links[slot].first < 0:
        links[slot] = Link(first, second, 0, NULL)
    tables.linked[first] = tables.linked[second] = True
    return links + slot


cdef inline void prefetch_link(const Unfolded* tables, int32_t first, int32_t second) noexcept nogil:
    prefetch(tables.links + link_slot(tables, tables.leaders[first], tables.leaders[second]))


@cython.final
cdef class Unfolding:
    """Makes the tables once enough text has been asked about, and holds their memory."""

    cdef Unfolded tables
    cdef const Model* model
    cdef const int32_t[::1] pair_firsts, pair_seconds, history_entries, history_olders
    cdef const double[::1] pair_values
    cdef object starts, tags, lock, memory
    cdef int64_t slots, tokens_to_wait
    cdef bint tried, sound
    cdef double* steps  # [older tag, tag, next tag]: the transitions, followed by the histories' rows
    cdef double* arriving  # [tag, next tag, older tag]: the same, with padded rows
    cdef double* spare  # three padded rows

    cdef plan(self, const Model* model, int64_t after_rows, vocabulary, pairs, histories):
        """The pairs and the histories' contexts are checked already."""
        cdef int64_t width = model.width, size
        self.model, self.lock, self.memory = model, Lock(), []
        self.starts, self.tags = list_starts(vocabulary[0], model.boundary_entry), indices(vocabulary[1], model.boundary_tag)
        if len(self.tags) != model.boundary_entry:
            raise ValueError("the vocabulary does not fit the model")
        self.pair_firsts, self.pair_seconds, self.pair_values = pairs
        self.history_entries, self.history_olders = histories
        self.slots = 1 << (3 * (len(self.pair_values) + len(self.history_olders)) // 2).bit_length()
        size = self.slots * sizeof(Link) + width * sizeof(double) * (2 * width * width + len(self.history_olders))
        size += width * sizeof(Side) * (after_rows + width)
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
        cdef int32_t[::1] twins = np.empty(entries, np.int32)
        cdef bint sound
        self.memory += [tags, leaders]
        self.tables = Unfolded(
            <Side**>self.zeros(entries * sizeof(Side*)), &tags[0], &leaders[0], <uint8_t*>self.zeros(entries),
            <Link*>self.zeros(self.slots * sizeof(Link)), self.slots - 1,
        )
        cdef Side* sides = <Side*>self.zeros(self.find_twins(twins) * width * sizeof(Side))
        self.steps = <double*>self.zeros((width * width + len(self.history_olders)) * width * sizeof(double))
        self.arriving = <double*>self.zeros((width * width + 3) * stride * sizeof(double))
        self.spare = self.arriving + width * width * stride
        with nogil:
            memset(self.tables.links, -1, self.slots * sizeof(Link))
            self.write_steps(stride)
            sound = self.write_entries(&twins[0], sides, stride)
        return sound

    cdef int64_t find_twins(self, int32_t[::1] twins) except -1:
        """Gives each entry an earlier one with the same sides, or itself. Returns the number of distinct sides.

        Most entries are guesses that were never seen, and have only the rows of their shape class.
        """
        cdef const Entry* entries = self.model.entries
        cdef int32_t[::1] latest = np.zeros(self.model.width * TWIN_BUCKETS, np.int32)  # by tag and hashed row
        cdef int32_t entry, twin, key
        cdef int64_t count = 0
        for entry in range(twins.shape[0]):
            key = self.tables.tags[entry] * TWIN_BUCKETS + entries[entry].after % TWIN_BUCKETS
            twin = latest[key]
            if (
                entry == 0 or entries[entry].older_marks or self.tables.tags[twin] != self.tables.tags[entry]
                or memcmp(entries + twin, entries + entry, sizeof(Entry))
            ):
                twin = latest[key] = entry
                count += 1
            twins[entry] = twin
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

    cdef bint write_entries(self, const int32_t* twins, Side* sides, int32_t stride) noexcept nogil:
        """Fails if an `after` is too small, or if the pairs or the histories are not in the order of their entries."""
        cdef const Model* model = self.model
        cdef Unfolded* tables = &self.tables
        cdef const History* history = model.history_rows
        cdef int64_t pair = 0, pairs = self.pair_values.shape[0], context = 0, contexts = self.history_olders.shape[0]
        cdef int32_t entry, second, older
        cdef double* after = self.spare
        for entry in range(model.boundary_entry + 1):
            if twins[entry] != entry and not (pair < pairs and self.pair_firsts[pair] == entry):
                tables.sides[entry] = tables.sides[twins[entry]]
                continue
            write_row(&model.after, row_for(&model.after, entry), model.width, after)
            tables.sides[entry] = sides if twins[entry] == entry else tables.sides[twins[entry]]
            if twins[entry] == entry:
                if not self.write_sides(entry, after, sides, stride):
                    return False
                sides += model.width
            while pair < pairs and self.pair_firsts[pair] == entry:
                prefetch_link(tables, self.pair_firsts[min(pair + 12, pairs - 1)], self.pair_seconds[min(pair + 12, pairs - 1)])
                second = self.pair_seconds[pair]
                if second != model.boundary_entry:
                    link_between(tables, entry, second).pair = self.pair_values[pair] * after[tables.tags[second]]
                pair += 1
            while context < contexts and self.history_entries[context] == entry:
                older = self.history_olders[min(context + 8, contexts - 1)] - model.width
                prefetch_link(tables, max(older, 0), self.history_entries[min(context + 8, contexts - 1)])
                self.write_history(entry, context, history, after)
                context, history = context + 1, history + 1 + history.size
        return pair == pairs and context == contexts

    cdef bint write_sides(self, int32_t entry, const double* after, Side* sides, int32_t stride) noexcept nogil:
        cdef const Model* model = self.model
        cdef int32_t width = model.width, tag = self.tables.tags[entry], other
        cdef double* values = self.spare + stride
        cdef double* totals = values + stride
        cdef bint sound = True
        write_row(&model.unpaired, row_for(&model.unpaired, entry), width, values)
        values[model.boundary_tag] = 1  # the end of a sentence emits nothing
        for other in range(width):
            sides[other].ahead = after[other] * values[other]
            sound &= after[other] > LEAST_AFTER
        write_row(&model.before, row_for(&model.before, entry), width, values)
        vector_times_matrix(after, self.arriving + tag * width * stride, totals, width, stride)
        for other in range(width):
            sides[other].behind = values[other] * model.arc_scale[tag * width + other]
            sides[other].row = self.steps + (other * width + tag) * width
            sides[other].scale = 1 if row_for(&model.after, entry).parent < 0 else 1 / totals[other] if totals[other] > 0 else 0
        if entry == model.boundary_entry:  # it comes second only in the states that end and that start a sentence
            sides[tag].ahead = sides[tag].behind = 1
            for other in range(tag):
                sides[other].behind = sides[other].scale = 1
        return sound

    cdef void write_history(self, int32_t entry, int64_t context, const History* history, const double* after) noexcept nogil:
        """That of an older tag comes before those of older entries, which back off to it, and count only if it exists."""
        cdef int32_t width = self.model.width, older = self.history_olders[context], tag, cell
        cdef Side* side = self.tables.sides[entry] + (older if older < width else self.tables.tags[older - width])
        cdef const Cell* cells = <const Cell*>(history + 1)
        cdef double* row = self.steps + (width * width + context) * width
        cdef double scale = side.scale * history.backoff
        for tag in range(width):
            row[tag] = side.row[tag] * scale
        for cell in range(history.size):
            row[cells[cell].tag] += cells[cell].value / after[cells[cell].tag]
        if older < width:
            side.row, side.scale = row, 1
        elif side.row >= self.steps + width * width * width:
            link_between(&self.tables, older - width, entry).row = row
