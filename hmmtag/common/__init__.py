"""What every layer uses: arrays, words, sentences, entries and output files."""
