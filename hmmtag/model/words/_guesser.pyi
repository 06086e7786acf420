from hmmtag.common.arrays import Bools, Floats, Ints

CASE_COUNT: int

class Text:
    def __init__(self, lower: Ints, kinds: Ints, starts: Ints) -> None: ...
    def endings(self) -> Ints: ...
    def shapes(self) -> tuple[Ints, Ints]: ...

class Relatives:
    def __init__(self, text: Text, starts: Ints, tags: Ints) -> None: ...
    def features(self, text: Text) -> tuple[Ints, Ints]: ...

class FeatureIds:
    def __init__(self, hashes: Ints) -> None: ...
    def of(self, hashes: Ints) -> Ints: ...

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
    ) -> None: ...
    def choose(
        self,
        feature_starts: Ints,
        features: Ints,
        given_starts: Ints,
        given_tags: Ints,
        given_counts: Floats,
        closed: Bools | Ints,
        most: int,
        beam: float,
    ) -> tuple[Ints, Ints, Floats]: ...
