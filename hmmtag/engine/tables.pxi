# Sparse matrices whose rows back off to other rows.

cdef int DENSE_SHARE = 8  # a row with at least one cell in this many columns is also stored in full


cdef object ARRAY = np.ndarray, CONTIGUOUS = np.ascontiguousarray
cdef object INT32 = np.dtype(np.int32), INT64 = np.dtype(np.int64), DOUBLE = np.dtype(np.float64)


cdef int check_indices(const int32_t[::1] values, int64_t bound) except -1:
    cdef Py_ssize_t at
    cdef bint is_outside = False
    for at in range(values.shape[0]):
        is_outside |= <uint32_t>values[at] >= bound
    if is_outside:
        raise ValueError(f"an index lies outside 0 to {bound - 1}")
    return 0


cdef object narrowed(values):
    """The values as a contiguous array of 32 bits. One that does not fit in them becomes no valid index."""
    if type(values) is not ARRAY or values.dtype is not INT32:
        values = np.clip(np.asarray(values, INT64), -1, INT32_MAX).astype(INT32)
    return CONTIGUOUS(values)


cdef object indices(values, int64_t bound):
    """The same, each checked to lie in [0, bound)."""
    values = narrowed(values)
    check_indices(values.reshape(-1), bound)
    return values


cdef int check_starts(const int64_t[::1] starts, int64_t total) except -1:
    cdef Py_ssize_t at, last = starts.shape[0] - 1
    cdef bint is_faulty = last < 0 or starts[0] != 0 or starts[last] != total
    for at in range(last):
        is_faulty |= starts[at + 1] < starts[at]
    if is_faulty:
        raise ValueError("list starts are out of order")
    return 0


cdef object list_starts(starts, int64_t total):
    """Checked starts of lists that together hold `total` values."""
    starts = CONTIGUOUS(starts, INT64)
    check_starts(starts, total)
    return starts


cdef object reals(values, size):
    values = np.ascontiguousarray(values, np.float64).reshape(-1)
    if values.size != size:
        raise ValueError(f"expected {size} values, not {values.size}")
    return values


cdef struct Row:
    const double* dense  # the whole row, back-off included, or NULL
    double backoff
    uint32_t marks  # of its cells' columns, which spares most searches
    int32_t parent
    int32_t first_cell
    int32_t end_cell


cdef struct Table:
    const int32_t* row_of  # by key; NULL if the model lacks this table
    const Row* rows
    const int32_t* columns
    const double* values
    const int32_t* categories  # by column; NULL unless rows also have a value for each category of columns
    const double* category_values  # [sparse row, category]
    int32_t category_count


cdef inline uint32_t mark(int32_t tag) noexcept nogil:
    return <uint32_t>1 << (tag & 31)


cdef inline double own_value(const Table* table, const Row* row, int32_t column) noexcept nogil:
    cdef int32_t cell
    for cell in range(row.first_cell, row.end_cell):
        if table.columns[cell] == column:
            return table.values[cell]
    return 0


cdef inline const double* by_category(const Table* table, const Row* row) noexcept nogil:
    return table.category_values + (row - table.rows) * table.category_count


cdef inline double look_up(const Table* table, const Row* row, int32_t column) noexcept nogil:
    """value(row, column) = cell(row, column) + cell(row, its category) + backoff(row) * value(parent(row), column)"""
    cdef double value = 0, scale = 1
    while row.dense == NULL:
        if row.marks & mark(column):
            value += scale * own_value(table, row, column)
        if table.categories != NULL:
            value += scale * by_category(table, row)[table.categories[column]]
        scale *= row.backoff
        row = table.rows + row.parent
    return value + scale * row.dense[column]


cdef void spell_out(
    const Table* table, const Row* row, int32_t size, const int32_t* columns, double* out
) noexcept nogil:
    cdef int32_t index
    for index in range(size):
        out[columns[index]] = look_up(table, row, columns[index])


cdef inline const double* by_column(
    const Table* table, int32_t row, int32_t size, const int32_t* columns, double* spare
) noexcept nogil:
    """The row as an array that is right at least in these columns, so that the loop over them has no branch."""
    if table.rows[row].dense != NULL:
        return table.rows[row].dense
    spell_out(table, table.rows + row, size, columns, spare)
    return spare


cdef void write_row(const Table* table, const Row* row, int32_t width, double* out) noexcept nogil:
    cdef int32_t column, cell
    if row.dense != NULL:
        memcpy(out, row.dense, width * sizeof(double))
        return
    write_row(table, table.rows + row.parent, width, out)
    for column in range(width):
        out[column] *= row.backoff
    for column in range(width if table.categories != NULL else 0):
        out[column] += by_category(table, row)[table.categories[column]]
    for cell in range(row.first_cell, row.end_cell):
        out[table.columns[cell]] += table.values[cell]


cdef inline const Row* row_for(const Table* table, int64_t key) noexcept nogil:
    return table.rows + table.row_of[key]


cdef class BackoffTable:
    """Sparse rows, each backing off to a later row. The dense `roots` are numbered after them.

    With `categories`, by column, each sparse row also has `category_values`, which count for all those columns.
    """

    cdef Table table
    cdef tuple arguments
    cdef object dense
    cdef readonly int width
    cdef readonly int64_t keys
    cdef int64_t row_count

    @cython.boundscheck(False)  # an array may be empty
    def __init__(self, row_of, parents, backoffs, starts, columns, values, roots, categories=None, category_values=None):
        cdef Py_ssize_t sparse = len(parents), count = sparse + len(roots), index, cell
        if max(count, len(columns)) >= 1 << 31:
            raise HmmtagError("the model has a table of over two billion cells; train it on less text")
        self.width = np.shape(roots)[1]
        self.keys, self.row_count = len(row_of), count
        self.arguments = (
            indices(row_of, count),
            indices(parents, count),
            reals(backoffs, sparse),
            list_starts(starts, len(columns)),
            indices(columns, self.width),
            reals(values, len(columns)),
            np.ascontiguousarray(roots, np.float64),
        )
        self.table = Table(NULL, NULL, NULL, NULL, NULL, NULL, 0)
        if categories is not None:
            self.take_categories(categories, category_values, sparse)
        if len(starts) != sparse + 1 or (self.arguments[1] <= np.arange(sparse)).any():
            raise ValueError("a row must back off to a later row")
        cdef const int32_t[::1] keyed = self.arguments[0], parent = self.arguments[1], column_of = self.arguments[4]
        cdef const double[::1] backoff = self.arguments[2], value_of = self.arguments[5]
        cdef const int64_t[::1] start = self.arguments[3]
        cdef const double[:, ::1] root = self.arguments[6]
        self.dense = np.empty((np.count_nonzero(np.diff(starts) * DENSE_SHARE >= self.width), self.width))
        cdef double[:, ::1] dense = self.dense
        cdef double* unused = &dense[0, 0]
        cdef Row* rows = <Row*>calloc(count, sizeof(Row))
        if rows == NULL:
            raise MemoryError
        self.table.row_of, self.table.rows = &keyed[0], rows
        self.table.columns, self.table.values = &column_of[0], &value_of[0]
        for index in range(sparse, count):
            rows[index] = Row(&root[index - sparse, 0], 0, 0, -1, 0, 0)
        for index in reversed(range(sparse)):
            rows[index] = Row(NULL, backoff[index], 0, parent[index], <int32_t>start[index], <int32_t>start[index + 1])
            for cell in range(start[index], start[index + 1]):
                rows[index].marks |= mark(column_of[cell])
            if (start[index + 1] - start[index]) * DENSE_SHARE >= self.width:
                write_row(&self.table, rows + index, self.width, unused)
                rows[index].dense = unused
                unused += self.width

    @cython.boundscheck(False)  # an array may be empty
    cdef int take_categories(self, categories, category_values, int64_t sparse) except -1:
        count = np.shape(category_values)[1]
        self.arguments += (
            indices(categories, count).reshape(self.width),
            reals(category_values, sparse * count).reshape(sparse, count),
        )
        cdef const int32_t[::1] category = self.arguments[7]
        cdef const double[:, ::1] values = self.arguments[8]
        self.table.categories, self.table.category_values = &category[0], &values[0, 0]
        self.table.category_count = count
        return 0

    cdef object category_sums(self, const int32_t* categories, int32_t count):
        """[row, category]: the sum of the row's values in those columns. This table has no categories of its own."""
        result = np.zeros((self.row_count, count))
        cdef double[:, ::1] sums = result
        cdef const Row* row
        cdef int64_t index
        cdef int32_t at
        for index in reversed(range(self.row_count)):
            row = self.table.rows + index
            if row.parent < 0:
                for at in range(self.width):
                    sums[index, categories[at]] += row.dense[at]
                continue
            for at in range(count):
                sums[index, at] = row.backoff * sums[row.parent, at]
            for at in range(row.first_cell, row.end_cell):
                sums[index, categories[self.table.columns[at]]] += self.table.values[at]
        return result

    def __dealloc__(self):
        free(<void*>self.table.rows)

    def __reduce__(self):
        return BackoffTable, self.arguments

    def weighted_sums(self, weights, groups, Py_ssize_t group_count):
        """For each group, the sum over its keys of weight * row. Keys that share a sparse row share a group."""
        cdef const double[::1] weight = reals(weights, self.keys)
        cdef const int32_t[::1] group = indices(groups, group_count).reshape(self.keys)
        result = np.zeros((group_count, self.width))
        cdef Py_ssize_t sparse = len(self.arguments[1]), key, index, cell, column
        cdef double[:, ::1] sums = result
        cdef double[:, ::1] to_root = np.zeros((group_count, len(self.arguments[6])))
        cdef double[:, ::1] category_sums = np.zeros((group_count, self.table.category_count + 1))
        cdef double[::1] carried = np.zeros(sparse)
        cdef int32_t[::1] group_of = np.zeros(sparse, np.int32)
        cdef const Row* row
        for key in range(self.keys):
            index = self.table.row_of[key]
            if index >= sparse:
                to_root[group[key], index - sparse] += weight[key]
            else:
                carried[index] += weight[key]
                group_of[index] = group[key]
        for index in range(sparse):
            row = self.table.rows + index
            for cell in range(row.first_cell, row.end_cell):
                sums[group_of[index], self.table.columns[cell]] += carried[index] * self.table.values[cell]
            for column in range(self.table.category_count):
                category_sums[group_of[index], column] += carried[index] * by_category(&self.table, row)[column]
            if row.parent >= sparse:
                to_root[group_of[index], row.parent - sparse] += carried[index] * row.backoff
            else:
                carried[row.parent] += carried[index] * row.backoff
                group_of[row.parent] = group_of[index]
        for key in range(group_count):
            for column in range(self.width if self.table.categories != NULL else 0):
                sums[key, column] += category_sums[key, self.table.categories[column]]
            for index in range(to_root.shape[1]):
                if to_root[key, index] != 0:
                    for column in range(self.width):
                        sums[key, column] += to_root[key, index] * self.table.rows[sparse + index].dense[column]
        return result
