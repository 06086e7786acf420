"""What training learns from: corpora, counts, and the frame of words and tags."""
