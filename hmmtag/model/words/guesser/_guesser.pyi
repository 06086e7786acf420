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
        category_chooser: Chooser | None,
        category_of: Ints | None,
    ) -> None: ...
    def guess(self, words: Iterable[str], noted: Ints | None, given: _Lists | None, closed: Bools | None) -> _Lists: ...

class UnknownWordEmissions:
    def __init__(
        self, chooser: Chooser, classes: Classes, first_entry: int, emissions: Floats, tag_counts: Floats
    ) -> None: ...
    def weights(
        self, words: list[str], noted: Ints | None, given: _Lists | None, closed: Bools | None, known: list[bool]
    ) -> tuple[Ints, Ints, Floats, Ints]: ...
    def of_word(self, word: str, noted: Ints | None, hint: dict[int, float]) -> list[tuple[int, float, int]]: ...
