"""Corpus files. Each layout has a module that detects, parses and writes it."""
