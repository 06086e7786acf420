# The Viterbi path by the tables of unfolded.pxi. It is the path that viterbi.pxi finds, with the same rule for ties.

cdef double STEEPEST = 1e-100  # a sentence with a step less likely than this is left to viterbi.pxi

cdef enum:
    MOST_UNFOLDED_STATES = 1 << 20  # in a sentence; viterbi.pxi needs an eighth of the memory for each
    NO_BIGRAMS = -1  # none of a word's entries has a bigram
    IRREGULAR = -2  # some have, and they are not laid out as in the vocabulary: a lexicon has changed the word


cdef struct Candidate:
    const TagContext* tag_contexts
    double weight
    int32_t tag


cdef struct Word:
    const Candidate* candidates
    int32_t size
    int32_t leader  # or NO_BIGRAMS, or IRREGULAR


cdef struct UnfoldedState:
    double score  # its own factors, and then those of its best way onward too
    const double* row


cdef inline void prefetch_contexts(Word previous, Word current) noexcept nogil:
    cdef int32_t p, c
    for p in range(previous.size):
        for c in range(current.size):
            prefetch(previous.candidates[p].tag_contexts + current.candidates[c].tag)
            prefetch(current.candidates[c].tag_contexts + previous.candidates[p].tag)


cdef inline void weigh_states(
    const Unfolded* tables, Word previous, Word current, int32_t next_tag, UnfoldedState* states
) noexcept nogil:
    """The factors and rows of the states [p, c]. The rows are prefetched at `next_tag`."""
    cdef const Candidate* left
    cdef const Candidate* right
    cdef const TagContext* context
    cdef double score
    cdef int32_t p, c
    for p in range(previous.size):
        left = previous.candidates + p
        for c in range(current.size):
            right = current.candidates + c
            context = right.tag_contexts + left.tag
            score = left.tag_contexts[right.tag].as_first * context.as_second * right.weight
            states[p * current.size + c] = UnfoldedState(score * context.scale, context.row)
            prefetch(context.row + next_tag)
    if previous.leader == NO_BIGRAMS or current.leader == NO_BIGRAMS:
        return
    cdef uint64_t slot = bigram_slot(tables, previous.leader, current.leader)
    cdef const WordBigram* bigram = tables.bigrams + slot
    while bigram.first >= 0:
        p, c = bigram.first - previous.leader, bigram.second - current.leader
        if (<uint32_t>p < <uint32_t>previous.size) & (<uint32_t>c < <uint32_t>current.size):
            left, right = previous.candidates + p, current.candidates + c
            context = right.tag_contexts + left.tag
            score = bigram.pair + left.tag_contexts[right.tag].as_first * context.as_second * right.weight
            if bigram.row != NULL:
                states[p * current.size + c] = UnfoldedState(score, bigram.row)
            else:
                states[p * current.size + c] = UnfoldedState(score * context.scale, context.row)
            prefetch(states[p * current.size + c].row + next_tag)
        slot = (slot + 1) & tables.mask
        bigram = tables.bigrams + slot


cdef inline double extend_states(
    const Word* words, const int32_t size, UnfoldedState* states, double scale
) noexcept nogil:
    """Give the states of two words their best ways into a third, of `size` candidates. Return the best score."""
    cdef int32_t older_size = words[0].size, previous_size = words[1].size, o, p, c
    cdef const Candidate* current = words[2].candidates
    cdef const UnfoldedState* onward = states + older_size * previous_size
    cdef UnfoldedState* state
    cdef double best, top = 0
    for p in range(previous_size):
        for o in range(older_size):
            state = states + o * previous_size + p
            best = state.row[current[0].tag] * onward[0].score
            for c in range(1, size):
                best = max(best, state.row[current[c].tag] * onward[c].score)
            state.score *= best * scale
            top = max(top, state.score)
        onward += size
    return top


cdef inline void read_best(
    const Word* words, int64_t length, const UnfoldedState* states, int32_t* tags
) noexcept nogil:
    cdef const double* row = states[0].row
    cdef const UnfoldedState* onward
    cdef Word word
    cdef int64_t position
    cdef int32_t choice = 0, c
    cdef double best, score
    states += 1
    for position in range(length):
        word = words[position + 2]
        onward = states + choice * word.size
        best, choice = row[word.candidates[0].tag] * onward[0].score, 0
        for c in range(1, word.size):
            score = row[word.candidates[c].tag] * onward[c].score
            choice = c if score * (1 - TIE) > best else choice
            best = score if score > best else best
        tags[position], row = word.candidates[choice].tag, onward[choice].row
        states += words[position + 1].size * word.size


@cython.final
cdef class UnfoldedWalk:
    """A lattice's words, pointing into the unfolded tables, and the working memory of one call."""

    cdef const Unfolded* tables
    cdef Word* words
    cdef Candidate* candidates
    cdef Word boundary
    cdef Word* sentence  # with two boundaries on each context
    cdef UnfoldedState* states
    cdef object memory

    cdef set_up(
        self, const Unfolded* tables, const FactorTables* model, int64_t cells, int64_t word_count,
        int64_t longest, int64_t most_states
    ):
        cdef size_t size = (cells + 1) * sizeof(Candidate) + (word_count + longest + 4) * sizeof(Word)
        cdef Memory memory = Memory((size + (most_states + 1) * sizeof(UnfoldedState)) // 8 + 1)
        cdef Candidate* candidates = <Candidate*>memory.start
        self.tables, self.memory, self.words = tables, memory, <Word*>(candidates + cells + 1)
        self.sentence = self.words + word_count
        self.states = <UnfoldedState*>(self.sentence + longest + 4)
        candidates[cells] = Candidate(tables.tag_contexts[model.boundary_entry], 1, model.boundary_tag)
        self.candidates, self.boundary = candidates, Word(candidates + cells, 1, model.boundary_entry)

    cdef void take_words(self, const Words* words, const int32_t* ids, int64_t count) noexcept nogil:
        """These words, or without `ids` the first so many, are numbered from zero here."""
        cdef Candidate* candidates = self.candidates
        cdef int64_t at, word
        for at in range(count):
            word = ids[at] if ids else at
            self.words[at] = self.word_of(words, words.starts[word], words.starts[word + 1], candidates)
            candidates += self.words[at].size

    cdef inline Word word_of(
        self, const Words* words, int64_t start, int64_t end, Candidate* candidates
    ) noexcept nogil:
        cdef int32_t entry, leader = words.entries[start]
        cdef bint in_order = True, in_bigram = False, own_tags = True
        cdef int64_t cell
        for cell in range(start, end):
            entry = words.entries[cell]
            candidates[cell - start] = Candidate(self.tables.tag_contexts[entry], words.weights[cell], words.tags[cell])
            in_order &= (entry - leader == cell - start) & (self.tables.leaders[entry] == leader)
            in_bigram |= self.tables.in_bigram[entry]
            own_tags &= self.tables.tags[entry] == words.tags[cell]
        if not own_tags or (in_bigram and not in_order):
            leader = IRREGULAR
        elif not in_bigram:
            leader = NO_BIGRAMS
        return Word(candidates, <int32_t>(end - start), leader)

    cdef double viterbi(self, const int32_t* tokens, int64_t length, int32_t* tags) noexcept nogil:
        """Return the path's log-probability, or -inf to leave it to viterbi.pxi. No `tokens` means 0, 1, 2…"""
        cdef Product probability = Product(1, 0)
        cdef Word* words = self.sentence
        cdef UnfoldedState* states = self.states
        cdef int64_t step
        cdef double top = 1
        words[0] = words[1] = words[length + 2] = words[length + 3] = self.boundary
        for step in range(length):
            words[step + 2] = self.words[tokens[step] if tokens else step]
            prefetch(words[step + 2].candidates)
            if words[step + 2].leader == IRREGULAR:
                return -INFINITY
        for step in range(length + 2):
            prefetch(self.tables.bigrams + bigram_slot(self.tables, words[step].leader, words[step + 1].leader))
            prefetch_contexts(words[step], words[step + 1])
        for step in range(length + 2):
            weigh_states(self.tables, words[step], words[step + 1], words[step + 2].candidates[0].tag, states)
            states += words[step].size * words[step + 1].size
        states -= words[length + 1].size
        for step in reversed(range(length + 1)):
            states -= words[step].size * words[step + 1].size
            if words[step + 2].size == 1:
                top = extend_states(words + step, 1, states, 1 / top)
            elif words[step + 2].size == 2:
                top = extend_states(words + step, 2, states, 1 / top)
            else:
                top = extend_states(words + step, words[step + 2].size, states, 1 / top)
            if not STEEPEST < top < 1 / STEEPEST:
                return -INFINITY
            multiply(&probability, top)
        read_best(words, length, states, tags)
        return log_of(&probability)
