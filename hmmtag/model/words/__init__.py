"""Words as outputs: the vocabulary, the guesser and the tables that see words."""
