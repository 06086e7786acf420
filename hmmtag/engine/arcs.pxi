# The weights of a sentence's arcs. An arc adds the current candidate c to a state, which is the previous candidate p
# and, at order 2, the older one o. With t for a candidate's tag and e for its entry (its word and tag together):
#
#     arc(o, p, c) = transition(o, p, c) * emission(p, c)
#
# In the textbook's model, these are P(t_c | t_p) and the candidate's own weight, P(word | t_c). In the default model:
#
#     emission(p, c)      = word_bigrams(e_p, e_c) + bigram_backoffs(e_p, t_c) * weight_c
#                               * previous_tag_ratios(e_c, t_p) * arc_scale(t_p, t_c)
#     base(o, p, c)       = transitions(t_o, t_p, t_c) * next_tag_ratios(e_p, t_c) / Z(t_o, e_p)
#     transition(o, p, c) = history(e_o, e_p; history(t_o, e_p; base(o, p, c)))
#
# Z makes `base` sum to one over t_c. history(context; x) is cell(context, t_c) + backoff(context) * x, or just x for
# a context with no row. A table that the model lacks counts as 1, or as 0 for word_bigrams. docs/methods.md says what
# the tables estimate, and model/words/factors.py builds them.
#
# The reference algorithms get their weights from `enter` and `weigh_state`. The formula stands again, regrouped, in
# fast/unfolded.pxi, and its transition in prediction.pxi; fast/first_order.pxi has the textbook's case.

cdef inline void add_word_bigrams(
    const FactorTables* model, int32_t entry, Column current, double* emissions
) noexcept nogil:
    """Turn P(word | tags) into P(word | tags, previous word)."""
    cdef const Row* row = model.bigram_backoffs.rows + model.entries[entry].bigram_backoffs
    cdef int32_t c
    for c in range(current.size if row.marks else 0):
        if row.marks & mark(current.tags[c]):
            emissions[c] *= look_up(&model.bigram_backoffs, row, current.tags[c])
            if sift(&model.word_bigrams, entry, current.entries[c]) & 1:
                emissions[c] += pair_slot(&model.word_bigrams, entry, current.entries[c]).value


cdef inline void enter_sized(Walk* walk, int64_t step, const int32_t size) noexcept nogil:
    """Move to a step, and work out the factors of its arcs that involve two columns only.

    `size` is the current column's. Where it is a literal, the compiler unrolls the loops over that column.
    """
    cdef const FactorTables* model = &walk.model
    move_to_step(walk, step)
    walk.current.size = size
    cdef Column previous = walk.previous, current = walk.current
    cdef bint at_word = step < walk.length
    cdef bint weighs_word = at_word and not (walk.unscored and size == 1 and previous.size == 1)
    cdef int32_t p, c, row
    cdef const double* ratios
    cdef const double* scale
    cdef double* emissions = walk.emissions
    cdef double* with_next_tag = walk.with_next_tag
    cdef double weight
    for c in range(current.size):
        weight = current.weights[c]
        if weighs_word and model.previous_tag_ratios.row_of != NULL:
            row = model.entries[current.entries[c]].previous_tag_ratios
            ratios = by_column(&model.previous_tag_ratios, row, previous.size, previous.tags, walk.spare)
            scale = model.arc_scale + current.tags[c] * model.width
            for p in range(previous.size):
                emissions[p * current.size + c] = weight * ratios[previous.tags[p]] * scale[previous.tags[p]]
        else:
            for p in range(previous.size):
                emissions[p * current.size + c] = weight
    for p in range(previous.size):
        if weighs_word and model.bigram_backoffs.row_of != NULL:
            add_word_bigrams(model, previous.entries[p], current, emissions)
        if walk.words.floor != 0:
            for c in range(current.size):
                emissions[c] += walk.words.floor
        if model.next_tag_ratios.row_of != NULL:
            row = model.entries[previous.entries[p]].next_tag_ratios
            ratios = by_column(&model.next_tag_ratios, row, current.size, current.tags, walk.spare)
            for c in range(current.size):
                with_next_tag[c] = emissions[c] * ratios[current.tags[c]]
        emissions += current.size
        with_next_tag += current.size


cdef void enter(Walk* walk, int64_t step) noexcept nogil:
    enter_sized(walk, step, column_at(walk, step).size)


cdef enum:
    FEW_CELLS = 2  # a normaliser over so few is worked out sooner than it is fetched


cdef inline double cell_products(
    const Table* table, const Row* row, const Table* other, const Row* factors
) noexcept nogil:
    cdef double total = 0
    cdef int32_t cell
    for cell in range(row.first_cell, row.end_cell):
        total += table.values[cell] * look_up(other, factors, table.columns[cell])
    return total


cdef double sum_normaliser(Walk* walk, int32_t history, int32_t ratio_row) noexcept nogil:
    """Z, the product of two rows: that of the shorter one's cells, plus its back-off times the Z of its parent."""
    cdef const FactorTables* model = &walk.model
    cdef const Row* steps = model.transitions.rows + history
    cdef const Row* ratios = model.next_tag_ratios.rows + ratio_row
    if ratios.parent < 0:
        return 1
    if steps.parent >= 0 and steps.end_cell - steps.first_cell < ratios.end_cell - ratios.first_cell:
        return (
            steps.backoff * remembered_normaliser(walk, steps.parent, ratio_row)
            + cell_products(&model.transitions, steps, &model.next_tag_ratios, ratios)
        )
    cdef double total = (
        ratios.backoff * remembered_normaliser(walk, history, ratios.parent)
        + cell_products(&model.next_tag_ratios, ratios, &model.transitions, steps)
    )
    cdef int32_t category, count = model.next_tag_ratios.category_count
    for category in range(count):
        total += (
            by_category(&model.next_tag_ratios, ratios)[category]
            * model.category_transitions[<int64_t>history * count + category]
        )
    return total


cdef inline double remembered_normaliser(Walk* walk, int32_t history, int32_t ratio_row) noexcept nogil:
    cdef Slot* slot = home_of(&walk.normalisers, ratio_row, history)
    cdef double value
    if slot.key != pair_key(ratio_row, history):
        value = sum_normaliser(walk, history, ratio_row)
        slot[0] = Slot(pair_key(ratio_row, history), value)
    return slot.value


cdef inline double normaliser(Walk* walk, int32_t history, int32_t ratio_row) noexcept nogil:
    cdef const Row* ratios = walk.model.next_tag_ratios.rows + ratio_row
    if ratios.end_cell - ratios.first_cell <= FEW_CELLS:
        return sum_normaliser(walk, history, ratio_row)
    return remembered_normaliser(walk, history, ratio_row)


cdef inline const History* history_of(const FactorTables* model, int32_t entry, int32_t older) noexcept nogil:
    cdef const Slot* slot = pair_slot(&model.histories, entry, older)
    return model.history_rows + <int64_t>slot.value if slot.key != 0 else NULL


cdef inline void blend(
    const History* history, const int32_t size, const int32_t* tags, const double* emissions, double* row, double* spare
) noexcept nogil:
    """Mix a history's own estimates into a row of arc weights."""
    cdef const Cell* cells = <const Cell*>(history + 1)
    cdef int32_t c, cell
    for c in range(size):
        spare[tags[c]] = 0
    for cell in range(history.size):
        spare[cells[cell].tag] = cells[cell].value
    for c in range(size):
        row[c] = row[c] * history.backoff + spare[tags[c]] * emissions[c]


cdef inline void add_histories(
    const FactorTables* model, int32_t older_tag, int32_t older_entry, int32_t entry,
    const int32_t size, const int32_t* tags, const double* emissions, double* row, double* spare,
) noexcept nogil:
    """An older entry has a history only where its tag has one."""
    cdef const History* history = history_of(model, entry, older_tag)
    cdef int32_t longer = model.width + older_entry
    if history != NULL:
        blend(history, size, tags, emissions, row, spare)
        history = history_of(model, entry, longer) if sift(&model.histories, entry, longer) & 1 else NULL
        if history != NULL:
            blend(history, size, tags, emissions, row, spare)


cdef inline const double* weigh_sized(Walk* walk, int32_t o, int32_t p, const int32_t size) noexcept nogil:
    """The weights of the arcs from the state (o, p) to each current candidate."""
    cdef const FactorTables* model = &walk.model
    cdef int32_t older = walk.older.tags[o], c
    cdef int32_t history = model.transitions.row_of[walk.previous.tags[p] + model.order2 * model.width * older]
    cdef const int32_t* tags = walk.current.tags
    cdef const double* emissions = walk.emissions + p * size
    cdef const double* with_next_tag = emissions
    cdef const Entry* entry = NULL
    cdef double* row = walk.row
    cdef double scale = 1
    if walk.free_end:
        return &UNIT_WEIGHT
    if model.next_tag_ratios.row_of != NULL:
        entry, with_next_tag = model.entries + walk.previous.entries[p], walk.with_next_tag + p * size
        if not (walk.unscored and walk.older.size * walk.previous.size == 1 and not entry.older_marks & mark(older)):
            scale = normaliser(walk, history, entry.next_tag_ratios)
            scale = 1 / scale if scale > 0 else 0
    cdef const double* transitions = by_column(&model.transitions, history, size, tags, walk.spare)
    for c in range(size):
        row[c] = transitions[tags[c]] * scale * with_next_tag[c]
    if entry != NULL and entry.older_marks & mark(older):
        add_histories(
            model, older, walk.older.entries[o], walk.previous.entries[p], size, tags, emissions, row, walk.spare
        )
    if walk.words.floor != 0:
        for c in range(size):
            row[c] += walk.words.floor * emissions[c]
    return row


cdef inline const double* weigh_state(Walk* walk, int32_t o, int32_t p) noexcept nogil:
    return weigh_sized(walk, o, p, walk.current.size)
