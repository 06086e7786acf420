"""A refit: an E-step under the current model, then the supervised estimators. They smooth, so this is not exact EM."""

from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.engine import Lattice
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.lookup import find_candidates
from hmmtag.model.words.model import WordModel
from hmmtag.training.e_step import Expectation, Workers
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.estimate.relative import NO_TRIGRAMS
from hmmtag.training.words.estimate.smoothed import estimate_smoothed
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.spec import ModelSpec

from .constraints import WordConstraints
from .start import Start
from .steps import WordEStep

TALLIED_TOKENS = 1_000_000  # of a larger corpus, a refit counts neighbouring words in this many
LEAST_POSTERIOR = 0.02  # a refit ignores an arc that is less likely than this
LEAST_SHARE = 0.05  # and a word's tag with less than this share, unless it adds up to a whole token


@dataclass(frozen=True)
class WordRefit:
    workers: Workers
    threads: int | None
    spec: ModelSpec
    corpus: Corpus
    constraints: WordConstraints
    tagged: Counts | None  # tagged text, and the counts of a model that is being adapted
    supervised_model: WordModel | None  # estimated from those counts alone
    supervised_share: float  # that model's, of the first refit's posteriors
    weights: Floats | None  # those that Baum-Welch's models were trained under

    @staticmethod
    def after(start: Start, share: float, corpus: Corpus, workers: Workers, threads: int | None) -> "WordRefit":
        supervised = start.model if start.model.kind is Kind.SMOOTHED else None
        weights = start.em_init.weights if start.em_init else None
        return WordRefit(
            workers, threads, start.spec, corpus, start.constraints, start.tagged, supervised, share, weights
        )

    def e_step(self, model: WordModel, counting: bool) -> Expectation[Counts | None]:
        candidates = find_candidates(model, self.spec.vocabulary.words)
        lattice, lists = candidates.lattice(), candidates.lists
        result = (
            self._counted(lattice, lists) if counting else WordEStep(lattice, counting=False).run(self.workers, lists)
        )
        spellings = float((candidates.log_scales() * self.corpus.word_counts(len(candidates.words))).sum())
        return result.shifted(spellings, spellings)

    def m_step(self, model: WordModel, statistics: Counts | None) -> WordModel:
        counts, tuned = statistics or self._first_counts(model), self.spec.hyperparameters
        # The first refit only prepares the second, and a guesser of its own would gain nothing.
        guesser = model.guesser if model.kind is Kind.GUESSING and not self.tagged else None
        if self.tagged:
            tagged, weight = self.tagged.entries.values.sum(), tuned.raw_token_weight
            # Ample tagged text has more to lose than to gain from raw text, which may be of another kind.
            if tagged >= tuned.ample_tagged_tokens:
                weight = min(weight, tuned.raw_text_share * tagged / self.corpus.token_count)
                guesser = self.supervised_model.guesser if self.supervised_model else None
            counts = self.tagged.plus(counts.scaled(weight))
        updated = estimate_smoothed(self.spec, self.constraints.tied_counts(counts), self.threads, guesser)
        return self.constraints.applied(updated, model)

    def _first_counts(self, model: WordModel) -> Counts:
        if model.kind is not Kind.GUESSING:
            return _counts(self.e_step(model, True))
        if self.spec.topology.order == 2:  # the same model, on a lattice whose states keep the older tag to be counted
            model = replace(model, trigrams=NO_TRIGRAMS)
        counts = _counts(self._counted(model.lattice(self.weights), model.vocabulary.lists(model.emissions)))
        share = self.supervised_share
        if self.supervised_model is None or not share:
            return counts
        # The two models err in different places, so their posteriors are averaged.
        return counts.scaled(1 - share).plus(_counts(self.e_step(self.supervised_model, True)).scaled(share))

    def _counted(self, lattice: Lattice, lists: TagLists) -> Expectation[Counts | None]:
        share, trigrams = min(1.0, TALLIED_TOKENS / self.corpus.token_count), self.spec.topology.order == 2
        task = WordEStep(lattice, trigrams=trigrams, word_bigrams=True, least=LEAST_POSTERIOR, tallied_share=share)
        result = task.run(self.workers, lists)
        entries = _counts(result).entries
        kept = entries.where((entries.normalised().values > LEAST_SHARE) | (entries.values > 1))
        return replace(result, statistics=_counts(result).onto(kept.take(np.arange(len(self.spec.vocabulary.words)))))


def _counts(expectation: Expectation[Counts | None]) -> Counts:
    assert expectation.statistics
    return expectation.statistics
