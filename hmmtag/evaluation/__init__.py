"""Comparing tags with gold tags: accuracy, spans and cluster measures."""
