"""Fitting the weights that ship with the package. `make weights` runs it."""
