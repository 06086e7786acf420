"""What stays fixed while a model is estimated."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats
from hmmtag.common.span_tags import can_open_all, marks_spans, split_tag, well_formed_steps
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser.word_features import WordFeatures
from hmmtag.model.words.model import WordModel
from hmmtag.training.hyperparameters import Hyperparameters
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary

_STRAY_STEPS = 0.02  # with more ill-formed steps than this for each span, the corpus follows some other span scheme


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    allowed: Bools  # [from, to]
    order: int
    spans: bool = False

    @property
    def has_end(self) -> bool:
        return bool(self.allowed[:, -1].any())

    def with_spans(self, tags: list[str], observed: Floats | None) -> "Topology":
        """Forbid ill-formed steps, if the tags mark spans in a way that the observed transitions bear out."""
        if self.spans or not marks_spans(tags) or not can_open_all(tags):
            return self
        well_formed = well_formed_steps(tags)
        if observed is None:
            confirmed = any("-" in tag for tag in tags)
        else:
            opening = np.array([split_tag(tag)[0] in ("B", "S") for tag in [*tags, "O"]])
            confirmed = observed[~well_formed].sum() <= _STRAY_STEPS * observed[:, opening].sum()
        return replace(self, allowed=self.allowed & well_formed, spans=True) if confirmed else self


class SoftLexicon(NamedTuple):
    """A lexicon beside checked sentences. It is evidence for each word's tags, and no longer limits them."""

    prior: TagLists  # P(tag | word) by the lexicon alone
    weight: float  # its share of the prior
    agreement: dict[str, float]  # by tag, how often the checked sentences bear it out


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """What is known of words without binding them."""

    answers: TagLists | None = None  # each tag's place in a person's answer
    word_features: tuple[WordFeatures, ...] = ()  # for the guesser
    soft_lexicon: SoftLexicon | None = None
    all_words_are_examples: bool = False  # for the guesser, and not only the rare ones


@dataclass(frozen=True, eq=False, repr=False)
class ModelSpec:
    vocabulary: TrainingVocabulary
    topology: Topology
    hyperparameters: Hyperparameters
    evidence: Evidence = field(default_factory=Evidence)
    # The first words, those of a treebank or an earlier model, keep their pairs even if they are rare.
    paired_word_count: int = 0

    def with_shapes_of(self, model: WordModel) -> "ModelSpec":
        return replace(self, vocabulary=replace(self.vocabulary, fixed_shapes=model.vocabulary.classes))
