"""A model that emits rows of measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Floats, appended
from hmmtag.common.sentences import Sentences
from hmmtag.engine import Factors
from hmmtag.model.hmm import EmissionWeights, Model, as_bytes
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.transitions import chain_factors

from .gaussians import Gaussians, Strays


@dataclass(frozen=True, eq=False, repr=False)
class Densities(EmissionWeights):
    scales: Floats

    def log_scales(self) -> Floats:
        return self.scales


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesModel(Model):
    gaussians: Gaussians
    strays: Strays | None = None
    sequence_column: str | None = None  # as --sequence-column named it

    @cached_property
    def factors(self) -> Factors:
        return chain_factors(self.transitions, None, self.has_end)

    def emission_weights(
        self, sentences: Sentences, lexicon: Lexicon | None = None
    ) -> tuple[Sentences, EmissionWeights]:
        assert sentences.values is not None
        weights, scales = np.empty((len(sentences.values), len(self.tags))), np.empty(len(sentences.values))
        self.gaussians.densities(sentences.values, weights, scales)
        if self.strays:
            self.strays.mix(sentences.values, weights, scales)
        rows = replace(sentences, words=sentences.spellings(), tokens=np.arange(len(scales), dtype=np.int32))
        entries, known = np.zeros(weights.size, np.int32), np.ones(len(scales), bool)
        return rows, Densities(self.factors, TagLists.full(weights), entries, known, scales)

    def describe_outputs(self) -> str:
        return f"Gaussians over {', '.join(self.measures)}"

    def emission_parameters(self) -> list[bytes]:
        strays = [as_bytes(appended(*self.strays))] if self.strays else []
        return [repr(self.measures).encode(), *map(as_bytes, self.gaussians), *strays]

    def other_contents(self) -> list[bytes]:
        return super().other_contents() + [ascii(self.sequence_column).encode()] * bool(self.sequence_column)

    def ordered(self) -> "SeriesModel":
        """With the states' names given out again, by their first mean."""
        order = np.argsort(self.gaussians.means[:, 0], kind="stable")
        chain = np.ix_(*[appended(order, len(order))] * 2)
        gaussians = Gaussians(*(by_state[order] for by_state in self.gaussians))
        return replace(self, transitions=self.transitions[chain], gaussians=gaussians)
