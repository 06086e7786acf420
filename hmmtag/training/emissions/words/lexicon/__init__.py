"""Which tags each word is held to: entries, capitals and token classes."""
