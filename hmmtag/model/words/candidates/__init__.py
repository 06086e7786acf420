"""The tags that a word may take when it is tagged."""
