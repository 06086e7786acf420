"""The lattice engine. One compilation unit, so that the C compiler inlines across its parts."""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcmp, memcpy, memset

from math import prod
from threading import Lock

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.engine.results import ExpectedCounts, Marginals, Predictions, RankedPaths, Trellis, ViterbiPaths

# Containers
include "tables.pxi"
include "hashing.pxi"

# The algorithms, for any model. Read the first four in order.
include "walk.pxi"
include "arcs.pxi"
include "forward_backward.pxi"
include "viterbi.pxi"
include "prediction.pxi"

# Quicker ways to the same results, for special cases
include "fast/prefetch.pxi"
include "fast/first_order.pxi"
include "fast/unfolded.pxi"
include "fast/unfolded_viterbi.pxi"

# What Python calls
include "factors.pxi"
include "lattice.pxi"
include "fast/decoder.pxi"
