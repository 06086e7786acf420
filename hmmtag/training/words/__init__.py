"""Training a model of words."""
