# The best path and the K best. Both run from the end of the sentence and are then read from its start,
# so that among tied paths the one whose tags sort first wins.

cdef double TIE = 1e-12  # scores this close, relatively, differ by rounding alone


cdef inline double best_step(
    Walk* walk, int64_t step, const int32_t size, const double* later, double* earlier, uint16_t* choices
) noexcept nogil:
    """Each state's best arc into a column of `size` candidates. Returns the best score of all."""
    cdef int32_t o, p, c, choice
    cdef const double* row
    cdef const double* onward
    cdef double best, score, top = 0
    enter_sized(walk, step, size)
    for p in range(walk.previous.size):
        onward = later + next_state(walk, p, 0)
        for o in range(walk.older.size):
            row = weigh_sized(walk, o, p, size)
            best, choice = row[0] * onward[0], 0
            for c in range(1, size):
                score = row[c] * onward[c * walk.kept]
                choice = c if score * (1 - TIE) > best else choice
                best = score if score > best else best
            earlier[o], choices[o] = best, <uint16_t>choice
            top = max(top, best)
        earlier += walk.older.size
        choices += walk.older.size
    return top


cdef double best_path(
    Walk* walk, int64_t total_states, double* later, double* earlier, uint16_t* choices, int32_t* tags
) noexcept nogil:
    """best[i - 1][s] = max over s' of arc(s, s') * best[i][s']. Returns the path's log-probability."""
    cdef Product probability = Product(1, 0)
    cdef int64_t step, state, states = states_after(walk, walk.length), start = total_states - states + 1
    cdef int32_t p, c, size
    cdef double top
    for state in range(states):
        later[state] = 1
    for step in reversed(range(walk.length + 1)):
        size, states = column_at(walk, step).size, states_after(walk, step - 1)
        start -= states
        if size == 1:
            top = best_step(walk, step, 1, later, earlier, choices + start)
        elif size == 2:
            top = best_step(walk, step, 2, later, earlier, choices + start)
        elif size == 3:
            top = best_step(walk, step, 3, later, earlier, choices + start)
        else:
            top = best_step(walk, step, size, later, earlier, choices + start)
        if top < NEGLIGIBLE:
            return -INFINITY
        for state in range(states):
            earlier[state] /= top
        multiply(&probability, top)
        later, earlier = earlier, later
    cdef Column current
    cdef int32_t kept = 1
    state, states, p = 0, 1, 0
    for step in range(walk.length):
        current, c = column_at(walk, step), choices[start + state]
        tags[step] = current.tags[c]
        start += states
        state, states = c * kept + p, current.size * kept
        if walk.model.order2:
            kept, p = current.size, c
    return log_of(&probability)


cdef struct Continuation:
    double log_probability
    int32_t candidate
    int32_t rank  # among the continuations of the state that the candidate leads to


cdef void rank_continuations(
    Walk* walk, int64_t total_states, int64_t k, Continuation* lists, int32_t* taken, double* log_row
) noexcept nogil:
    """Give every state its k best ways to the end, by merging the lists of the states it leads to."""
    cdef int64_t step, state, rank, end = total_states + 1 - states_after(walk, walk.length), start
    cdef int32_t o, p, c
    cdef const double* row
    cdef Continuation best
    cdef double score
    for state in range(end, total_states + 1):
        for rank in range(k):
            lists[state * k + rank] = Continuation(0 if rank == 0 else -INFINITY, 0, 0)
    for step in reversed(range(walk.length + 1)):
        enter(walk, step)
        start = end - walk.previous.size * walk.older.size
        for p in range(walk.previous.size):
            for o in range(walk.older.size):
                row = weigh_state(walk, o, p)
                for c in range(walk.current.size):
                    log_row[c], taken[c] = log(row[c]), 0
                for rank in range(k):
                    best = Continuation(-INFINITY, 0, 0)
                    for c in range(walk.current.size):
                        score = log_row[c] + lists[(end + next_state(walk, p, c)) * k + taken[c]].log_probability
                        if score - TIE > best.log_probability:
                            best = Continuation(score, c, taken[c])
                    lists[(start + p * walk.older.size + o) * k + rank] = best
                    taken[best.candidate] += 1
        end = start


cdef void read_path(const Walk* walk, int64_t k, const Continuation* lists, int32_t rank, int32_t* tags) noexcept nogil:
    cdef int64_t step, state = 0, states = 1
    cdef int32_t kept = 1, p = 0
    cdef Column current
    cdef Continuation chosen
    for step in range(walk.length):
        current, chosen = column_at(walk, step), lists[state * k + rank]
        tags[step], rank = current.tags[chosen.candidate], chosen.rank
        lists += states * k
        state, states = chosen.candidate * kept + p, current.size * kept
        if walk.model.order2:
            kept, p = current.size, chosen.candidate
