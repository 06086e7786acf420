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
    spans = np.empty((2, count_of(data, c'^')), np.int32)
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


cdef inline bint opens_with(const uint8_t* line, int32_t length, const char* prefix, int32_t size) noexcept nogil:
    return length >= size and not memcmp(line, prefix, size)


cdef inline bint is_reading(const uint8_t* line, int32_t length) noexcept nogil:
    cdef int32_t indent = 0
    while indent < length and (line[indent] == c' ' or line[indent] == c'\t'):
        indent += 1
    return 0 < indent < length and line[indent] == c'"'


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
            if opens_with(text + at, after - at, b'"<', 2):
                found[0, count], found[1, count] = at, after
                count += 1
                is_open = True
            elif is_open and is_reading(text + at, after - at):
                found[1, count - 1] = after
            elif text[at] == c'\n' or text[at] == c'\r' or opens_with(text + at, after - at, b"<STREAMCMD:", 11):
                is_open = False
            at = after
    return spans[0, :count], spans[1, :count], at
