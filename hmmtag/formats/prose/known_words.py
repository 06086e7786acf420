"""What a model or a word list tells the tokeniser."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hmmtag.common.multiwords import Multiwords
from hmmtag.segmentation.model import Segmentation

if TYPE_CHECKING:
    from .tokens import Likelihoods


@dataclass(frozen=True, eq=False, repr=False)
class KnownWords:
    weights: Mapping[str, float]  # relative frequencies
    listed: Container[str] = ()  # further words, too rare to have one
    multiwords: Multiwords | None = None
    likelihoods: "Likelihoods | None" = None  # to settle the forms that go both ways
    has_ends: bool = False  # the likelihoods also tell where sentences end
    segmentation: Segmentation = field(default_factory=Segmentation)

    @property
    def splits_tokens(self) -> bool:
        return bool(self.multiwords or self.segmentation.clitics)
