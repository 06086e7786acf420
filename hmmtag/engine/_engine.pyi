from hmmtag.common.arrays import Floats, Ints

from .results import ExpectedCounts, Marginals, Predictions, RankedPaths, Trellis, ViterbiPaths

class BackoffTable:
    width: int
    keys: int
    def __init__(
        self,
        row_of: Ints,
        parents: Ints,
        backoffs: Floats,
        starts: Ints,
        columns: Ints,
        values: Floats,
        roots: Floats,
        categories: Ints | None = None,
        category_values: Floats | None = None,
    ) -> None: ...
    def weighted_sums(self, weights: Floats, groups: Ints, group_count: int) -> Floats: ...

class Factors:
    boundary_entry: int
    is_unfolded: bool
    def __init__(
        self,
        transitions: BackoffTable,
        order: int,
        has_end: bool,
        entry_count: int,
        previous_tag_ratios: BackoffTable | None = None,
        arc_scale: Floats | None = None,
        next_tag_ratios: BackoffTable | None = None,
        bigram_backoffs: BackoffTable | None = None,
        word_bigrams: tuple[Ints, Ints, Floats] | None = None,
        histories: tuple[Ints, Ints, Floats, Ints, Ints, Floats] | None = None,
        vocabulary: tuple[Ints, Ints] | None = None,
    ) -> None: ...
    def next_tags(self, older_tag: int, previous_tag: int, previous_entry: int, older_entry: int) -> Floats: ...

class Lattice:
    factors: Factors
    def __init__(
        self, factors: Factors, starts: Ints, tags: Ints, weights: Floats, entries: Ints, floor: float = 0
    ) -> None: ...
    def reweighed(self, factors: Factors, weights: Floats) -> Lattice: ...
    def log_likelihoods(self, tokens: Ints, offsets: Ints) -> Floats: ...
    def expected_counts(
        self,
        tokens: Ints,
        offsets: Ints,
        trigrams: bool = False,
        arcs: bool = False,
        word_bigrams: bool = False,
        least: float = 0,
    ) -> ExpectedCounts: ...
    def marginals(self, tokens: Ints, offsets: Ints, filtered: bool = False) -> Marginals: ...
    def viterbi(self, tokens: Ints, offsets: Ints, unscored: bool = False) -> ViterbiPaths: ...
    def best_paths(self, tokens: Ints, k: int, name_of: list[str]) -> RankedPaths: ...
    def predictions(self, tokens: Ints, offsets: Ints, k: int) -> Predictions: ...
    def trellis(self, tokens: Ints, maximise: bool = False) -> Trellis: ...

class Decoder:
    word_count: int
    def __init__(self, factors: Factors, has_no_zeros: bool) -> None: ...
    def add_words(self, starts: Ints, tags: Ints, weights: Floats, entries: Ints, flags: Ints | bytes) -> int: ...
    def add_word(self, candidates: list[tuple[int, float, int]], flags: int) -> int: ...
    def take(self, ids: Ints) -> tuple[Ints, Ints, Floats, Ints, Ints]: ...
    def log_likelihood(self, tokens: list[int], flag: int) -> tuple[float, list[int]]: ...
    def tagged(self, words: list[str], tokens: list[int], names: list[str]) -> list[tuple[str, str]] | None: ...
