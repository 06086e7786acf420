"""Learning how a text's words are forms of a dictionary's headwords."""
