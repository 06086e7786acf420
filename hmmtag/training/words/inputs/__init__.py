"""Reading the corpora and word lists that training is given."""
