"""Arrays in, arrays out: forward, backward, Viterbi and expected counts on a sparse lattice."""

from ._engine import BackoffTable, Factors, Lattice

__all__ = ["BackoffTable", "Factors", "Lattice"]
