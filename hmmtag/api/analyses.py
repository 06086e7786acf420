"""What a person has already said of a document's words. Tagging keeps it, and decodes the rest around it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern, starts_of
from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_columns import CompoundTags, completed
from hmmtag.common.tag_matching import advice_on_tagsets
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.layouts.text import Tokenised
from hmmtag.model.sparse import TagLists


def holding_its_tags(batch: Sentences) -> Sentences:
    """Return a batch that was read with its tags, as one whose tags are to be kept."""
    if not batch.tags:
        return batch
    fields = vars(batch) if isinstance(batch, Batch) else vars(batch) | {"layout": Tokenised()}
    return Batch(**fields | {"held": (["", *batch.tags], batch.token_tags + 1)})


class HeldTags(NamedTuple):
    """The tags that a batch has already, as constraints on decoding. Its `held` has their texts."""

    allowed: TagLists  # by text: the model's tags that agree with it
    choices: Ints  # by token: its text
    is_part: Bools  # by text: it leaves some columns of a compound tag to be filled

    @staticmethod
    def of(
        batch: Sentences, tags: Sequence[str], names: Sequence[str], parts: CompoundTags | None
    ) -> "HeldTags | None":
        """`names` are the tags as they are shown."""
        if not isinstance(batch, Batch) or not batch.held:
            return None
        texts, choices = batch.held
        named = defaultdict[str, list[int]](list)
        for at, name in enumerate(names):
            named[name].append(at)
        ids = {tag: [at] for at, tag in enumerate(tags)} | named
        allowed = [ids.get(text, []) for text in texts]
        is_part = np.zeros(len(texts), bool)
        if parts and not batch.layout.holds_analyses:
            # Elsewhere `_` says that a token has no features, but not where no token has any.
            lacks_a_column = parts.have_an_empty_column(texts[1:])
            for at, text in enumerate(texts[1:], 1):
                if lacks_a_column or not allowed[at]:
                    allowed[at] = parts.agreeing(text)
                    is_part[at] = parts.have_an_empty_column([text])
        flat = np.fromiter(chain.from_iterable(allowed), np.int32)
        return HeldTags(TagLists(starts_of(list(map(len, allowed))), flat, np.ones(len(flat))), choices, is_part)

    @property
    def are_whole(self) -> Bools:
        """By token, whether it has a whole tag to keep."""
        return (self.choices > 0) & ~self.is_part[self.choices]

    def completed_in(self, batch: Sentences, answers: Answers, columns: Sequence[str]) -> Sentences:
        """Return the batch, with each part of a tag completed from the tag that was decoded."""
        assert isinstance(batch, Batch) and batch.held
        places = np.flatnonzero(self.is_part[self.choices])
        texts, choices = batch.held[0], self.choices.copy()
        pairs, ids = np.unique([choices[places], answers.token_tags[places]], axis=1, return_inverse=True)
        wholes = [completed(texts[part], answers.tags[tag], columns) for part, tag in pairs.T.tolist()]
        choices[places] = len(texts) + ids
        return replace(batch, held=([*texts, *wholes], choices))


def with_analyses(answers: Answers, batch: Sentences) -> Answers:
    if not isinstance(batch, Batch) or not (batch.layout.holds_analyses or batch.held):
        return answers
    if answers.lemmas is not None and (column := batch.layout.lemmas(batch)):
        lemmas, lemma_ids = answers.lemmas
        answers = replace(
            answers, lemmas=([*lemmas, *column[0]], np.where(column[1], len(lemmas) + column[1], lemma_ids))
        )
    if not batch.held:
        return answers
    (texts, ids), new = batch.held, dict[str, int]()
    given = len(answers.tags) + intern(texts[1:], new)
    is_new = np.array([False, *(text not in answers.tags for text in texts[1:])])[ids]
    tags = np.where(is_new, given[ids - 1], answers.token_tags)
    pairs = Counter(zip(answers.token_tags[ids > 0].tolist(), ids[ids > 0].tolist(), strict=True))
    named = {(answers.tags[ours], texts[theirs]): count for (ours, theirs), count in pairs.items()}
    joined = [text for text in texts if "+" in text and set(text.split("+")) <= set(answers.tags)]  # multiword tokens'
    advice = advice_on_tagsets({pair: count for pair, count in named.items() if pair[1] not in joined}, answers.tags)
    warning = advice and f"{batch.source}: the model's tags are not those of the analysed words; {advice}"
    if warning and batch.layout.holds_analyses and not is_forced():
        raise HmmtagError(f"{warning}; or give --force to have both in the document")
    return replace(answers, tags=[*answers.tags, *new], token_tags=tags, warning=warning)
