# A model's tables, checked and laid out for the walk.

cdef Table table_of(BackoffTable table, int64_t keys, int width) except *:
    if table is None:
        return Table(NULL, NULL, NULL, NULL)
    if table.keys != keys or table.width != width:
        raise ValueError("a table does not fit the model")
    return table.table


cdef class Factors:
    """Everything in an arc's weight but the candidates' own weights. walk.pxi gives the formula.

    `transitions` is keyed by previous tag, or at order 2 by older tag * width + previous tag; the last tag
    is the sentence boundary. The other tables are keyed by entry, and entry `entry_count` is the boundary's.
    `pairs` is (starts by previous entry, entries, values). `histories` is (starts by previous entry, keys, backoffs,
    starts by row, tags, values), and needs `after` and order 2.
    """

    cdef Model model
    cdef tuple arguments
    cdef object matrices

    def __init__(
        self, BackoffTable transitions not None, int order, bint has_end, int entry_count,
        BackoffTable before=None, arc_scale=None, BackoffTable after=None, BackoffTable unpaired=None, pairs=None,
        histories=None,
    ):
        cdef int width = transitions.width
        cdef const double[::1] scale, values
        cdef const int64_t[::1] starts, cells
        cdef const int32_t[::1] entries, tags
        if not 1 < width <= limits.TAGS + 1 or order not in (1, 2):
            raise ValueError("bad order or number of tags")
        self.model.width, self.model.boundary_tag, self.model.boundary_entry = width, width - 1, entry_count
        self.model.order2, self.model.has_end = order == 2, has_end
        self.model.transitions = table_of(transitions, width * width if order == 2 else width, width)
        self.model.before = table_of(before, entry_count + 1, width)
        self.model.after = table_of(after, entry_count + 1, width)
        self.model.unpaired = table_of(unpaired, entry_count + 1, width)
        if before is not None:
            scale = arc_scale = reals(arc_scale, width * width)
            self.model.arc_scale = &scale[0]
        if unpaired is not None:
            starts, entries, values = pairs = (
                list_starts(pairs[0], len(pairs[1])).reshape(entry_count + 2),
                indices(pairs[1], entry_count + 1),
                reals(pairs[2], len(pairs[1])),
            )
            self.model.pair_starts, self.model.pair_entries, self.model.pair_values = &starts[0], &entries[0], &values[0]
        if histories is not None:
            if after is None or order != 2:
                raise ValueError("histories need a second-order model whose transitions see the word")
            starts, entries, scale, cells, tags, values = histories = (
                list_starts(histories[0], len(histories[1])).reshape(entry_count + 2),
                indices(histories[1], width + entry_count + 1),
                reals(histories[2], len(histories[1])),
                list_starts(histories[3], len(histories[4])).reshape(len(histories[1]) + 1),
                indices(histories[4], width),
                reals(histories[5], len(histories[4])),
            )
            self.model.history_starts, self.model.history_keys, self.model.history_backoffs = &starts[0], &entries[0], &scale[0]
            self.model.history_cells, self.model.history_tags, self.model.history_values = &cells[0], &tags[0], &values[0]
        self.arguments = transitions, order, has_end, entry_count, before, arc_scale, after, unpaired, pairs, histories

    @property
    def boundary_entry(self):
        return self.model.boundary_entry

    def __reduce__(self):
        return Factors, self.arguments

    cdef bint is_plain(self):
        cdef const Model* model = &self.model
        return not (model.order2 or model.before.row_of or model.after.row_of or model.unpaired.row_of)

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
        cdef int width = self.model.width, tag
        indices([older_tag, previous_tag], width), indices([previous_entry, older_entry], self.model.boundary_entry + 1)
        cdef const Row* row = row_for(&self.model.transitions, previous_tag + self.model.order2 * width * older_tag)
        result = np.array([look_up(&self.model.transitions, row, tag) for tag in range(width)])
        if self.model.after.row_of != NULL:
            row = row_for(&self.model.after, previous_entry)
            result *= [look_up(&self.model.after, row, tag) for tag in range(width)]
            result /= result.sum() or 1
        cdef double[::1] values = result
        cdef int32_t[::1] tags = np.arange(width, dtype=np.int32)
        if self.model.history_starts != NULL:
            add_histories(&self.model, older_tag, older_entry, previous_entry, width, &tags[0], &values[0])
        return result
