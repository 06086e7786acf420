"""Measurements as outputs: each state emits a Gaussian."""
