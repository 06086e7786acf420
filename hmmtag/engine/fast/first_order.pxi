# The E-step of a first-order model without context factors: the loop that Baum-Welch spends its time in.
# It is the recurrence of forward_backward.pxi with an arc's weight reduced to transition * emission.

cdef extern from "fast/dense.h" nogil:
    int LANES
    const int32_t* FIRST_TAGS
    void vector_times_matrix(const double* vector, const double* matrix, double* out, ptrdiff_t rows, ptrdiff_t stride)
    void add_outer_product(const double* left, const double* right, double* matrix, ptrdiff_t rows, ptrdiff_t stride)


cdef inline int padded(int width):
    return (width + LANES - 1) // LANES * LANES


cdef object aligned_zeros(tuple shape):
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = prod(shape)
    cdef double[::1] memory = np.zeros(size + 8)
    start = -(<size_t>&memory[0] // 8) % 8
    return np.asarray(memory)[start:start + size].reshape(shape)


cdef enum:
    UNROLLED = 6  # columns up to this size get a loop of their own, with the column in registers

cdef double RESCALE_BELOW = 1e-60  # dividing at every step would make each wait for the one before
cdef double UNDERFLOW_NEAR = 1e-200  # with a smaller column, the sentence is left to forward_backward.pxi
cdef double LARGEST = 1e300  # bounds the backward value of a state that the forward pass cannot reach


cdef struct Chain:
    # Matrices have a row per tag and one for the boundary, `stride` apart.
    const double* leaving  # [from, to]; without an end state, the boundary's column is all ones
    const double* arriving  # [to, from]
    double* flows  # [from, to]: expected counts, still to be multiplied by `leaving`
    double* onward  # one column's emission * backward * scale
    double* spare
    int64_t stride
    int32_t tags


cdef inline Column whole(Column column, const int32_t size) noexcept nogil:
    """A column that has every tag, in terms from which the compiler can unroll both loops of a step."""
    return Column(size, FIRST_TAGS, column.entries, column.weights)


cdef inline double forward_step(
    const Chain* chain, Column previous, const int32_t size, Column current, const double* source, double* forward
) noexcept nogil:
    """One forward step from a column of `size` candidates, at most UNROLLED. Returns the new column's sum."""
    cdef const double* rows[UNROLLED]
    cdef double masses[UNROLLED]
    cdef double mass, total = 0
    cdef int32_t p, c, tag
    for p in range(size):
        rows[p], masses[p] = chain.leaving + previous.tags[p] * chain.stride, source[p]
    for c in range(current.size):
        tag = current.tags[c]
        mass = masses[0] * rows[0][tag]
        for p in range(1, size):
            mass += masses[p] * rows[p][tag]
        mass *= current.weights[c]
        forward[c] = mass
        total += mass
    return total


cdef double wide_forward_step(
    const Chain* chain, Column previous, Column current, const double* source, double* forward
) noexcept nogil:
    cdef const double* row
    cdef double mass, total = 0
    cdef int32_t p, c
    cdef bint dense = previous.size == chain.tags and 4 * current.size >= chain.tags
    if dense:
        vector_times_matrix(source, chain.leaving, chain.spare, chain.tags, chain.stride)
    for c in range(current.size):
        if dense:
            mass = chain.spare[current.tags[c]]
        else:
            row, mass = chain.arriving + current.tags[c] * chain.stride, 0
            for p in range(previous.size):
                mass += source[p] * row[previous.tags[p]]
        mass *= current.weights[c]
        forward[c] = mass
        total += mass
    return total


cdef double first_order_forward(const Walk* walk, const Chain* chain, double* forward, double* scales) noexcept nogil:
    """Return the log-likelihood, or -inf if the sentence is impossible or comes near to underflow.

    `scales` gets what each column was multiplied by, which is mostly one.
    """
    cdef const double* source = &UNIT_WEIGHT
    cdef Column previous = walk.boundary, current
    cdef int64_t step
    cdef int32_t c
    cdef double total, log_likelihood = 0
    for step in range(walk.length + 1):
        current = column_at(walk, step)
        if previous.size == current.size == chain.tags == 2:
            total = forward_step(chain, whole(previous, 2), 2, whole(current, 2), source, forward)
        elif previous.size == current.size == chain.tags == 3:
            total = forward_step(chain, whole(previous, 3), 3, whole(current, 3), source, forward)
        elif previous.size == current.size == chain.tags == 4:
            total = forward_step(chain, whole(previous, 4), 4, whole(current, 4), source, forward)
        elif previous.size == 1:
            total = forward_step(chain, previous, 1, current, source, forward)
        elif previous.size == 2:
            total = forward_step(chain, previous, 2, current, source, forward)
        elif previous.size == 3:
            total = forward_step(chain, previous, 3, current, source, forward)
        elif previous.size == 4:
            total = forward_step(chain, previous, 4, current, source, forward)
        elif previous.size == 5:
            total = forward_step(chain, previous, 5, current, source, forward)
        elif previous.size == 6:
            total = forward_step(chain, previous, 6, current, source, forward)
        else:
            total = wide_forward_step(chain, previous, current, source, forward)
        scales[step] = 1
        if total < RESCALE_BELOW or step == walk.length:
            if total < UNDERFLOW_NEAR:
                return -INFINITY
            log_likelihood += log(total)
            scales[step] = 1 / total
            for c in range(current.size):
                forward[c] *= scales[step]
        source, previous = forward, current
        forward += current.size
    return log_likelihood


cdef inline void finish_candidate(
    const Chain* chain, Column column, int32_t p, double forward, double backward, double scale, double* counts
) noexcept nogil:
    counts[p] += forward * backward
    chain.onward[p] = min(column.weights[p] * scale * backward, LARGEST)


cdef inline void backward_step(
    const Chain* chain, Column previous, Column current, const int32_t size,
    const double* forward, double scale, double* counts,
) noexcept nogil:
    """One backward step from a column of `size` candidates, at most UNROLLED."""
    cdef double onward[UNROLLED]
    cdef int64_t tags[UNROLLED]
    cdef const double* leaving
    cdef double* flows
    cdef double backward, mass
    cdef int32_t p, c
    for c in range(size):
        onward[c], tags[c] = chain.onward[c], current.tags[c]
    for p in range(previous.size):
        leaving = chain.leaving + previous.tags[p] * chain.stride
        flows = chain.flows + previous.tags[p] * chain.stride
        backward, mass = leaving[tags[0]] * onward[0], forward[p]
        for c in range(1, size):
            backward += leaving[tags[c]] * onward[c]
        for c in range(size):
            flows[tags[c]] += mass * onward[c]
        finish_candidate(chain, previous, p, mass, backward, scale, counts)


cdef void wide_backward_step(
    const Chain* chain, Column previous, Column current, const double* forward, double scale, double* counts
) noexcept nogil:
    cdef const double* leaving
    cdef double* flows
    cdef double backward, mass
    cdef int32_t p, c
    if previous.size == current.size == chain.tags:
        memset(chain.onward + chain.tags, 0, (chain.stride - chain.tags) * sizeof(double))
        vector_times_matrix(chain.onward, chain.arriving, chain.spare, chain.tags, chain.stride)
        add_outer_product(forward, chain.onward, chain.flows, chain.tags, chain.stride)
    else:
        for p in range(previous.size):
            leaving = chain.leaving + previous.tags[p] * chain.stride
            flows = chain.flows + previous.tags[p] * chain.stride
            backward, mass = 0, forward[p]
            for c in range(current.size):
                backward += leaving[current.tags[c]] * chain.onward[c]
                flows[current.tags[c]] += mass * chain.onward[c]
            chain.spare[p] = backward
    for p in range(previous.size):
        finish_candidate(chain, previous, p, forward[p], chain.spare[p], scale, counts)


cdef void first_order_counts(
    const Walk* walk, const Chain* chain, const double* forward, const double* scales, double* candidates
) noexcept nogil:
    """Add a sentence's expected counts. `forward` points at the column of the closing boundary."""
    cdef Column current = walk.boundary, previous
    cdef double* counts
    cdef int64_t position
    cdef int32_t c
    cdef double scale
    chain.onward[0] = scales[walk.length]
    for position in reversed(range(walk.length)):
        previous, scale = column_at(walk, position), scales[position]
        forward -= previous.size
        counts = candidates + (previous.tags - walk.words.tags)
        if previous.size == current.size == chain.tags == 2:
            backward_step(chain, whole(previous, 2), whole(current, 2), 2, forward, scale, counts)
        elif previous.size == current.size == chain.tags == 3:
            backward_step(chain, whole(previous, 3), whole(current, 3), 3, forward, scale, counts)
        elif previous.size == current.size == chain.tags == 4:
            backward_step(chain, whole(previous, 4), whole(current, 4), 4, forward, scale, counts)
        elif current.size == 1:
            backward_step(chain, previous, current, 1, forward, scale, counts)
        elif current.size == 2:
            backward_step(chain, previous, current, 2, forward, scale, counts)
        elif current.size == 3:
            backward_step(chain, previous, current, 3, forward, scale, counts)
        elif current.size == 4:
            backward_step(chain, previous, current, 4, forward, scale, counts)
        elif current.size == 5:
            backward_step(chain, previous, current, 5, forward, scale, counts)
        elif current.size == 6:
            backward_step(chain, previous, current, 6, forward, scale, counts)
        else:
            wide_backward_step(chain, previous, current, forward, scale, counts)
        current = previous
    for c in range(current.size):
        chain.flows[chain.tags * chain.stride + current.tags[c]] += chain.onward[c]


cdef void flows_to_counts(const Chain* chain, bint has_end) noexcept nogil:
    cdef int64_t cell
    for cell in range((chain.tags + 1) * chain.stride):
        chain.flows[cell] = min(chain.flows[cell], LARGEST) * chain.leaving[cell]
    for cell in range(0 if has_end else chain.tags + 1):
        chain.flows[cell * chain.stride + chain.tags] = 0
