from collections.abc import Iterable

from hmmtag.common.arrays import Bools, Floats, Ints

CASE_COUNT: int

_Lists = tuple[Ints, Ints, Floats]

def word_case(word: str) -> int: ...

class Text:
    def __init__(self, words: Iterable[str]) -> None: ...
    def endings(self) -> Ints: ...
    def shapes(self) -> tuple[Ints, Ints]: ...

class Classes:
    def __init__(self, shapes: Ints, endings: Ints) -> None: ...
    def of(self, text: Text) -> Ints: ...

class Relatives:
    def __init__(self, text: Text, starts: Ints, tags: Ints, sources: Ints, note_starts: Ints, codes: Ints) -> None: ...
    def features(self, text: Text, noted: Ints | None) -> tuple[Ints, Ints]: ...

class FeatureIds:
    def __init__(self, hashes: Ints) -> None: ...

class Regression:
    def __init__(self, starts: Ints, labels: Ints, weights: Floats, part_starts: Ints, parts: Ints) -> None: ...
    def fit(
        self,
        feature_starts: Ints,
        features: Ints,
        target_starts: Ints,
        target_tags: Ints,
        targets: Floats,
        epochs: int,
        rate: float,
        dropout: float,
        negligible: float,
    ) -> None: ...

class Chooser:
    def __init__(
        self,
        relatives: Relatives,
        feature_ids: FeatureIds,
        regression: Regression,
        most: int,
        beam: float,
        openers: Ints,
    ) -> None: ...
    def guess(self, words: Iterable[str], noted: Ints | None, given: _Lists | None, closed: Bools | None) -> _Lists: ...

class UnknownWordEmissions:
    def __init__(
        self, chooser: Chooser, classes: Classes, first_entry: int, emissions: Floats, tag_counts: Floats
    ) -> None: ...
    def weights(
        self, words: list[str], noted: Ints | None, given: _Lists | None, closed: Bools | None, known: list[bool]
    ) -> tuple[Ints, Ints, Floats, Ints]: ...

LONGEST_LINKED_WORD: int
LONGEST_REMOVED_ENDING: int
ODDS_OF_REMOVED_LETTER: float

class LinkedWords:
    def __init__(self, text: Text, starts: Ints, entries: Ints, alignments: Ints, values: Floats) -> None: ...

class Linker:
    def __init__(
        self,
        headwords: Text,
        starts: Ints,
        tags: Ints,
        tag_count: int,
        prefixes: Text,
        suffixes: Text,
        entry_odds: Floats | None = None,
    ) -> None: ...
    def index_stems(self, least_count: float) -> None: ...
    def spelled(self, text: Text, in_lower_case: Bools | None = None, is_name: Bools | None = None) -> Ints: ...
    def candidates(self, text: Text) -> tuple[Ints, Ints, Ints]: ...
    def count(self, links: LinkedWords) -> None: ...
    def count_headwords(self, text: Text) -> None: ...
    def count_listed(self, links: LinkedWords, coverage: Floats) -> None: ...
    def sweep(self, links: LinkedWords, left_out: Floats, given: Bools) -> None: ...
    def score(self, links: LinkedWords) -> None: ...
    def tags_of(self, links: LinkedWords) -> tuple[Floats, Floats]: ...
