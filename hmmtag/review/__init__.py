"""Asking a person about the words where an answer is worth most, and learning from the answers."""
