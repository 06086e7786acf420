"""The two kinds of update: a step of Baum-Welch, and a refit of the default model to expected counts."""

from dataclasses import dataclass, replace

import numpy as np

from hmmtag.arrays import Floats
from hmmtag.engine import Lattice
from hmmtag.engine.threads import in_background
from hmmtag.model.candidates import find_candidates
from hmmtag.model.hmm import Model
from hmmtag.model.sparse import TagLists

from .constraints import Constraints
from .counts import Counts
from .estimators import estimate_smoothed
from .expectation import Expectation, Job, Workers, expect
from .frame import Frame
from .relative import log_probability, reestimated
from .starts import Variants

TALLIED_TOKENS = 1_000_000  # of a larger corpus, a refit counts neighbouring words in this many
LEAST_COUNT = 0.02  # a refit ignores an arc that is less likely than this
LEAST_SHARE = 0.05  # and a word's tag with less than this share, unless it adds up to a whole token
RAW_WEIGHT = 0.5  # of a raw token beside a tagged one
RAW_SHARE = 0.05  # and of all the raw text beside all the tagged text, once that is ample
AMPLE_TOKENS = 100_000


@dataclass(frozen=True)
class BaumWelch:
    """Exact EM. It maximises log sum over paths of P(words, tags) * weights, plus the log-probability of `extra`."""

    workers: Workers
    threads: int | None
    constraints: Constraints
    arc_emissions: bool = False
    weights: Floats | None = None  # by entry, and fixed
    extra: Counts | None = None  # tagged text and priors, which join every M-step
    variants: "Variants | None" = None

    def evaluate(self, model: Model) -> Expectation:
        extra = self.extra
        log_prior = in_background(lambda: log_probability(model, extra) if extra else 0.0, self.threads)
        unweighted = None if self.weights is None else model.lattice()
        job = Job(model.lattice(self.weights), unweighted, trigrams=model.order == 2, arcs=self.arc_emissions)
        return expect(self.workers, job, model.vocabulary.lists(model.emissions)).shifted(0, log_prior())

    def update(self, model: Model, expectation: Expectation) -> Model:
        assert expectation.counts
        counts = expectation.counts.plus(self.extra) if self.extra else expectation.counts
        if self.variants:
            counts = replace(counts, entries=counts.entries.with_values(self.variants.shared(counts.entries.values)))
        return reestimated(model, self.constraints.tied_counts(counts), self.arc_emissions, self.constraints.frozen)


@dataclass(frozen=True)
class Refit:
    """An E-step under the current model, then the supervised estimators. They smooth, so this is not exact EM."""

    workers: Workers
    threads: int | None
    frame: Frame
    constraints: Constraints
    base: Counts | None = None  # tagged text, or the counts of the model that is being adapted
    first: Model | None = None  # the model of those counts alone

    def evaluate(self, model: Model) -> Expectation:
        candidates = find_candidates(model, self.frame.words)
        result = expect(self.workers, Job(candidates.lattice(), counting=False), candidates.lists)
        spellings = float((candidates.log_spellings() * self.workers.corpus.word_counts(len(candidates.words))).sum())
        return result.shifted(spellings, spellings)

    def update(self, model: Model, weights: Floats | None = None) -> Model:
        """`weights` are those that the model was trained under, if it comes from Baum-Welch.

        Such a model errs in other places than `first` does, so the two then share the E-step.
        """
        if weights is None:
            counts = self._expected(model)
        else:
            counts = self._tallied(model.lattice(weights), model.vocabulary.lists(model.emissions))
            counts = counts.plus(self._expected(self.first)).scaled(0.5) if self.first else counts
        guesser = None
        if self.base:
            tagged, raw = self.base.entries.values.sum(), self.workers.corpus.token_count
            # Ample tagged text has more to lose than to gain from raw text, which may be of another kind.
            ample = tagged >= AMPLE_TOKENS
            counts = self.base.plus(counts.scaled(min(RAW_WEIGHT, RAW_SHARE * tagged / raw) if ample else RAW_WEIGHT))
            guesser = self.first.guesser if ample and self.first else None
        frozen = self.constraints.frozen
        steps = self.base if frozen == "transitions" else None
        new = estimate_smoothed(self.frame, self.constraints.tied_counts(counts), self.threads, guesser, steps)
        old = self.first or model
        if frozen == "emissions":
            new = replace(old, transitions=new.transitions, trigrams=new.trigrams)
        elif frozen == "transitions":
            new = replace(new, transitions=old.transitions, trigrams=old.trigrams, after=old.after and new.after)
        return self.constraints.tied_model(new)

    def _expected(self, model: Model) -> Counts:
        candidates = find_candidates(model, self.frame.words)
        return self._tallied(candidates.lattice(), candidates.lists)

    def _tallied(self, lattice: Lattice, lists: TagLists) -> Counts:
        share = min(1.0, TALLIED_TOKENS / self.workers.corpus.token_count)
        job = Job(lattice, trigrams=self.frame.order == 2, pairs=True, least=LEAST_COUNT, tallied_share=share)
        counts = expect(self.workers, job, lists).counts
        assert counts
        entries = counts.entries
        kept = entries.where((entries.normalised().values > LEAST_SHARE) | (entries.values > 1))
        return counts.onto(kept.take(np.arange(len(self.frame.words))))
