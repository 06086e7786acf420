"""P(tag | word) before Baum-Welch sees the text."""
