"""From the caller's arguments, whether files or objects, to sentences and lexicons."""
