"""Delimited tables and workbooks: the one reader and writer under corpora, word lists, series, texts and sheets."""
