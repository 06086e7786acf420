"""The questions that a model answers about a batch of sentences."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, intern, ragged_take, segment_ids, segment_sum
from hmmtag.common.distributions import Distributions
from hmmtag.common.sentences import Sentences, batches_of, one_sentence
from hmmtag.common.span_tags import well_formed_steps
from hmmtag.engine import Lattice
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.words.candidates.lookup import Candidates

from .hmm import EmissionWeights, Model
from .lexicon import Lexicon
from .sparse import TagLists
from .transitions import chain_factors
from .words.model import WordModel

Result = TypeVar("Result")

DECODERS = ("viterbi", "posterior", "filter")
RESCUE = 1e-30  # stands in for each zero when a sentence is impossible, so the path with the fewest zeros wins


class _Part(NamedTuple):
    """Some of a batch's sentences."""

    sentences: Ints
    tokens: Ints
    offsets: Ints
    places: Ints  # of those tokens in the batch


class Inference:
    """Every token gets an answer. Sentences that needed the rescue for it are marked in `impossible`."""

    def __init__(
        self,
        model: Model,
        sentences: Sentences,
        lexicon: Lexicon | None = None,
        held: tuple[TagLists, Ints] | None = None,
        by_token: EmissionWeights | None = None,
    ) -> None:
        """`held` has some lists of tags and, by token, the one that it must keep to. An empty list holds nothing.

        The emissions may be given `by_token`, if each token is a word of its own.
        """
        self.model, self._is_by_token = model, by_token is not None
        self.sentences, self.emissions = (
            (sentences, by_token) if by_token else model.emission_weights(sentences, lexicon)
        )
        if held is not None and isinstance(self.emissions, Candidates):
            self.sentences, self.emissions = self.emissions.holding(self.sentences, *held)
        self.lattice = self.emissions.lattice()
        self.impossible: Bools = np.zeros(len(sentences), bool)
        self._marginals: dict[bool, TagLists] = {}

    @staticmethod
    def of_words(model: Model, words: list[Any], lexicon: Lexicon | None) -> "Inference | None":
        """Return that of one sentence, sooner than a batch of it could be made; or None if it needs a batch's care."""
        candidates = model.memory(lexicon).of_sentence(model, words) if isinstance(model, WordModel) else None
        return Inference(model, one_sentence(words), by_token=candidates) if candidates else None

    @cached_property
    def log_scales(self) -> Floats:
        """By sentence, what turns the lattice's log-probabilities into the model's."""
        if self._is_by_token:
            return np.add.reduce(self.emissions.log_scales(), keepdims=True)
        by_token = self.emissions.log_scales()[self.sentences.tokens]
        return segment_sum(segment_ids(self.sentences.offsets), by_token, len(self.sentences))

    def log_likelihoods(self) -> Floats:
        return self._run(Lattice.log_likelihoods) + self.log_scales

    def decode(self, decoder: str = "viterbi") -> Ints:
        if decoder not in DECODERS:
            raise UsageError(f"the decoder must be one of {', '.join(DECODERS)}, not {decoder!r}")
        if decoder != "viterbi":
            marginals = self.marginals(filtered=decoder == "filter")
            return self._well_formed(marginals) if self.model.spans else marginals.best_tags()
        unscored = self.model.has_no_zeros
        log_probabilities, tags = self._run(Lattice.viterbi, unscored)
        if failed := self._impossible_part(log_probabilities):
            tags[failed.places] = self._rescue.viterbi(failed.tokens, failed.offsets).tags
        return tags

    def marginals(self, filtered: bool = False) -> TagLists:
        """By token, P(tag | sentence), or P(tag | words so far) if `filtered`."""
        if filtered not in self._marginals:
            log_likelihoods, values = self._run(Lattice.marginals, filtered)
            lists = self.emissions.lists if self._is_by_token else self.emissions.lists.take(self.sentences.tokens)
            if failed := self._impossible_part(log_likelihoods):
                _, cells = ragged_take(lists.starts, failed.places)
                values[cells] = self._rescue.marginals(failed.tokens, failed.offsets, filtered).posteriors
            self._marginals[filtered] = lists.with_values(values)
        return self._marginals[filtered]

    def log_joint(self, tags: Ints) -> Floats:
        """By sentence, log P(words, tags), for tags that are among the words' candidates."""
        lists, count = self.emissions.lists, len(tags)
        cells = lists.positions(self.sentences.tokens, tags)
        path = Lattice(
            self.emissions.factors, np.arange(count + 1), tags, lists.values[cells], self.emissions.entries[cells]
        )
        return path.log_likelihoods(np.arange(count), self.sentences.offsets) + self.log_scales

    def best_paths(self, k: int, names: list[str] | None = None) -> list[list[tuple[list[str], float]]]:
        """By sentence, up to k paths with their joint log-probabilities. An impossible sentence has none."""
        result, names = [], names or self.model.tags
        for (start, end), log_scale in zip(
            pairwise(self.sentences.offsets.tolist()), self.log_scales.tolist(), strict=True
        ):
            try:
                scores, paths = self.lattice.best_paths(self.sentences.tokens[start:end], k, names)
            except HmmtagError as error:
                raise HmmtagError(f"{self.sentences.place(start)}: {error}, or ask for fewer paths") from None
            result.append([(path, score + log_scale) for path, score in zip(paths, scores, strict=True)])
        return result

    def predictions(self, k: int) -> Floats:
        """[sentence, position, tag]: the tags of the next k positions, given that the sentence reaches them."""
        log_likelihoods, probabilities = self._run(Lattice.predictions, k)
        if failed := self._impossible_part(log_likelihoods):
            probabilities[failed.sentences] = self._rescue.predictions(failed.tokens, failed.offsets, k).probabilities
        return probabilities

    def _well_formed(self, marginals: TagLists) -> Ints:
        """The well-formed sequence with the largest product of marginals."""
        lattice = Lattice(
            chain_factors(well_formed_steps(self.model.tags) * 1.0, None, has_end=True),
            marginals.starts,
            marginals.tags,
            marginals.values + 1e-12,
            np.zeros_like(marginals.tags),
            RESCUE,
        )
        return lattice.viterbi(np.arange(marginals.word_count), self.sentences.offsets).tags

    @cached_property
    def _rescue(self) -> Lattice:
        return self.emissions.lattice(RESCUE)

    def _run(self, algorithm: Callable[..., Result], *options: object) -> Result:
        try:
            return algorithm(self.lattice, self.sentences.tokens, self.sentences.offsets, *options)
        except HmmtagError as error:
            offsets = self.sentences.offsets
            raise HmmtagError(f"{self.sentences.place(int(offsets[np.argmax(np.diff(offsets))]))}: {error}") from None

    def _impossible_part(self, log_probabilities: Floats) -> _Part | None:
        """Return the sentences that need the rescue, if there are any."""
        if -math.inf not in log_probabilities.tolist():
            return None
        failures = np.flatnonzero(log_probabilities == -np.inf)
        self.impossible[failures] = True
        offsets, places = ragged_take(self.sentences.offsets, failures)
        return _Part(failures, self.sentences.tokens[places], offsets, places)


def short_log_likelihoods(model: WordModel, lexicon: Lexicon | None, sentences: list[list[str]]) -> list[float]:
    """Of sentences of a few words, for which a batch would take longer to set up than to walk."""
    memory = model.memory(lexicon)
    scores = [memory.log_likelihood(model, words) for words in sentences]
    if None not in scores:
        return cast("list[float]", scores)
    others = batches_of((words for words, score in zip(sentences, scores, strict=True) if score is None), "sentence")
    found = (score for batch in others for score in Inference(model, batch, lexicon).log_likelihoods().tolist())
    return [next(found) if score is None else score for score in scores]


def distributions(lists: TagLists, names: list[str]) -> Distributions:
    """Return the lists with their tags' names. Tags of one name are added up."""
    if len(set(names)) == len(names):
        return Distributions(lists.starts, lists.tags.astype(np.int32, copy=False), lists.values, names)
    ids: dict[str, int] = {}
    return Distributions(
        *TagLists.of(lists.words, intern(names, ids)[lists.tags], lists.values, lists.word_count), list(ids)
    )
