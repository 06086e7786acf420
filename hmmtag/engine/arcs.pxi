# The weights of a sentence's arcs, which every algorithm reads through `enter` and `weigh_state`.
# In the terms of walk.pxi, an arc's weight is
#
#     history(t_c | entry_o, entry_p; history(t_c | t_o, entry_p;
#         transition(t_c | t_o, t_p) * after(t_c | entry_p) / Z(t_o, entry_p)))
#   * (pair(entry_p, entry_c) + unpaired(entry_p, t_c) * weight_c * before(t_p | entry_c) * arc_scale(t_p, t_c))
#
# where a factor that the model lacks is 1 (`pair`: 0), and Z makes the second line sum to one over t_c.
# history(t | context; base) is cell(context, t) + backoff(context) * base, or just base for a context with no row.

cdef inline void add_pairs(const Model* model, int32_t entry, Column current, double* arcs) noexcept nogil:
    """Turn P(word | tags) into P(word | tags, previous word)."""
    cdef const Row* row = model.unpaired.rows + model.entries[entry].unpaired
    cdef int32_t c
    for c in range(current.size if row.marks else 0):
        if row.marks & mark(current.tags[c]):
            arcs[c] *= look_up(&model.unpaired, row, current.tags[c])
            if sift(&model.pairs, entry, current.entries[c]) & 1:
                arcs[c] += pair_slot(&model.pairs, entry, current.entries[c]).value


cdef inline void enter_sized(Walk* walk, int64_t step, const int32_t size) noexcept nogil:
    """Move to a step, and work out the factors of its arcs that involve two columns only.

    `size` is the current column's. Where it is a literal, the compiler unrolls the loops over that column.
    """
    cdef const Model* model = &walk.model
    cdef Column previous = column_at(walk, step - 1), current = column_at(walk, step)
    cdef bint at_word = step < walk.length
    cdef int32_t p, c
    cdef const double* ratios
    cdef const double* scale
    cdef double* arcs = walk.arcs
    cdef double* tilted = walk.tilted
    cdef double weight
    current.size = size
    walk.older = column_at(walk, step - 2) if model.order2 else walk.boundary
    walk.previous, walk.current = previous, current
    walk.kept = previous.size if model.order2 else 1
    walk.free_end = not at_word and not model.has_end
    for c in range(current.size):
        weight = current.weights[c]
        if at_word and model.before.row_of != NULL:
            ratios = by_column(&model.before, model.entries[current.entries[c]].before, previous.size, previous.tags, walk.spare)
            scale = model.arc_scale + current.tags[c] * model.width
            for p in range(previous.size):
                arcs[p * current.size + c] = weight * ratios[previous.tags[p]] * scale[previous.tags[p]]
        else:
            for p in range(previous.size):
                arcs[p * current.size + c] = weight
    for p in range(previous.size):
        if at_word and model.unpaired.row_of != NULL:
            add_pairs(model, previous.entries[p], current, arcs)
        if walk.words.floor != 0:
            for c in range(current.size):
                arcs[c] += walk.words.floor
        if model.after.row_of != NULL:
            ratios = by_column(&model.after, model.entries[previous.entries[p]].after, current.size, current.tags, walk.spare)
            for c in range(current.size):
                tilted[c] = arcs[c] * ratios[current.tags[c]]
        arcs += current.size
        tilted += current.size


cdef void enter(Walk* walk, int64_t step) noexcept nogil:
    enter_sized(walk, step, column_at(walk, step).size)


cdef enum:
    FEW_CELLS = 2  # a normaliser over so few is worked out sooner than it is fetched


cdef inline double cell_products(const Table* table, const Row* row, const Table* other, const Row* factors) noexcept nogil:
    cdef double total = 0
    cdef int32_t cell
    for cell in range(row.first_cell, row.end_cell):
        total += table.values[cell] * look_up(other, factors, table.columns[cell])
    return total


cdef double sum_normaliser(Walk* walk, int32_t history, int32_t after) noexcept nogil:
    """Z, the product of two rows: that of the shorter one's cells, plus its back-off times the Z of its parent."""
    cdef const Model* model = &walk.model
    cdef const Row* steps = model.transitions.rows + history
    cdef const Row* ratios = model.after.rows + after
    if ratios.parent < 0:
        return 1
    if steps.parent >= 0 and steps.end_cell - steps.first_cell < ratios.end_cell - ratios.first_cell:
        return (
            steps.backoff * remembered_normaliser(walk, steps.parent, after)
            + cell_products(&model.transitions, steps, &model.after, ratios)
        )
    return (
        ratios.backoff * remembered_normaliser(walk, history, ratios.parent)
        + cell_products(&model.after, ratios, &model.transitions, steps)
    )


cdef inline double remembered_normaliser(Walk* walk, int32_t history, int32_t after) noexcept nogil:
    cdef Slot* slot = home_of(&walk.normalisers, after, history)
    cdef double value
    if slot.key != pair_key(after, history):
        value = sum_normaliser(walk, history, after)
        slot[0] = Slot(pair_key(after, history), value)
    return slot.value


cdef inline double normaliser(Walk* walk, int32_t history, int32_t after) noexcept nogil:
    cdef const Row* ratios = walk.model.after.rows + after
    if ratios.end_cell - ratios.first_cell <= FEW_CELLS:
        return sum_normaliser(walk, history, after)
    return remembered_normaliser(walk, history, after)


cdef inline const History* history_of(const Model* model, int32_t entry, int32_t older) noexcept nogil:
    cdef const Slot* slot = pair_slot(&model.histories, entry, older)
    return model.history_rows + <int64_t>slot.value if slot.key != 0 else NULL


cdef inline void blend(
    const History* history, const int32_t size, const int32_t* tags, const double* arcs, double* row, double* spare
) noexcept nogil:
    cdef const Cell* cells = <const Cell*>(history + 1)
    cdef int32_t c, cell
    for c in range(size):
        spare[tags[c]] = 0
    for cell in range(history.size):
        spare[cells[cell].tag] = cells[cell].value
    for c in range(size):
        row[c] = row[c] * history.backoff + spare[tags[c]] * arcs[c]


cdef inline void add_histories(
    const Model* model, int32_t older_tag, int32_t older_entry, int32_t entry,
    const int32_t size, const int32_t* tags, const double* arcs, double* row, double* spare,
) noexcept nogil:
    """An older entry has a history only where its tag has one."""
    cdef const History* history = history_of(model, entry, older_tag)
    cdef int32_t longer = model.width + older_entry
    if history != NULL:
        blend(history, size, tags, arcs, row, spare)
        history = history_of(model, entry, longer) if sift(&model.histories, entry, longer) & 1 else NULL
        if history != NULL:
            blend(history, size, tags, arcs, row, spare)


cdef inline const double* weigh_sized(Walk* walk, int32_t o, int32_t p, const int32_t size) noexcept nogil:
    """The weights of the arcs from the state (o, p) to each current candidate."""
    cdef const Model* model = &walk.model
    cdef int32_t older = walk.older.tags[o], c
    cdef int32_t history = model.transitions.row_of[walk.previous.tags[p] + model.order2 * model.width * older]
    cdef const int32_t* tags = walk.current.tags
    cdef const double* arcs = walk.arcs + p * size
    cdef const double* tilted = arcs
    cdef const Entry* entry = NULL
    cdef double* row = walk.row
    cdef double scale = 1
    if walk.free_end:
        return &UNIT_WEIGHT
    if model.after.row_of != NULL:
        entry, tilted = model.entries + walk.previous.entries[p], walk.tilted + p * size
        scale = normaliser(walk, history, entry.after)
        scale = 1 / scale if scale > 0 else 0
    cdef const double* transitions = by_column(&model.transitions, history, size, tags, walk.spare)
    for c in range(size):
        row[c] = transitions[tags[c]] * scale * tilted[c]
    if entry != NULL and entry.older_marks & mark(older):
        add_histories(model, older, walk.older.entries[o], walk.previous.entries[p], size, tags, arcs, row, walk.spare)
    if walk.words.floor != 0:
        for c in range(size):
            row[c] += walk.words.floor * arcs[c]
    return row


cdef inline const double* weigh_state(Walk* walk, int32_t o, int32_t p) noexcept nogil:
    return weigh_sized(walk, o, p, walk.current.size)
