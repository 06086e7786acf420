"""Arrays in, arrays out: forward, backward, Viterbi and expected counts on a sparse lattice."""

import numpy as np

from ._engine import BackoffTable, Decoder, Factors, Lattice

__all__ = ["BackoffTable", "Decoder", "Factors", "Lattice"]

# glibc returns freed memory to the system, to fault it in again on the next iteration or batch, unless it has
# seen a larger block freed. This block is never touched, so it costs nothing.
np.empty(31 << 20, np.uint8)
