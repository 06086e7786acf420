"""Finding a word's lemma."""
