# The tags that would follow a sentence's words. With f for the forward values of its last word,
#
#     pairs[t_p, t] = sum over states (o, p) of f[o, p] * transition(o, p, t)
#
# and each later position follows by the transitions between tags alone, since its words are not known:
#
#     pairs'[t, u] = sum over s of pairs[s, t] * transitions(s, t, u)
#
# Each is scaled to sum to one without the sentence's end, and the sums of its columns are the prediction.

cdef void write_next_tags(
    const FactorTables* model, int32_t older_tag, int32_t previous_tag, int32_t previous_entry, int32_t older_entry,
    const int32_t* all_tags, const double* ones, double* out, double* spare,
) noexcept nogil:
    """Write the transition to each tag, as arcs.pxi defines it."""
    cdef int32_t width = model.width, tag
    cdef double total = 0
    write_row(&model.transitions, row_for(&model.transitions, previous_tag + model.order2 * width * older_tag), width, out)
    if model.next_tag_ratios.row_of != NULL:
        write_row(&model.next_tag_ratios, row_for(&model.next_tag_ratios, previous_entry), width, spare)
        for tag in range(width):
            out[tag] *= spare[tag]
            total += out[tag]
        for tag in range(width if total else 0):
            out[tag] /= total
    if model.histories.slots != NULL:
        add_histories(model, older_tag, older_entry, previous_entry, width, all_tags, ones, out, spare)


@cython.final
cdef class Predictor:
    """One call's working memory. Only the rows of `pairs` that are `in_use` hold anything."""

    cdef int32_t width
    cdef int32_t[::1] all_tags
    cdef double[::1] ones, row, spare
    cdef double[:, ::1] pairs, later
    cdef uint8_t[::1] in_use

    def __init__(self, int32_t width, bint looks_far):
        self.width, self.all_tags, self.in_use = width, np.arange(width, dtype=np.int32), np.zeros(width, np.uint8)
        self.ones, self.row, self.spare = np.ones((3, width))
        self.pairs, self.later = np.empty((width, width)), np.empty((width if looks_far else 1, width))

    cdef void start(self, const Walk* walk, const double* forward) noexcept nogil:
        """Fill in `pairs` from the forward values of the last word's states."""
        cdef Column last = column_at(walk, walk.length - 1)
        cdef Column older = column_at(walk, walk.length - 2) if walk.model.order2 else walk.boundary
        cdef int32_t o, p, tag
        cdef double* pairs
        memset(&self.in_use[0], 0, self.width)
        for p in range(last.size):
            pairs = &self.pairs[last.tags[p], 0]
            memset(pairs, 0, self.width * sizeof(double))
            self.in_use[last.tags[p]] = True
            for o in range(older.size):
                write_next_tags(
                    &walk.model, older.tags[o], last.tags[p], last.entries[p], older.entries[o],
                    &self.all_tags[0], &self.ones[0], &self.row[0], &self.spare[0],
                )
                for tag in range(self.width):
                    pairs[tag] += forward[p * older.size + o] * self.row[tag]

    cdef void step(self, const FactorTables* model, bint keeps_pairs) noexcept nogil:
        """Move `pairs` on by one position. Unless it `keeps_pairs`, only their sums are wanted, which go in one row."""
        cdef const Table* table = &model.transitions
        cdef const Row* row
        cdef const double* root = NULL
        cdef int32_t rows = self.width - 1 if keeps_pairs else 1, older, tag, cell
        cdef double mass, to_root
        cdef double* out
        memset(&self.later[0, 0], 0, rows * self.width * sizeof(double))
        for tag in range(self.width - 1):
            out, to_root = &self.later[tag if keeps_pairs else 0, 0], 0
            for older in range(self.width - 1):
                if not self.in_use[older]:
                    continue
                row, mass = row_for(table, tag + model.order2 * self.width * older), self.pairs[older, tag]
                while row.parent >= 0:
                    for cell in range(row.first_cell, row.end_cell):
                        out[table.columns[cell]] += mass * table.values[cell]
                    row, mass = table.rows + row.parent, mass * row.backoff
                root, to_root = row.dense, to_root + mass  # all the rows of one tag back off to the same
            for cell in range(self.width):
                out[cell] += to_root * root[cell]
        memcpy(&self.pairs[0, 0], &self.later[0, 0], rows * self.width * sizeof(double))
        memset(&self.in_use[0], 0, self.width)
        memset(&self.in_use[0], True, rows)

    cdef void write(self, double* out) noexcept nogil:
        """Scale `pairs`, and add the sums of its columns to `out`."""
        cdef int32_t tags = self.width - 1, older, tag
        cdef double total = 0
        for older in range(tags):
            for tag in range(tags if self.in_use[older] else 0):
                total += self.pairs[older, tag]
        for older in range(tags if total else 0):
            for tag in range(tags if self.in_use[older] else 0):
                self.pairs[older, tag] /= total
                out[tag] += self.pairs[older, tag]
