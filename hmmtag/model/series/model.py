"""A model that emits rows of measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.common.sentences import Sentences
from hmmtag.engine import Factors
from hmmtag.model.hmm import EmissionWeights, Model, as_bytes
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.transitions import chain_factors

from .gaussians import Gaussians


@dataclass(frozen=True, eq=False)
class Densities(EmissionWeights):
    scales: Floats

    def log_scales(self) -> Floats:
        return self.scales


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesModel(Model):
    gaussians: Gaussians

    @cached_property
    def factors(self) -> Factors:
        return chain_factors(self.transitions, None, self.has_end)

    def emission_weights(
        self, sentences: Sentences, lexicon: Lexicon | None = None
    ) -> tuple[Sentences, EmissionWeights]:
        assert sentences.values is not None
        weights, scales = np.empty((len(sentences.values), len(self.tags))), np.empty(len(sentences.values))
        self.gaussians.densities(sentences.values, weights, scales)
        rows = replace(sentences, words=sentences.spellings(), tokens=np.arange(len(scales), dtype=np.int32))
        entries, known = np.zeros(weights.size, np.int32), np.ones(len(scales), bool)
        return rows, Densities(self.factors, TagLists.full(weights), entries, known, scales)

    def describe_outputs(self) -> str:
        return f"Gaussians over {', '.join(self.measures)}"

    def emission_parameters(self) -> list[bytes]:
        return [repr(self.measures).encode(), *map(as_bytes, self.gaussians)]
