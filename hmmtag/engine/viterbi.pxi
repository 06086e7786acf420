# The Viterbi algorithm, for any model (Viterbi 1967; Rabiner 1989, section III-B), and the K best paths.
#
#     best[i - 1][s] = max over s' of arc(s, s') * best[i][s']
#
# Textbooks run this from the start of the sentence and follow back-pointers from its end. Here it runs from the end,
# and the path is read from the start, so that among tied paths the one whose tags sort first wins. The values of each
# step are divided by their largest, which keeps them from underflow without a logarithm for each arc.
# fast/unfolded_viterbi.pxi finds the same path from tables that are multiplied out.

cdef double TIE = 1e-12  # scores this close, relatively, differ by rounding alone


cdef inline double viterbi_step(
    Walk* walk, int64_t step, const int32_t size, const double* later, double* earlier, uint16_t* choices
) noexcept nogil:
    """Find each state's best arc into a column of `size` candidates. Return the best score of all."""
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


cdef double viterbi(
    Walk* walk, int64_t total_states, double* later, double* earlier, uint16_t* choices, int32_t* tags
) noexcept nogil:
    """Write the best path to `tags`, and return its log-probability. `later` and `earlier` hold two steps' values."""
    cdef Product probability = Product(1, 0)
    cdef int64_t step, state, states = states_after(walk, walk.length), start = total_states - states + 1
    cdef int32_t size
    cdef double top
    for state in range(states):
        later[state] = 1
    for step in reversed(range(walk.length + 1)):
        size, states = column_at(walk, step).size, states_after(walk, step - 1)
        start -= states
        if walk.unscored and size == 1 and states == 1:  # all paths take this arc
            earlier[0], choices[start], top = 1, 0, 1
        elif size == 1:  # the same call each time, which the compiler unrolls for a literal size
            top = viterbi_step(walk, step, 1, later, earlier, choices + start)
        elif size == 2:
            top = viterbi_step(walk, step, 2, later, earlier, choices + start)
        elif size == 3:
            top = viterbi_step(walk, step, 3, later, earlier, choices + start)
        else:
            top = viterbi_step(walk, step, size, later, earlier, choices + start)
        if top < NEGLIGIBLE:
            return -INFINITY
        for state in range(states):
            earlier[state] /= top
        multiply(&probability, top)
        later, earlier = earlier, later
    follow_choices(walk, choices + start, tags)
    return log_of(&probability)


cdef inline void follow_choices(const Walk* walk, const uint16_t* choices, int32_t* tags) noexcept nogil:
    """Read the best path, from the state that starts the sentence. `choices` has each state's best next candidate."""
    cdef int64_t step, state = 0, states = 1
    cdef int32_t c, p = 0, kept = 1
    cdef Column current
    for step in range(walk.length):
        current = column_at(walk, step)
        c = choices[state]
        tags[step] = current.tags[c]
        choices += states
        state = c * kept + p
        states = current.size * kept
        if walk.model.order2:
            kept, p = current.size, c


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
