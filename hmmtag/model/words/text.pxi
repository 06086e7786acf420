# Words as arrays of characters, for any script, and their hashes. Stored models hold these, so none may change.

cdef void* allocate(size_t size) except NULL:
    cdef void* memory = malloc(size + 1)
    if memory == NULL:
        raise MemoryError
    return memory


cdef enum Case:
    LOWER, CAPITAL, UPPER, NUMBER, MIXED_NUMBER, SYMBOL

cdef enum:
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


cdef inline uint32_t ending_class(Word word) noexcept nogil:
    """The case and last two letters, hashed; zero for a word that is short or not plain."""
    return <uint32_t>mix(ending(word, 2), case_of(word)) if word.length > SHORTEST_STEM and case_of(word) <= CAPITAL else 0


cdef inline int32_t place_among(uint32_t hash, const int64_t[::1] hashes) noexcept nogil:
    """In ascending hashes; or -1."""
    cdef int32_t place = 0, count = <int32_t>hashes.shape[0], half
    while count > 1:
        half = count >> 1
        place += half if hashes[place + half] <= hash else 0
        count -= half
    return place if count and hashes[place] == hash else -1


cdef class Classes:
    """Numbers the shape classes: the cases, then these shapes, then these endings."""

    cdef const int64_t[::1] shapes, endings

    def __init__(self, shapes, endings):
        self.shapes, self.endings = shapes, endings

    cdef int32_t of_word(self, Word word) noexcept nogil:
        cdef int32_t place = place_among(ending_class(word), self.endings)
        if place >= 0:
            return SYMBOL + 1 + <int32_t>self.shapes.shape[0] + place
        place = place_among(<uint32_t>shape_of(word), self.shapes)
        return SYMBOL + 1 + place if place >= 0 else case_of(word)

    def of(self, Text text not None):
        result = np.empty(text.size, np.int64)
        cdef int64_t[::1] classes = result
        cdef Py_ssize_t index
        with nogil:
            for index in range(text.size):
                classes[index] = self.of_word(text.word(index))
        return result


cdef struct Character:
    uint32_t lower
    uint32_t kind

cdef Character CHARACTERS[0x110000]  # filled in as they are met


cdef Character describe_character(str character) except *:
    category = unicodedata.category(character)
    kind = {"Lu": "A", "Lt": "A", "Ll": "a"}.get(category) or {"L": "x", "M": "x", "N": "0"}.get(category[0], character)
    return Character(ord(character.lower()[0]), ord(kind))


@cython.final
cdef class Text:
    """Words as code points laid end to end."""

    cdef uint32_t* lower
    cdef uint32_t* kinds
    cdef int64_t* starts
    cdef Py_ssize_t size

    def __cinit__(self, words):
        cdef list spellings = list(words)
        cdef Py_ssize_t length = 0, index, filled = 0
        cdef Py_UCS4 code
        for word in spellings:
            if not PyUnicode_Check(word):  # which admits subclasses, such as numpy's
                raise TypeError("a word must be a string")
            length += len(<str>word)
        self.size = len(spellings)
        self.starts = <int64_t*>allocate((self.size + 1 + length) * sizeof(int64_t))
        self.lower = <uint32_t*>(self.starts + self.size + 1)
        self.kinds = self.lower + length
        for index, word in enumerate(spellings):
            self.starts[index] = filled
            for code in <str>word:
                if CHARACTERS[<uint32_t>code].kind == 0:
                    CHARACTERS[<uint32_t>code] = describe_character(code)
                self.lower[filled], self.kinds[filled] = CHARACTERS[<uint32_t>code].lower, CHARACTERS[<uint32_t>code].kind
                filled += 1
        self.starts[self.size] = filled

    def __dealloc__(self):
        free(self.starts)

    cdef inline Word word(self, Py_ssize_t index) noexcept nogil:
        cdef int64_t start = self.starts[index]
        return Word(self.lower + start, self.kinds + start, <int32_t>(self.starts[index + 1] - start))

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
        result = np.empty(self.size, np.uint32)
        cdef uint32_t[::1] endings = result
        cdef Py_ssize_t index
        with nogil:
            for index in range(self.size):
                endings[index] = ending_class(self.word(index))
        return result


def word_case(word):
    cdef Text text = Text((word,))
    return case_of(text.word(0))
