"""What a signal of the prior may look at."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.model.sparse import TagLists
from hmmtag.training.emissions.words.data.corpus import Shard
from hmmtag.training.emissions.words.data.vocabulary import TrainingVocabulary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriorInputs:
    vocabulary: TrainingVocabulary
    frequencies: Floats  # by word
    text: Shard  # a sample of the corpus
    counts: Floats  # by candidate, from a lexicon, answers or tagged text
    from_spelling: TagLists  # the prior so far, without the signals that look at context
    weights: Mapping[str, float]  # by signal
    threads: int | None

    @property
    def is_attested(self) -> bool:
        """Whether each of the list's senses is taken to occur."""
        return self.vocabulary.rules.attested and self.weights["attested_list"] > 0

    def with_counts(self, prior: TagLists) -> TagLists:
        """The posterior mean, if the prior is a Dirichlet of mass one."""
        return prior.with_values(self.counts + prior.values).normalised()

    def times_if_listed(self, prior: TagLists, factors: Floats) -> TagLists:
        listed = self.vocabulary.is_listed[prior.words]
        return prior.with_values(prior.values * np.where(listed, factors, 1)).normalised()
