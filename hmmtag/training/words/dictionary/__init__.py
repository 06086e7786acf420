"""The words and tags of the new model, and the tags that each word may take."""
