from hmmtag.common.arrays import Bools, Floats, Ints

NAMES: list[str]

class Gaps:
    def __init__(
        self, templates: Ints, rules: Ints, masks: Ints, weights: Floats, ends: int, in_phrase: int, places: int
    ) -> None: ...
    def scan(
        self,
        traits: Ints,
        glued: Bools,
        opens: Bools,
        unmarked: bool,
        table: Floats | None = None,
        listing: bool = False,
    ) -> tuple[Ints, Floats, Ints]: ...

def summed_weights(weights: Floats, features: Ints) -> Floats: ...
def summed_errors(errors: Floats, features: Ints, size: int) -> Floats: ...
