"""P(tag | word) before EM, from the lexicon and the raw text alone."""
