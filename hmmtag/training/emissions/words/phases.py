"""The two kinds of update: a step of Baum-Welch, and a refit of the default model to expected counts."""

from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.engine import Lattice
from hmmtag.engine.threads import in_background
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates import find_candidates
from hmmtag.model.words.model import WordModel
from hmmtag.training.em.expectation import Expectation, Job, Workers, expect

from .constraints import Constraints
from .data.corpus import Corpus
from .data.counts import Counts
from .data.frame import Frame
from .estimate.relative import log_probability, reestimated
from .estimate.smoothed import estimate_smoothed
from .initial.ascents import EMInit

TALLIED_TOKENS = 1_000_000  # of a larger corpus, a refit counts neighbouring words in this many
LEAST_COUNT = 0.02  # a refit ignores an arc that is less likely than this
LEAST_SHARE = 0.05  # and a word's tag with less than this share, unless it adds up to a whole token
RAW_WEIGHT = 0.5  # of a raw token beside a tagged one
RAW_SHARE = 0.05  # and of all the raw text beside all the tagged text, once that is ample
AMPLE_TOKENS = 100_000


@dataclass(frozen=True)
class BaumWelch:
    """Exact EM."""

    workers: Workers
    threads: int | None
    constraints: Constraints
    ascent: EMInit
    arc_emissions: bool = False

    def evaluate(self, model: WordModel) -> Expectation:
        extra, weights = self.ascent.extra, self.ascent.weights
        log_prior = in_background(lambda: log_probability(model, extra) if extra else 0.0, self.threads)
        unweighted = None if weights is None else model.lattice()
        job = Job(model.lattice(weights), unweighted, trigrams=model.order == 2, arcs=self.arc_emissions)
        return expect(self.workers, job, model.vocabulary.lists(model.emissions)).shifted(0, log_prior())

    def update(self, model: WordModel, expectation: Expectation | None) -> WordModel:
        counts, extra, variants = (expectation or self.evaluate(model)).counted, self.ascent.extra, self.ascent.variants
        counts = counts.plus(extra) if extra else counts
        if variants:
            counts = replace(counts, entries=counts.entries.with_values(variants.shared(counts.entries.values)))
        return reestimated(model, self.constraints.tied_counts(counts), self.arc_emissions)


@dataclass(frozen=True)
class Refit:
    """An E-step under the current model, then the supervised estimators. They smooth, so this is not exact EM."""

    workers: Workers
    threads: int | None
    frame: Frame
    corpus: Corpus
    constraints: Constraints
    tagged: Counts | None = None  # tagged text, and the counts of a model that is being adapted
    counted: WordModel | None = None  # the model of those counts alone
    weights: Floats | None = None  # those that Baum-Welch's models were trained under

    def evaluate(self, model: WordModel, counting: bool = False) -> Expectation:
        candidates = find_candidates(model, self.frame.words)
        lattice, lists = candidates.lattice(), candidates.lists
        result = (
            self._tallied(lattice, lists) if counting else expect(self.workers, Job(lattice, counting=False), lists)
        )
        spellings = float((candidates.log_scales() * self.corpus.word_counts(len(candidates.words))).sum())
        return result.shifted(spellings, spellings)

    def update(self, model: WordModel, expectation: Expectation | None) -> WordModel:
        if model.kind is Kind.GUESSING and expectation is None:  # not yet refitted
            counts = self._tallied(model.lattice(self.weights), model.vocabulary.lists(model.emissions)).counted
            # Baum-Welch's model errs in other places than that of the tagged text, so the two share the E-step.
            counts = counts.plus(self.evaluate(self.counted, True).counted).scaled(0.5) if self.counted else counts
        else:
            counts = (expectation or self.evaluate(model, True)).counted
        # The first refit only prepares the second, and a guesser of its own would gain nothing.
        guesser = model.guesser if model.kind is Kind.GUESSING and not self.tagged else None
        if self.tagged:
            tagged, raw = self.tagged.entries.values.sum(), self.corpus.token_count
            # Ample tagged text has more to lose than to gain from raw text, which may be of another kind.
            ample = tagged >= AMPLE_TOKENS
            counts = self.tagged.plus(counts.scaled(min(RAW_WEIGHT, RAW_SHARE * tagged / raw) if ample else RAW_WEIGHT))
            guesser = self.counted.guesser if ample and self.counted else None
        return estimate_smoothed(self.frame, self.constraints.tied_counts(counts), self.threads, guesser)

    def _tallied(self, lattice: Lattice, lists: TagLists) -> Expectation:
        share = min(1.0, TALLIED_TOKENS / self.corpus.token_count)
        job = Job(lattice, trigrams=self.frame.order == 2, pairs=True, least=LEAST_COUNT, tallied_share=share)
        result = expect(self.workers, job, lists)
        entries = result.counted.entries
        kept = entries.where((entries.normalised().values > LEAST_SHARE) | (entries.values > 1))
        return replace(result, counts=result.counted.onto(kept.take(np.arange(len(self.frame.words)))))
