"""Word lists, corrections and tag maps."""
