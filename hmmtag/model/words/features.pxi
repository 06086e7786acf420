# Hashed features of a spelling. Stored models hold these hashes, so they are part of the model format:
# a new feature gets a new Template at the end, and no existing one may change.

cdef enum Template:
    BIAS, SHAPE, CASE, LENGTH, SUFFIX, PREFIX, CASE_SUFFIX, PART, PART_TAG, PART_SHARED, VARIANT, VARIANT_TAG,
    NO_VARIANT, STEM, STEM_TAG, STEM_ENDING, TAIL, SAME_START, EXTENSION, OTHER_ENDING, ANY_PART, PART_TAGS,
    ANY_PART_TAG

cdef enum Relation:  # what a key in the index of known words stands for
    WHOLE, FIRST_LETTERS, WITHOUT_ENDING, FIRST_PART, LAST_PART

cdef enum Case:
    LOWER, CAPITAL, UPPER, NUMBER, MIXED_NUMBER, SYMBOL

cdef enum:
    MOST_FEATURES = 96
    MOST_RELATIVES = 3  # kept under one key, the most frequent first
    MOST_TAGS = 4  # read from one relative
    SHORTEST_STEM = 3
    SHAPE_LENGTH = 8

CASE_COUNT = SYMBOL + 1


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    state = (state + value + 1) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 32)


cdef struct Word:
    const uint32_t* lower
    const uint32_t* kinds  # 'A', 'a', 'x' for a letter without case, '0', or the character itself
    int32_t length


cdef inline uint64_t span(Word word, int32_t start, int32_t end) noexcept nogil:
    cdef uint64_t state = 0xCBF29CE484222325ULL
    cdef int32_t index
    for index in range(start, end):
        state = (state ^ word.lower[index]) * 0x100000001B3ULL
    return state


cdef inline uint64_t ending(Word word, int32_t length) noexcept nogil:
    return span(word, word.length - length, word.length)


cdef Case case_of(Word word) noexcept nogil:
    cdef int32_t upper = 0, lower = 0, digits = 0, index
    for index in range(word.length):
        upper += word.kinds[index] == c'A'
        lower += word.kinds[index] == c'a' or word.kinds[index] == c'x'
        digits += word.kinds[index] == c'0'
    if upper + lower == 0:
        return NUMBER if digits else SYMBOL
    if digits:
        return MIXED_NUMBER
    if upper > 1 and lower == 0:
        return UPPER
    return CAPITAL if word.kinds[0] == c'A' else LOWER


cdef uint64_t shape_of(Word word) noexcept nogil:
    """The kinds of the characters, with runs cut to two: "McCoy-1999" is AaAaa-00."""
    cdef uint64_t state = 0
    cdef int32_t index, used = 0
    for index in range(word.length):
        if used < SHAPE_LENGTH and (index < 2 or not word.kinds[index] == word.kinds[index - 1] == word.kinds[index - 2]):
            state = mix(state, word.kinds[index])
            used += 1
    return state


cdef bint same_kinds(Word word, Word other) noexcept nogil:
    cdef int32_t index
    for index in range(min(word.length, other.length)):
        if word.kinds[index] != other.kinds[index]:
            return False
    return word.length == other.length


cdef uint64_t outer_part(Word word, bint last) noexcept nogil:
    """The first or last part of a word with spaces or hyphens in it; otherwise the whole word."""
    cdef int32_t step, index
    for step in range(1, word.length - 1):
        index = word.length - 1 - step if last else step
        if word.lower[index] == c' ' or word.lower[index] == c'-':
            return span(word, index + 1, word.length) if last else span(word, 0, index)
    return span(word, 0, word.length)


cdef class Text:
    """Words as code points laid end to end."""

    cdef const uint32_t[::1] lower, kinds
    cdef const int64_t[::1] starts
    cdef Py_ssize_t size

    def __init__(self, lower, kinds, starts):
        self.lower, self.kinds, self.starts, self.size = lower, kinds, starts, len(starts) - 1

    cdef inline Word word(self, Py_ssize_t index) noexcept nogil:
        cdef int64_t start = self.starts[index]
        return Word(&self.lower[start], &self.kinds[start], <int32_t>(self.starts[index + 1] - start))

    def shapes(self):
        """Each word's shape, hashed, and its case."""
        result = np.empty(self.size, np.uint32), np.empty(self.size, np.int32)
        cdef uint32_t[::1] shapes = result[0]
        cdef int32_t[::1] cases = result[1]
        cdef Py_ssize_t index
        with nogil:
            for index in range(self.size):
                shapes[index], cases[index] = <uint32_t>shape_of(self.word(index)), case_of(self.word(index))
        return result

    def endings(self):
        """Each word's case and last two letters, hashed; zero for one that is short or not a plain word."""
        result = np.zeros(self.size, np.uint32)
        cdef uint32_t[::1] endings = result
        cdef Py_ssize_t index
        cdef Word word
        with nogil:
            for index in range(self.size):
                word = self.word(index)
                if word.length > SHORTEST_STEM and case_of(word) <= CAPITAL:
                    endings[index] = <uint32_t>mix(ending(word, 2), case_of(word))
        return result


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


cdef class Relatives:
    """Known words, the most frequent first, with their main tags, the likeliest first; indexed by their pieces."""

    cdef Text text
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags
    cdef uint32_t[::1] memory
    cdef Bucket* buckets
    cdef uint64_t mask

    def __init__(self, Text text, starts, tags):
        self.text, self.starts, self.tags = text, starts, tags
        self.mask = (1 << (9 * text.size).bit_length()) - 1  # a word files at most 8 keys
        self.memory = np.zeros((self.mask + 1) * (sizeof(Bucket) // 4), np.uint32)
        self.buckets = <Bucket*>&self.memory[0]
        cdef int32_t index
        with nogil:
            for index in range(text.size):
                self.file_word(index)

    cdef inline Bucket* bucket(self, Relation relation, uint64_t piece) noexcept nogil:
        cdef uint64_t key = mix(piece, relation), index = (key >> 32) & self.mask
        while self.buckets[index].words[0] and self.buckets[index].key != <uint32_t>key:
            index = (index + 1) & self.mask
        return self.buckets + index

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

    cdef inline int32_t others(self, Relation relation, uint64_t piece, int32_t own, int32_t* found) noexcept nogil:
        """The words under a key, except `own`."""
        cdef Bucket* bucket = self.bucket(relation, piece)
        cdef int32_t place, count = 0
        for place in range(MOST_RELATIVES):
            if bucket.words[place] and bucket.words[place] - 1 != own:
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

    cdef void describe_family(self, Word word, int32_t own, Features* out) noexcept nogil:
        """Known words that start as this one does: longer ones, and ones with another ending."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t cut, place, stem
        cdef Word other
        for cut in range(4, min(6, word.length) + 1, 2):
            if self.others(FIRST_LETTERS, span(word, 0, cut), own, found):
                add(out, SAME_START, cut, self.main_tag(found[0]), 0)
        for cut in range(min(3, word.length - SHORTEST_STEM) + 1):
            stem = word.length - cut
            for place in range(self.others(WITHOUT_ENDING, span(word, 0, stem), own, found)):
                other = self.text.word(found[place])
                if other.length > stem and (cut == 0 or other.lower[stem] != word.lower[stem]):
                    add(
                        out, OTHER_ENDING if cut else EXTENSION,
                        ending(word, cut), span(other, stem, other.length), self.main_tag(found[place]),
                    )

    cdef void describe_parts(self, Word word, int32_t own, Features* out) noexcept nogil:
        """The outer parts of a compound, and known compounds that share them."""
        cdef int32_t found[MOST_RELATIVES]
        cdef int32_t part_tags[2]
        cdef int32_t last, place, other
        cdef int64_t cell
        cdef uint64_t part
        cdef bint compound = outer_part(word, False) != span(word, 0, word.length)
        for last in range(2):
            part = outer_part(word, last)
            for place in range(self.others(LAST_PART if last else FIRST_PART, part, own, found)):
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

    cdef int32_t describe(self, Word word, uint32_t* hashes) noexcept nogil:
        cdef Features out = Features(hashes, 0)
        cdef Case case = case_of(word)
        cdef int32_t length, own = self.first(WHOLE, span(word, 0, word.length))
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
        self.describe_variants(word, case, &out)
        self.describe_pieces(word, case, &out)
        self.describe_family(word, own, &out)
        self.describe_parts(word, own, &out)
        return out.count

    def features(self, Text text):
        """The starts and hashes of each word's features."""
        result = np.zeros(text.size + 1, np.int64), np.empty(text.size * MOST_FEATURES, np.uint32)
        cdef int64_t[::1] starts = result[0]
        cdef uint32_t[::1] hashes = result[1]
        cdef Py_ssize_t index
        with nogil:
            for index in range(text.size):
                starts[index + 1] = starts[index] + self.describe(text.word(index), &hashes[starts[index]])
        return result[0], result[1][:starts[text.size]]
