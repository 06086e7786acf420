"""The streams that morphological analysers write, in which each token comes with its readings."""
