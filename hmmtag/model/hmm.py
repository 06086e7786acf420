"""What every model has, whatever it emits: tags, the transitions between them, and emission weights for a batch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, normalise_rows
from hmmtag.common.sentences import Sentences
from hmmtag.engine import Factors, Lattice

from .empty_moves import EmptyMoves
from .lexicon import Lexicon
from .sparse import TagLists, Tally


class Kind(Enum):
    TEXTBOOK = "textbook"  # relative frequencies, or a typed table: a zero means zero
    GUESSING = "guessing"  # Baum-Welch's model in default training: it guesses unknown words, and keeps no counts
    SMOOTHED = "smoothed"  # the default model, which keeps the counts that it was estimated from


class WittenBellTable(NamedTuple):
    """Counts to be read by Witten-Bell: (count + s * n * backoff) / (total + s * n), for n distinct outcomes."""

    tally: Tally
    strength: float  # s; zero gives relative frequencies
    categories: Ints | None = None  # by outcome, if its category is estimated first and then the outcome within that


@dataclass(frozen=True, eq=False, repr=False)
class EmissionWeights:
    """The one seam between a model's outputs and the engine: candidate tags and weights for each of some items."""

    factors: Factors
    lists: TagLists  # by item; values are emission weights
    entries: Ints  # by candidate, its row in the factors' tables
    known: Bools  # by item, whether training met it

    def lattice(self, floor: float = 0.0) -> Lattice:
        return Lattice(self.factors, *self.lists, self.entries, floor)

    def log_scales(self) -> Floats:
        """By item, the log of a factor that its weights leave out, because it could underflow."""
        return np.zeros(self.lists.word_count)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(ABC):
    """Tag ids follow the sorted tag names, and the id after the last is the sentence boundary."""

    kind: Kind
    tags: list[str]
    transitions: Floats  # [from, to]; the boundary's row starts a sentence and its column ends one
    has_end: bool
    trigrams: WittenBellTable | None = None  # (older tag * width + previous tag) * width + tag
    empty: EmptyMoves | None = None  # the tables that `transitions` is the sum of
    spans: bool = False  # the tags mark spans, and output must be well formed
    induced: bool = False  # the tags are the model's own invention
    measures: list[str] = field(default_factory=list)  # the columns that it emits, if it emits numbers
    tag_column: str | None = None  # where its training text had the tags
    training: dict[str, Any] = field(default_factory=dict)  # its recipe and log; tagging never reads it

    @abstractmethod
    def emission_weights(
        self, sentences: Sentences, lexicon: Lexicon | None = None
    ) -> tuple[Sentences, EmissionWeights]:
        """The emissions of a batch, and the batch with tokens that index them."""

    @abstractmethod
    def emission_parameters(self) -> list[bytes]:
        """For the fingerprint, in an order that saving and loading do not change."""

    @abstractmethod
    def describe_outputs(self) -> str: ...

    def tag_sentence(self, words: list[Any], lexicon: Lexicon | None, names: list[str]) -> list[tuple[str, str]] | None:
        """Each token with the name of its Viterbi tag, if the model has a way that is quicker than a batch of one."""
        return None

    @cached_property
    def has_no_zeros(self) -> bool:
        """Whether every path through any sentence's candidates is sure to be possible."""
        return False

    @property
    def order(self) -> int:
        return 1 if self.trigrams is None else 2

    @property
    def width(self) -> int:
        return len(self.tags) + 1

    @cached_property
    def tag_ids(self) -> dict[str, int]:
        return {tag: index for index, tag in enumerate(self.tags)}

    @cached_property
    def tag_frequencies(self) -> Floats:
        """Each tag's long-run share of tokens, by the transitions between tags, when one sentence follows another."""
        chain = normalise_rows(self.transitions)
        chain[chain.sum(axis=1) == 0, -1] = 1
        shares = np.eye(1, self.width, self.width - 1)[0]
        for _ in range(max(200, min(100_000, 10**8 // chain.size))):
            # Staying put half of the time leaves the limit as it is, and lets a periodic chain reach it.
            shares, earlier = (shares + np.einsum("i,ij", shares, chain)) / 2, shares
            if np.abs(shares - earlier).max() < 1e-14:
                break
        return normalise_rows(shares[:-1])

    @property
    def history(self) -> list[dict[str, Any]]:
        return list(self.training.get("history", []))

    def other_contents(self) -> list[bytes]:
        """What decides its answers besides its probabilities."""
        return [repr((self.tag_column, self.induced)).encode()]

    def fingerprint(self) -> str:
        """A short hash of the probabilities, by which a checkpoint knows its --init."""
        return self._hash([])

    def signature(self) -> str:
        """A short hash of everything that decides the model's answers."""
        return self._hash(self.other_contents())

    def _hash(self, more: list[bytes]) -> str:
        import hashlib

        digest = hashlib.sha256(repr((self.tags, self.has_end, self.spans)).encode())
        for part in (as_bytes(self.transitions), *table_bytes(self.trigrams), *self.emission_parameters(), *more):
            digest.update(len(part).to_bytes(8, "little") + part)
        return digest.hexdigest()[:12]


M = TypeVar("M", bound=Model)


def as_bytes(values: np.ndarray[Any, Any]) -> bytes:
    """Return an array for a hash. Single precision leaves out the bits in which processors differ."""
    with np.errstate(over="ignore"):
        return values.astype("<f4" if values.dtype.kind == "f" else "<i8").tobytes()


def table_bytes(table: WittenBellTable | None) -> list[bytes]:
    if table is None:
        return [b""]
    categories = [] if table.categories is None else [table.categories]
    return list(map(as_bytes, (*table.tally, np.array([table.strength], float), *categories)))
