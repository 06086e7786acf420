"""Sizes past which input is refused at once. docs/formats.md lists them."""

TAGS = 4_000
TAGS_FOR_ADDED_TRIGRAMS = 200  # --add-k at order 2 counts every one of their cube
TOKEN_CHARACTERS = 10_000
SENTENCE_BYTES = 256 << 20
TABLE_BYTES = 1 << 30  # of a table of measurements, which is read whole
LATTICE_STATES = 1 << 28  # in one sentence, times K for the K best paths
FASTA_LETTERS = LATTICE_STATES // 2  # in one record, each with a choice of two states
LATTICE_ENTRIES = 1 << 27  # word/tag pairs in one model
JSON_NESTING = 32
MEASUREMENT = 1e60  # in size, so that squares and their sums stay finite
MODEL_BYTES = 2 << 30
XML_NESTING = 256  # libxml2's own
CATEGORIES = 64  # of compound tags, for those to be estimated apart from the features
