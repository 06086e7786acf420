# Running text to tokens, by a table of the stretches between spaces that have been met. Python splits each new one.

cdef struct Chunk:
    int32_t first[2]  # its pieces inside a passage, and at the end of one; -1 until they are known
    int32_t size[2]


cdef void* grown(void* memory, size_t count, size_t size) except NULL:
    """With room for one more item. The room doubles whenever `count` is a power of two."""
    if count & (count - 1) == 0:
        memory = realloc(memory, 2 * (count + 1) * size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef tuple chunks_of(bytes encoded, const uint8_t[::1] opens):
    """By chunk: its start and end in bytes, its start in characters, its line, and whether it ends a passage."""
    cdef const uint8_t* data = encoded
    cdef int32_t size = narrowed(len(encoded)), at = 0, continued = 0, line = 0, count = 0
    with nogil:
        for at in range(size):
            count += data[at] <= c' '
    result = np.empty((5, count + 1), np.int32)
    cdef int32_t[:, ::1] out = result
    with nogil:
        at = count = 0
        while at < size:
            if data[at] == c'\n' or is_blank(data[at]):
                if data[at] == c'\n':
                    line += 1
                    if count and (line >= opens.shape[0] or opens[line]):
                        out[4, count - 1] = True
                at += 1
                continue
            out[0, count], out[2, count], out[3, count], out[4, count] = at, at - continued, line, False
            while data[at] > c' ' or not (at == size or data[at] == c'\n' or is_blank(data[at])):
                continued += (data[at] & 0xC0) == 0x80
                at += 1
            out[1, count], count = at, count + 1
        if count:
            out[4, count - 1] = True
    return result, count


cdef class ChunkTable:
    """`spans(chunk)` gives a chunk's tokens, and `closing(chunk, spans)` those that it has at the end of a passage.

    One thread may use it at a time.
    """

    cdef Numbering numbering
    cdef Chunk* chunks
    cdef int32_t* pieces  # triples of a text, and its start and end within the chunk
    cdef int64_t* numbers  # by text: the call that last met it, and its number there
    cdef list names, spellings
    cdef dict ids
    cdef object spans, closing
    cdef int32_t piece_count
    cdef int64_t calls

    def __init__(self, spans, closing):
        self.numbering, self.names, self.spellings, self.ids = Numbering(), [], [], {}
        self.spans, self.closing = spans, closing

    def __dealloc__(self):
        free(self.chunks)
        free(self.pieces)
        free(self.numbers)

    def __len__(self):
        return len(self.spellings)

    cdef int learn(self, int32_t chunk, bint closes) except -1:
        cdef str spelling = self.spellings[chunk], name
        cdef int32_t first, start, end, at
        cdef Chunk* record = self.chunks + chunk
        if closes and record.first[0] < 0:
            self.learn(chunk, False)
        if closes:
            at = 3 * record.first[0]
            spans = self.closing(spelling, [(self.pieces[k + 1], self.pieces[k + 2]) for k in range(at, at + 3 * record.size[0], 3)])
        else:
            spans = self.spans(spelling)
        first = self.piece_count
        for start, end in spans:
            if not 0 <= start < end <= len(spelling) or len(spans) > len(spelling):
                raise ValueError("a span lies outside its chunk")
            name = spelling[start:end]
            self.numbers = <int64_t*>grown(self.numbers, len(self.names), sizeof(int64_t))
            self.pieces = <int32_t*>grown(self.pieces, self.piece_count, 3 * sizeof(int32_t))
            at = self.ids.setdefault(name, len(self.names))
            if at == len(self.names):
                self.numbers[at] = 0
                self.names.append(name)
            self.pieces[3 * self.piece_count], self.pieces[3 * self.piece_count + 1] = at, start
            self.pieces[3 * self.piece_count + 2] = end
            self.piece_count += 1
        record.first[closes], record.size[closes] = first, self.piece_count - first
        return 0

    def tokens(self, str text, const uint8_t[::1] opens):
        """The distinct texts; and by token its text, start, end and line. `opens` tells, by line, if a passage starts."""
        cdef bytes encoded = text.encode()
        found, count = chunks_of(encoded, opens)
        new, numbered = self.numbering.add(encoded, found[0, :count], found[1, :count])
        cdef const int32_t[::1] ids = numbered, origins = found[2], lines = found[3], closes = found[4]
        cdef Py_ssize_t at, size = 0, distinct = 0
        cdef int32_t piece
        for spelling in new:
            at = len(self.spellings)
            self.chunks = <Chunk*>grown(self.chunks, at, sizeof(Chunk))
            self.chunks[at].first[0] = self.chunks[at].first[1] = -1
            self.spellings.append(spelling)
        for at in range(ids.shape[0]):
            if self.chunks[ids[at]].first[closes[at]] < 0:
                self.learn(ids[at], closes[at])
            size += self.chunks[ids[at]].size[closes[at]]
        result = np.empty((4, size), np.int32)
        cdef int32_t[:, ::1] out = result
        cdef int32_t[::1] used = np.empty(size + 1, np.int32)
        cdef const int32_t* triple
        self.calls, size = self.calls + (1LL << 32), 0
        with nogil:
            for at in range(ids.shape[0]):
                triple = self.pieces + 3 * self.chunks[ids[at]].first[closes[at]]
                for piece in range(self.chunks[ids[at]].size[closes[at]]):
                    if self.numbers[triple[0]] < self.calls:
                        self.numbers[triple[0]], used[distinct], distinct = self.calls + distinct, triple[0], distinct + 1
                    out[0, size], out[1, size] = <int32_t>(self.numbers[triple[0]] - self.calls), origins[at] + triple[1]
                    out[2, size], out[3, size] = origins[at] + triple[2], lines[at]
                    triple, size = triple + 3, size + 1
        return [self.names[used[at]] for at in range(distinct)], result[0], result[1], result[2], result[3]


def neighbours(const int32_t[:] starts, const int32_t[:] ends, const int32_t[:] lines, const uint8_t[::1] opens):
    """By token: whether it touches the one before, and whether it is the first of a passage."""
    cdef Py_ssize_t count = starts.shape[0], at, line = 0
    if not count == ends.shape[0] == lines.shape[0]:
        raise ValueError("the arrays do not fit one another")
    result = np.zeros(count, bool), np.zeros(count, bool)
    cdef uint8_t[::1] glued = result[0], opening = result[1]
    for at in range(count):
        glued[at], opening[at] = at > 0 and starts[at] == ends[at - 1], at == 0
        while line < min(lines[at], opens.shape[0] - 1):
            line += 1
            opening[at] |= opens[line]
    return result


def expand(
    const int32_t[::1] tokens, const int32_t[:] starts, const int32_t[:] ends, const int32_t[:] lines,
    const int64_t[::1] offsets, list splits,
):
    """Some tokens become several words. Each of `splits`, in order, is a token and its words' (text, start, end).

    Returns, by word, its text, start, end and line; the new offsets; and each split token's first word.
    """
    cdef Py_ssize_t count = tokens.shape[0], size = count, token = 0, word = 0, sentence = 0, at, stop
    cdef int32_t text, start, end
    cdef list firsts = []
    for at, parts in splits:
        if not token <= at < count or not parts:
            raise ValueError("the splits do not fit the tokens")
        size, token = size + len(parts) - 1, at + 1
    if not count == starts.shape[0] == ends.shape[0] == lines.shape[0]:
        raise ValueError("the arrays do not fit one another")
    result, moved = np.empty((4, size), np.int32), np.empty(offsets.shape[0], np.int64)
    cdef int32_t[:, ::1] out = result
    cdef int64_t[::1] new_offsets = moved
    token = 0
    for at in range(len(splits) + 1):
        stop, parts = splits[at] if at < len(splits) else (count, ())
        while sentence < offsets.shape[0] and offsets[sentence] <= stop:
            new_offsets[sentence] = offsets[sentence] + word - token
            sentence += 1
        while token < stop:
            out[0, word], out[1, word], out[2, word], out[3, word] = tokens[token], starts[token], ends[token], lines[token]
            token, word = token + 1, word + 1
        firsts.append(word)
        for text, start, end in parts:
            out[0, word], out[1, word], out[3, word] = text, starts[stop] + start, lines[stop]
            out[2, word] = min(starts[stop] + end, ends[stop])
            word += 1
        token += 1
    firsts.pop()
    return result[0], result[1], result[2], result[3], moved, firsts
