"""Bytes to and from sentences and lexicons. Nothing here knows of models."""
