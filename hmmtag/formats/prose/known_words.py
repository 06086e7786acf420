"""What a model or a word list tells the tokeniser."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hmmtag.common.arrays import Floats
from hmmtag.common.multiwords import Multiwords
from hmmtag.common.sentences import Sentences

if TYPE_CHECKING:
    from .tokenizer import Tokenizer


@dataclass
class KnownWords:
    weights: Mapping[str, float]  # relative frequencies
    listed: Container[str] = ()  # further words, too rare to have one
    counted: bool = True  # otherwise the weights are a word list's, and all equal
    multiwords: Multiwords | None = None
    likelihoods: Callable[[Sentences], Floats] | None = None  # to settle the forms that go both ways
    tokenizer: "Tokenizer | None" = None  # made on first use
