# The forward-backward algorithm, for any model (Rabiner 1989, section III-A, with the scaling of section V-A).
#
#     forward[i][s'] = sum over s of forward[i - 1][s] * arc(s, s') / scales[i]
#     backward[i - 1][s] = sum over s' of arc(s, s') * backward[i][s'] / scales[i]
#
# scales[i] makes the forward values of step i sum to one. So the product of the scales is the sentence's likelihood,
# forward[i][s] * backward[i][s] is the posterior of state s, and the expected count of an arc is
#
#     forward[i - 1][s] * arc(s, s') * backward[i][s'] / scales[i]
#
# In memory, the states of all steps lie end to end. fast/first_order.pxi is the same for the textbook's model.

# Below this a scaled forward value counts as zero, which keeps its backward partner (at most 1 / forward) finite.
cdef double NEGLIGIBLE = 1e-280


cdef double forward_backward(
    Walk* walk, int64_t total_states, double* forward, double* backward, double* scales, CountAccumulator counts
) except? 1 nogil:
    """Run both passes over one sentence, and return its log-likelihood. `counts` may be None."""
    cdef double log_likelihood = forward_pass(walk, forward, scales, False)
    if log_likelihood > -INFINITY:
        backward_pass(walk, total_states, forward, scales, backward, counts)
    return log_likelihood


cdef double forward_pass(Walk* walk, double* forward, double* scales, bint maximise) noexcept nogil:
    """Fill in `forward` and `scales`, and return the log-likelihood. With `maximise`, take maxima for the sums."""
    cdef const double* source = &UNIT_WEIGHT
    cdef const double* row
    cdef double* target
    cdef double* arcs = walk.arcs
    cdef Product likelihood = Product(1, 0)
    cdef int64_t step, states, state
    cdef int32_t o, p, c
    cdef double mass, total
    for step in range(walk.length + 1):
        enter(walk, step)
        states = walk.current.size * walk.kept
        memset(forward, 0, states * sizeof(double))
        for p in range(walk.previous.size):
            for o in range(walk.older.size):
                mass = source[p * walk.older.size + o]
                if mass == 0:
                    continue
                row = weigh_state(walk, o, p)
                if arcs != NULL:
                    memcpy(arcs + (p * walk.older.size + o) * walk.current.size, row, walk.current.size * sizeof(double))
                for c in range(walk.current.size):
                    target = forward + next_state(walk, p, c)
                    if maximise:
                        target[0] = max(target[0], mass * row[c])
                    else:
                        target[0] += mass * row[c]
        if arcs != NULL:
            arcs += walk.previous.size * walk.older.size * walk.current.size
        total = 0
        for state in range(states):
            total += forward[state]
        if total < NEGLIGIBLE:
            return -INFINITY
        for state in range(states):
            forward[state] = forward[state] / total if forward[state] > NEGLIGIBLE * total else 0
        scales[step] = total
        multiply(&likelihood, total)
        source = forward
        forward += states
    return log_of(&likelihood)


cdef int backward_pass(
    Walk* walk, int64_t total_states, const double* forward, const double* scales, double* backward,
    CountAccumulator counts,
) except -1 nogil:
    """Fill in `backward`, and add each arc's expected count to `counts` unless that is None.

    With `counts` or kept arcs, states that the forward pass never reached are skipped and left at zero.
    """
    cdef int64_t step, state, end = total_states - states_after(walk, walk.length), start
    cdef int32_t o, p, c
    cdef const double* row
    cdef const double* arcs = walk.arcs + count_arcs(walk) if walk.arcs != NULL else NULL
    cdef double mass, onward, total
    for state in range(end, total_states):
        backward[state] = 1
    for step in reversed(range(walk.length + 1)):
        if arcs == NULL:
            enter(walk, step)
        else:
            move_to_step(walk, step)
            arcs -= walk.previous.size * walk.older.size * walk.current.size
        start = end - walk.previous.size * walk.older.size
        for p in range(walk.previous.size):
            for o in range(walk.older.size):
                state = start + p * walk.older.size + o
                mass = forward[state] if step > 0 else 1
                total = 0
                if mass > 0 or (counts is None and arcs == NULL):
                    row = weigh_state(walk, o, p) if arcs == NULL else arcs + (state - start) * walk.current.size
                    for c in range(walk.current.size):
                        onward = row[c] * backward[end + next_state(walk, p, c)] / scales[step]
                        total += onward
                        if counts is not None and not walk.free_end:
                            counts.gather(walk, o, p, c, mass * onward)
                if step > 0:
                    backward[state] = min(total, 1 / NEGLIGIBLE)
            if counts is not None:
                counts.add_gathered(walk, p)
        end = start
    return 0


cdef void add_marginals(const Walk* walk, const double* forward, const double* backward, double* out) noexcept nogil:
    """Each candidate's probability given the sentence or, with `backward` NULL, given the words so far."""
    cdef int64_t position, state = 0
    cdef int32_t kept = 1, size, c, p
    for position in range(walk.length):
        size = column_at(walk, position).size
        for c in range(size):
            for p in range(kept):
                out[c] += forward[state] * (backward[state] if backward != NULL else 1)
                state += 1
            out[c] = min(out[c], 1)
        out += size
        kept = size if walk.model.order2 else 1


cdef class CountAccumulator:
    """Where the backward pass adds expected counts. A tally that is None is not kept; ExpectedCounts has the keys."""

    cdef double[::1] emissions  # [candidate]
    cdef double[:, ::1] transitions
    cdef Tally trigrams
    cdef Tally arcs
    cdef Tally word_bigrams
    cdef double least  # a smaller count is left out of the tallies
    cdef double[::1] gathered  # [c]: counts from one previous candidate, over all older ones

    cdef bint has_tallies(self):
        return self.trigrams is not None or self.arcs is not None or self.word_bigrams is not None

    cdef inline int gather(self, const Walk* walk, int32_t o, int32_t p, int32_t c, double count) except -1 nogil:
        cdef int64_t width = walk.model.width, trigram
        self.gathered[c] += count
        if count > self.least and self.trigrams is not None:
            trigram = (walk.older.tags[o] * width + walk.previous.tags[p]) * width + walk.current.tags[c]
            self.trigrams.add(trigram, count)
        return 0

    cdef inline int64_t index(self, const Walk* walk, Column column, int32_t place) noexcept nogil:
        if column.tags == walk.boundary.tags:
            return self.emissions.shape[0]
        return column.tags - walk.words.tags + place

    cdef int add_gathered(self, const Walk* walk, int32_t p) except -1 nogil:
        cdef int64_t boundary = self.emissions.shape[0], candidate
        cdef int32_t c
        cdef double count
        for c in range(walk.current.size):
            count, candidate = self.gathered[c], self.index(walk, walk.current, c)
            self.gathered[c] = 0
            self.transitions[walk.previous.tags[p], walk.current.tags[c]] += count
            if candidate < boundary:
                self.emissions[candidate] += count
                if count > self.least and self.arcs is not None:
                    self.arcs.add(candidate * walk.model.width + walk.previous.tags[p], count)
            if count > self.least and self.word_bigrams is not None:
                self.word_bigrams.add(self.index(walk, walk.previous, p) * (boundary + 1) + candidate, count)
        return 0
