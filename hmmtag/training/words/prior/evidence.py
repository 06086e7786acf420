"""What every prior starts from: the guesser's opinion of each word, and any counts of its tags."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser.guesser import Guesser
from hmmtag.model.words.headwords.headwords import LINKED
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.estimate.guessing import start_guesser
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.spec import ModelSpec

from .signals import PriorInputs

SAMPLE_TOKENS = 500_000  # the prior is worked out from this much of a larger corpus
ANSWER_COUNT, ANSWER_SHARE = 3.0, 0.3  # an answer counts as so many tokens, and this share of its word's
ANSWER_DECAY = 0.4  # from each of its tags to the next


class WordEvidence(NamedTuple):
    guesser: Guesser
    inputs: PriorInputs


def gather_evidence(
    spec: ModelSpec, corpus: Corpus, tagged: Counts | None, threads: int | None
) -> Callable[[], WordEvidence]:
    """Start to fit the guesser, and return a function that waits for it. The caller can work meanwhile."""
    words, weights = spec.vocabulary, spec.hyperparameters.signal_weights
    frequencies = corpus.word_counts(len(words.words))
    counts = words.obeying_lexicon(tagged.entries if tagged else TagLists.empty(len(words.words)))
    is_free = counts.sizes == 0

    linked = words.linked_tags
    is_example = is_free & (weights["linked_examples"] * linked.sums() >= LINKED)
    examples = counts.with_values(counts.values + (counts.sums() == 0)[counts.words])
    examples = examples.or_else(linked.where(is_example[linked.words]))
    fitted = start_guesser(spec, examples, frequencies, threads)

    def finish() -> WordEvidence:
        guesser, usual = fitted(), words.usual_spellings
        guesses = guesser.guess(
            words.words, counts.plus(linked) if len(linked.tags) else counts, words.is_listed, threads
        )
        guesses = guesses.take(np.where(is_free & is_free[usual], usual, np.arange(len(usual))))
        inputs = PriorInputs(
            vocabulary=words,
            frequencies=frequencies,
            text=corpus.sample(SAMPLE_TOKENS),
            counts=_with_answers(counts, spec.evidence.answers, frequencies).values_for(guesses),
            guesses=guesses,
            weights=weights,
            threads=threads,
        )
        return WordEvidence(guesser, inputs)

    return finish


def _with_answers(counts: TagLists, answers: TagLists | None, frequencies: Floats) -> TagLists:
    """Turn a person's answers into counts. They name a word's commonest tag first."""
    if not answers:
        return counts
    shares = answers.with_values(ANSWER_DECAY**answers.values).normalised()
    sizes = (ANSWER_COUNT + ANSWER_SHARE * frequencies) * (counts.sums() == 0)
    return counts.plus(shares.with_values(shares.values * sizes[shares.words]))
