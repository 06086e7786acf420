"""What stood behind each of a model's entries, apart from the model's own guesses."""

from typing import NamedTuple

from hmmtag.common.arrays import Bools, Floats, Ints

STEPS = 255  # in which a share is recorded


class Support(NamedTuple):
    """EM refits a model on its own output, so its counts no longer show which tags were ever in doubt.

    All but the last are by entry of a word.
    """

    prior: Ints  # P(tag | word) before EM, in STEPS
    knn_disagreement: Ints  # the share of other tags among the words with like contexts, in STEPS; less for a rare word
    context_loss: Ints  # how much better another tag would fit between the word's neighbours, up to 1, in STEPS
    tagged: Floats  # its tokens in tagged text
    answered: Bools  # by word: a person gave its tags
