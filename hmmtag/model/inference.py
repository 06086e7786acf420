"""The questions that a model answers about a batch of sentences."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, intern, ragged_take, segment_ids, segment_sum
from hmmtag.common.sentences import Sentences, batches_of
from hmmtag.common.span_tags import well_formed_steps
from hmmtag.engine import Lattice
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.words.candidates.lookup import Candidates

from .hmm import Model
from .lexicon import Lexicon
from .sparse import TagLists
from .transitions import chain_factors, smoothed_rows
from .words.model import WordModel

Result = TypeVar("Result")

DECODERS = ("viterbi", "posterior", "filter")
RESCUE = 1e-30  # stands in for each zero when a sentence is impossible, so the path with the fewest zeros wins


class Inference:
    """Every token gets an answer. Sentences that needed the rescue for it are marked in `impossible`."""

    def __init__(
        self,
        model: Model,
        sentences: Sentences,
        lexicon: Lexicon | None = None,
        held: tuple[TagLists, Ints] | None = None,
    ) -> None:
        """`held` has some lists of tags and, by token, the one that it must keep to. An empty list holds nothing."""
        self.model = model
        self.sentences, self.emissions = model.emission_weights(sentences, lexicon)
        if held is not None and isinstance(self.emissions, Candidates):
            self.sentences, self.emissions = self.emissions.holding(self.sentences, *held)
        self.lattice = self.emissions.lattice()
        self.impossible: Bools = np.zeros(len(sentences), bool)
        self._marginals: dict[bool, TagLists] = {}

    @cached_property
    def log_scales(self) -> Floats:
        """By sentence, what turns the lattice's log-probabilities into the model's."""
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
        log_probabilities, tags = self._run(partial(Lattice.viterbi, unscored=unscored))
        tokens, offsets, places = self._impossible_part(log_probabilities)
        if len(places):
            tags[places] = self._rescue.viterbi(tokens, offsets).tags
        return tags

    def marginals(self, filtered: bool = False) -> TagLists:
        """By token, P(tag | sentence), or P(tag | words so far) if `filtered`."""
        if filtered not in self._marginals:
            log_likelihoods, values = self._run(
                lambda lattice, tokens, offsets: lattice.marginals(tokens, offsets, filtered)
            )
            lists = self.emissions.lists.take(self.sentences.tokens)
            tokens, offsets, places = self._impossible_part(log_likelihoods)
            if len(places):
                _, cells = ragged_take(lists.starts, places)
                values[cells] = self._rescue.marginals(tokens, offsets, filtered).posteriors
            self._marginals[filtered] = lists.with_values(np.minimum(values, 1))
        return self._marginals[filtered]

    def posteriors_at(self, places: Ints) -> Floats:
        """By token, the posterior of the candidate at this place in its list."""
        marginals = self.marginals()
        return marginals.values.take(marginals.starts[:-1] + places)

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
        for index, (start, end) in enumerate(pairwise(self.sentences.offsets.tolist())):
            try:
                scores, paths = self.lattice.best_paths(self.sentences.tokens[start:end], k)
            except HmmtagError as error:
                raise HmmtagError(f"{self.sentences.place(start)}: {error}, or ask for fewer paths") from None
            scores = scores + self.log_scales[index]
            result.append(
                [([names[t] for t in path], s) for path, s in zip(paths.tolist(), scores.tolist(), strict=True)]
            )
        return result

    def predictions(self, k: int) -> list[Floats]:
        """By sentence, [position, tag]: the tags of the next k positions, given that the sentence reaches them."""
        return [self._predict(self.sentences.tokens[a:b], k) for a, b in pairwise(self.sentences.offsets.tolist())]

    def _predict(self, tokens: Ints, k: int) -> Floats:
        model, lists = self.model, self.emissions.lists
        boundary = len(model.tags)
        if not len(tokens):
            return np.zeros((0, boundary))
        last = range(lists.starts[tokens[-1]], lists.starts[tokens[-1] + 1])
        entries = self.emissions.entries
        older = [(boundary, 0)]  # tags and entries; an entry matters only to a model that has histories
        if model.order == 2 and len(tokens) > 1:
            older = [(lists.tags[cell], entries[cell]) for cell in range(*lists.starts[tokens[-2] : tokens[-2] + 2])]
        elif model.order == 2:
            older = [(boundary, self.emissions.factors.boundary_entry)]
        forward, _, scales = self.lattice.trellis(tokens)
        if scales[-2] == 0:
            forward = self._rescue.trellis(tokens).forward
        end = len(forward) - (len(last) if model.order == 2 else 1)
        beliefs = forward[end - len(last) * len(older) : end].reshape(len(last), len(older))
        pairs: Floats = np.zeros((model.width, model.width))  # P(last tag, next tag)
        for cell, by_older in zip(last, beliefs, strict=True):
            for (older_tag, older_entry), belief in zip(older, by_older, strict=True):
                pairs[lists.tags[cell]] += belief * self.emissions.factors.next_tags(
                    older_tag, lists.tags[cell], entries[cell], older_entry
                )
        result = np.zeros((k, boundary))
        for position in range(k):
            pairs[:, boundary] = 0
            pairs /= pairs.sum() or 1
            result[position] = pairs.sum(axis=0)[:boundary]
            pairs = step_pairs(model, pairs)
        return result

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

    def _run(self, algorithm: Callable[[Lattice, Ints, Ints], Result]) -> Result:
        try:
            return algorithm(self.lattice, self.sentences.tokens, self.sentences.offsets)
        except HmmtagError as error:
            offsets = self.sentences.offsets
            raise HmmtagError(f"{self.sentences.place(int(offsets[np.argmax(np.diff(offsets))]))}: {error}") from None

    def _impossible_part(self, log_probabilities: Floats) -> tuple[Ints, Ints, Ints]:
        """The tokens and offsets of the sentences that need the rescue, and where those tokens stand."""
        failures = np.flatnonzero(log_probabilities == -np.inf)
        self.impossible[failures] = True
        offsets, places = ragged_take(self.sentences.offsets, failures)
        return self.sentences.tokens[places], offsets, places


def short_log_likelihoods(model: WordModel, lexicon: Lexicon | None, sentences: list[list[str]]) -> list[float]:
    """Of sentences of a few words, for which a batch would take longer to set up than to walk."""
    memory = model.memory(lexicon)
    scores = [memory.log_likelihood(model, words) for words in sentences]
    others = batches_of((words for words, score in zip(sentences, scores, strict=True) if score is None), "")
    found = (score for batch in others for score in Inference(model, batch, lexicon).log_likelihoods().tolist())
    return [next(found) if score is None else score for score in scores]


def step_pairs(model: Model, pairs: Floats) -> Floats:
    """From P(tag before, tag) to P(tag, tag after), by the transitions between tags alone."""
    if model.trigrams is None:
        return np.asarray(pairs.sum(axis=0)[:, None] * model.transitions)
    rows = smoothed_rows(model.trigrams, model.width)
    backed_off = pairs.flatten()
    seen = np.repeat(backed_off[rows.keys], np.diff(rows.starts)) * rows.values
    backed_off[rows.keys] *= rows.backoffs
    direct = segment_sum(model.trigrams.tally.keys % pairs.size, seen, pairs.size).reshape(pairs.shape)
    return np.asarray(direct + backed_off.reshape(pairs.shape).sum(axis=0)[:, None] * model.transitions)


def distributions(lists: TagLists, names: list[str]) -> list[dict[str, float]]:
    """Each list as {tag: probability}, the likeliest first. Tags of one name are added up."""
    if len(set(names)) < len(names):
        ids: dict[str, int] = {}
        lists, names = (
            TagLists.of(lists.words, intern(names, ids)[lists.tags], lists.values, lists.word_count),
            list(ids),
        )
    order = np.lexsort((-lists.values, lists.words))
    tags, values = [names[tag] for tag in lists.tags[order].tolist()], lists.values[order].tolist()
    return [
        dict(zip(tags[start:end], values[start:end], strict=True)) for start, end in pairwise(lists.starts.tolist())
    ]
