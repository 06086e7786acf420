"""Measuring hmmtag and its peers. Run a module from the root, as `python -m benchmarks.accuracy`."""
