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
    cdef const FactorTables* model = &walk.model
    cdef const Entry* entry
    cdef const Slot* slot
    cdef Column older, previous, current
    cdef int64_t position
    cdef int32_t p
    if model.previous_tag_ratios.row_of == NULL:
        return
    if model.next_tag_ratios.row_of == NULL or model.bigram_backoffs.row_of == NULL:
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
        older = column_at(walk, position - 1)
        previous = column_at(walk, position)
        current = column_at(walk, position + 1)
        if walk.unscored and older.size * previous.size * current.size == 1:
            continue
        for p in range(previous.size):
            entry = model.entries + previous.entries[p]
            prefetch(model.previous_tag_ratios.rows + entry.previous_tag_ratios)
            prefetch(model.next_tag_ratios.rows + entry.next_tag_ratios)
            prefetch(model.bigram_backoffs.rows + entry.bigram_backoffs)
            prefetch_pairs(&model.word_bigrams, previous.entries[p], 0, current)
            if entry.older_marks:
                prefetch(home_of(&model.histories, previous.entries[p], older.tags[0]))
                prefetch_pairs(&model.histories, previous.entries[p], model.width, older)
    for position in range(walk.length):
        older = column_at(walk, position - 1)
        previous = column_at(walk, position)
        current = column_at(walk, position + 1)
        if walk.unscored and older.size * previous.size * current.size == 1:
            continue
        for p in range(previous.size):
            entry = model.entries + previous.entries[p]
            prefetch_cells(
                &model.previous_tag_ratios, model.previous_tag_ratios.rows + entry.previous_tag_ratios, older.tags[0]
            )
            prefetch_cells(&model.next_tag_ratios, model.next_tag_ratios.rows + entry.next_tag_ratios, current.tags[0])
            prefetch_cells(&model.bigram_backoffs, model.bigram_backoffs.rows + entry.bigram_backoffs, current.tags[0])
            if entry.older_marks:
                slot = home_of(&model.histories, previous.entries[p], older.tags[0])
                prefetch(model.history_rows + <int64_t>slot.value)
