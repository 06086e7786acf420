# Hashed features of a spelling. Stored models hold these hashes, so they are part of the model format:
# a new feature gets a new Template at the end, and no existing one may change.

cdef enum Template:
    BIAS, SHAPE, CASE, LENGTH, SUFFIX, PREFIX, CASE_SUFFIX, PART, PART_TAG, PART_SHARED, VARIANT, VARIANT_TAG,
    NO_VARIANT, STEM, STEM_TAG, STEM_ENDING, TAIL, SAME_START, EXTENSION, OTHER_ENDING, ANY_PART, PART_TAGS,
    ANY_PART_TAG

cdef enum Relation:  # what a key in the index of known words stands for
    WHOLE, FIRST_LETTERS, WITHOUT_ENDING, FIRST_PART, LAST_PART

cdef enum:
    MOST_FEATURES = 96
    MOST_RELATIVES = 3  # kept under one key, the most frequent first
    MOST_TAGS = 4  # read from one relative
    MOST_VARIANTS = 2  # in another case
    BUCKETS_A_WORD = 9  # at least; a word is filed under at most 8 keys
    PREFETCHED_AHEAD = 4  # words

cdef enum:  # in letters
    LONGEST_SUFFIX = 5
    LONGEST_PREFIX = 4
    LONGEST_CASE_SUFFIX = 3  # which is joined with the word's case
    LONGEST_STEM_ENDING = 5  # after a known word
    LONGEST_OTHER_ENDING = 3  # in which two words of a family differ
    LONGEST_TAIL = 16  # a known word that ends another
    LONG_TAIL = 6  # longer ones count as this
    LONG_WORD = 12  # longer ones count as this
    SHORT_START = 4  # words are also filed under their first letters: this many, and LONG_START
    LONG_START = 6

cdef enum:  # the columns of `sources`
    SOURCE_NUMBER, SOURCE_AS_WRITTEN, SOURCE_IS_DICTIONARY, SOURCE_FIRST_LIST

cdef enum:
    KINDS_A_SOURCE = 8  # room for its kinds of note


cdef struct Bucket:
    uint32_t key
    int32_t words[MOST_RELATIVES]  # each plus one; zero is empty


cdef struct Features:
    uint32_t* hashes
    int32_t count


cdef inline void add(Features* features, Template template, uint64_t a, uint64_t b, uint64_t c) noexcept nogil:
    if features.count < MOST_FEATURES:
        features.hashes[features.count] = <uint32_t>mix(mix(mix(mix(0, template), a), b), c)
        features.count += 1


cdef inline uint64_t note_hash(uint64_t kind, int32_t code) noexcept nogil:
    return mix(mix(kind, code + 1), 1)


cdef inline uint64_t cased_note_hash(uint64_t kind, int32_t code, int32_t case) noexcept nogil:
    return mix(note_hash(kind, code), case + 1)


cdef inline uint64_t without_ending(Word word, int32_t length) noexcept nogil:
    return span(word, 0, word.length - length)


@cython.final
cdef class Relatives:
    """An index of the known words by their pieces, from which it makes the features of any word.

    The words stand in order of frequency, and each has its main tags, the likeliest first.

    Other sources, such as dictionaries and word classes, may have a list of codes, or *notes*, on any word. `sources`
    has a row for each form, in lower case or as written, that is looked up in each source. The `noted` that some
    methods take has, by word and row, the number of the word's list in that source, or -1.
    """

    cdef Text text
    cdef const int64_t[::1] starts  # by word, of its tags
    cdef const int32_t[::1] tags
    cdef uint32_t[::1] memory  # holds the buckets
    cdef Bucket* buckets
    cdef uint64_t mask
    cdef const int64_t[:, ::1] sources
    cdef const int64_t[::1] note_starts  # by list, of its codes
    cdef const int32_t[::1] codes
    cdef int64_t most_features  # of a word, with its notes

    def __init__(self, Text text, starts, tags, sources, note_starts, codes):
        self.text = text
        self.starts = starts
        self.tags = tags
        self.sources = sources
        self.note_starts = note_starts
        self.codes = codes
        most_codes = np.diff(note_starts).max(initial=0)
        self.most_features = MOST_FEATURES + 2 * len(sources) * (1 + most_codes)
        self.mask = (1 << (BUCKETS_A_WORD * text.size).bit_length()) - 1
        self.memory = np.zeros((self.mask + 1) * (sizeof(Bucket) // sizeof(uint32_t)), np.uint32)
        self.buckets = <Bucket*>&self.memory[0]
        cdef int32_t index
        with nogil:
            for index in range(text.size):
                if index + PREFETCHED_AHEAD < text.size:
                    self.prefetch_buckets(text.word(index + PREFETCHED_AHEAD))
                self.file_word(index)

    cdef inline Bucket* bucket(self, Relation relation, uint64_t piece) noexcept nogil:
        """Return the bucket of a piece, or the empty one where it would go."""
        cdef uint64_t key = mix(piece, relation)
        cdef uint64_t index = (key >> 32) & self.mask
        while self.buckets[index].words[0] and self.buckets[index].key != <uint32_t>key:
            index = (index + 1) & self.mask
        return self.buckets + index

    cdef inline void prefetch_bucket(self, Relation relation, uint64_t piece) noexcept nogil:
        prefetch(self.buckets + ((mix(piece, relation) >> 32) & self.mask))

    cdef void prefetch_buckets(self, Word word) noexcept nogil:
        """Prefetch most of the buckets that a word is filed or looked up in, so as not to wait for each in turn."""
        cdef int32_t cut
        for cut in range(min(LONGEST_STEM_ENDING, word.length - SHORTEST_STEM) + 1):
            self.prefetch_bucket(WHOLE, without_ending(word, cut))
            if cut <= LONGEST_OTHER_ENDING:
                self.prefetch_bucket(WITHOUT_ENDING, without_ending(word, cut))
        for cut in range(SHORT_START, min(LONG_START, word.length) + 1, 2):
            self.prefetch_bucket(FIRST_LETTERS, span(word, 0, cut))

    cdef inline void file(self, Relation relation, uint64_t piece, int32_t index) noexcept nogil:
        cdef Bucket* bucket = self.bucket(relation, piece)
        cdef int32_t place
        bucket.key = <uint32_t>mix(piece, relation)
        for place in range(MOST_RELATIVES):
            if bucket.words[place] == 0:
                bucket.words[place] = index + 1
                return

    cdef void file_word(self, int32_t index) noexcept nogil:
        cdef Word word = self.text.word(index)
        cdef uint64_t whole = span(word, 0, word.length)
        cdef int32_t cut
        self.file(WHOLE, whole, index)
        if self.first(WHOLE, whole) != index:  # a commoner word has the same letters
            return
        for cut in range(SHORT_START, min(LONG_START, word.length) + 1, 2):
            self.file(FIRST_LETTERS, span(word, 0, cut), index)
        for cut in range(1, min(LONGEST_OTHER_ENDING, word.length - SHORTEST_STEM) + 1):
            self.file(WITHOUT_ENDING, without_ending(word, cut), index)
        if outer_part(word, False) != whole:
            self.file(FIRST_PART, outer_part(word, False), index)
            self.file(LAST_PART, outer_part(word, True), index)

    cdef inline int32_t first(self, Relation relation, uint64_t piece) noexcept nogil:
        """Return the commonest word under a key, or -1."""
        return self.bucket(relation, piece).words[0] - 1

    cdef inline int32_t others(self, Relation relation, uint64_t piece, int32_t itself, int32_t* found) noexcept nogil:
        """Fill `found` with the words under a key, except `itself`, and return how many there are."""
        cdef Bucket* bucket = self.bucket(relation, piece)
        cdef int32_t place, count = 0
        for place in range(MOST_RELATIVES):
            if bucket.words[place] and bucket.words[place] - 1 != itself:
                found[count] = bucket.words[place] - 1
                count += 1
        return count

    cdef inline int32_t main_tag(self, int32_t index) noexcept nogil:
        return self.tags[self.starts[index]]

    cdef inline void add_tags(self, Features* out, Template template, int32_t index) noexcept nogil:
        """Add a feature for each main tag of a known word."""
        cdef int64_t first = self.starts[index]
        cdef int64_t cell
        for cell in range(first, min(first + MOST_TAGS, self.starts[index + 1])):
            add(out, template, self.tags[cell], 0, 0)

    cdef void describe_variants(self, Word word, Case case, Features* out) noexcept nogil:
        """Add features for the known words that have the same letters in another case."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t place, used = 0
        cdef Word variant
        for place in range(self.others(WHOLE, span(word, 0, word.length), -1, found)):
            variant = self.text.word(found[place])
            if used < MOST_VARIANTS and not same_kinds(word, variant):
                used += 1
                add(out, VARIANT, case, case_of(variant), self.main_tag(found[place]))
                self.add_tags(out, VARIANT_TAG, found[place])
        if used == 0:
            add(out, NO_VARIANT, case, 0, 0)

    cdef void describe_pieces(self, Word word, Case case, Features* out) noexcept nogil:
        """Add features for the known words that this one starts or ends with."""
        cdef int32_t cut, other
        cdef bint stemmed = False
        for cut in range(1, min(LONGEST_STEM_ENDING, word.length - SHORTEST_STEM) + 1):
            other = self.first(WHOLE, without_ending(word, cut))
            if other >= 0:
                add(out, STEM, ending(word, cut), self.main_tag(other), 0)
                if not stemmed:
                    add(out, STEM_TAG, case, self.main_tag(other), 0)
                    add(out, STEM_ENDING, ending(word, cut), 0, 0)
                stemmed = True
        for cut in range(min(LONGEST_TAIL, word.length - 1), SHORTEST_STEM - 1, -1):
            other = self.first(WHOLE, ending(word, cut))
            if other >= 0:
                add(out, TAIL, self.main_tag(other), min(cut, LONG_TAIL), 0)
                break

    cdef void describe_family(self, Word word, int32_t itself, Features* out) noexcept nogil:
        """Add features for the known words that start as this one does, and go on or end differently."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t cut, place, stem
        cdef uint64_t other_ending
        cdef Word other
        for cut in range(SHORT_START, min(LONG_START, word.length) + 1, 2):
            if self.others(FIRST_LETTERS, span(word, 0, cut), itself, found):
                add(out, SAME_START, cut, self.main_tag(found[0]), 0)
        for cut in range(min(LONGEST_OTHER_ENDING, word.length - SHORTEST_STEM) + 1):
            stem = word.length - cut
            for place in range(self.others(WITHOUT_ENDING, span(word, 0, stem), itself, found)):
                other = self.text.word(found[place])
                if other.length <= stem:
                    continue
                other_ending = span(other, stem, other.length)
                if cut == 0:
                    add(out, EXTENSION, ending(word, 0), other_ending, self.main_tag(found[place]))
                elif other.lower[stem] != word.lower[stem]:
                    add(out, OTHER_ENDING, ending(word, cut), other_ending, self.main_tag(found[place]))

    cdef void describe_parts(self, Word word, int32_t itself, Features* out) noexcept nogil:
        """Add features for the outer parts of a compound, and for the known compounds that share them."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t part_tags[2]
        cdef int32_t last, place, other
        cdef uint64_t part
        cdef bint compound = outer_part(word, False) != span(word, 0, word.length)
        for last in range(2):
            part = outer_part(word, last)
            for place in range(self.others(LAST_PART if last else FIRST_PART, part, itself, found)):
                add(out, PART_SHARED, last, compound, self.main_tag(found[place]))
            if not compound:
                continue
            add(out, PART, last, part, 0)
            add(out, ANY_PART, part, 0, 0)
            other = self.first(WHOLE, part)
            part_tags[last] = self.main_tag(other) if other >= 0 else -1
            if other >= 0:
                add(out, PART_TAG, last, part_tags[last], 0)
                self.add_tags(out, ANY_PART_TAG, other)
        if compound:
            add(out, PART_TAGS, part_tags[0], part_tags[1], 0)

    cdef int32_t describe_notes(self, Case case, const int32_t* noted, uint32_t* hashes) noexcept nogil:
        """Write the features that other sources give, and return how many there are.

        Each code in the word's list is one. So is having no list and, in a dictionary, the list as a whole.
        Each is joined with the word's case; those of the lower-case form also stand alone.
        """
        cdef int32_t count = 0, row
        cdef int64_t cell, start, end, index, code_kind, list_kind
        cdef bint as_written
        for row in range(self.sources.shape[0]):
            as_written = self.sources[row, SOURCE_AS_WRITTEN] != 0
            code_kind = KINDS_A_SOURCE * self.sources[row, SOURCE_NUMBER] + 2 * as_written
            list_kind = code_kind + 1
            start = end = 0
            if noted[row] >= 0:
                index = self.sources[row, SOURCE_FIRST_LIST] + noted[row]
                start = self.note_starts[index]
                end = self.note_starts[index + 1]
            # The order of features decides how their weights are rounded when summed.
            if not as_written:
                for cell in range(start, end):
                    hashes[count] = <uint32_t>note_hash(code_kind, self.codes[cell])
                    count += 1
            for cell in range(start, end):
                hashes[count] = <uint32_t>cased_note_hash(code_kind, self.codes[cell], case)
                count += 1
            if self.sources[row, SOURCE_IS_DICTIONARY] or noted[row] < 0:
                if not as_written:
                    hashes[count] = <uint32_t>note_hash(list_kind, noted[row])
                    count += 1
                hashes[count] = <uint32_t>cased_note_hash(list_kind, noted[row], case)
                count += 1
        return count

    cdef int32_t describe(self, Word word, const int32_t* noted, uint32_t* hashes) noexcept nogil:
        """Write all of a word's features to `hashes`, and return how many there are."""
        cdef Features out = Features(hashes, 0)
        cdef Case case = case_of(word)
        cdef int32_t length
        self.prefetch_buckets(word)
        for length in range(SHORTEST_STEM, min(LONGEST_TAIL, word.length - 1) + 1):
            self.prefetch_bucket(WHOLE, ending(word, length))
        add(&out, BIAS, 0, 0, 0)
        add(&out, SHAPE, shape_of(word), 0, 0)
        add(&out, CASE, case, 0, 0)
        add(&out, LENGTH, min(word.length, LONG_WORD), 0, 0)
        for length in range(1, min(LONGEST_SUFFIX, word.length) + 1):
            add(&out, SUFFIX, ending(word, length), 0, 0)
            if length <= LONGEST_PREFIX:
                add(&out, PREFIX, span(word, 0, length), 0, 0)
            if length <= LONGEST_CASE_SUFFIX:
                add(&out, CASE_SUFFIX, case, ending(word, length), 0)
        cdef int32_t itself = self.first(WHOLE, span(word, 0, word.length))
        self.describe_variants(word, case, &out)
        self.describe_pieces(word, case, &out)
        self.describe_family(word, itself, &out)
        self.describe_parts(word, itself, &out)
        return out.count + self.describe_notes(case, noted, hashes + out.count)

    @cython.boundscheck(False)  # an array may be empty
    cdef const int32_t* checked(self, const int32_t[::1] noted, Py_ssize_t words) except? NULL:
        cdef Py_ssize_t size = 0 if noted is None else noted.shape[0]
        if size != words * self.sources.shape[0]:
            raise ValueError("the notes do not fit the words")
        if noted is None:
            return NULL
        return &noted[0]

    @cython.boundscheck(False)  # an array may be empty
    def features(self, Text text not None, const int32_t[::1] noted):
        """Return the starts and hashes of each word's features."""
        all_starts = np.zeros(text.size + 1, np.int64)
        all_hashes = np.empty(text.size * self.most_features, np.uint32)
        cdef int64_t[::1] starts = all_starts
        cdef uint32_t[::1] hashes = all_hashes
        cdef const int32_t* notes = self.checked(noted, text.size)
        cdef Py_ssize_t index
        cdef int32_t count
        with nogil:
            for index in range(text.size):
                count = self.describe(text.word(index), notes + index * self.sources.shape[0], &hashes[starts[index]])
                starts[index + 1] = starts[index] + count
        return all_starts, all_hashes[:starts[text.size]]
