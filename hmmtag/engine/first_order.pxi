# The E-step of a first-order model without context factors: the loop that Baum-Welch spends its time in.
# It is the recurrence of sums.pxi with an arc's weight reduced to transition * emission.

cdef extern from "dense.h" nogil:
    int LANES
    void vector_times_matrix(const double* vector, const double* matrix, double* out, ptrdiff_t rows, ptrdiff_t stride)
    void add_outer_product(const double* left, const double* right, double* matrix, ptrdiff_t rows, ptrdiff_t stride)


cdef struct Chain:
    # Matrices have a row per tag and one for the boundary, `stride` apart.
    const double* leaving  # [from, to]; without an end state, the boundary's column is all ones
    const double* arriving  # [to, from]
    double* flows  # [from, to]: expected counts, still to be multiplied by `leaving`
    double* onward  # one column's emission * backward / scale
    double* backward
    int64_t stride
    int32_t tags


cdef inline double advance(
    const Chain* chain, Column previous, const int32_t size, Column current, const double* source, double* forward
) noexcept nogil:
    cdef const double* arriving
    cdef double mass, total = 0
    cdef int32_t p, c
    for c in range(current.size):
        arriving = chain.arriving + current.tags[c] * chain.stride
        mass = source[0] * arriving[previous.tags[0]]
        for p in range(1, size):
            mass += source[p] * arriving[previous.tags[p]]
        forward[c] = mass * current.weights[c]
        total += forward[c]
    return total


cdef double first_order_forward(const Walk* walk, const Chain* chain, double* forward, double* scales) noexcept nogil:
    """Leaves in `scales` the inverse of each normaliser. Returns the log-likelihood."""
    cdef const double* source = &UNIT_WEIGHT
    cdef Column previous = walk.boundary, current
    cdef Product likelihood = Product(1, 0)
    cdef int64_t step
    cdef int32_t c
    cdef double total
    for step in range(walk.length + 1):
        current = column_at(walk, step)
        # Literal sizes let the compiler unroll the inner loop for the commonest columns.
        if previous.size == 1:
            total = advance(chain, previous, 1, current, source, forward)
        elif previous.size == 2:
            total = advance(chain, previous, 2, current, source, forward)
        elif previous.size == 3:
            total = advance(chain, previous, 3, current, source, forward)
        elif previous.size < chain.tags or current.size < chain.tags:
            total = advance(chain, previous, previous.size, current, source, forward)
        else:
            vector_times_matrix(source, chain.leaving, chain.onward, chain.tags, chain.stride)
            total = 0
            for c in range(current.size):
                forward[c] = chain.onward[c] * current.weights[c]
                total += forward[c]
        if total < NEGLIGIBLE:
            return -INFINITY
        scales[step] = 1 / total
        for c in range(current.size):
            forward[c] = forward[c] * scales[step] if forward[c] > NEGLIGIBLE * total else 0
        multiply(&likelihood, total)
        source, previous = forward, current
        forward += current.size
    return log_of(&likelihood)


cdef inline void retreat(
    const Chain* chain, Column previous, Column current, const int32_t size, const double* forward
) noexcept nogil:
    cdef const double* leaving
    cdef double* flows
    cdef double total, mass
    cdef int32_t p, c
    for p in range(previous.size):
        leaving = chain.leaving + previous.tags[p] * chain.stride
        flows = chain.flows + previous.tags[p] * chain.stride
        total, mass = 0, forward[p]
        for c in range(size):
            total += leaving[current.tags[c]] * chain.onward[c]
            flows[current.tags[c]] += mass * chain.onward[c]
        chain.backward[p] = total


cdef void first_order_counts(
    const Walk* walk, const Chain* chain, const double* forward, const double* scales, double* candidates
) noexcept nogil:
    """Add a sentence's expected counts. `forward` points at the column of the closing boundary."""
    cdef Column current = walk.boundary, previous
    cdef const double* source
    cdef double* counts
    cdef int64_t step
    cdef int32_t p
    chain.onward[0] = scales[walk.length]
    for step in reversed(range(walk.length + 1)):
        previous = column_at(walk, step - 1)
        forward -= previous.size
        source = forward if step > 0 else &UNIT_WEIGHT
        if current.size == 1:
            retreat(chain, previous, current, 1, source)
        elif current.size == 2:
            retreat(chain, previous, current, 2, source)
        elif current.size == 3:
            retreat(chain, previous, current, 3, source)
        elif previous.size < chain.tags or current.size < chain.tags:
            retreat(chain, previous, current, current.size, source)
        else:
            memset(chain.onward + chain.tags, 0, (chain.stride - chain.tags) * sizeof(double))
            vector_times_matrix(chain.onward, chain.arriving, chain.backward, chain.tags, chain.stride)
            add_outer_product(source, chain.onward, chain.flows, chain.tags, chain.stride)
        if step > 0:
            counts = candidates + (previous.tags - walk.words.tags)
            for p in range(previous.size):
                counts[p] += source[p] * chain.backward[p]
                chain.onward[p] = previous.weights[p] * chain.backward[p] * scales[step - 1] if source[p] > 0 else 0
        current = previous
