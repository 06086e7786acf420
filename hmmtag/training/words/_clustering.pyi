from hmmtag.common.arrays import Floats, Ints

class Exchange:
    assignment: Ints
    def __init__(
        self,
        assignment: Ints,
        classes: int,
        left: tuple[Ints, Ints, Ints],
        right: tuple[Ints, Ints, Ints],
        features: Ints,
        feature_weights: Floats,
        feature_priors: Floats,
        word_weights: Floats,
        seed: int,
    ) -> None: ...
    def sweep(self, temperature: float, prior_mass: float) -> None: ...
    def log_likelihood(self) -> float: ...
