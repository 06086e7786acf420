"""The lattice engine. One compilation unit, so that the C compiler inlines across its parts."""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy, memset

from math import prod
from threading import Lock

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError

include "tables.pxi"
include "tally.pxi"
include "pairs.pxi"
include "walk.pxi"
include "arcs.pxi"
include "prefetch.pxi"
include "sums.pxi"
include "first_order.pxi"
include "paths.pxi"
include "unfolded.pxi"
include "unfolded_path.pxi"
include "factors.pxi"
include "lattice.pxi"
include "decoder.pxi"
