"""The guesser's compiled loops: spellings to features, and features to tag probabilities.

guesser.py prepares the arrays, and store.py checks those that come from a file.
"""

from libc.math cimport expf, sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

include "features.pxi"
include "regression.pxi"
