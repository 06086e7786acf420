"""The compiled loops that match inflected words to headwords. links.pxi has the model."""

cimport cython
from cpython.unicode cimport PyUnicode_Check
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import unicodedata

import numpy as np

include "../text.pxi"
include "../counter.pxi"
include "stems.pxi"
include "links.pxi"
