"""The guesser's compiled loops: spellings to features, features to tag probabilities, and those to candidates.

guesser.py prepares the arrays, and model/file/ checks those that come from a file.
"""

cimport cython
from cpython.unicode cimport PyUnicode_Check
from libc.math cimport expf, fabsf, logf, sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import unicodedata
from itertools import pairwise

import numpy as np

cdef extern from "prefetch.h" nogil:
    void prefetch(const void* address)


include "../text.pxi"
include "features.pxi"
include "regression.pxi"
include "choice.pxi"
