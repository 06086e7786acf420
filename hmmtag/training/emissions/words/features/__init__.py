"""Evidence about words beyond their spelling: dictionaries and distributional clusters."""
