# The weights of a sentence's arcs, which every algorithm reads through `enter` and `weigh_state`.
#
# Step i, from 0 to the sentence's length, joins the candidates of three columns: `older` (token i - 2),
# `previous` (i - 1) and `current` (i). Outside the sentence, a column holds the boundary tag alone, and in
# a first-order model so does `older`. With o, p, c indexing their candidates, an arc leaves the state
# p * older.size + o and reaches the state c * kept + p * order2, where `kept` is previous.size at
# order 2 and 1 at order 1. Its weight is
#
#     history(t_c | entry_o, entry_p; history(t_c | t_o, entry_p;
#         transition(t_c | t_o, t_p) * after(t_c | entry_p) / Z(t_o, entry_p)))
#   * (pair(entry_p, entry_c) + unpaired(entry_p, t_c) * weight_c * before(t_p | entry_c) * arc_scale(t_p, t_c))
#
# where a factor that the model lacks is 1 (`pair`: 0), and Z makes the second line sum to one over t_c.
# history(t | context; base) is cell(context, t) + backoff(context) * base, or just base for a context with no row.

cdef struct Column:
    int32_t size
    const int32_t* tags
    const int32_t* entries
    const double* weights


cdef struct Model:
    int32_t width  # tags, plus the boundary
    int32_t boundary_tag
    int32_t boundary_entry
    bint order2
    bint has_end
    Table transitions
    Table before
    Table after
    Table unpaired
    const double* arc_scale  # [current tag, previous tag]
    const int64_t* pair_starts  # by previous entry
    const int32_t* pair_entries
    const double* pair_values
    const int64_t* history_starts  # by previous entry, its rows
    const int32_t* history_keys  # by row, ascending: the older tag, or width + the older entry
    const double* history_backoffs
    const int64_t* history_cells  # by row
    const int32_t* history_tags
    const double* history_values


cdef struct Words:
    const int64_t* starts
    const int32_t* tags
    const int32_t* entries
    const double* weights
    int32_t widest
    double floor  # added to every transition and emission, to rescue an impossible sentence


cdef struct Walk:
    Model model
    Words words
    const int32_t* tokens
    int64_t length
    Column boundary
    Column older
    Column previous
    Column current
    int32_t kept
    bint free_end  # this step is the end of a sentence, in a model where that is no event
    double* arcs  # [p, c]: the emission
    double* afters  # [p, c]
    double* row  # [c]: the weights of the arcs that leave one state
    Slot* normalisers  # a cache of Z
    uint64_t normaliser_mask


cdef double UNIT_WEIGHT = 1


cdef inline Column column_at(const Walk* walk, int64_t position) noexcept nogil:
    if position < 0 or position >= walk.length:
        return walk.boundary
    cdef const int64_t* start = walk.words.starts + walk.tokens[position]
    return Column(
        <int32_t>(start[1] - start[0]),
        walk.words.tags + start[0],
        walk.words.entries + start[0],
        walk.words.weights + start[0],
    )


cdef inline int64_t states_after(const Walk* walk, int64_t step) noexcept nogil:
    cdef int64_t size = column_at(walk, step).size
    return size * column_at(walk, step - 1).size if walk.model.order2 else size


cdef inline int64_t next_state(const Walk* walk, int32_t p, int32_t c) noexcept nogil:
    return c * walk.kept + p * walk.model.order2


cdef inline void add_pairs(const Walk* walk, int32_t entry, double* arcs) noexcept nogil:
    """Turn P(word | tags) into P(word | tags, previous word)."""
    cdef const Model* model = &walk.model
    cdef const Row* unpaired = row_for(&model.unpaired, entry)
    cdef int64_t first = model.pair_starts[entry], end = model.pair_starts[entry + 1], count = end - first, half, cell
    cdef int32_t c, wanted, lowest = model.boundary_entry
    if count == 0:
        return
    for c in range(walk.current.size):
        lowest = min(lowest, walk.current.entries[c])
    while count > 1:
        half = count >> 1
        first += half if model.pair_entries[first + half - 1] < lowest else 0
        count -= half
    first += model.pair_entries[first] < lowest
    # A word's own entries are adjacent, so a short scan from the lowest finds each of them.
    for c in range(walk.current.size):
        arcs[c] *= look_up(&model.unpaired, unpaired, walk.current.tags[c])
        wanted = walk.current.entries[c]
        if wanted - lowest < model.width:
            cell = first
            while cell < end and model.pair_entries[cell] < wanted:
                cell += 1
            if cell < end and model.pair_entries[cell] == wanted:
                arcs[c] += model.pair_values[cell]


cdef inline void enter(Walk* walk, int64_t step) noexcept nogil:
    """Move to a step, and work out the factors of its arcs that involve two columns only."""
    cdef const Model* model = &walk.model
    cdef Column previous = column_at(walk, step - 1), current = column_at(walk, step)
    cdef bint at_word = step < walk.length
    cdef int32_t p, c
    cdef const Row* row
    cdef const double* scale
    cdef double* arcs = walk.arcs
    walk.older = column_at(walk, step - 2) if model.order2 else walk.boundary
    walk.previous, walk.current = previous, current
    walk.kept = previous.size if model.order2 else 1
    walk.free_end = not at_word and not model.has_end
    for c in range(current.size):
        if at_word and model.before.row_of != NULL:
            row = row_for(&model.before, current.entries[c])
            scale = model.arc_scale + current.tags[c] * model.width
            for p in range(previous.size):
                arcs[p * current.size + c] = (
                    current.weights[c] * look_up(&model.before, row, previous.tags[p]) * scale[previous.tags[p]]
                )
        else:
            for p in range(previous.size):
                arcs[p * current.size + c] = current.weights[c]
    for p in range(previous.size):
        if at_word and model.unpaired.row_of != NULL:
            add_pairs(walk, previous.entries[p], arcs)
        if model.after.row_of != NULL:
            row = row_for(&model.after, previous.entries[p])
            for c in range(current.size):
                walk.afters[p * current.size + c] = look_up(&model.after, row, current.tags[c])
        arcs += current.size


cdef double sum_normaliser(Walk* walk, int32_t history, int32_t after, Slot* slot, int64_t key) noexcept nogil:
    """Z(row) = sum over the row's cells of cell * transition + backoff * Z(parent), and Z(root) = 1."""
    cdef const Table* table = &walk.model.after
    cdef const Row* row = table.rows + after
    cdef const Row* transitions = walk.model.transitions.rows + history
    cdef double total = 1
    cdef int32_t cell
    if row.parent >= 0:
        total = row.backoff / inverse_normaliser(walk, history, row.parent)
        for cell in range(row.first_cell, row.end_cell):
            total += table.values[cell] * look_up(&walk.model.transitions, transitions, table.columns[cell])
    slot[0] = Slot(key, 1 / total if total > 0 else 0)
    return slot.value


cdef inline double inverse_normaliser(Walk* walk, int32_t history, int32_t after) noexcept nogil:
    cdef int64_t key = (<int64_t>history << 31) + after + 1
    cdef Slot* slot = walk.normalisers + (scramble(key) & walk.normaliser_mask)
    return slot.value if slot.key == key else sum_normaliser(walk, history, after, slot, key)


cdef inline int64_t history_row(const Model* model, int64_t first, int64_t end, int32_t key) noexcept nogil:
    """The row with this key among some, or -1."""
    cdef int64_t count = end - first, half
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        first += half if model.history_keys[first + half] <= key else 0
        count -= half
    return first if model.history_keys[first] == key else -1


cdef inline void blend(const Model* model, int64_t history, int32_t size, const int32_t* tags, double* row) noexcept nogil:
    """Both the row's cells and the tags ascend."""
    cdef int64_t cell = model.history_cells[history], end = model.history_cells[history + 1]
    cdef int32_t c
    for c in range(size):
        while cell < end and model.history_tags[cell] < tags[c]:
            cell += 1
        row[c] *= model.history_backoffs[history]
        if cell < end and model.history_tags[cell] == tags[c]:
            row[c] += model.history_values[cell]


cdef inline void add_histories(
    const Model* model, int32_t older_tag, int32_t older_entry, int32_t entry, int32_t size, const int32_t* tags, double* row
) noexcept nogil:
    """An older entry has a row only where its tag has one."""
    cdef int64_t first = model.history_starts[entry], end = model.history_starts[entry + 1]
    cdef int64_t history = history_row(model, first, min(end, first + older_tag + 1), older_tag)
    if history >= 0:
        blend(model, history, size, tags, row)
        history = history_row(model, history + 1, end, model.width + older_entry)
        if history >= 0:
            blend(model, history, size, tags, row)


cdef inline const double* weigh_state(Walk* walk, int32_t o, int32_t p) noexcept nogil:
    """The weights of the arcs from the state (o, p) to each current candidate."""
    cdef const Model* model = &walk.model
    cdef int32_t key = walk.previous.tags[p] + model.order2 * model.width * walk.older.tags[o]
    cdef int32_t history = model.transitions.row_of[key], c
    cdef const Row* transitions = model.transitions.rows + history
    cdef const double* arcs = walk.arcs + p * walk.current.size
    cdef const int32_t* tags = walk.current.tags
    cdef double* row = walk.row
    cdef double scale = 1, floor = walk.words.floor
    if walk.free_end:
        return &UNIT_WEIGHT
    if model.after.row_of == NULL:
        for c in range(walk.current.size):
            row[c] = (look_up(&model.transitions, transitions, tags[c]) + floor) * (arcs[c] + floor)
        return row
    scale = inverse_normaliser(walk, history, model.after.row_of[walk.previous.entries[p]])
    for c in range(walk.current.size):
        row[c] = look_up(&model.transitions, transitions, tags[c]) * scale * walk.afters[p * walk.current.size + c]
    if model.history_starts != NULL:
        add_histories(model, walk.older.tags[o], walk.older.entries[o], walk.previous.entries[p], walk.current.size, tags, row)
    for c in range(walk.current.size):
        row[c] = (row[c] + floor) * (arcs[c] + floor)
    return row


cdef struct Product:
    # A long product of small numbers, with one logarithm per many factors.
    double pending
    double log_done


cdef inline void multiply(Product* product, double factor) noexcept nogil:
    if product.pending < 1e-100 or factor < 1e-100:
        product.log_done += log(product.pending)
        product.pending = 1
    product.pending *= factor


cdef inline double log_of(const Product* product) noexcept nogil:
    return product.log_done + log(product.pending)
