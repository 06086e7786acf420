# A model's tables are far larger than the processor's cache, and a walk would wait for each row in turn.
# So a sentence's rows are asked for together, in a pass for each link of the chain that leads to them.
# Nothing here changes a result.

cdef extern from "prefetch.h" nogil:
    void prefetch(const void* address)

cdef enum:
    LONGEST_PREFETCHED = 500  # tokens; the rows of more would leave the cache before their turn


cdef inline void prefetch_cells(const Table* table, const Row* row, int32_t column) noexcept nogil:
    prefetch(row.dense + column if row.dense != NULL else table.values + row.first_cell)
    prefetch(table.columns + row.first_cell)


cdef inline void prefetch_pairs(const PairTable* table, int32_t entry, int32_t offset, Column column) noexcept nogil:
    cdef int32_t second = offset + column.entries[0]
    cdef bint present = sift(table, entry, second) & ((1 << min(column.size, 8)) - 1)
    prefetch(home_of(table, entry, second) if present else table.slots)


cdef void prefetch_sentence(const Walk* walk) noexcept nogil:
    cdef const Model* model = &walk.model
    cdef const Entry* entry
    cdef Column older, previous, current
    cdef int64_t position
    cdef int32_t p
    if model.before.row_of == NULL or model.after.row_of == NULL or model.unpaired.row_of == NULL:
        return
    if walk.length > LONGEST_PREFETCHED:
        return
    for position in range(walk.length):
        current = column_at(walk, position)
        prefetch(current.tags)
        prefetch(current.weights)
        prefetch(model.entries + current.entries[0])
        prefetch(model.entries + current.entries[current.size - 1])
    for position in range(walk.length):
        older, previous, current = column_at(walk, position - 1), column_at(walk, position), column_at(walk, position + 1)
        for p in range(previous.size):
            entry = model.entries + previous.entries[p]
            prefetch(model.before.rows + entry.before)
            prefetch(model.after.rows + entry.after)
            prefetch(model.unpaired.rows + entry.unpaired)
            prefetch_pairs(&model.pairs, previous.entries[p], 0, current)
            if entry.older_marks:
                prefetch(home_of(&model.histories, previous.entries[p], older.tags[0]))
                prefetch_pairs(&model.histories, previous.entries[p], model.width, older)
    for position in range(walk.length):
        older, previous, current = column_at(walk, position - 1), column_at(walk, position), column_at(walk, position + 1)
        for p in range(previous.size):
            entry = model.entries + previous.entries[p]
            prefetch_cells(&model.before, model.before.rows + entry.before, older.tags[0])
            prefetch_cells(&model.after, model.after.rows + entry.after, current.tags[0])
            prefetch_cells(&model.unpaired, model.unpaired.rows + entry.unpaired, current.tags[0])
            if entry.older_marks:
                prefetch(model.history_rows + <int64_t>home_of(&model.histories, previous.entries[p], older.tags[0]).value)
