"""Matching inflected words to a dictionary's entries."""
