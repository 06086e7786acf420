"""Where words and sentences end: the models, and how they are fitted."""
