"""Training a model of measurements."""
