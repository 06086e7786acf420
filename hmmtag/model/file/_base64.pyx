"""Decoding base64, which with the standard library takes a third of a model's loading time."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint8_t, uint32_t

cdef enum:
    FOREIGN = 1 << 24  # lies above a group's three bytes

cdef uint32_t BITS[4][256]  # by place in the group, and character
for place in range(4):
    for code in range(256):
        digit = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/".find(code)
        BITS[place][code] = FOREIGN if digit < 0 else digit << 6 * (3 - place)


def decode(str text not None):
    """The bytes, or None if the text has line breaks or any fault."""
    cdef Py_ssize_t size, group
    cdef const uint8_t* characters = <const uint8_t*>PyUnicode_AsUTF8AndSize(text, &size)
    if size == 0 or size % 4:
        return None
    cdef int padding = 0 if characters[size - 1] != c'=' else 1 + (characters[size - 2] == c'=')
    data = PyBytes_FromStringAndSize(NULL, size // 4 * 3 - padding)
    cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(data)
    cdef uint32_t bits, met = 0
    cdef int index
    for group in range(size // 4 - 1):
        bits = BITS[0][characters[0]] | BITS[1][characters[1]] | BITS[2][characters[2]] | BITS[3][characters[3]]
        out[0], out[1], out[2] = <uint8_t>(bits >> 16), <uint8_t>(bits >> 8), <uint8_t>bits
        met, characters, out = met | bits, characters + 4, out + 3
    bits = 0
    for index in range(4 - padding):
        bits |= BITS[index][characters[index]]
    for index in range(3 - padding):
        out[index] = <uint8_t>(bits >> (16 - 8 * index))
    return None if (met | bits) & FOREIGN else data
