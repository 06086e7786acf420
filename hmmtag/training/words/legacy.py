"""Converting a checkpoint of an earlier release, whose run had another prior, tokeniser or vocabulary."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.common.arrays import look_up, normalise_groups
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.training.settings import NO_TAG, USUAL_CLASS_TAGS

from .data import TrainingData

FIRST_VERSION_WITH_LINKS = 3


def rebased(old: WordModel, start: WordModel) -> WordModel:
    """What Baum-Welch had learnt, over the words and candidates that a run starts with today."""
    if old.tags != start.tags:
        raise HmmtagError("the checkpoint is damaged: its tags are not those of its inputs; drop --resume")
    if old.kind is Kind.TEXTBOOK and old.vocabulary.words == start.vocabulary.words:
        return old
    lists = start.vocabulary.lists(start.emissions)
    words = np.full(lists.word_count, -1)
    words[: len(start.vocabulary.words)] = look_up(start.vocabulary.words, old.vocabulary.ids)
    learnt = old.vocabulary.lists(old.emissions).take(words).values_for(lists)
    emissions = normalise_groups(lists.tags, np.where(learnt > 0, learnt, start.emissions))
    return replace(start, emissions=emissions, transitions=old.transitions, trigrams=old.trigrams, empty=old.empty)


def class_tags_of(model: WordModel) -> dict[str, str | None]:
    """Options under which today's token classes add no tag that the model lacks."""
    classes = model.vocabulary.rules.classes
    lists = [
        classes.take(np.array([kind])).tags if classes else np.zeros(0, int) for kind in range(len(USUAL_CLASS_TAGS))
    ]
    return {
        usual: model.tags[tags[0]] if len(tags) else NO_TAG
        for usual, tags in zip(USUAL_CLASS_TAGS, lists, strict=True)
        if not len(tags) or usual not in model.tags
    }


def converted_digests(digests: dict[str, Any], version: int, data: TrainingData) -> dict[str, Any]:
    ours = data.digests()
    theirs = digests.get("corpus", {})
    retokenised = version < 3 and "prose" in data.formats
    # Today, words that differ only in their apostrophes or hyphens are one word.
    has_marks = any(not word.isalnum() and any(map(str.isalpha, word)) for word in data.words)
    renumbered = has_marks and theirs.get("tokens") == ours["corpus"]["tokens"]
    if (retokenised or renumbered) and theirs.get("files") == ours["corpus"]["files"]:
        digests = digests | {"corpus": ours["corpus"]}
    if version == 1 and data.init and digests.get("init") == {"fingerprint": _first_fingerprint(data.init)}:
        digests = digests | {"init": ours["init"]}
    if version == 1 and "corrections" in ours:  # they were hashed among the lexicon's entries
        digests = {"corrections": ours["corrections"]} | digests
    return digests


def _first_fingerprint(model: WordModel) -> str:
    """By which a checkpoint of version 1 knows the model that was given as --init."""
    digest = hashlib.sha256("\n".join([*model.tags, *sorted(model.vocabulary.words)]).encode())
    tables = [table.tally.counts for table in (model.trigrams, *model.word_tables[:3]) if table]
    for values in (model.transitions, np.sort(model.emissions[model.emissions > 0]), *tables):
        digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()[:12]
