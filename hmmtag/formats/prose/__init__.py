"""Running text to sentences and tokens."""
