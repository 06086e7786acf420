"""Going on from a checkpoint of format version 1, whose run began from another prior and held the whole lexicon."""

from dataclasses import replace

import numpy as np

from hmmtag.arrays import look_up, normalise_groups
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model


def carried_over(old: Model, start: Model) -> Model:
    """What Baum-Welch had learnt, over the words and candidates that a run starts with today."""
    if old.tags != start.tags:
        raise HmmtagError("the checkpoint is damaged: its tags are not those of its inputs; drop --resume")
    lists = start.vocabulary.lists(start.emissions)
    words = np.full(lists.word_count, -1)
    words[: len(start.vocabulary.words)] = look_up(start.vocabulary.words, old.vocabulary.ids)
    learnt = old.vocabulary.lists(old.emissions).take(words).values_for(lists)
    emissions = normalise_groups(lists.tags, np.where(learnt > 0, learnt, start.emissions))
    return replace(start, emissions=emissions, transitions=old.transitions)
