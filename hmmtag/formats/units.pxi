# Where the units of an analyser's stream stand. Each scanner returns their starts and ends, and how far it has read.

cdef Py_ssize_t count_of(bytes data, uint8_t byte):
    cdef const uint8_t* text = data
    cdef Py_ssize_t at, count = 0, size = narrowed(len(data))
    with nogil:
        for at in range(size):
            count += text[at] == byte
    return count


cdef inline int32_t past_closing(
    const uint8_t* text, int32_t at, int32_t size, uint8_t closing, uint8_t forbidden
) noexcept nogil:
    """The position after the first `closing` that no backslash escapes; -1 if `forbidden`, NUL or the end comes first."""
    cdef const uint8_t* found = <const uint8_t*>memchr(text + at, closing, size - at)
    cdef int32_t inside, end = <int32_t>(found - text) if found else size
    cdef uint8_t is_special = False
    for inside in range(at, end):  # without a branch, so that the compiler takes many bytes at a time
        is_special |= (text[inside] == forbidden) | (text[inside] == 0) | (text[inside] == c'\\')
    if not is_special:
        return end + 1 if found else -1
    while at < size:
        if text[at] == closing:
            return at + 1
        if text[at] == forbidden or text[at] == 0:
            return -1
        at += 2 if text[at] == c'\\' else 1
    return -1


def apertium_units(bytes data):
    """Find each `^...$` outside the superblanks. Reading stops before a unit, superblank or escape that is not whole.

    A word-bound blank, `[[...]]`, scans as a superblank and a stray bracket. An empty unit is part of a blank.
    """
    cdef const uint8_t* text = data
    cdef int32_t size = narrowed(len(data)), at = 0, after, count = 0
    spans = np.empty((2, size // 3 + 1), np.int32)  # only the pages that are written to take memory
    cdef int32_t[:, ::1] found = spans
    with nogil:
        while at < size:
            if text[at] == c'^':
                after = past_closing(text, at + 1, size, c'$', c'^')
                if after > at + 2:
                    found[0, count], found[1, count] = at, after
                    count += 1
            elif text[at] == c'[':
                after = past_closing(text, at + 1, size, c']', 0)
            else:
                after = at + (2 if text[at] == c'\\' else 1)
            if not 0 <= after <= size:
                break
            at = after
    return spans[0, :count], spans[1, :count], at


def plain_unit(str text):
    """Return the surface form, readings, tags and lemmas of a unit such as `^dogs/dog<n><pl>$`, as nearly all are.

    Return None for one that needs more care: it has an escape, a joined reading, or text after a tag, for example.
    """
    cdef list readings = [], tags = [], lemmas = []
    cdef Py_ssize_t size = len(text) - 1, start, first_tag, at = past_word(text, 1, size)
    if at == 1 or text[at] != "/":
        return None
    surface = text[1:at]
    while at < size:
        start = at + 1
        first_tag = past_word(text, start, size)
        at = past_tags(text, first_tag, size)
        if first_tag == start or at == first_tag or (at < size and text[at] != "/"):
            return None
        readings.append(text[start:at])
        lemmas.append(text[start:first_tag])
        tags.append(text[first_tag:at])
    return surface, readings, tuple(tags), tuple(lemmas)


cdef Py_ssize_t past_word(str text, Py_ssize_t start, Py_ssize_t size):
    """Single spaces may stand inside it."""
    cdef Py_ssize_t at = start
    cdef Py_UCS4 character
    while at < size:
        character = text[at]
        if character in "\\<>+#/¬" or (character.isspace() and (character != " " or at == start or text[at - 1] == " ")):
            break
        at += 1
    return at - 1 if at > start and text[at - 1] == " " else at


cdef Py_ssize_t past_tags(str text, Py_ssize_t at, Py_ssize_t size):
    cdef Py_ssize_t end
    cdef Py_UCS4 character
    while at < size and text[at] == "<":
        for end in range(at + 1, size + 1):
            character = text[end]
            if not (character.isalnum() or character in "_-"):
                break
        if end == at + 1 or text[end] != ">":
            break
        at = end + 1
    return at


cdef inline bint opens_with(const uint8_t* line, int32_t length, const char* prefix, int32_t size) noexcept nogil:
    return length >= size and not memcmp(line, prefix, size)


cdef inline bint is_reading(const uint8_t* line, int32_t length) noexcept nogil:
    cdef int32_t indent = 0
    while indent < length and (line[indent] == c' ' or line[indent] == c'\t'):
        indent += 1
    return 0 < indent < length and line[indent] == c'"' and memchr(line + indent + 1, c'"', length - indent - 1) != NULL


cdef inline bint is_cohort(const uint8_t* line, int32_t length) noexcept nogil:
    """As in vislcg3, a line that opens a word and does not close it is text."""
    cdef int32_t at
    if opens_with(line, length, b'"<', 2):
        for at in range(2, length - 1):
            if line[at] == c'>' and line[at + 1] == c'"':
                return True
    return False


def cg_units(bytes data, bint ended):
    """Find each line `"<form>"` with the readings under it, and any lines of text between those readings.

    Unless the stream has `ended`, reading stops before a line that is not whole.
    """
    cdef const uint8_t* text = data
    cdef int32_t size = narrowed(len(data)), at = 0, after, count = 0
    cdef bint is_open = False  # a reading would belong to the last unit
    spans = np.empty((2, count_of(data, c'<')), np.int32)
    cdef int32_t[:, ::1] found = spans
    with nogil:
        while at < size:
            after = at
            while after < size and text[after] != c'\n' and text[after] != 0:
                after += 1
            if after == size and not ended:
                break
            if after < size and text[after] == 0:  # a line that a NUL cuts short is text
                is_open, at = False, after + 1
                continue
            after = min(after + 1, size)
            if opens_with(text + at, after - at, b'\xef\xbb\xbf"<', 5):  # a byte-order mark
                at += 3
            if is_cohort(text + at, after - at):
                found[0, count], found[1, count] = at, after
                count += 1
                is_open = True
            elif is_open and is_reading(text + at, after - at):
                found[1, count - 1] = after
            elif opens_with(text + at, after - at, b"<STREAMCMD:", 11):
                is_open = False
            at = after
    return spans[0, :count], spans[1, :count], at
