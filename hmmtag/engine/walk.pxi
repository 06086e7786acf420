# A walk along one sentence, and the model that it reads.
#
# Step i, from 0 to the sentence's length, joins the candidates of three columns: `older` (token i - 2),
# `previous` (i - 1) and `current` (i). Outside the sentence, a column holds the boundary tag alone, and in
# a first-order model so does `older`. With o, p, c indexing their candidates, an arc leaves the state
# p * older.size + o and reaches the state c * kept + p * order2, where `kept` is previous.size at
# order 2 and 1 at order 1.

cdef struct Column:
    int32_t size
    const int32_t* tags
    const int32_t* entries
    const double* weights


cdef struct Entry:
    # Its rows in the tables, side by side so that one cache line serves a word.
    int32_t previous_tag_ratios
    int32_t next_tag_ratios
    int32_t bigram_backoffs
    uint32_t older_marks  # of the older tags with which it has a history


cdef struct Cell:
    double value
    int32_t tag


cdef struct History:
    # Its cells follow it in memory.
    double backoff
    int32_t size


cdef struct FactorTables:
    int32_t width  # tags, plus the boundary
    int32_t boundary_tag
    int32_t boundary_entry
    bint order2
    bint has_end
    Table transitions
    Table previous_tag_ratios
    Table next_tag_ratios
    Table bigram_backoffs
    const double* category_transitions  # [row of transitions, category], if next_tag_ratios has categories
    const Entry* entries  # NULL if the model has none of those three
    const double* arc_scale  # [current tag, previous tag]
    PairTable word_bigrams  # by previous entry and entry
    PairTable histories  # by previous entry and older tag, or width + older entry: its place in `history_rows`
    const History* history_rows


cdef struct Words:
    const int64_t* starts
    const int32_t* tags
    const int32_t* entries
    const double* weights
    int32_t widest
    double floor  # added to every transition and emission, to rescue an impossible sentence


cdef struct Walk:
    FactorTables model
    Words words
    const int32_t* tokens
    int64_t length
    Column boundary
    Column older
    Column previous
    Column current
    int32_t kept
    bint free_end  # this step is the end of a sentence, in a model where that is no event
    bint unscored  # only the best path is wanted, so a factor that all paths share may be left out
    double* emissions  # [p, c]
    double* with_next_tag  # [p, c]: those, times `next_tag_ratios`
    double* row  # [c]: the weights of the arcs that leave one state
    double* spare  # [tag]
    PairTable normalisers  # a cache of Z
    double* arcs  # if not NULL, the forward pass leaves the arcs' weights here, and the backward pass reads them


cdef double UNIT_WEIGHT = 1
cdef int64_t MOST_NORMALISERS = 1 << 16
cdef double LOG_BELOW = 1e-100  # where a Product takes its logarithm


@cython.final
cdef class Memory:
    """Room for so many doubles, or other things of 8 bytes. For one sentence, making an array takes too long."""

    cdef double* start

    def __cinit__(self, size_t size, bint zeroed=False):
        self.start = <double*>(calloc(size + 1, sizeof(double)) if zeroed else malloc((size + 1) * sizeof(double)))
        if self.start == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.start)


cdef object set_up(Walk* walk, const FactorTables* model, Words words, int64_t tokens):
    """Ready a walk for about so many tokens. Returns its memory, which must be kept while it is used."""
    cdef int64_t widest = words.widest, slots = 1
    if model.next_tag_ratios.row_of:
        slots = min(MOST_NORMALISERS, 1 << (8 * <object>tokens).bit_length())
    cdef Memory block = Memory(2 * slots + widest * (2 * widest + 1) + model.width, zeroed=True)
    cdef double* memory = block.start
    walk.model, walk.words, walk.unscored, walk.arcs = model[0], words, False, NULL
    walk.boundary = Column(1, &walk.model.boundary_tag, &walk.model.boundary_entry, &UNIT_WEIGHT)
    walk.normalisers = PairTable(<Slot*>&memory[0], slots - 1, NULL)
    walk.row = &memory[2 * slots]
    walk.emissions = walk.row + widest
    walk.with_next_tag = walk.emissions + widest * widest
    walk.spare = walk.with_next_tag + widest * widest
    return block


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


cdef inline int64_t count_states(const Walk* walk) noexcept nogil:
    """Over all the steps of the sentence."""
    cdef int64_t position, size, states = 0, kept = 1
    for position in range(walk.length + 1):
        size = column_at(walk, position).size
        states += size * kept
        kept = size if walk.model.order2 else 1
    return states


cdef inline int64_t count_arcs(const Walk* walk) noexcept nogil:
    cdef int64_t step, arcs = 0
    for step in range(walk.length + 1):
        arcs += states_after(walk, step - 1) * column_at(walk, step).size
    return arcs


cdef inline void move_to_step(Walk* walk, int64_t step) noexcept nogil:
    walk.older = column_at(walk, step - 2) if walk.model.order2 else walk.boundary
    walk.previous, walk.current = column_at(walk, step - 1), column_at(walk, step)
    walk.kept = walk.previous.size if walk.model.order2 else 1
    walk.free_end = step >= walk.length and not walk.model.has_end


cdef inline int64_t next_state(const Walk* walk, int32_t p, int32_t c) noexcept nogil:
    return c * walk.kept + p * walk.model.order2


cdef struct Product:
    # A long product of small numbers, with one logarithm per many factors.
    double pending
    double log_done


cdef inline void multiply(Product* product, double factor) noexcept nogil:
    if product.pending < LOG_BELOW or factor < LOG_BELOW:
        product.log_done += log(product.pending)
        product.pending = 1
    product.pending *= factor


cdef inline double log_of(const Product* product) noexcept nogil:
    return product.log_done + log(product.pending)
