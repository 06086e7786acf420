"""The library: `Tagger`, the training jobs, and turning their arguments into corpora and lexicons."""
