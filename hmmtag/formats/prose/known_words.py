"""What a model or a word list tells the tokeniser."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hmmtag.common.arrays import Ints
from hmmtag.common.multiwords import Multiwords
from hmmtag.segmentation.model import Segmentation

if TYPE_CHECKING:
    from .tokenizer import Tokenizer
    from .tokens import Likelihoods, Tokens

LEARNING_BYTES = 16 << 20  # of raw text, as UTF-8


@dataclass(eq=False, repr=False)
class KnownWords:
    weights: Mapping[str, float]  # relative frequencies
    listed: Container[str] = ()  # further words, too rare to have one
    multiwords: Multiwords | None = None
    likelihoods: "Likelihoods | None" = None  # to settle the forms that go both ways
    has_ends: bool = False  # the likelihoods also tell where sentences end
    segmentation: Segmentation = field(default_factory=Segmentation)
    learn: "Callable[[KnownWords, str], None] | None" = None  # from much of the first file, before any of it is split
    tokenizer: "Tokenizer | None" = None  # made on first use
    split_aside: "Callable[..., tuple[Tokens, Ints]] | None" = None  # stands in for its `split` on long texts
