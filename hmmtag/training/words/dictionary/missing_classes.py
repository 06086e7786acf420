"""The word classes that a dictionary lacks. One of nouns and verbs alone would make every preposition a verb."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import Floats, look_up, segment_sum
from hmmtag.common.categories import Category
from hmmtag.common.text import sample
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.rules import token_classes

from .vocabulary import TrainingVocabulary

log = logging.getLogger("hmmtag")

CLASS_TAGS = {
    Category.NOUN: "NOUN",
    Category.VERB: "VERB",
    Category.ADJECTIVE: "ADJ",
    Category.ADVERB: "ADV",
    Category.PRONOUN: "PRON",
    Category.ADPOSITION: "ADP",
    Category.CONJUNCTION: "CCONJ",
}
_FEWEST_TOKENS = 2000  # a shorter text cannot show what is missing
_MOST_UNNAMED = 0.03  # of the tokens; a tag whose name says nothing may be the very class that seems to be missing
_COMMONEST, _LEAST_UNLISTED = 100, 0.04  # words, and the share of the tokens that the unlisted ones must have
LEAST_SHARE = 0.005  # of the tokens, which an added class must be likely to take


def missing_classes(words: TrainingVocabulary, frequencies: Floats, tag_map: Mapping[str, str]) -> dict[str, Category]:
    """Return the tags that the text may call for: those that the list lacks, if it also lacks common words."""
    lettered = frequencies * (token_classes(words.words) < 0)
    if lettered.sum() < _FEWEST_TOKENS:
        return {}
    listed = words.listed.where(words.from_lexicon[words.listed.words])
    tokens = segment_sum(listed.tags, (lettered / np.maximum(listed.sizes, 1))[listed.words], len(words.tags))
    unnamed = sum(count for count, category in zip(tokens.tolist(), words.categories, strict=True) if category is None)
    commonest = np.argsort(-lettered, kind="stable")[:_COMMONEST]
    unlisted = lettered[commonest][~words.is_listed[commonest]].sum()
    if unnamed > _MOST_UNNAMED * lettered.sum() or unlisted < _LEAST_UNLISTED * lettered.sum():
        return {}
    named = {
        tag_map.get(tag, tag): category for category, tag in CLASS_TAGS.items() if category not in words.categories
    }
    return {tag: category for tag, category in named.items() if tag != "_" and tag not in words.tags}


def with_classes(words: TrainingVocabulary, added: Mapping[str, Category]) -> TrainingVocabulary:
    """Return the vocabulary with these tags, which no word is listed with, in place of any that were added before."""
    tags = sorted({*words.tags, *added} - (words.added_tags.keys() - added.keys()))
    ids = look_up(words.tags, dict(zip(tags, range(len(tags)), strict=True)))

    def renumbered(lists: TagLists) -> TagLists:
        return lists._replace(tags=ids[lists.tags].astype(np.int32))

    rules, reserve = words.rules, words.rules.out_of_vocabulary
    rules = replace(
        rules,
        classes=rules.classes and renumbered(rules.classes),
        out_of_vocabulary=reserve and reserve._replace(lists=renumbered(reserve.lists)),
    )
    return replace(words, tags=tags, listed=renumbered(words.listed), rules=rules, added_tags=dict(added))


def with_only_classes(words: TrainingVocabulary, wanted: Collection[str]) -> TrainingVocabulary:
    """Keep those of the added classes that the text calls for, and say so."""
    kept = {tag: category for tag, category in words.added_tags.items() if tag in wanted}
    if kept:
        log.info(
            f"the lexicon lacks word classes that the text seems to have, so {sample(list(kept), 7)} are added; "
            "--tag-map renames one, or drops it if it is mapped to _"
        )
    return words if kept == words.added_tags else with_classes(words, kept)
