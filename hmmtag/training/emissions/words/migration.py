"""Going on from a checkpoint of format version 1, whose run began from another prior and held the whole lexicon."""

import hashlib
from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import look_up, normalise_groups
from hmmtag.errors import HmmtagError
from hmmtag.model.words.model import WordModel
from hmmtag.training.settings import Settings

from .lexicon.token_classes import NO_TAG


def carried_over(old: WordModel, start: WordModel) -> WordModel:
    """What Baum-Welch had learnt, over the words and candidates that a run starts with today."""
    if old.tags != start.tags:
        raise HmmtagError("the checkpoint is damaged: its tags are not those of its inputs; drop --resume")
    lists = start.vocabulary.lists(start.emissions)
    words = np.full(lists.word_count, -1)
    words[: len(start.vocabulary.words)] = look_up(start.vocabulary.words, old.vocabulary.ids)
    learnt = old.vocabulary.lists(old.emissions).take(words).values_for(lists)
    emissions = normalise_groups(lists.tags, np.where(learnt > 0, learnt, start.emissions))
    return replace(start, emissions=emissions, transitions=old.transitions)


def as_in_version_1(settings: Settings) -> Settings:
    """Such a run added no tags, and must go on so."""
    return replace(settings, punctuation_tag=NO_TAG, number_tag=NO_TAG, name_tag=NO_TAG)


def old_fingerprint(model: WordModel) -> str:
    """By which such a checkpoint knows the model that was given as --init."""
    digest = hashlib.sha256("\n".join([*model.tags, *sorted(model.vocabulary.words)]).encode())
    tables = [
        table.tally.counts
        for table in (model.trigrams, model.previous_tag_counts, model.next_tag_counts, model.word_bigram_counts)
        if table
    ]
    for values in (model.transitions, np.sort(model.emissions[model.emissions > 0]), *tables):
        digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()[:12]
