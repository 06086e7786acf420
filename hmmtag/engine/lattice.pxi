# The Python face of the engine: check the arrays, allocate once per call, release the GIL, loop over sentences.

cdef int64_t MOST_KEPT_ARCS = 1 << 21


@cython.final
cdef class Cursor:
    """One call's sentences and working memory."""

    cdef Walk walk
    cdef const int32_t[::1] tokens
    cdef const int64_t[::1] offsets
    cdef int64_t* states  # of each sentence, over all its steps
    cdef int64_t sentences, most_states, longest
    cdef list memory

    def __init__(self, Lattice lattice, tokens, offsets, int64_t copies=1):
        cdef int64_t sentence
        self.tokens, self.offsets = narrowed(tokens), CONTIGUOUS(offsets, INT64)
        check_indices(self.tokens, lattice.word_count)
        check_starts(self.offsets, self.tokens.shape[0])
        self.sentences = len(offsets) - 1
        self.memory = [set_up(&self.walk, &lattice.factors.model, lattice.words, len(tokens))]
        self.states = <int64_t*>self.room_for(self.sentences)
        with nogil:
            for sentence in range(self.sentences):
                self.move_to(sentence)
                self.states[sentence] = count_states(&self.walk)
                self.most_states = max(self.most_states, self.states[sentence])
                self.longest = max(self.longest, self.walk.length)
        if self.most_states > limits.LATTICE_STATES // copies:
            raise HmmtagError(
                f"a sentence needs {self.most_states * copies:,} lattice states, over the limit of "
                f"{limits.LATTICE_STATES:,}; split it into shorter sentences"
            )

    cdef double* room_for(self, int64_t size) except NULL:
        cdef Memory block = Memory(size)
        self.memory.append(block)
        return block.start

    cdef int keep_arcs(self) except -1:
        """Let the backward pass read the arcs that the forward pass has weighed, unless they would take much room."""
        cdef int64_t sentence, most = 0
        for sentence in range(self.sentences):
            self.move_to(sentence)
            most = max(most, count_arcs(&self.walk))
        if most <= MOST_KEPT_ARCS:
            self.walk.arcs = self.room_for(most)
        return 0

    @cython.boundscheck(False)  # an array may be empty
    cdef inline void move_to(self, int64_t sentence) noexcept nogil:
        self.walk.tokens = &self.tokens[0] + self.offsets[sentence]
        self.walk.length = self.offsets[sentence + 1] - self.offsets[sentence]

    cdef inline bint open(self, int64_t sentence) noexcept nogil:
        """Get ready to walk a sentence, and tell whether it has any tokens."""
        self.move_to(sentence)
        prefetch_sentence(&self.walk)
        return self.walk.length > 0


cdef class Lattice:
    """A model's factors and, for each word, its candidates: tags in ascending order, weights and entries.

    Methods take word ids and sentence offsets, and may be called from several threads at once.
    results.py describes what they return. An empty sentence has the log-probability 0.
    """

    cdef readonly Factors factors
    cdef Words words
    cdef int64_t word_count
    cdef tuple arguments

    @cython.boundscheck(False)  # an array may be empty
    def __init__(self, Factors factors not None, starts, tags, weights, entries, double floor=0):
        self.factors = factors
        self.arguments = (
            factors, CONTIGUOUS(starts, INT64), narrowed(tags), CONTIGUOUS(weights, DOUBLE), narrowed(entries), floor
        )
        cdef const int64_t[::1] start = self.arguments[1]
        cdef const int32_t[::1] tag = self.arguments[2], entry = self.arguments[4]
        cdef const double[::1] weight = self.arguments[3]
        cdef int64_t word, widest = 1
        if not tag.shape[0] == weight.shape[0] == entry.shape[0]:
            raise ValueError("the arrays do not fit one another")
        check_starts(start, tag.shape[0])
        check_indices(tag, factors.model.boundary_tag)
        check_indices(entry, factors.model.boundary_entry + 1)
        self.word_count = start.shape[0] - 1
        for word in range(self.word_count):
            if not 0 < start[word + 1] - start[word] <= factors.model.boundary_tag:
                raise ValueError("a word has no candidates, or more than there are tags")
            widest = max(widest, start[word + 1] - start[word])
        self.words = Words(&start[0], &tag[0], &entry[0], &weight[0], widest, floor)

    def __reduce__(self):
        return Lattice, self.arguments

    @cython.boundscheck(False)  # an array may be empty
    def reweighed(self, Factors factors not None, weights):
        """The same candidates under other numbers, without checking the lists again."""
        if factors.model.width != self.factors.model.width or factors.boundary_entry != self.factors.boundary_entry:
            raise ValueError("the factors do not fit the candidates")
        _, starts, tags, _, entries, floor = self.arguments
        cdef Lattice lattice = Lattice.__new__(Lattice)
        cdef const double[::1] weight
        weight = weights = reals(weights, len(tags))
        lattice.factors, lattice.arguments = factors, (factors, starts, tags, weights, entries, floor)
        lattice.words, lattice.word_count = self.words, self.word_count
        lattice.words.weights = &weight[0]
        return lattice

    cdef object sum_paths(self, Cursor cursor, CountAccumulator counts):
        """Return each sentence's log-likelihood, and add its expected counts to `counts` unless that is None."""
        result = np.where(np.diff(cursor.offsets) > 0, -INFINITY, 0.0)
        cdef double[::1] log_likelihoods = result, scales = np.empty(cursor.longest + 1)
        cdef double[::1] forward = np.empty(cursor.most_states), backward = np.empty(cursor.most_states)
        cdef int64_t sentence
        cdef Walk* walk = &cursor.walk

        if self.factors.is_plain() and self.words.floor == 0 and (counts is None or not counts.has_tallies()):
            self.sum_first_order_paths(cursor, counts, log_likelihoods, forward, scales)
        elif counts is not None:
            cursor.keep_arcs()
        with nogil:
            for sentence in range(cursor.sentences):
                if log_likelihoods[sentence] != -INFINITY:  # it is empty, or the fast path has dealt with it
                    continue
                cursor.open(sentence)
                if counts is None:
                    log_likelihoods[sentence] = forward_pass(walk, &forward[0], &scales[0], False)
                else:
                    log_likelihoods[sentence] = forward_backward(
                        walk, cursor.states[sentence], &forward[0], &backward[0], &scales[0], counts
                    )
        return result

    cdef sum_first_order_paths(
        self, Cursor cursor, CountAccumulator counts,
        double[::1] log_likelihoods, double[::1] forward, double[::1] scales,
    ):
        """The same by fast/first_order.pxi. A sentence that is left at -inf has added no counts."""
        cdef Walk* walk = &cursor.walk
        cdef const double[:, :, ::1] matrices = self.factors.padded_transitions()
        cdef double[:, ::1] scratch = aligned_zeros((2, padded(walk.model.width)))
        cdef Chain chain = Chain(
            leaving=&matrices[0, 0, 0], arriving=&matrices[1, 0, 0], flows=NULL,
            onward=&scratch[0, 0], spare=&scratch[1, 0], stride=matrices.shape[2], tags=walk.model.boundary_tag,
        )
        cdef int64_t sentence, last_state
        if counts is not None:
            chain.flows = &counts.transitions[0, 0]
        with nogil:
            for sentence in range(cursor.sentences):
                if not cursor.open(sentence):
                    continue
                log_likelihoods[sentence] = first_order_forward(walk, &chain, &forward[0], &scales[0])
                if counts is not None and log_likelihoods[sentence] != -INFINITY:
                    last_state = cursor.states[sentence] - 1
                    first_order_counts(walk, &chain, &forward[last_state], &scales[0], &counts.emissions[0])
            if counts is not None:
                flows_to_counts(&chain, walk.model.has_end)

    def log_likelihoods(self, tokens, offsets):
        """log P(words) of each sentence, summed over all paths."""
        return self.sum_paths(Cursor(self, tokens, offsets), None)

    def expected_counts(
        self, tokens, offsets, bint trigrams=False, bint arcs=False, bint word_bigrams=False, double least=0
    ):
        """The E-step, by forward-backward. A count of `least` or less is left out of the three sparse tallies."""
        cdef CountAccumulator counts = CountAccumulator()
        cdef int width = self.factors.model.width
        counts.emissions = emissions = np.zeros(self.words.starts[self.word_count])
        counts.transitions = transitions = aligned_zeros((width, padded(width)))
        counts.trigrams = Tally() if trigrams else None
        counts.arcs = Tally() if arcs else None
        counts.word_bigrams = Tally() if word_bigrams else None
        counts.least = least
        counts.gathered = np.zeros(self.words.widest)
        log_likelihoods = self.sum_paths(Cursor(self, tokens, offsets), counts)
        return ExpectedCounts(
            log_likelihoods=log_likelihoods,
            emissions=emissions,
            transitions=transitions[:, :width],
            trigrams=counts.trigrams.sorted_items() if trigrams else None,
            arcs=counts.arcs.sorted_items() if arcs else None,
            word_bigrams=counts.word_bigrams.sorted_items() if word_bigrams else None,
        )

    def marginals(self, tokens, offsets, bint filtered=False):
        """Each candidate's probability given its sentence or, if `filtered`, given the words so far."""
        cdef Cursor cursor = Cursor(self, tokens, offsets)
        cdef int64_t sentence, token, word, size = 0
        cdef int64_t* firsts = <int64_t*>cursor.room_for(cursor.tokens.shape[0])  # of each token's candidates
        for token in range(cursor.tokens.shape[0]):
            firsts[token], word = size, cursor.tokens[token]
            size += self.words.starts[word + 1] - self.words.starts[word]
        all_log_likelihoods, all_posteriors = np.zeros(cursor.sentences), np.zeros(size)
        cdef double[::1] log_likelihoods = all_log_likelihoods, posteriors = all_posteriors
        cdef double* scales = cursor.room_for(cursor.longest + 1)
        cdef double* forward = cursor.room_for(cursor.most_states)
        cdef double* backward = cursor.room_for(cursor.most_states)
        cdef double* out
        cdef Walk* walk = &cursor.walk
        if filtered:  # the words so far do not say that the sentence ends
            walk.model.has_end = False
        else:
            cursor.keep_arcs()
        with nogil:
            for sentence in range(cursor.sentences):
                if not cursor.open(sentence):
                    continue
                if filtered:
                    log_likelihoods[sentence] = forward_pass(walk, forward, scales, False)
                else:
                    log_likelihoods[sentence] = forward_backward(
                        walk, cursor.states[sentence], forward, backward, scales, None
                    )
                if log_likelihoods[sentence] != -INFINITY:
                    out = &posteriors[firsts[cursor.offsets[sentence]]]
                    add_marginals(walk, forward, NULL if filtered else backward, out)
        return Marginals(all_log_likelihoods, all_posteriors)

    def predictions(self, tokens, offsets, int64_t k):
        """The distributions of the tags at the k positions after each sentence, given that it reaches them."""
        cdef Cursor cursor = Cursor(self, tokens, offsets)
        cdef Walk* walk = &cursor.walk
        result = Predictions(np.zeros(cursor.sentences), np.zeros((cursor.sentences, k, walk.model.boundary_tag)))
        cdef double[::1] log_likelihoods = result.log_likelihoods
        cdef double[:, :, ::1] probabilities = result.probabilities
        cdef double* scales = cursor.room_for(cursor.longest + 1)
        cdef double* forward = cursor.room_for(cursor.most_states)
        cdef Predictor predictor = Predictor(walk.model.width, k > 2)
        cdef int64_t sentence, position, last_states
        walk.model.has_end = False
        with nogil:
            for sentence in range(cursor.sentences):
                if not cursor.open(sentence):
                    continue
                log_likelihoods[sentence] = forward_pass(walk, forward, scales, False)
                if log_likelihoods[sentence] == -INFINITY:
                    continue
                last_states = states_after(walk, walk.length) + states_after(walk, walk.length - 1)
                predictor.start(walk, forward + cursor.states[sentence] - last_states)
                for position in range(k):
                    if position:
                        predictor.step(&walk.model, position + 1 < k)
                    predictor.write(&probabilities[sentence, position, 0])
        return result

    @cython.boundscheck(False)  # an array may be empty
    def viterbi(self, tokens, offsets, bint unscored=False):
        """The best path of each sentence. `unscored` is quicker, but its scores mean nothing, and no arc may be zero."""
        cdef Cursor cursor = Cursor(self, tokens, offsets)
        cursor.walk.unscored = unscored
        all_log_probabilities, all_tags = np.zeros(cursor.sentences), np.zeros(len(tokens), INT32)
        cdef double[::1] log_probabilities = all_log_probabilities
        cdef int32_t[::1] tags = all_tags
        cdef int64_t step_states = min(cursor.most_states, self.words.widest * self.words.widest)
        cdef double* best = cursor.room_for(2 * step_states)
        cdef uint16_t* choices = <uint16_t*>cursor.room_for(cursor.most_states // 4 + 1)
        cdef UnfoldedWalk unfolded = self.unfolded_walk(cursor)
        cdef int64_t sentence
        cdef int32_t* path
        with nogil:
            for sentence in range(cursor.sentences):
                cursor.move_to(sentence)
                path = &tags[cursor.offsets[sentence]]
                if unfolded is not None and cursor.walk.length:
                    log_probabilities[sentence] = unfolded.viterbi(cursor.walk.tokens, cursor.walk.length, path)
                    if log_probabilities[sentence] > -INFINITY:
                        continue
                if cursor.open(sentence):
                    log_probabilities[sentence] = viterbi(
                        &cursor.walk, cursor.states[sentence], best, best + step_states, choices, path
                    )
        return ViterbiPaths(all_log_probabilities, all_tags)

    cdef UnfoldedWalk unfolded_walk(self, Cursor cursor):
        cdef Unfolding unfolding = self.factors.unfolding
        if unfolding is None or self.words.floor != 0 or cursor.most_states > MOST_UNFOLDED_STATES:
            return None
        if not unfolding.ready_for(cursor.tokens.shape[0]):
            return None
        cdef UnfoldedWalk walk = UnfoldedWalk()
        cdef int64_t cells = self.words.starts[self.word_count]
        walk.set_up(&unfolding.tables, &self.factors.model, cells, self.word_count, cursor.longest, cursor.most_states)
        with nogil:
            walk.take_words(&self.words, NULL, self.word_count)
        return walk

    @cython.boundscheck(False)  # an array may be empty
    def best_paths(self, tokens, int64_t k, list name_of not None):
        """The log-probabilities and tags of one sentence's k best possible paths, or of all if there are fewer."""
        if k < 1 or len(name_of) != self.factors.model.boundary_tag:
            raise ValueError("k must be positive, and each tag have a name")
        cdef Cursor cursor = Cursor(self, tokens, [0, len(tokens)], k)
        if not cursor.open(0):
            return RankedPaths([0.0], [[]])
        cdef Continuation* lists = <Continuation*>cursor.room_for(2 * k * (cursor.most_states + 1))
        cdef int32_t* taken = <int32_t*>cursor.room_for(self.words.widest)
        cdef int32_t* path = <int32_t*>cursor.room_for(cursor.longest)
        cdef double* log_row = cursor.room_for(self.words.widest)
        cdef int64_t rank, position
        cdef list scores = [], paths = []
        with nogil:
            rank_continuations(&cursor.walk, cursor.most_states, k, lists, taken, log_row)
        for rank in range(k):
            if lists[rank].log_probability == -INFINITY:
                break
            read_path(&cursor.walk, k, lists, rank, path)
            scores.append(lists[rank].log_probability)
            paths.append([name_of[path[position]] for position in range(cursor.longest)])
        return RankedPaths(scores, paths)

    @cython.boundscheck(False)  # an array may be empty
    def trellis(self, tokens, bint maximise=False):
        """One sentence's scaled forward (or Viterbi) and backward values by state, and each step's scale.

        From the step at which the sentence turns impossible, the forward values and scales are zero.
        """
        cdef Cursor cursor = Cursor(self, tokens, [0, len(tokens)])
        result = Trellis(np.zeros(cursor.most_states), np.zeros(cursor.most_states), np.zeros(len(tokens) + 1))
        cdef double[::1] forward = result.forward, backward = result.backward, scales = result.scales
        if cursor.open(0) and forward_pass(&cursor.walk, &forward[0], &scales[0], maximise) > -INFINITY:
            backward_pass(&cursor.walk, cursor.most_states, &forward[0], &scales[0], &backward[0], None)
        return result
