from hmmtag.common.arrays import Bools, Floats, Ints

LONGEST_WORD: int
SPELLING_CLASSES: int
KINDS_OF_ATOM: int
PLAIN_WEIGHTS: int

class Text:
    def __init__(self, letters: Ints, starts: Ints, ends: Ints, kinds: Ints, gaps: Ints) -> None: ...
    def atom_keys(self) -> Ints: ...
    def word_keys(self, firsts: Ints) -> Ints: ...

class WordLattice:
    def __init__(
        self,
        word_keys: Ints,
        counts: Floats,
        priors: Floats,
        atom_keys: Ints,
        emissions: Floats,
        lengths: Floats,
        weights: Floats,
        longest: int,
        within_tokens: bool,
    ) -> None: ...
    def best_starts(self, text: Text) -> Bools: ...
    def expected_counts(self, text: Text, bounds: Ints) -> tuple[Floats, float]: ...
    def learn(self, text: Text, bounds: Ints, runs: Ints, sizes: Ints, squares: Floats, rate: float) -> None: ...
