from hmmtag.common.arrays import Floats, Ints
from hmmtag.model.sparse import TagLists

OWN_FEATURES: list[str]

class Describer:
    def __init__(
        self, by_word: Floats, by_entry: Floats, by_tag: Floats, priors: Floats, tag_counts: Floats, least_prior: float
    ) -> None: ...
    def describe(
        self,
        lists: TagLists,
        entries: Ints,
        words: list[str],
        word_ids: dict[str, int],
        origins: Ints,
        listed_origin: int,
        are_offered: bool,
        tokens: Ints,
        tags: Ints,
        posteriors: Floats,
    ) -> tuple[Floats, Ints, Floats]: ...

def chances(outputs: Floats, pairs: Ints, logits: Floats) -> Floats: ...
def packed(starts: Ints, tags: Ints, values: Floats) -> list[bytes]: ...
def calibrated(
    posteriors: TagLists, tokens: Ints, suggestions: list[bytes] | None, usual: bytes, chosen: Ints, chances: Floats
) -> tuple[Ints, Ints, Floats]: ...
