"""Whole training jobs, from the caller's arguments to a model."""
