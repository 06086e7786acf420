"""The tags of a word that the model has never seen."""
