# Output from many short texts. Text i of a pool is `texts[bounds[i]:bounds[i + 1]]`.

cdef enum:
    SHORT = 16  # bytes, which one instruction copies


cdef inline char* copy(char* out, const char* out_end, const char* text, const char* text_end, int64_t size) noexcept nogil:
    """What is copied beyond a short text is overwritten by the next."""
    if (size <= SHORT) & (out_end - out >= SHORT) & (text_end - text >= SHORT):
        memcpy(out, text, SHORT)
    else:
        memcpy(out, text, size)
    return out + size


cdef tuple pooled(list texts):
    """The texts end to end in UTF-8, and their bounds."""
    cdef Py_ssize_t at, size, count = len(texts)
    result = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] bounds = result
    for at in range(count):
        PyUnicode_AsUTF8AndSize(texts[at], &size)
        bounds[at + 1] = bounds[at] + size
    data = PyBytes_FromStringAndSize(NULL, bounds[count])
    for at in range(count):
        memcpy(PyBytes_AS_STRING(data) + bounds[at], PyUnicode_AsUTF8AndSize(texts[at], &size), bounds[at + 1] - bounds[at])
    return data, result


cdef line_bounds(bytes lines):
    """Each line's text counts its line feed."""
    cdef const char* text = lines
    cdef const char* found = text
    cdef Py_ssize_t size = len(lines), count = 0, at
    with nogil:
        for at in range(size):
            count += text[at] == c'\n'
    cdef int64_t[::1] bounds = np.zeros(count + 1, np.int64)
    with nogil:
        for at in range(count):
            found = <const char*>memchr(found, c'\n', size - bounds[at]) + 1
            bounds[at + 1] = found - text
    return bounds


cdef int64_t size_of(const int64_t[::1] bounds, const int32_t[::1] order) except -1 nogil:
    cdef Py_ssize_t place
    cdef int64_t size = 0
    for place in range(order.shape[0]):
        if not 0 <= order[place] < bounds.shape[0] - 1:
            raise ValueError("there is no such text")
        size += bounds[order[place] + 1] - bounds[order[place]]
    return size


cdef inline int digits_of(uint64_t number) noexcept nogil:
    cdef int digits = 1
    cdef uint64_t bound = 10
    while digits < 20 and number >= bound:
        digits, bound = digits + 1, 10 * bound
    return digits


cdef struct Part:
    const char* text
    const char* text_end
    const int64_t* bounds
    const int32_t* order
    int dropped  # bytes at the end of each text
    const int64_t* numbers  # in place of the others


@cython.boundscheck(False)  # an array may be empty
def interleave(list parts):
    """For each place, its text from each part in turn.

    A part is numbers from zero up, or texts and each place's index among them. Bytes hold a text on each line.
    """
    cdef Py_ssize_t count = -1, width = len(parts), at, place
    cdef int64_t size = 0
    cdef const int64_t[::1] bounds, numbers
    cdef const int32_t[::1] order
    cdef bytes text, room = bytes(width * sizeof(Part) + 1)
    cdef Part* table = <Part*>PyBytes_AS_STRING(room)
    cdef Part* current
    cdef bint in_lines
    cdef list kept = []
    for at, part in enumerate(parts):
        if count >= 0 and count != len(part[1] if type(part) is tuple else part):
            raise ValueError("the parts do not fit one another")
        if type(part) is tuple:
            in_lines = type(part[0]) is bytes
            text, bounds = (part[0], line_bounds(part[0])) if in_lines else pooled(list(part[0]))
            order = np.ascontiguousarray(part[1], np.int32)
            with nogil:
                size += size_of(bounds, order) - in_lines * order.shape[0]
            table[at] = Part(text, <const char*>text + len(text), &bounds[0], &order[0], in_lines, NULL)
            count = order.shape[0]
            kept.append((text, bounds, order))
        else:
            numbers = np.ascontiguousarray(part, np.int64)
            count, table[at].numbers = numbers.shape[0], &numbers[0]
            with nogil:
                for place in range(count):
                    size += digits_of(numbers[place])
            kept.append(numbers)
    result = PyBytes_FromStringAndSize(NULL, size)
    cdef char* out = PyBytes_AS_STRING(result)
    cdef const char* end = out + size
    cdef const int64_t* span
    cdef uint64_t rest
    cdef int digit
    with nogil:
        for place in range(count):
            for at in range(width):
                current = table + at
                if current.numbers:
                    rest = current.numbers[place]
                    size = digits_of(rest)
                    for digit in reversed(range(size)):
                        out[digit], rest = c'0' + rest % 10, rest // 10
                    out += size
                else:
                    span = current.bounds + current.order[place]
                    out = copy(out, end, current.text + span[0], current.text_end, span[1] - span[0] - current.dropped)
    return result


def splice(bytes data, const int32_t[::1] starts, const int32_t[::1] ends, list pieces, const int32_t[::1] order):
    """The data, with each span replaced by the text that `order` names for it."""
    cdef bytes texts
    cdef const int64_t[::1] bounds
    texts, bounds = pooled(pieces)
    cdef Py_ssize_t place, done = 0, length = len(data), size = length + size_of(bounds, order)
    if not starts.shape[0] == ends.shape[0] == order.shape[0]:
        raise ValueError("the spans do not fit the texts")
    for place in range(order.shape[0]):
        if not done <= starts[place] <= ends[place] <= length:
            raise ValueError("the spans overlap, or lie outside the data")
        size, done = size - (ends[place] - starts[place]), ends[place]
    result = PyBytes_FromStringAndSize(NULL, size)
    cdef char* out = PyBytes_AS_STRING(result)
    cdef const char* original = data
    cdef const char* text = texts
    cdef const char* text_end = text + len(texts)
    cdef const char* end = out + size
    with nogil:
        done = 0
        for place in range(order.shape[0]):
            out = copy(out, end, original + done, original + length, starts[place] - done)
            out = copy(out, end, text + bounds[order[place]], text_end, bounds[order[place] + 1] - bounds[order[place]])
            done = ends[place]
        memcpy(out, original + done, length - done)
    return result
