# From a spelling to its candidate tags, and for an unknown word to their weights. docs/methods.md has the formulas.

cdef double SMALLEST_GUESS = 1e-4  # for a tag that a lexicon allows, however unlikely its spelling makes it
cdef double OPENING_SHARE = 1e-3  # of a tag that continues a span, for the tag that opens it
cdef double CATEGORY_WEIGHT = 0.7  # of the category guesser's log-probability, beside that of the category's tags
cdef double CATEGORY_BEAM = 2  # times as wide as that of tags

cdef enum:
    MOST_HINTED = 32  # tags; each has over a twentieth of a known word's tokens


cdef struct Category:
    double guess  # by the guesser of categories
    double total  # of its tags' probabilities, and later of their ranks
    int32_t best_tag


cdef struct Given:
    const int32_t* tags
    const double* counts
    int64_t size
    bint closed


@cython.final
cdef class Workspace:
    """One call's words, what is given of them, and its working memory."""

    cdef Text text
    cdef const int32_t* noted
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags
    cdef const double[::1] counts
    cdef const uint8_t[::1] closed
    cdef bint has_given
    cdef int64_t room  # for all the words' candidates
    cdef double* values  # by tag; zero if it is no candidate
    cdef double* ranks
    cdef double* best
    cdef float* scores
    cdef Shortlist near
    cdef uint32_t* hashes
    cdef int32_t* ids
    cdef Category* categories

    def __cinit__(self, Chooser chooser, words, noted, given, closed):
        cdef int64_t labels = chooser.regression.room, features = chooser.relatives.most_features
        self.text = Text(words)
        self.noted = chooser.relatives.checked(noted, self.text.size)
        self.room = self.text.size * (chooser.most + chooser.category_count)
        if given is not None:
            self.has_given, self.closed = True, closed
            self.starts, self.tags, self.counts = given
            self.room += self.tags.shape[0]
        self.room *= 2 if chooser.openers.shape[0] else 1
        self.values = <double*>allocate((4 * labels + chooser.most + features) * sizeof(double))
        self.ranks, self.best = self.values + labels, self.values + 2 * labels
        self.scores = <float*>(self.best + chooser.most)
        self.near = Shortlist(<int32_t*>(self.scores + labels), self.scores + 2 * labels)
        self.hashes = <uint32_t*>(self.scores + 3 * labels)
        self.ids = <int32_t*>(self.hashes + features)
        self.categories = <Category*>allocate(chooser.category_count * sizeof(Category))

    def __dealloc__(self):
        free(self.values)
        free(self.categories)

    @cython.boundscheck(False)  # an array may be empty
    cdef inline Given given(self, Py_ssize_t word) noexcept nogil:
        if not self.has_given:
            return Given(NULL, NULL, 0, False)
        cdef int64_t start = self.starts[word]
        return Given(&self.tags[start], &self.counts[start], self.starts[word + 1] - start, self.closed[word])


@cython.final
cdef class Chooser:
    """A word's candidates are its given tags and, unless it is closed, those that rank among the `most` best
    by count + probability, within a factor `beam` of the best. With span tags, `openers` has each tag's opening one:
    a word that can continue a span can also open one, so that every sentence has a well-formed path.

    Compound tags may have a `category_chooser`, whose tags are their categories. It has a say in each category's
    probability, and a new word gets a candidate in each likely category, even one that has many tags.
    """

    cdef Relatives relatives
    cdef FeatureIds feature_ids
    cdef Regression regression
    cdef int32_t most
    cdef double beam
    cdef const int64_t[::1] openers
    cdef Chooser category_chooser
    cdef const int32_t[::1] category_of  # by tag
    cdef int32_t category_count

    def __init__(self, relatives, feature_ids, regression, most, beam, openers, category_chooser, category_of):
        self.relatives, self.feature_ids, self.regression = relatives, feature_ids, regression
        self.most, self.beam, self.openers = most, beam, openers
        self.category_chooser, self.category_of = category_chooser, category_of
        self.category_count = 0 if category_chooser is None else self.category_chooser.regression.tag_count

    cdef inline void predict(self, Workspace work, Py_ssize_t word) noexcept nogil:
        """Leave the regression's P(tag | spelling) in the scores."""
        cdef const int32_t* noted = work.noted + word * self.relatives.sources.shape[0]
        cdef int32_t count = self.relatives.describe(work.text.word(word), noted, work.hashes)
        self.feature_ids.find(work.hashes, count, work.ids)
        self.regression.predict(work.ids, count, 1, REACH, work.scores, work.near)

    cdef void predict_by_category(self, Workspace work, Py_ssize_t word) noexcept nogil:
        """The same, with each category's probability a geometric mean of its tags' sum and the other guesser's."""
        cdef Category* categories = work.categories
        cdef int32_t at
        cdef double total = 0
        self.category_chooser.predict(work, word)
        for at in range(self.category_count):
            categories[at] = Category(work.scores[at], 0, -1)
        self.predict(work, word)
        for at in range(self.regression.tag_count):
            categories[self.category_of[at]].total += work.scores[at]
        for at in range(self.category_count):
            categories[at].guess = <float>(categories[at].guess / categories[at].total) ** CATEGORY_WEIGHT
            total += categories[at].guess * categories[at].total
        for at in range(self.regression.tag_count):
            work.scores[at] *= categories[self.category_of[at]].guess / total

    cdef void add_categories(self, Workspace work) noexcept nogil:
        """Make the best tag of each category within the beam a candidate."""
        cdef Category* category
        cdef int32_t at
        cdef double best = 0
        for at in range(self.category_count):
            work.categories[at].total = 0
        for at in range(self.regression.tag_count):
            category = work.categories + self.category_of[at]
            category.total += work.ranks[at]
            best = max(best, category.total)
            if category.best_tag < 0 or work.ranks[at] > work.ranks[category.best_tag]:
                category.best_tag = at
        for at in range(self.category_count):
            category = work.categories + at
            if category.total * self.beam * CATEGORY_BEAM >= best:
                work.values[category.best_tag] = work.scores[category.best_tag]

    cdef void choose(self, Workspace work, Py_ssize_t word, Given given) noexcept nogil:
        """Leaves P(tag | spelling) of the word's candidates in the values."""
        cdef int32_t tag, tags = self.regression.tag_count, room = 0 if given.closed else self.most
        cdef int64_t cell
        if self.category_count:
            self.predict_by_category(work, word)
        else:
            self.predict(work, word)
        for tag in range(tags):
            work.ranks[tag], work.values[tag] = work.scores[tag], 0
        for cell in range(given.size):
            work.ranks[given.tags[cell]] += given.counts[cell]
            work.values[given.tags[cell]] = work.scores[given.tags[cell]]
        cdef double lowest = cutoff(work.ranks, tags, work.best, self.most, self.beam) if room else 0
        for tag in range(tags if room else 0):
            if room > 0 and work.values[tag] == 0 and work.ranks[tag] >= lowest:
                work.values[tag] = work.scores[tag]
                room -= 1
        if self.category_count and not (given.closed or given.size):
            self.add_categories(work)
        if self.openers.shape[0] and not given.closed:
            memset(work.ranks, 0, tags * sizeof(double))
            for tag in range(tags):
                work.ranks[self.openers[tag]] += work.values[tag] * OPENING_SHARE
            for tag in range(tags):
                work.values[tag] = work.values[tag] or work.ranks[tag]

    def guess(self, words, noted, given, closed):
        """Each word's candidates, as starts, ascending tags and P(tag | spelling). `given` is lists, or None."""
        cdef Workspace work = Workspace(self, words, noted, given, closed)
        result = np.zeros(work.text.size + 1, np.int64), np.empty(work.room, np.int32), np.empty(work.room)
        cdef int64_t[::1] starts = result[0]
        cdef int32_t[::1] tags = result[1]
        cdef double[::1] probabilities = result[2]
        cdef int64_t word, filled = 0
        cdef int32_t tag
        with nogil:
            for word in range(work.text.size):
                self.choose(work, word, work.given(word))
                for tag in range(self.regression.tag_count):
                    if work.values[tag] > 0:
                        tags[filled], probabilities[filled] = tag, work.values[tag]
                        filled += 1
                starts[word + 1] = filled
        return result[0], result[1][:filled], result[2][:filled]


cdef double cutoff(const double* values, int32_t count, double* best, int32_t most, double beam) noexcept nogil:
    """The larger of the `most`-th best value and the best over `beam`."""
    cdef int32_t index, place
    cdef double lowest = 0
    for index in range(count):
        lowest = max(lowest, values[index])
    for place in range(most):
        best[place] = lowest / beam
    for index in range(count):
        if values[index] > best[most - 1]:
            place = most - 1
            while place > 0 and best[place - 1] < values[index]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = values[index]
    return best[most - 1]


@cython.final
cdef class UnknownWordEmissions:
    """Weights in proportion to P(tag | spelling) / P(tag), the largest that stay within the shape class's mass.

    The classes' entries, a tag each, begin at `first_entry`.
    """

    cdef Chooser chooser
    cdef Classes classes
    cdef int32_t first_entry
    cdef const double[::1] emissions, tag_counts

    def __init__(self, chooser, classes, first_entry, emissions, tag_counts):
        self.chooser, self.classes, self.first_entry = chooser, classes, first_entry
        self.emissions, self.tag_counts = emissions, tag_counts

    cdef void add_counts(self, Workspace work, Given given) noexcept nogil:
        cdef int32_t tag, tags = self.chooser.regression.tag_count
        cdef int64_t cell
        cdef double total = 0
        for tag in range(tags if given.size else 0):
            total += work.values[tag]
        for cell in range(given.size):  # a lexicon's counts, beside which the guess is one sighting
            work.values[given.tags[cell]] += given.counts[cell] * total

    cdef int32_t weigh(self, Workspace work, Py_ssize_t word, Given given, bint is_known) noexcept nogil:
        """Leave the weights of the word's candidates in the values, and return the first entry of its class.

        A known word's new tag competes with its counted ones, as a guess does in training, so it is not scaled.
        """
        cdef int32_t tag, tags = self.chooser.regression.tag_count
        cdef int32_t first = self.first_entry + self.classes.of_word(work.text.word(word)) * tags
        cdef double excess = 0
        self.chooser.choose(work, word, given)
        self.add_counts(work, given)
        for tag in range(tags):
            if work.values[tag] > 0:
                work.values[tag] = max(work.values[tag], SMALLEST_GUESS) / (self.tag_counts[tag] + 0.5)
                if self.emissions[first + tag] > 0:
                    excess = max(excess, work.values[tag] / self.emissions[first + tag])
        for tag in range(tags if excess > 0 and not is_known else 0):
            if work.values[tag] > 0:
                work.values[tag] /= excess
        return first

    def weights(self, words, noted, given, closed, list known):
        """The starts, tags, weights and entries of the words' candidates."""
        cdef Workspace work = Workspace(self.chooser, words, noted, given, closed)
        cdef int64_t room = work.room, word, filled = 0
        result = np.zeros(work.text.size + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.empty(room, np.int32)
        cdef int64_t[::1] starts = result[0]
        cdef int32_t[::1] tags = result[1], entries = result[3]
        cdef double[::1] weights = result[2]
        cdef bytes flags = bytes(known)
        cdef const uint8_t* is_known = flags
        cdef int32_t tag, first
        with nogil:
            for word in range(work.text.size):
                first = self.weigh(work, word, work.given(word), is_known[word])
                for tag in range(self.chooser.regression.tag_count):
                    if work.values[tag] > 0:
                        tags[filled], weights[filled], entries[filled] = tag, work.values[tag], first + tag
                        filled += 1
                starts[word + 1] = filled
        return result[0], result[1][:filled], result[2][:filled], result[3][:filled]

    def of_word(self, word, noted, dict hint not None):
        """The tag, weight and entry of each of one word's candidates. Arrays would take longer to make than these."""
        cdef Workspace work = Workspace(self.chooser, (word,), noted, None, None)
        cdef int32_t hinted[MOST_HINTED]
        cdef double counts[MOST_HINTED]
        cdef Given given = Given(&hinted[0], &counts[0], 0, False)
        cdef int32_t tag, tags = self.chooser.regression.tag_count
        for tag, count in hint.items():
            if not 0 <= tag < tags or given.size == MOST_HINTED:
                raise ValueError("the hint does not fit the tags")
            hinted[given.size], counts[given.size] = tag, count
            given.size += 1
        cdef int32_t first = self.weigh(work, 0, given, False)
        return [(tag, work.values[tag], first + tag) for tag in range(tags) if work.values[tag] > 0]
