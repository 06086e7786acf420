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


cdef inline int32_t add_note(uint32_t* hashes, uint64_t kind, int32_t code, int32_t case) noexcept nogil:
    """A case of -1 leaves the case out."""
    cdef uint64_t plain = mix(mix(kind, code + 1), 1)
    hashes[0] = <uint32_t>(plain if case < 0 else mix(plain, case + 1))
    return 1


@cython.final
cdef class Relatives:
    """Known words, the most frequent first, with their main tags, the likeliest first; indexed by their pieces.

    Other sources may have notes on any word. `sources` has a row for each form that is looked up in each of them:
    the source's number, the form (0 in lower case, 1 as written), whether the source is a dictionary, and the first
    of its lists among `note_starts`. `noted` then has, by word and row, the word's list there or -1.
    """

    cdef Text text
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags
    cdef uint32_t[::1] memory
    cdef Bucket* buckets
    cdef uint64_t mask
    cdef const int64_t[:, ::1] sources
    cdef const int64_t[::1] note_starts
    cdef const int32_t[::1] codes
    cdef int64_t most_features

    def __init__(self, Text text, starts, tags, sources, note_starts, codes):
        self.text, self.starts, self.tags = text, starts, tags
        self.sources, self.note_starts, self.codes = sources, note_starts, codes
        self.most_features = MOST_FEATURES + 2 * len(sources) * (1 + np.diff(note_starts).max(initial=0))
        self.mask = (1 << (9 * text.size).bit_length()) - 1  # a word files at most 8 keys
        self.memory = np.zeros((self.mask + 1) * (sizeof(Bucket) // 4), np.uint32)
        self.buckets = <Bucket*>&self.memory[0]
        cdef int32_t index
        with nogil:
            for index in range(text.size):
                if index + 4 < text.size:
                    self.prefetch_buckets(text.word(index + 4))
                self.file_word(index)

    cdef inline Bucket* bucket(self, Relation relation, uint64_t piece) noexcept nogil:
        cdef uint64_t key = mix(piece, relation), index = (key >> 32) & self.mask
        while self.buckets[index].words[0] and self.buckets[index].key != <uint32_t>key:
            index = (index + 1) & self.mask
        return self.buckets + index

    cdef inline void prefetch_bucket(self, Relation relation, uint64_t piece) noexcept nogil:
        prefetch(self.buckets + ((mix(piece, relation) >> 32) & self.mask))

    cdef void prefetch_buckets(self, Word word) noexcept nogil:
        """Most of those that the word is filed or looked up in. Each would otherwise be waited for in turn."""
        cdef int32_t cut
        for cut in range(min(5, word.length - SHORTEST_STEM) + 1):
            self.prefetch_bucket(WHOLE, span(word, 0, word.length - cut))
            self.prefetch_bucket(WITHOUT_ENDING if cut <= 3 else WHOLE, span(word, 0, word.length - cut))
        for cut in range(4, min(6, word.length) + 1, 2):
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
        if self.first(WHOLE, whole) != index:
            return
        for cut in range(4, min(6, word.length) + 1, 2):
            self.file(FIRST_LETTERS, span(word, 0, cut), index)
        for cut in range(1, min(3, word.length - SHORTEST_STEM) + 1):
            self.file(WITHOUT_ENDING, span(word, 0, word.length - cut), index)
        if outer_part(word, False) != whole:
            self.file(FIRST_PART, outer_part(word, False), index)
            self.file(LAST_PART, outer_part(word, True), index)

    cdef inline int32_t first(self, Relation relation, uint64_t piece) noexcept nogil:
        return self.bucket(relation, piece).words[0] - 1

    cdef inline int32_t others(self, Relation relation, uint64_t piece, int32_t itself, int32_t* found) noexcept nogil:
        """The words under a key, except `itself`."""
        cdef Bucket* bucket = self.bucket(relation, piece)
        cdef int32_t place, count = 0
        for place in range(MOST_RELATIVES):
            if bucket.words[place] and bucket.words[place] - 1 != itself:
                found[count] = bucket.words[place] - 1
                count += 1
        return count

    cdef inline int32_t main_tag(self, int32_t index) noexcept nogil:
        return self.tags[self.starts[index]]

    cdef void describe_variants(self, Word word, Case case, Features* out) noexcept nogil:
        """The same letters in another case."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t place, used = 0
        cdef int64_t cell
        for place in range(self.others(WHOLE, span(word, 0, word.length), -1, found)):
            if used < 2 and not same_kinds(word, self.text.word(found[place])):
                used += 1
                add(out, VARIANT, case, case_of(self.text.word(found[place])), self.main_tag(found[place]))
                cell = self.starts[found[place]]
                for cell in range(cell, min(cell + MOST_TAGS, self.starts[found[place] + 1])):
                    add(out, VARIANT_TAG, self.tags[cell], 0, 0)
        if used == 0:
            add(out, NO_VARIANT, case, 0, 0)

    cdef void describe_pieces(self, Word word, Case case, Features* out) noexcept nogil:
        """Known words that this one starts or ends with."""
        cdef int32_t cut, other
        cdef bint stemmed = False
        for cut in range(1, min(5, word.length - SHORTEST_STEM) + 1):
            other = self.first(WHOLE, span(word, 0, word.length - cut))
            if other >= 0:
                add(out, STEM, ending(word, cut), self.main_tag(other), 0)
                if not stemmed:
                    add(out, STEM_TAG, case, self.main_tag(other), 0)
                    add(out, STEM_ENDING, ending(word, cut), 0, 0)
                stemmed = True
        for cut in range(min(16, word.length - 1), SHORTEST_STEM - 1, -1):
            other = self.first(WHOLE, ending(word, cut))
            if other >= 0:
                add(out, TAIL, self.main_tag(other), min(cut, 6), 0)
                break

    cdef void describe_family(self, Word word, int32_t itself, Features* out) noexcept nogil:
        """Known words that start as this one does: longer ones, and ones with another ending."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t cut, place, stem
        cdef Word other
        for cut in range(4, min(6, word.length) + 1, 2):
            if self.others(FIRST_LETTERS, span(word, 0, cut), itself, found):
                add(out, SAME_START, cut, self.main_tag(found[0]), 0)
        for cut in range(min(3, word.length - SHORTEST_STEM) + 1):
            stem = word.length - cut
            for place in range(self.others(WITHOUT_ENDING, span(word, 0, stem), itself, found)):
                other = self.text.word(found[place])
                if other.length > stem and (cut == 0 or other.lower[stem] != word.lower[stem]):
                    add(
                        out, OTHER_ENDING if cut else EXTENSION,
                        ending(word, cut), span(other, stem, other.length), self.main_tag(found[place]),
                    )

    cdef void describe_parts(self, Word word, int32_t itself, Features* out) noexcept nogil:
        """The outer parts of a compound, and known compounds that share them."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t part_tags[2]
        cdef int32_t last, place, other
        cdef int64_t cell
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
                for cell in range(self.starts[other], min(self.starts[other] + MOST_TAGS, self.starts[other + 1])):
                    add(out, ANY_PART_TAG, self.tags[cell], 0, 0)
        if compound:
            add(out, PART_TAGS, part_tags[0], part_tags[1], 0)

    cdef int32_t describe_notes(self, Case case, const int32_t* noted, uint32_t* hashes) noexcept nogil:
        """Each code, and of a dictionary also the whole entry, which is -1 for a word that it lacks."""
        cdef int32_t count = 0, row, plain
        cdef int64_t cell, start, end, kind
        for row in range(self.sources.shape[0]):
            kind, start, end = 8 * self.sources[row, 0] + 2 * self.sources[row, 1], 0, 0
            if noted[row] >= 0:
                start = self.note_starts[self.sources[row, 3] + noted[row]]
                end = self.note_starts[self.sources[row, 3] + noted[row] + 1]
            for plain in reversed(range(2 - self.sources[row, 1])):
                for cell in range(start, end):
                    count += add_note(hashes + count, kind, self.codes[cell], -1 if plain else case)
            for plain in reversed(range(2 - self.sources[row, 1])):
                if self.sources[row, 2] or noted[row] < 0:
                    count += add_note(hashes + count, kind + 1, noted[row], -1 if plain else case)
        return count

    cdef int32_t describe(self, Word word, const int32_t* noted, uint32_t* hashes) noexcept nogil:
        cdef Features out = Features(hashes, 0)
        cdef Case case = case_of(word)
        cdef int32_t length
        self.prefetch_buckets(word)
        for length in range(SHORTEST_STEM, min(16, word.length - 1) + 1):
            self.prefetch_bucket(WHOLE, ending(word, length))
        add(&out, BIAS, 0, 0, 0)
        add(&out, SHAPE, shape_of(word), 0, 0)
        add(&out, CASE, case, 0, 0)
        add(&out, LENGTH, min(word.length, 12), 0, 0)
        for length in range(1, min(5, word.length) + 1):
            add(&out, SUFFIX, ending(word, length), 0, 0)
            if length <= 4:
                add(&out, PREFIX, span(word, 0, length), 0, 0)
            if length <= 3:
                add(&out, CASE_SUFFIX, case, ending(word, length), 0)
        cdef int32_t itself = self.first(WHOLE, span(word, 0, word.length))
        self.describe_variants(word, case, &out)
        self.describe_pieces(word, case, &out)
        self.describe_family(word, itself, &out)
        self.describe_parts(word, itself, &out)
        return out.count + self.describe_notes(case, noted, hashes + out.count)

    cdef const int32_t* checked(self, const int32_t[::1] noted, Py_ssize_t words) except? NULL:
        if (0 if noted is None else noted.shape[0]) != words * self.sources.shape[0]:
            raise ValueError("the notes do not fit the words")
        if noted is None:
            return NULL
        return &noted[0]

    def features(self, Text text not None, const int32_t[::1] noted):
        """The starts and hashes of each word's features."""
        result = np.zeros(text.size + 1, np.int64), np.empty(text.size * self.most_features, np.uint32)
        cdef int64_t[::1] starts = result[0]
        cdef uint32_t[::1] hashes = result[1]
        cdef const int32_t* notes = self.checked(noted, text.size)
        cdef Py_ssize_t index
        with nogil:
            for index in range(text.size):
                starts[index + 1] = starts[index] + self.describe(
                    text.word(index), notes + index * self.sources.shape[0], &hashes[starts[index]]
                )
        return result[0], result[1][:starts[text.size]]
