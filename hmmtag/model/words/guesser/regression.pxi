# Multinomial logistic regression with sparse weights.
#
# Weights join features to *labels*: a label per tag, then one per part of a compound tag. A tag's score is
# the sum over its labels, which is how tags that share a part share evidence.

cdef float FIRST_SQUARES = 0.1  # AdaGrad's accumulator starts here, which damps the first steps
cdef float SETTLED = 1e-3  # an example with no larger error is not worth an update
# A tag whose score is this far behind the best gets a token probability, which spares the exponential.
cdef float REACH = 16
cdef float OUT_OF_REACH = 1e-7
cdef int32_t MANY_LABELS = 32


cdef inline uint32_t next_random(uint64_t* state) noexcept nogil:
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <uint32_t>(state[0] >> 32)


@cython.final
cdef class FeatureIds:
    """Feature hashes, numbered in the order given."""

    cdef uint32_t[:, ::1] slots  # hash, and id plus one
    cdef uint64_t mask

    def __init__(self, const uint32_t[::1] hashes):
        self.mask = (1 << (2 * hashes.shape[0]).bit_length()) - 1
        self.slots = np.zeros((self.mask + 1, 2), np.uint32)
        cdef uint32_t* slot
        cdef Py_ssize_t index
        with nogil:
            for index in range(hashes.shape[0]):
                slot = self.slot(hashes[index])
                slot[0], slot[1] = hashes[index], <uint32_t>index + 1

    cdef inline uint32_t* slot(self, uint32_t hash) noexcept nogil:
        cdef uint64_t index = hash & self.mask
        while self.slots[index, 1] and self.slots[index, 0] != hash:
            index = (index + 1) & self.mask
        return &self.slots[index, 0]

    cdef void find(self, const uint32_t* hashes, int32_t count, int32_t* ids) noexcept nogil:
        """The id of each hash, or -1."""
        cdef int32_t index
        for index in range(count):
            prefetch(&self.slots[hashes[index] & self.mask, 0])
        for index in range(count):
            ids[index] = <int32_t>self.slot(hashes[index])[1] - 1


cdef inline void step_weight(float* weight, float* squares, float error, float rate) noexcept nogil:
    squares[0] += error * error
    weight[0] -= rate * error / sqrtf(squares[0])


cdef inline float highest(const float* values, int32_t count) noexcept nogil:
    """Four at a time, since each comparison must otherwise wait for the last."""
    cdef float top = values[0]
    cdef int32_t index
    for index in range(count % 4):
        top = max(top, values[index])
    for index in range(count % 4, count, 4):
        top = max(top, max(max(values[index], values[index + 1]), max(values[index + 2], values[index + 3])))
    return top


cdef struct Shortlist:
    # Working memory, with room for every tag.
    int32_t* tags
    float* values


cdef inline void softmax(float* scores, int32_t count, float scale, float reach, Shortlist near) noexcept nogil:
    """The scores within `reach` of the best are picked out first, since a branch on each would often be mispredicted."""
    cdef float top = highest(scores, count), total = 0
    cdef int32_t index, place, within = 0
    for index in range(count):
        near.tags[within] = index
        within += scale * (top - scores[index]) < reach
    for place in range(within):
        near.values[place] = expf(scale * (scores[near.tags[place]] - top))
        total += near.values[place]
    total += (count - within) * OUT_OF_REACH
    for index in range(count):
        scores[index] = OUT_OF_REACH / total
    for place in range(within):
        scores[near.tags[place]] = near.values[place] / total


@cython.final
cdef class Regression:
    """A feature's weights are those of labels[starts[feature]:starts[feature + 1]], which ascend."""

    cdef const int64_t[::1] starts, part_starts
    cdef const int32_t[::1] labels, parts
    cdef float[::1] weights
    cdef int32_t tag_count, label_count
    cdef int32_t room  # for the scores of the labels, followed by those of the runs
    # A *run* is the first few parts of some tag. Many tags share one, whose score is then added up only once.
    cdef const int32_t[:, ::1] runs  # the run that is one part shorter, and the last part
    cdef const int32_t[::1] run_of  # by tag

    def __init__(self, starts, labels, weights, part_starts, parts):
        self.starts, self.labels, self.weights, self.part_starts, self.parts = starts, labels, weights, part_starts, parts
        self.tag_count = len(part_starts) - 1
        self.label_count = max(self.tag_count, parts.max(initial=0) + 1)
        runs = {(0, 0): self.label_count}  # the first is the empty run
        by_tag = [parts[start:end].tolist() for start, end in pairwise(part_starts.tolist())] if len(parts) else []
        run_of = [self.label_count] * len(by_tag)
        for place in range(max(map(len, by_tag), default=0)):  # the shorter first, so that no sum waits for the last
            for tag, own in enumerate(by_tag):
                if place < len(own):
                    run_of[tag] = runs.setdefault((run_of[tag], own[place]), self.label_count + len(runs))
        self.runs, self.run_of = np.array(list(runs), np.int32), np.array(run_of, np.int32)
        self.room = self.label_count + len(runs)

    @cython.boundscheck(False)  # an array may be empty
    cdef void predict(
        self, const int32_t* features, int32_t count, float scale, float reach, float* scores, Shortlist near
    ) noexcept nogil:
        """Leaves P(tag | features) in the first scores."""
        cdef int32_t index, label, tag, labels = self.label_count
        cdef int64_t cell, start, end
        cdef const float* weights = &self.weights[0]
        cdef const int32_t* label_of = &self.labels[0]
        memset(scores, 0, labels * sizeof(float))
        for index in range(count):
            start = self.starts[max(features[index], 0)]
            prefetch(weights + start)
            prefetch(&self.labels[start])
        for index in range(count):
            if features[index] < 0:
                continue
            start, end = self.starts[features[index]], self.starts[features[index] + 1]
            if end - start == labels:
                for label in range(labels):
                    scores[label] += weights[start + label]
            else:
                for cell in range(start, end):
                    scores[label_of[cell]] += weights[cell]
        scores[labels] = 0
        for index in range(1, self.runs.shape[0]):
            scores[labels + index] = scores[self.runs[index, 0]] + scores[self.runs[index, 1]]
        for tag in range(self.run_of.shape[0]):
            scores[tag] += scores[self.run_of[tag]]
        softmax(scores, self.tag_count, scale, reach, near)

    @cython.boundscheck(False)  # an array may be empty
    cdef void update(
        self, const int32_t* features, int32_t count, float* errors, float* squares, float rate, float negligible,
        int32_t* active, int32_t* cells,
    ) noexcept nogil:
        """One AdaGrad step, given each tag's error. `active` and `cells` are room for a number for each label."""
        cdef int32_t index, label, tag, labels = self.label_count, actives = 0, chosen, place
        cdef int64_t cell, start, end
        cdef float* weights = &self.weights[0]
        cdef const int32_t* label_of = &self.labels[0]
        memset(errors + self.tag_count, 0, (labels - self.tag_count) * sizeof(float))
        for tag in range(self.tag_count if labels > self.tag_count else 0):
            if fabsf(errors[tag]) > negligible:
                for cell in range(self.part_starts[tag], self.part_starts[tag + 1]):
                    errors[self.parts[cell]] += errors[tag]
        if labels >= MANY_LABELS:
            for label in range(labels):
                active[actives] = label
                actives += fabsf(errors[label]) > negligible
        for index in range(count):
            start, end = self.starts[features[index]], self.starts[features[index] + 1]
            if end - start < labels < MANY_LABELS:
                for cell in range(start, end):
                    step_weight(weights + cell, squares + cell, errors[label_of[cell]], rate)
            elif end - start < labels:
                chosen = 0
                for cell in range(start, end):  # chosen first, since a branch on each would often be mispredicted
                    cells[chosen] = <int32_t>cell
                    chosen += fabsf(errors[label_of[cell]]) > negligible
                for place in range(chosen):
                    cell = cells[place]
                    step_weight(weights + cell, squares + cell, errors[label_of[cell]], rate)
            elif labels < MANY_LABELS or 4 * actives > labels:
                for label in range(labels):
                    step_weight(weights + start + label, squares + start + label, errors[label], rate)
            else:
                for place in range(actives):
                    cell = start + active[place]
                    step_weight(weights + cell, squares + cell, errors[active[place]], rate)

    @cython.boundscheck(False)  # an array may be empty
    def fit(
        self, const int64_t[::1] feature_starts, const int32_t[::1] features,
        const int64_t[::1] target_starts, const int32_t[::1] target_tags, const double[::1] targets,
        int epochs, float rate, float dropout, float negligible,
    ):
        """Train in place on examples whose targets are distributions over tags.

        The result is the mean of the weights after each of the later epochs, which is steadier than the last.
        A label with a `negligible` error is not updated, and among hundreds of tags most are such.
        """
        cdef int32_t examples = <int32_t>feature_starts.shape[0] - 1, epoch, place, example, count
        cdef int32_t[::1] order = np.arange(examples, dtype=np.int32)
        cdef float[::1] squares = np.full(self.weights.shape[0], FIRST_SQUARES, np.float32)
        cdef float[::1] errors = np.empty(self.room, np.float32)
        cdef int32_t[::1] active = np.empty(self.label_count, np.int32), cells = np.empty(self.label_count, np.int32)
        cdef float[::1] mean = np.zeros(self.weights.shape[0], np.float32)
        cdef int32_t[::1] kept_features = np.empty(np.diff(feature_starts).max(initial=0) + 1, np.int32)
        cdef int32_t* kept = &kept_features[0]
        cdef float[::1] exponentials = np.empty(self.tag_count, np.float32)
        cdef Shortlist near = Shortlist(&active[0], &exponentials[0])
        cdef uint64_t random = 0, dropping
        cdef uint32_t threshold = <uint32_t>(dropout * 2.0 ** 32)
        cdef int64_t cell
        cdef float largest, reach = 1 - logf(negligible)
        with nogil:
            for epoch in range(epochs):
                for place in range(examples):
                    cell = place + next_random(&random) % (examples - place)
                    example, order[cell] = order[cell], order[place]
                    order[place] = example
                    count = 0
                    # Each example draws its own dropout, so one word's spelling changes nothing for the others.
                    dropping = mix(epoch, example)
                    for cell in range(feature_starts[example], feature_starts[example + 1]):
                        kept[count] = features[cell]
                        count += next_random(&dropping) >= threshold
                    self.predict(kept, count, 1 / (1 - dropout), reach, &errors[0], near)
                    largest = 0
                    for cell in range(target_starts[example], target_starts[example + 1]):
                        errors[target_tags[cell]] -= <float>targets[cell]
                        largest = max(largest, -errors[target_tags[cell]])
                    if largest > SETTLED:
                        self.update(kept, count, &errors[0], &squares[0], rate, negligible, &active[0], &cells[0])
                if epoch >= epochs // 3:
                    for cell in range(mean.shape[0]):
                        mean[cell] += self.weights[cell] / (epochs - epochs // 3)
            self.weights[:] = mean
